"""The settings and data behind a stored report, and a bundle that carries them.

A received folder may name any path. So a bundle's files must lie within it, and a file elsewhere
is read only if it has the recorded hash, or if the user named its system file.
"""

import platform
import shutil
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from importlib import metadata
from pathlib import Path, PurePosixPath
from typing import Any

import yaml

from pvdeg_lib import __version__
from pvdeg_lib.errors import InputError
from pvdeg_lib.provenance import (
    DISTRIBUTION,
    code_hash,
    file_hash,
    has_hash,
    inputs,
    public_settings,
    required_by,
)
from pvdeg_lib.readers.paths import block_files, input_files, short_names
from pvdeg_lib.report import origin
from pvdeg_lib.runner.folder import Draft, safe_name, within
from pvdeg_lib.system import System, load_system, system_from


@dataclass(frozen=True)
class Recorded:
    """What to recompute a report from.

    ``system`` is None if its data must not be read. ``data`` and ``edited`` are the differences
    seen so far. ``renamed`` gives the original name of each copy that a bundle had to rename.
    """

    system: System | None
    data: list[str]
    edited: list[str]
    renamed: dict[str, str]


def _other_settings(recorded: System, stated: list[System]) -> Iterator[str]:
    """The blocks in which the recorded settings are not those of the system file."""

    def blocks(system: System) -> dict[str, Any]:
        return with_paths(public_settings(system), {n: [] for n in system.file_blocks})

    ours, options = blocks(recorded), [blocks(system) for system in stated]
    # A bundle's system file is called system.yaml, and so loses a name that was the file's own.
    differing = [[k for k in ours if ours[k] != other[k] and k != "name"] for other in options]
    for name in min(differing, key=len):
        yield f"the recorded settings under '{name}' are not those of the system file"


def _from_bundle(record: Mapping[str, Any], folder: Path) -> Recorded:
    paths = record["report"]["bundle"]["paths"]
    file = folder / SYSTEM_FILE
    system = system_from(with_paths(record["parameters"], paths), file)
    names = [path for block in system.file_blocks.values() for path in block.path]
    copies = [within(folder / "inputs", name) for name in names]
    lost = [name for name, copy in zip(names, copies, strict=True) if not copy]
    if lost or not within(folder, SYSTEM_FILE):
        told = "the bundle does not hold this file"
        return Recorded(None, [f"{name}: {told}" for name in lost or [file.name]], [], {})
    if len(names) != len(record["inputs"]):
        return Recorded(None, [], ["the bundle's files are not the recorded inputs"], {})
    data, renamed = [], {}
    for old, name in zip(record["inputs"], names, strict=True):
        original, copy = PurePosixPath(old["path"]).name, PurePosixPath(name).name
        if not has_hash(folder / "inputs" / name, old["sha256"]):
            data.append(f"{old['path']}: the file has changed")
        if original != copy == safe_name(original):
            renamed[copy] = original
    # The overrides are in the bundle's system file already, unless that file was the one run.
    stated = [load_system(file), load_system(file, record["overrides"])]
    return Recorded(system, data, list(_other_settings(system, stated)), renamed)


def _changed_inputs(record: Mapping[str, Any], system: System, trusted: bool) -> list[str]:
    files, hashes = input_files(system)[1:], [file["sha256"] for file in record["inputs"]]
    if len(files) == len(hashes) and all(map(has_hash, files, hashes)):
        return []
    now = inputs(system)
    old, new = ({f["path"]: f["sha256"] for f in files} for files in (record["inputs"], now))
    changed = [
        f"{path}: the file {'has changed' if path in new else 'is missing'}"
        for path in old
        if old[path] != new.get(path)
    ]
    changed += [f"{path}: the file is new" for path in new if trusted and path not in old]
    return changed or ["the data files are not the recorded ones"]


def _from_system_file(record: Mapping[str, Any], folder: Path, moved: Path | None) -> Recorded:
    name = record["system_file"]["name"]
    digest = record["system_file"]["sha256"]
    files = [moved] if moved else origin.system_files(folder, record)
    files = [f for f in files + origin.example_file(record) * (not moved) if f.is_file()]
    intact = next((file for file in files if has_hash(file, digest)), None)
    if not intact and not set(files) - set(origin.example_file(record) * (not moved)):
        raise InputError(
            f"{moved or name}: the system file of this report is not there. Say where it is with "
            "--system, or ask for a report made with --bundle."
        )
    advice = ["To recompute from the files as they are now, name the system file with --system."]
    data = [] if intact else [f"{name}: the system file has changed"]
    if not intact and not moved:
        return Recorded(None, data + advice, [], {})
    file, settings = intact or files[0], record["parameters"]
    try:
        stated = load_system(file, origin.overrides(folder, record["overrides"]))
        paths = {block: list(given.path) for block, given in stated.file_blocks.items()}
        system = system_from(with_paths(settings, paths), file)
        if system.file_blocks.keys() != paths.keys():
            return Recorded(None, data, ["the recorded tables are not the system file's"], {})
        changed = _changed_inputs(record, system, bool(moved))
    except InputError:
        if moved:
            raise
        return Recorded(None, [f"{name}: its data cannot be found", *advice], [], {})
    edited = list(_other_settings(system, [stated])) if intact else []
    if changed and not moved:
        return Recorded(None, changed + advice, edited, {})
    return Recorded(system, data + changed, edited, {})


def recorded_system(record: Mapping[str, Any], folder: Path, moved: Path | None) -> Recorded:
    """The recorded settings, pointed at the bundle's data or at that of the system file."""
    if not record["report"]["bundle"]:
        return _from_system_file(record, folder, moved)
    try:
        return _from_bundle(record, folder)
    except InputError as error:
        return Recorded(None, [f"nothing could be recomputed: {error}"], [], {})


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
