"""Finding a report's system file again. A report states where it is only if that is nearby."""

import hashlib
import json
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from pvdeg_lib.bundled import EXAMPLES

WORK = ".pvreport"
"""The hidden folder for locks, drafts, and notes that must not reach a report's receiver."""


def private_path(out: Path, name: str) -> Path:
    """A short name, so that no draft's path is longer than that of a report's own files."""
    return out / WORK / hashlib.sha256(name.casefold().encode()).hexdigest()[:10]


def read_note(out: Path, name: str) -> dict[str, Any]:
    """What ``Draft.note`` last stored for ``name``; empty if it is absent or damaged."""
    with suppress(OSError, ValueError, TypeError):
        return dict(json.loads(private_path(out, name).with_suffix(".json").read_bytes()))
    return {}


def _note(folder: Path) -> dict[str, Any]:
    named = folder.resolve() if folder.name in ("", "..") else folder
    return read_note(named.parent, named.name)


def system_files(folder: Path, record: Mapping[str, Any]) -> list[Path]:
    """The existing files that may be the system file of the report in ``folder``."""
    name = Path(record["system_file"]["name"]).name
    places = [folder / base / name for base in record["report"]["system_folder"]]
    places += map(Path, filter(None, [_note(folder).get("system_file")]))
    return [place for place in places if place.is_file()]


def example_file(record: Mapping[str, Any]) -> list[Path]:
    """The bundled example of the report's name, if there is one."""
    file = EXAMPLES / Path(record["system_file"]["name"]).name
    return [file] if file.is_file() else []


def overrides(folder: Path, recorded: list[str]) -> list[str]:
    """The report's ``--set`` options, with their paths in full if the author's note is here."""
    noted = _note(folder).get("overrides", {})
    return [noted.get(override, override) for override in recorded]


def noted_system(folder: Path, name: str) -> Path | None:
    """For a notebook in the report ``folder``: the far-away system file ``name``."""
    file = Path(_note(folder).get("system_file", ""))
    return file if file.name == name and file.is_file() else None
