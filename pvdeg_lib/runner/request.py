"""What a user asked of a run, and whether a stored report already answers it."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from pvdeg_lib.errors import InputError
from pvdeg_lib.provenance import file_hash, has_hash, value_hash
from pvdeg_lib.results import Results

if TYPE_CHECKING:
    from pvdeg_lib.report.handover import Job
from pvdeg_lib.runner.folder import within


@dataclass(frozen=True)
class Request:
    """The options of ``pvreport run``. ``kernels`` is how many one system may use at once.

    ``changed`` holds the user's versions of our notebooks, by name.
    """

    out: Path
    formats: tuple[str, ...]
    methods: tuple[str, ...] | None = None
    overrides: tuple[str, ...] = ()
    notebooks: tuple[Path, ...] = ()
    bundle: bool = False
    force: bool = False
    kernels: int = 1
    changed: Mapping[str, Path] = field(default_factory=dict)

    @property
    def own_notebooks(self) -> tuple[Path, ...]:
        """The files of the user's own notebooks, and of their versions of ours."""
        return (*self.notebooks, *self.changed.values())

    def lab_notebooks(self) -> dict[str, str]:
        """The hash of each of the user's own notebooks, by its name in the report."""
        return {path.stem: file_hash(path) for path in self.notebooks}

    def changed_notebooks(self) -> dict[str, str]:
        """The hash of each of our notebooks that the user's version replaces in a report."""
        return {name: file_hash(path) for name, path in self.changed.items() if name != "portfolio"}

    def job(self, job: "Job") -> "Job":
        """The job, with the user's version of its notebook if there is one."""
        path = self.changed.get(job.name)
        return replace(job, path=path, foreign=True) if path else job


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
        elif not has_hash(path, expected):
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
            and report.get("changed_notebooks", {}) == request.changed_notebooks()
            and (bool(report["bundle"]) or not request.bundle)
            and report["results_sha256"] == results_hash(previous.to_dict())
            and not changed_files(folder, report["files"])
        )
    except (KeyError, TypeError, AttributeError, InputError):
        return False
