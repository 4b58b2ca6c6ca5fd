"""The bundled notebooks, and a user's edited copies of them."""

import shutil
from pathlib import Path

from pvdeg_lib.bundled import NOTEBOOKS
from pvdeg_lib.errors import InputError
from pvdeg_lib.provenance import file_hash


def _bundled(pattern: str) -> list[Path]:
    files = (file.relative_to(NOTEBOOKS) for file in NOTEBOOKS.glob(pattern) if file.is_file())
    return sorted(file for file in files if not any(p.startswith(".") for p in file.parts))


def copy_notebooks(folder: Path) -> tuple[list[Path], list[Path]]:
    """Copy the bundled notebooks. Returns those written, and those that differ and were left."""
    written, left = [], []
    try:
        for name in _bundled("**/*"):
            if not (folder / name).exists():
                (folder / name).parent.mkdir(parents=True, exist_ok=True)
                shutil.copyfile(NOTEBOOKS / name, folder / name)
                written.append(name)
            elif file_hash(folder / name) != file_hash(NOTEBOOKS / name):
                left.append(name)
    except OSError as error:
        raise InputError(
            f"{error.filename or folder}: cannot be written ({error.strerror}). Choose another "
            "folder."
        ) from None
    return written, left


def _cells(file: Path) -> list[tuple[str, str, list[str]]]:
    from pvdeg_lib.runner.execute import read_notebook

    cells = read_notebook(file).cells
    return [(c.cell_type, c.source, c.metadata.get("tags", [])) for c in cells if c.source]


def changed_notebooks(folder: Path) -> dict[str, Path]:
    """The notebooks of a run that ``folder`` holds with other cells than ours, by name.

    They lie as in ``notebooks/``, or directly in the folder. Having been run is no change.
    """
    names = [Path("summary.ipynb"), Path("portfolio.ipynb"), *_bundled("methods/*.ipynb")]
    found = {
        name: place
        for name in names
        for place in (folder / name.name, folder / name)
        if place.is_file()
    }
    if not found:
        raise InputError(
            f"--notebooks {folder}: holds none of our notebooks. Copy them there with "
            "'pvreport notebooks DIR', or add one of your own with --notebook FILE."
        )
    return {
        name.stem: file.resolve()
        for name, file in found.items()
        if _cells(file) != _cells(NOTEBOOKS / name)
    }
