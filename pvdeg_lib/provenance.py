"""What a result was computed from: inputs, parameters, seed and software."""

import hashlib
import json
import os
import platform
import re
from collections.abc import Sequence
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any

from pvdeg_lib import __version__
from pvdeg_lib.bundled import NOTEBOOKS, PACKAGE
from pvdeg_lib.errors import InputError
from pvdeg_lib.readers import limits
from pvdeg_lib.readers.paths import block_files
from pvdeg_lib.system import System

DISTRIBUTION = "pvreport"
_MAX_TEXT_BYTES = 1024**3
HIDDEN = "…"
"""Stands for folders whose names are the author's own business."""


def file_hash(path: Path) -> str:
    try:
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}). Check the file.") from None


def has_hash(path: Path, digest: str) -> bool:
    """Whether a file has this hash, also if git or a mail program changed its line ends."""
    if file_hash(path) == digest:
        return True
    content = path.read_bytes() if path.stat().st_size < _MAX_TEXT_BYTES else b"\0"
    if b"\0" in content:  # not text
        return False
    unix = content.replace(b"\r\n", b"\n")
    return any(
        hashlib.sha256(form).hexdigest() == digest for form in (unix, unix.replace(b"\n", b"\r\n"))
    )


def value_hash(value: Any) -> str:
    """The hash of JSON data, whatever its spacing and the order of its keys."""
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()


def relative(path: Path, folder: Path) -> str:
    """``path`` as seen from ``folder``, with forward slashes; absolute if on another drive."""
    try:
        return Path(os.path.relpath(path, folder)).as_posix()
    except ValueError:
        return path.resolve().as_posix()


def nearby(path: Path, folder: Path) -> str | None:
    """``relative``; or None if the way leads through the top of the disk, and so spells out the
    folders that an absolute path would.
    """
    path, folder = (Path(os.path.abspath(place)) for place in (path, folder))  # noqa: PTH100
    shared = next((up for up in (folder, *folder.parents) if path.is_relative_to(up)), None)
    if shared is None:
        return None
    # Below the root and a folder such as /home or C:\\Users, names are the project's own.
    direct = shared in (folder, path if path.is_dir() else path.parent)
    return relative(path, folder) if len(shared.parts) > 2 or direct else None


def public_path(path: str | Path, folder: Path) -> str:
    """A data file's path as a report may state it: from ``folder``, or else by its name alone."""
    text = str(path).replace("\\", "/")
    if not re.match(r"[/~]|\.\./|[A-Za-z]:/", text):
        return str(path)
    place = folder / Path(text).expanduser()
    return nearby(place, folder) or f"{HIDDEN}/{place.name}"


def public_settings(system: System) -> dict[str, Any]:
    """Every setting, with the defaults filled in and each path as ``public_path`` gives it."""
    settings = system.model_dump(mode="json")
    for name, block in system.file_blocks.items():
        settings[name]["path"] = [public_path(path, system.file.parent) for path in block.path]
    return settings


def _public_override(override: str, system: System) -> str:
    for block in system.file_blocks.values():
        for path in block.path:
            override = override.replace(path, public_path(path, system.file.parent))
    return override


def required_by(distribution: str) -> list[str]:
    """The names of the distributions that an installed one requires, without extras."""
    needs = [line for line in metadata.requires(distribution) or () if "extra ==" not in line]
    return [re.split(r"[^\w.-]", line)[0] for line in needs]


@cache
def versions() -> dict[str, str]:
    """The versions of the product, Python, and the libraries that the product requires."""
    libraries = {name: metadata.version(name) for name in sorted(required_by(DISTRIBUTION))}
    return {DISTRIBUTION: __version__, "python": platform.python_version(), **libraries}


@cache
def code_hash() -> str:
    """One hash of the library, its templates and its notebooks, which tells builds apart."""
    digest = hashlib.sha256()
    for root in (PACKAGE, NOTEBOOKS):
        files = {path.relative_to(root).as_posix(): path for path in root.rglob("*.*")}
        for name, path in sorted(files.items()):
            if path.is_file() and not re.search(r"(^|/)(\.|__pycache__|_bundled)", name):
                digest.update(name.encode() + path.read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()


def _input(name: str, path: Path, folder: Path) -> dict[str, Any]:
    size = path.stat().st_size
    limits.check_unpacked(path.name, size, size)
    shown = public_path(relative(path, folder), folder)
    return {"block": name, "path": shown, "bytes": size, "sha256": file_hash(path)}


def inputs(system: System) -> list[dict[str, Any]]:
    """Each data file's block, path from the system file, size and hash."""
    found = [
        _input(name, path, system.file.parent)
        for name in system.file_blocks
        for path in block_files(system, name)
    ]
    for name, frame in system.frames.items():
        from pvdeg_lib.readers.frames import FRAME, frame_hash

        size = int(frame.memory_usage().sum())
        found.append({"block": name, "path": FRAME, "bytes": size, "sha256": frame_hash(frame)})
    return found


def provenance(system: System, methods: Sequence[str] | None) -> dict[str, Any]:
    """The ``provenance`` of ``results.json``. It is the same for two runs on the same inputs."""
    settings = public_settings(system)
    digest = value_hash(settings) if system.in_memory else file_hash(system.file)
    return {
        "system_file": {"name": system.file.name, "sha256": digest},
        "inputs": inputs(system),
        "parameters": settings,
        "overrides": [_public_override(override, system) for override in system.overrides],
        "methods_requested": sorted(set(methods)) if methods else None,
        "seed": system.options.seed,
        "versions": versions(),
        "code_sha256": code_hash(),
    }
