"""Checking a report folder against the installed code's own numbers.

Nothing in the folder is run, and nothing that it says is an excuse: only a report whose every
result comes out again is verified. What it says of its software merely words the verdict.
"""

import json
import math
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from html import unescape
from pathlib import Path
from typing import Any

from pvdeg_lib import __version__, analysis
from pvdeg_lib.errors import InputError
from pvdeg_lib.methods import get_method, method_names
from pvdeg_lib.provenance import DISTRIBUTION, code_hash, versions
from pvdeg_lib.readers.dataset import Dataset, read_dataset
from pvdeg_lib.results import MethodResult, Results, read_results
from pvdeg_lib.runner.folder import files_in, within
from pvdeg_lib.runner.recorded import Recorded, recorded_system
from pvdeg_lib.runner.request import changed_files, results_hash
from pvdeg_lib.wording import count, interval_text, listing, number, rate_spec

TOLERANCE = 1e-6
"""Relative, and absolute near zero: what another processor's rounding may do to a fit."""
_ABSENT = "(absent)"
_PART_OF_A_REPORT = re.compile(
    r"(?i)report\.(html|pdf)|tables\.xlsx|requirements\.txt|(notebooks|tables)/[^./][^/]*|inputs/.*"
)


def _release(version: str) -> tuple[int, ...]:
    return tuple(map(int, re.findall(r"\d+", version)[:3]))


@dataclass
class Verification:
    """What differs, a line for each difference, and how many numbers were compared.

    ``release`` is the one that the report says made it, and ``rates`` holds its headline as stored
    and as recomputed. ``choices`` are the options with which its author departed from the defaults,
    and ``changed`` the notebooks of ours that they replaced.
    """

    data: list[str] = field(default_factory=list)
    files: list[str] = field(default_factory=list)
    edited: list[str] = field(default_factory=list)
    software: list[str] = field(default_factory=list)
    numbers: list[str] = field(default_factory=list)
    failed: list[str] = field(default_factory=list)
    unchecked: list[str] = field(default_factory=list)
    choices: list[str] = field(default_factory=list)
    changed: list[str] = field(default_factory=list)
    compared: int = 0
    release: str = __version__
    rates: tuple[str, str] = ("", "")

    @property
    def holds(self) -> bool:
        """Other software that gives the same numbers confirms a report, so it is no difference."""
        return not (self.data or self.files or self.edited or self.numbers or self.failed)

    @property
    def earlier(self) -> bool:
        return _release(self.release) < _release(__version__)

    @property
    def verdict(self) -> str:
        which = "an earlier" if self.earlier else "a later"
        made = f"made by {which} release, pvreport {self.release}"
        if self.holds:
            other = ", though the software differs" if self.software else ""
            return (
                "Verified: the data and the report’s files match their hashes, and "
                f"{count(self.compared, 'number')} came out the same"
                f"{f', though it was {made}' if self.release != __version__ else other}."
            )
        if self.release != __version__ and not (self.data or self.files or self.edited):
            return (
                f"Not verified: by its own record this report was {made}, whose results differ "
                f"from this release’s. Its files match their hashes. Its headline is "
                f"{self.rates[0]}; pvreport {__version__} gives {self.rates[1]}. To check it "
                f"exactly, install pvreport {self.release} in a new environment, with the "
                "libraries in the report’s requirements.txt or provenance, and run verify there."
            )
        causes = {
            "notebooks that were changed give other results than ours": self.changed
            and self.numbers,
            "the data has changed": self.data,
            "results.json was edited": self.edited,
            "files of the report were edited": self.files,
            "the software has changed": self.software and self.numbers,
            "a method is recorded as failed, but runs": self.failed,
        }
        return f"Not verified: {listing([cause for cause, found in causes.items() if found])}."


def _leaves(value: Any, place: str = "") -> Iterator[tuple[str, Any]]:
    if isinstance(value, Mapping):
        for key, item in value.items():
            yield from _leaves(item, f"{place}.{key}".lstrip("."))
    elif isinstance(value, list):
        for n, item in enumerate(value):
            yield from _leaves(item, f"{place}[{n}]")
    else:
        yield place, value


def _is_number(value: Any) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool)


def _compare(
    stored: Results, fresh: Results, renamed: Mapping[str, str], found: Verification
) -> None:
    old, new = (dict(_leaves({**r.to_dict(), "provenance": {}})) for r in (stored, fresh))
    added: dict[str, None] = {}
    for place in old | new:
        a, b = old.get(place, _ABSENT), new.get(place, _ABSENT)
        for copy, original in renamed.items() if isinstance(b, str) and a != b else ():
            b = b.replace(copy, original)
        numeric = _is_number(a) and _is_number(b)
        found.compared += numeric
        same = math.isclose(a, b, rel_tol=TOLERANCE, abs_tol=TOLERANCE) if numeric else a == b
        value = re.match(r"methods\.\w+\.values\.\w+", place)
        if found.earlier and value and not any(key.startswith(value[0]) for key in old):
            added[value[0]] = None
        elif not same:
            found.numbers.append(f"{place}: {a} -> {b}")
    found.unchecked += [f"{name}: this release reports it, the report does not" for name in added]


def _methods(stored: Results, data: Dataset, found: Verification) -> dict[str, MethodResult]:
    """Every method that was asked for, recomputed whatever the report says of it."""
    methods, release = {}, max(_release(found.release), (1, 0, 0))
    for name in analysis.choose(data, stored.provenance["methods_requested"]):
        if name not in stored.methods and _release(get_method(name).since) > release:
            found.unchecked.append(f"{name}: this release reports it, the report does not")
            continue
        methods[name] = analysis.run_method(name, data)
        if name in stored.failed and methods[name].status != "failed":
            found.failed.append(f"{name}: {stored.failed[name]}")
    for name in (name for name in stored.methods if name not in method_names()):
        methods[name] = stored.methods[name]
        if name == "summary" and name in stored.failed:
            found.failed.append(f"{name}: {stored.failed[name]}")
        else:
            found.unchecked.append(f"{name}: it is a lab’s own notebook")
    return methods


def _recompute(stored: Results, recorded: Recorded, found: Verification) -> None:
    assert recorded.system
    data = read_dataset(recorded.system)
    fresh = analysis.gather(data, _methods(stored, data, found), stored.provenance)
    found.rates = str(stored.headline or "no rate"), str(fresh.headline or "no rate")
    _compare(stored, fresh, recorded.renamed, found)


def _check_files(folder: Path, report: Mapping[str, Any], found: Verification) -> None:
    if results_hash(json.loads((folder / "results.json").read_bytes())) != report["results_sha256"]:
        found.edited.append("results.json no longer matches the hash that it was written with")
    for name, state in changed_files(folder, report["files"]).items():
        if not name.startswith("inputs/data/"):
            found.files.append(f"{name}: {state}")
    for name in files_in(folder):
        if name not in report["files"] and _PART_OF_A_REPORT.fullmatch(name):
            found.files.append(f"{name}: added; it is not part of the report")


def _squeezed(text: str) -> str:
    return "".join(text.split())


def _misstatements(folder: Path, stored: Results) -> Iterator[str]:
    """Where the documents do not say what ``results.json`` does. Hashes can be rewritten."""
    claims = {}
    if head := stored.headline:
        rate = number(head.rate, rate_spec(head.interval))
        claims["the headline"] = f"{rate} %/yr 95 % interval {interval_text(head.interval)}"
    if file := within(folder, "report.pdf"):
        from pypdf import PdfReader

        try:
            page = _squeezed(PdfReader(file).pages[0].extract_text())
        except Exception:
            yield "report.pdf: cannot be read"
        else:
            lacking = [name for name, text in claims.items() if _squeezed(text) not in page]
            yield from (f"report.pdf: does not state {name}" for name in lacking)
    if file := within(folder, "report.html"):
        html = re.sub(r"(?s)<!--.*?-->|<[^>]*>", "", file.read_text("utf-8", "replace"))
        claims |= {f"the result of {n}": m.summary for n, m in stored.methods.items()}
        claims |= {f"finding {n} ({f.code})": f.message for n, f in enumerate(stored.findings, 1)}
        page = _squeezed(unescape(html))
        lacking = [name for name, text in claims.items() if _squeezed(text) not in page]
        yield from (f"report.html: does not state {name}" for name in lacking)


def _describe(record: Mapping[str, Any], found: Verification) -> None:
    found.release = ".".join(map(str, _release(record["versions"][DISTRIBUTION]))) or __version__
    for name, version in record["versions"].items():
        if (installed := versions().get(name, "not installed")) != version:
            found.software.append(f"{name}: {version} -> {installed}")
    if record["code_sha256"] != code_hash():
        found.software.append("pvreport’s library or notebooks are not those of the report")
    found.changed += record["report"].get("changed_notebooks", {})
    found.unchecked += [f"{name}: its changed notebook was not run" for name in found.changed]
    found.choices += [f"--set {override}" for override in record["overrides"]]
    if record["methods_requested"]:
        found.choices.append(f"--methods {','.join(record['methods_requested'])}")


def verify_report(folder: Path, moved: Path | None = None) -> Verification:
    """Verify a system's report. ``moved`` is its system file, if that is no longer where it was."""
    stored, found = read_results(folder), Verification()
    try:
        _describe(stored.provenance, found)
        _check_files(folder, stored.provenance["report"], found)
        recorded = recorded_system(stored.provenance, folder, moved)
        found.data += recorded.data
        found.edited += recorded.edited
        try:
            if recorded.system:
                _recompute(stored, recorded, found)
        except InputError as error:
            found.data.append(f"nothing could be recomputed: {error}")
        explained = found.data or found.edited or found.software or found.failed or found.changed
        if found.numbers and not explained:
            found.edited.append("the same data, settings and software give other numbers")
        if not (found.files or found.edited) and (found.earlier or not found.numbers):
            found.files += _misstatements(folder, stored)
    except (KeyError, TypeError, AttributeError, ValueError) as error:
        raise InputError(
            f"{folder / 'results.json'}: its provenance is incomplete ({error}). Give a folder "
            "that 'pvreport run' wrote."
        ) from None
    return found
