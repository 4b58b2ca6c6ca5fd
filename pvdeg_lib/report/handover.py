"""What passes between the runner and a notebook in its kernel.

The runner leaves a pickle of the data that it has read and prepared, and each notebook gets a
fresh copy. A notebook answers with outputs of the media types below.
"""

import os
import pickle
import sys
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

from pvdeg_lib.results import MethodResult

if TYPE_CHECKING:  # a kernel does not need nbformat, which is slow to load
    from nbformat import NotebookNode

RESULT = "application/vnd.pvreport.result+json"
TABLE = "application/vnd.pvreport.table+json"
CLAIMS = "application/vnd.pvreport.claims+json"
BACK = '<div class="back"></div>'
"""What the summary shows after this goes to the end of the report's body."""
APPENDIX = '<div class="details"></div>'
"""What any notebook shows after this goes to the appendix."""

_files: dict[str, str] = {}


def leave(folder: Path, name: str, value: Any) -> dict[str, str]:
    """Runner: store ``value`` in a private folder. Returns the entry to pass to ``begin``."""
    path = folder / f"{name}.pickle"
    with path.open("wb") as file:
        pickle.dump(value, file, pickle.HIGHEST_PROTOCOL)
    return {name: str(path)}


def begin(folder: str, files: dict[str, str], importable: bool) -> None:
    """Kernel: forget the last notebook, and get ready to run the next in ``folder``.

    If that is ``importable``, the notebook finds the modules beside it, as it does in Jupyter.
    """
    from IPython.core.getipython import get_ipython

    if shell := get_ipython():
        shell.reset(new_session=True)
    os.chdir(folder)
    if importable:
        sys.path.insert(0, folder)
    _files.clear()
    _files.update(files)


def take(name: str) -> Any:
    """Notebook: what the runner left under ``name``, or None if the notebook runs alone."""
    if name not in _files:
        return None
    with Path(_files[name]).open("rb") as file:
        return pickle.load(file)


@dataclass(frozen=True)
class Job:
    """A notebook to run.

    ``handed`` holds entries from ``leave``. A ``foreign`` notebook is a user's own: it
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
    notebook: "NotebookNode"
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
        if stored := self.outputs(RESULT):
            return MethodResult.from_dict(stored[-1])
        return MethodResult()
