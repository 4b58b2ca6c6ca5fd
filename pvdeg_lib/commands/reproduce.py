"""``pvreport reproduce``."""

from collections.abc import Sequence
from pathlib import Path

from pvdeg_lib.bundled import NOTEBOOKS
from pvdeg_lib.commands.common import cores, tell
from pvdeg_lib.errors import InputError, suggest
from pvdeg_lib.system import load_system


def _notebooks(given: Sequence[str]) -> list[Path]:
    """The notebook of each name or path; without any, those of the bundled papers."""
    papers = sorted((NOTEBOOKS / "papers").glob("*.ipynb"))
    known = {file.stem: file for file in (*papers, *NOTEBOOKS.glob("papers/example/*.ipynb"))}
    found: dict[str, Path] = {}
    for name in given:
        file = known.get(name, Path(name))
        if file.suffix.lower() != ".ipynb":
            raise InputError(
                f"reproduce: unknown paper '{name}'. {suggest(name, known)} For one of your own, "
                "give its notebook (.ipynb)."
            )
        other = found.setdefault(file.stem.casefold(), file)
        if other.resolve() != file.resolve():
            raise InputError(f"{other} and {file}: both go by the name '{file.stem}'. Rename one.")
    return list(found.values()) or papers


def reproduce(
    papers: Sequence[str], out: Path, formats: Sequence[str], system: Path | None = None
) -> int:
    notebooks, settings = _notebooks(papers), load_system(system) if system else None
    from pvdeg_lib.readers.dataset import read_dataset
    from pvdeg_lib.runner.reproductions import Reproduction, write_reproductions

    chosen = [Reproduction.of(notebook) for notebook in notebooks]
    if system and not any(one.takes_system for one in chosen):
        raise InputError(
            f"--system {system}: {chosen[0].name} takes no system. Only nrel_talk does, and a "
            "notebook of yours with 'system' in its parameters cell."
        )
    data = read_dataset(settings) if settings else None
    failed = write_reproductions(chosen, out, formats, cores(), tell, data)
    for name, cause in failed.items():
        tell(f"Error: {name} failed: {cause}")
    tell(f"The scorecard is in {out / 'papers' / 'index.html'}")
    return 1 if failed else 0
