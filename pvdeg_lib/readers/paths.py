"""The files that a block's ``path`` names."""

import glob
import os
from collections.abc import Sequence
from itertools import takewhile
from pathlib import Path, PurePath
from typing import TypeVar

from pvdeg_lib.errors import InputError, suggest
from pvdeg_lib.system import System

TABLE_SUFFIXES = (
    ".csv", ".tsv", ".txt", ".dat", ".xlsx", ".xlsm", ".xls", ".parquet", ".gz", ".zip",
    ".json", ".jsonl", ".ndjson",
)  # fmt: skip
AnyPath = TypeVar("AnyPath", bound=PurePath)


def data_files(paths: Sequence[AnyPath]) -> list[AnyPath]:
    """Those that hold tables, without hidden and lock files. JSON counts if there is no other."""
    shown = [path for path in paths if not path.name.startswith((".", "~$"))]
    tables = [path for path in shown if path.suffix.lower() in TABLE_SUFFIXES]
    return [path for path in tables if "json" not in path.suffix.lower()] or tables


def tables_in(folder: Path) -> list[Path]:
    """The folder's own tables; or, if it has none, those of the folders in it."""
    inside = sorted(path for path in folder.iterdir() if not path.name.startswith("."))
    below = (path for path in inside if path.is_dir() and not path.is_symlink())
    own = data_files([path for path in inside if path.is_file()])
    return own or [file for path in below for file in tables_in(path)]


def short_names(files: Sequence[Path]) -> list[str]:
    """Each file's name, with the folders that tell it from the others in a tree of one depth.

    Files from unrelated places keep their bare names, since their folders are private.
    """
    parts = [Path(os.path.abspath(file)).parts for file in files]  # noqa: PTH100
    shared = sum(
        1
        for _ in takewhile(
            lambda level: len(set(level)) == 1, zip(*(p[:-1] for p in parts), strict=False)
        )
    )
    if shared > 2 and len(set(map(len, parts))) == 1:
        return ["/".join(own[shared:]) for own in parts]
    return [file.name for file in files]


def matching(folder: Path, pattern: str) -> list[Path]:
    """The files that a file name, a folder or a glob stands for, seen from ``folder``."""
    pattern = pattern.replace("\\", "/")
    try:
        path = folder / Path(pattern).expanduser()
        if path.is_dir():
            return tables_in(path)
        if path.is_file():
            return [path]
        found = glob.glob(pattern, root_dir=folder, recursive=True)  # noqa: PTH207
        return sorted(folder / name for name in found if (folder / name).is_file())
    except (OSError, ValueError, RuntimeError):
        return []


def block_files(system: System, name: str) -> list[Path]:
    """The files of the block ``name``, each once; none if it is a DataFrame."""
    files: list[Path] = []
    for pattern in () if name in system.frames else system.file_blocks[name].path:
        found = matching(system.file.parent, pattern)
        if not found:
            path = system.file.parent / pattern.replace("\\", "/")
            beside = [file.name for file in matching(path.parent, ".")]
            raise InputError(
                f"{system.file} ({name}.{system.file_blocks[name].PATH_KEY}): no file "
                f"matches '{pattern}'. Paths are relative to "
                f"the system file. {suggest(path.name, beside, 5) if beside else ''}".strip()
            )
        files += found
    return list(dict.fromkeys(files))


def input_files(system: System) -> list[Path]:
    """The system file, and the files of all its blocks."""
    return [system.file, *(f for name in system.file_blocks for f in block_files(system, name))]
