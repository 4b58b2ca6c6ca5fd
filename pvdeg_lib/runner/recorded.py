"""The settings and data behind a stored report, found without trusting what the report says.

A received folder may name any path. So a bundle's files must lie within it, and a file elsewhere
is read only if it has the recorded hash, or if the user named its system file.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from typing import Any

from pvdeg_lib.errors import InputError
from pvdeg_lib.provenance import has_hash, inputs, public_settings
from pvdeg_lib.readers.paths import input_files
from pvdeg_lib.report import origin
from pvdeg_lib.runner import bundle
from pvdeg_lib.runner.folder import safe_name, within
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
        return bundle.with_paths(public_settings(system), {n: [] for n in system.file_blocks})

    ours, options = blocks(recorded), [blocks(system) for system in stated]
    # A bundle's system file is called system.yaml, and so loses a name that was the file's own.
    differing = [[k for k in ours if ours[k] != other[k] and k != "name"] for other in options]
    for name in min(differing, key=len):
        yield f"the recorded settings under '{name}' are not those of the system file"


def _from_bundle(record: Mapping[str, Any], folder: Path) -> Recorded:
    paths = record["report"]["bundle"]["paths"]
    file = folder / bundle.SYSTEM_FILE
    system = system_from(bundle.with_paths(record["parameters"], paths), file)
    names = [path for block in system.file_blocks.values() for path in block.path]
    copies = [within(folder / "inputs", name) for name in names]
    lost = [name for name, copy in zip(names, copies, strict=True) if not copy]
    if lost or not within(folder, bundle.SYSTEM_FILE):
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
        system = system_from(bundle.with_paths(settings, paths), file)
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
