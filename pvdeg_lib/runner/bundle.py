"""A report folder that carries its own inputs, to be verified somewhere else."""

import platform
import shutil
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from importlib import metadata
from pathlib import Path
from typing import Any

import yaml

from pvdeg_lib import __version__
from pvdeg_lib.provenance import DISTRIBUTION, code_hash, file_hash, required_by
from pvdeg_lib.readers.paths import block_files, short_names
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


def _names(blocks: Iterable[list[Path]]) -> dict[Path, str]:
    """Files keep the names that findings quote and inverters take. A clash gets a folder."""
    names: dict[Path, str] = {}
    for files in blocks:
        own = {
            file: "/".join(map(safe_name, name.split("/")))
            for file, name in zip(files, short_names(files), strict=True)
            if file not in names
        }
        taken = {name.casefold() for name in names.values()}
        clash = any(f"data/{name}".casefold() in taken for name in own.values())
        folder = f"data/{len(names)}" if clash else "data"
        for file, name in own.items():
            again = f"{folder}/{name}".casefold() in taken
            names[file] = f"{folder}/{len(names)}/{name}" if again else f"{folder}/{name}"
            taken.add(names[file].casefold())
    return names


def copy_inputs(system: System, draft: Draft, final: Path) -> Copies:
    """Copy the data beside the draft of the report ``final``."""
    blocks = {name: block_files(system, name) for name in system.file_blocks}
    sources = [file for files in blocks.values() for file in files]
    inputs = final.resolve() / "inputs"
    in_place = system.file.resolve() == final.resolve() / SYSTEM_FILE and all(
        file.resolve().is_relative_to(inputs) for file in sources
    )
    names = _names(blocks.values())
    if in_place:
        names = {file: file.resolve().relative_to(inputs).as_posix() for file in sources}
    copies, scratch = {}, draft.scratch()
    for file, name in names.items():
        copies[name] = (scratch / name).with_name(file.name)
        copies[name].parent.mkdir(parents=True, exist_ok=True)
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
