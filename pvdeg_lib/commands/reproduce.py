"""``pvreport reproduce``."""

from collections.abc import Sequence
from pathlib import Path

from pvdeg_lib.bundled import NOTEBOOKS
from pvdeg_lib.commands.common import cores, tell
from pvdeg_lib.errors import InputError, suggest


def reproduce(papers: Sequence[str], out: Path, formats: Sequence[str]) -> int:
    known = sorted(path.stem for path in (NOTEBOOKS / "papers").glob("*.ipynb"))
    for name in papers:
        if name not in known:
            raise InputError(f"reproduce: unknown paper '{name}'. {suggest(name, known)}")
    from pvdeg_lib.runner.reproductions import write_reproductions

    failed = write_reproductions(list(dict.fromkeys(papers or known)), out, formats, cores(), tell)
    for name, cause in failed.items():
        tell(f"Error: {name} failed: {cause}")
    tell(f"The scorecard is in {out / 'papers' / 'index.html'}")
    return 1 if failed else 0
