"""``pvreport notebooks``."""

from pathlib import Path

from pvdeg_lib.commands.common import quoted, tell
from pvdeg_lib.runner.notebooks import copy_notebooks
from pvdeg_lib.wording import count, some_of


def notebooks(folder: Path) -> int:
    written, left = copy_notebooks(folder)
    tell(f"Copied {count(len(written), 'file')} to {folder}.")
    if left:
        tell(f"Left as they are, since they differ from ours: {some_of(list(map(str, left)))}.")
    tell(f"Edit them, then run: pvreport run SYSTEM --notebooks {quoted(folder)}")
    return 0
