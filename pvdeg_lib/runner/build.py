"""Bringing one system's report folder up to date, without losing the report that it holds."""

import hashlib
import json
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from pvdeg_lib.errors import InputError
from pvdeg_lib.provenance import file_hash, provenance
from pvdeg_lib.readers.paths import input_files
from pvdeg_lib.report.origin import read_note
from pvdeg_lib.results import Results, read_results
from pvdeg_lib.runner import recorded
from pvdeg_lib.runner.folder import files_in, locked, safe_name, within
from pvdeg_lib.runner.request import Request, is_current, results_hash
from pvdeg_lib.system import System, load_system
from pvdeg_lib.wording import count, listing

if TYPE_CHECKING:
    from pvdeg_lib.readers.dataset import Dataset

SAME_SITE = 0.1
"""How far two sets of coordinates may differ and still be one site's [°]: about 10 km."""
FIRST_ROWS = 200
"""How many rows tell one plant's record from another's. At 5 minutes they reach past noon."""
_SHARED_BLOCKS = ("report", "reference_irradiance", "weather", "rate_population")
"""The blocks whose files two plants may have in common."""


@dataclass(frozen=True)
class Previous:
    """A folder's report. ``results`` is None if its record is damaged, or the folder is new."""

    folder: Path
    results: Results | None = None
    report: Mapping[str, Any] = field(default_factory=dict)

    @property
    def ours(self) -> dict[str, str]:
        """The hash of each file as it was written."""
        hashes = dict(self.report.get("files", {}))
        if self.results and results_hash(self.results.to_dict()) == self.report["results_sha256"]:
            hashes["results.json"] = file_hash(self.folder / "results.json")
        return hashes

    def rebuildable(self, record: Mapping[str, Any], labs: Mapping[str, str]) -> dict[str, str]:
        """``ours``, with no hash for the copies of data and notebooks that this run lacks."""
        sources = {file["sha256"] for file in record["inputs"]}
        own = {**self.report.get("lab_notebooks", {}), **self.report.get("changed_notebooks", {})}
        lost = {f"notebooks/{safe_name(name)}.ipynb" for name in own.keys() - labs.keys()}
        copies = {name: sha for name, sha in self.ours.items() if name.startswith("inputs/data/")}
        lost |= {name for name, sha in copies.items() if sha not in sources}
        return {name: "" if name in lost else sha for name, sha in self.ours.items()}


def _was_executed_by_us(folder: Path) -> bool:
    with suppress(OSError, ValueError, KeyError, TypeError):
        notebook = json.loads((folder / "notebooks/summary.ipynb").read_bytes())
        return "system" in notebook["metadata"]["papermill"]["parameters"]
    return False


def read_previous(folder: Path, force: bool) -> Previous:
    """Raises InputError for a folder that holds something else than a report."""
    if not folder.exists() or (folder.is_dir() and not files_in(folder)):
        return Previous(folder)
    try:
        results = read_results(folder)
        report = results.provenance["report"]
        if isinstance(report["files"], dict) and report["results_sha256"] and report["formats"]:
            return Previous(folder, results, report)
    except InputError as error:
        if error.key == "format" and not force:
            raise
    except (KeyError, TypeError):
        pass
    if not ((folder / "results.json").is_file() and _was_executed_by_us(folder)):
        raise InputError(
            f"{folder}: exists and is not a report. Give the system another name, or choose "
            "another folder with --out."
        )
    return Previous(folder)


def opening_hash(data: "Dataset") -> str:
    """The hash of the first rows of a system's own tables, which stays as its record grows."""
    digest = hashlib.sha256()
    for name, table in sorted(data.tables.items()):
        if name not in _SHARED_BLOCKS:
            digest.update(table.frame.head(FIRST_ROWS).to_csv(float_format="%.5g").encode())
    return digest.hexdigest()


def _own_data(record: Mapping[str, Any]) -> set[str]:
    return {file["sha256"] for file in record["inputs"] if file["block"] not in _SHARED_BLOCKS}


def _elsewhere(old: Mapping[str, Any], new: Mapping[str, Any]) -> bool:
    sites = [record["parameters"]["site"] for record in (old, new)]
    pairs = [[site[key] for site in sites] for key in ("latitude", "longitude")]
    return any(a is not None and b is not None and abs(a - b) > SAME_SITE for a, b in pairs)


def _origins(previous: Previous, name: str) -> Iterator[Path]:
    """Where the report's system file may be."""
    folder = previous.folder
    yield folder / "inputs/system.yaml"
    yield from (folder / base / name for base in previous.report["system_folder"])
    if noted := read_note(folder.parent, folder.name).get("system_file"):
        yield Path(noted)


def is_same_system(previous: Previous, record: Mapping[str, Any], data: "Dataset") -> bool:
    """Whether the folder's report is of this system.

    It is if the data is the same or has grown, or if the very same system file made it. If that
    file has changed along with all of its data, nobody can tell, and the answer is False.

    Raises
    ------
    InputError
        If it is clearly another system's.
    """
    if previous.results is None:
        return not (previous.folder / "results.json").exists()
    old, file = previous.results.provenance, data.system.file
    with suppress(KeyError, TypeError):
        same_text = old["system_file"]["sha256"] == record["system_file"]["sha256"]
        opening = previous.report.get("opening_sha256")
        if _own_data(old) & _own_data(record):
            return True
        if opening == opening_hash(data) if _own_data(record) else same_text:
            return True
        origins = {path.resolve() for path in _origins(previous, old["system_file"]["name"])}
        if file.resolve() in origins and not _elsewhere(old, record):
            return same_text or not opening or not _own_data(record)
    raise InputError(
        f"{previous.folder}: holds the report of another system named '{data.system.name}', made "
        f"from other data than that of {file}. Give this one a 'name' of its own, or choose "
        "another folder with --out."
    )


def dropped(previous: Previous, results: Results) -> list[str]:
    """A sentence on what the earlier report had and the new one was not asked for, if anything."""
    if previous.results is None:
        return []
    had = [name for name, result in previous.results.methods.items() if result.status == "ok"]
    gone = [f"report.{kind}" for kind in previous.report["formats"]]
    gone = [name for name in gone if not within(previous.folder, name)]
    if names := [name for name in had if name not in results.methods]:
        gone.insert(0, f"{count(len(names), 'section')} ({', '.join(names)})")
    told = (
        f"This report no longer has {listing(gone)}. To get that back, run it again with the "
        "earlier --methods, --format or --notebook."
    )
    return [told] if gone else []


@dataclass(frozen=True)
class Built:
    """A system's results, whether its report was written ``anew``, and what to tell the user."""

    results: Results
    anew: bool
    notices: tuple[str, ...] = ()


def _read_from(folder: Path, system: System, request: Request) -> set[str]:
    """The files in ``folder`` that this run reads."""
    files = {file.resolve() for file in (*input_files(system), *request.own_notebooks)}
    folder = folder.resolve()
    return {file.relative_to(folder).as_posix() for file in files if file.is_relative_to(folder)}


def build_report(
    file: Path, request: Request, progress: Callable[[str], None] | None = None
) -> Built:
    """Write a system's report, unless the stored one already answers the request."""
    system = load_system(file, request.overrides)
    record = provenance(system, request.methods)
    final = request.out / safe_name(system.name)
    with locked(request.out, final.name) as draft:
        previous = read_previous(final, request.force)
        note = {
            "system_file": str(file.resolve()),
            "overrides": dict(zip(record["overrides"], system.overrides, strict=True)),
        }
        stored = None if request.force else previous.results
        if stored and is_current(stored, final, record, request):
            draft.note(note)
            return Built(stored, False)

        # Imported late: an unchanged system needs none of this, and the kernels load their
        # libraries while this process loads its own.
        from pvdeg_lib.runner import kernels

        kernels.warm(request.kernels - 1)  # one core is this process's
        from pvdeg_lib.readers.dataset import read_dataset

        copies = None
        if request.bundle or previous.report.get("bundle"):
            copies = recorded.copy_inputs(system, draft, final)
            record = copies.described(record)
        data = replace(read_dataset(copies.system if copies else system), system=system)
        same = is_same_system(previous, record, data)
        spare = _read_from(final, system, request)
        if not same and not request.bundle:
            copies = None
        from pvdeg_lib.runner.system_report import write_report

        kernels.warm(request.kernels)
        results = write_report(data, record, request, draft, final, copies, progress)
        ours = previous.rebuildable(record, request.lab_notebooks() | request.changed_notebooks())
        notices = draft.replace(final, ours, spare, afresh=not (same or spare))
        draft.note(note)
    return Built(results, True, (*notices, *(dropped(previous, results) if same else ())))
