"""A notebook to run, and what running it gave."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from nbformat import NotebookNode

from pvdeg_lib.report import handover
from pvdeg_lib.results import MethodResult


@dataclass(frozen=True)
class Job:
    """A notebook to run.

    ``handed`` holds entries from ``handover.leave``. A ``foreign`` notebook is a user's own: it
    runs in its own folder, and its kernel is not used again.
    """

    name: str
    title: str
    path: Path
    parameters: Mapping[str, Any] = field(default_factory=dict)
    handed: Mapping[str, str] = field(default_factory=dict)
    time_limit: float = 600
    foreign: bool = False


@dataclass(frozen=True)
class Executed:
    """A notebook as far as it ran. ``failure`` is the cause if that was not to its end."""

    job: Job
    notebook: NotebookNode
    failure: str = ""

    def outputs(self, media_type: str) -> list[Any]:
        cells = self.notebook.cells
        bundles = [output.get("data", {}) for cell in cells for output in cell.get("outputs", ())]
        return [bundle[media_type] for bundle in bundles if media_type in bundle]

    def redacted(self, redact: Callable[[Any], Any]) -> "Executed":
        return Executed(self.job, redact(self.notebook), redact(self.failure))

    @property
    def result(self) -> MethodResult:
        if self.failure:
            return MethodResult("failed", reason=self.failure)
        if stored := self.outputs(handover.RESULT):
            return MethodResult.from_dict(stored[-1])
        return MethodResult()
