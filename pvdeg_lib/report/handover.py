"""What passes between the runner and a notebook in its kernel.

The runner leaves a pickle of the data that it has read and prepared, and each notebook gets a
fresh copy. A notebook answers with outputs of the media types below.
"""

import os
import pickle
import sys
from pathlib import Path
from typing import Any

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
