"""What a user asked of a run, and whether a stored report already answers it."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pvdeg_lib.errors import InputError
from pvdeg_lib.provenance import file_hash, value_hash
from pvdeg_lib.report.folder import within
from pvdeg_lib.results import Results


@dataclass(frozen=True)
class Request:
    """The options of ``pvreport run``. ``kernels`` is how many one system may use at once."""

    out: Path
    formats: tuple[str, ...]
    methods: tuple[str, ...] | None = None
    overrides: tuple[str, ...] = ()
    notebooks: tuple[Path, ...] = ()
    bundle: bool = False
    force: bool = False
    kernels: int = 1

    def lab_notebooks(self) -> dict[str, str]:
        """The hash of each of the user's own notebooks, by its name in the report."""
        return {path.stem: file_hash(path) for path in self.notebooks}


def results_hash(stored: Mapping[str, Any]) -> str:
    """The hash of all of ``results.json`` but the place where this hash is kept."""
    report = {k: v for k, v in stored["provenance"]["report"].items() if k != "results_sha256"}
    return value_hash({**stored, "provenance": {**stored["provenance"], "report": report}})


def changed_files(folder: Path, hashes: Mapping[str, str]) -> dict[str, str]:
    """Those of a report's files that are "missing" or "edited"."""
    changed = {}
    for name, expected in hashes.items():
        if not (path := within(folder, name)):
            changed[name] = "missing"
        elif file_hash(path) != expected:
            changed[name] = "edited"
    return changed


def is_current(
    previous: Results, folder: Path, record: Mapping[str, Any], request: Request
) -> bool:
    """Whether a stored report is whole, and came from these inputs, settings and software."""
    try:
        report = previous.provenance["report"]
        return (
            not previous.failed
            and not report.get("pdf_failure")
            and all(previous.provenance.get(key) == value for key, value in record.items())
            and set(request.formats) <= set(report["formats"])
            and report["lab_notebooks"] == request.lab_notebooks()
            and (bool(report["bundle"]) or not request.bundle)
            and report["results_sha256"] == results_hash(previous.to_dict())
            and not changed_files(folder, report["files"])
        )
    except (KeyError, TypeError, AttributeError, InputError):
        return False
