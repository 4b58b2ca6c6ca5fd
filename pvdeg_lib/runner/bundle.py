"""A report folder that carries its own inputs, to be verified somewhere else."""

import platform
import shutil
from collections.abc import Mapping
from dataclasses import dataclass
from importlib import metadata
from pathlib import Path
from typing import Any

import yaml

from pvdeg_lib import __version__
from pvdeg_lib.provenance import DISTRIBUTION, code_hash, file_hash, required_by
from pvdeg_lib.readers.paths import block_files
from pvdeg_lib.runner.folder import Draft, safe_name
from pvdeg_lib.system import System

SYSTEM_FILE = "inputs/system.yaml"


def _pinned_requirements() -> str:
    pins: dict[str, str] = {}
    waiting = required_by(DISTRIBUTION)
    while waiting:
        try:
            found = metadata.distribution(waiting.pop())
        except metadata.PackageNotFoundError:
            continue  # only needed on another platform
        if found.name not in pins:
            pins[found.name] = found.version
            waiting += required_by(found.name)
    head = (
        f"# The libraries behind this report, on Python {platform.python_version()}.\n"
        f"# Install {DISTRIBUTION} {__version__} itself from a source that you trust;\n"
        f"# its code_sha256 was {code_hash()}.\n"
    )
    return head + "".join(f"{name}=={pins[name]}\n" for name in sorted(pins, key=str.lower))


def with_paths(parameters: Mapping[str, Any], paths: Mapping[str, list[str]]) -> dict[str, Any]:
    """The settings with each block's ``path`` replaced."""
    return {**parameters, **{name: {**parameters[name], "path": paths[name]} for name in paths}}


@dataclass(frozen=True)
class Copies:
    """A system's inputs as its bundle holds them.

    ``system`` reads the copies, so the numbers are of the very bytes that are sent, even if a
    logger goes on writing. ``paths`` are each block's files, seen from ``inputs``. ``in_place``
    says that the system file is the bundle's own, which stays as it is.
    """

    system: System
    paths: dict[str, list[str]]
    files: dict[str, Path]
    in_place: bool

    def described(self, record: Mapping[str, Any]) -> dict[str, Any]:
        """The provenance with the sizes and hashes of the copies."""
        files = [self.files[path] for paths in self.paths.values() for path in paths]
        inputs = [
            {**entry, "bytes": file.stat().st_size, "sha256": file_hash(file)}
            for entry, file in zip(record["inputs"], files, strict=True)
        ]
        return {**record, "inputs": inputs}


def _names(files: list[Path]) -> dict[Path, str]:
    """Files keep their names, which findings quote; a clash gets a folder of its own."""
    names: dict[Path, str] = {}
    for file in dict.fromkeys(files):
        name = f"data/{safe_name(file.name)}"
        clash = name.casefold() in (taken.casefold() for taken in names.values())
        names[file] = f"data/{len(names)}/{safe_name(file.name)}" if clash else name
    return names


def copy_inputs(system: System, draft: Draft, final: Path) -> Copies:
    """Copy the data beside the draft of the report ``final``."""
    blocks = {name: block_files(system, name) for name in system.file_blocks}
    sources = [file for files in blocks.values() for file in files]
    inputs = final.resolve() / "inputs"
    in_place = system.file.resolve() == final.resolve() / SYSTEM_FILE and all(
        file.resolve().is_relative_to(inputs) for file in sources
    )
    names = _names(sources)
    if in_place:
        names = {file: file.resolve().relative_to(inputs).as_posix() for file in sources}
    copies = {}
    for file, name in names.items():
        copies[name] = draft.scratch() / file.name
        copies[name].parent.mkdir()
        shutil.copyfile(file, copies[name])
    reading = {
        block: system.file_blocks[block].model_copy(
            update={"path": tuple(str(copies[names[file]].absolute()) for file in files)}
        )
        for block, files in blocks.items()
    }
    paths = {block: [names[file] for file in files] for block, files in blocks.items()}
    return Copies(system.model_copy(update=reading), paths, copies, in_place)


def write_bundle(system: System, copies: Copies, draft: Draft) -> dict[str, Any]:
    """Add the inputs to a report. Returns the entry ``bundle`` of its provenance."""
    draft.files |= {f"inputs/{name}": file for name, file in copies.files.items()}
    if copies.in_place:
        draft.write(SYSTEM_FILE, system.file.read_bytes())
    else:
        settings = with_paths(system.model_dump(mode="json", exclude_unset=True), copies.paths)
        draft.write(SYSTEM_FILE, yaml.safe_dump(settings, allow_unicode=True, sort_keys=False))
    draft.write("requirements.txt", _pinned_requirements())
    return {"paths": copies.paths}
