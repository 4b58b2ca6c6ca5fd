"""``pvreport weather``."""

import re
import shutil
from collections.abc import Iterator, Sequence
from pathlib import Path

import pandas as pd
import yaml

from pvdeg_lib.commands.common import printable, system_files, tell
from pvdeg_lib.errors import InputError, suggest
from pvdeg_lib.readers.dataset import read_table
from pvdeg_lib.readers.delimited import detect
from pvdeg_lib.readers.download import SOURCES, Ask, NotCovered, Source, fetch, keys_of
from pvdeg_lib.system import System, load_system, yaml_text
from pvdeg_lib.wording import count, day, listing

BLOCK = "reference_irradiance"
DAY = pd.Timedelta(days=1)


def _span(system: System) -> tuple[pd.Timestamp, pd.Timestamp]:
    """The first and last day of the system's record."""
    name = next((name for name in ("timeseries", "fleet") if getattr(system, name)), None)
    if name is None:
        raise InputError(
            f"{system.file}: has no 'timeseries' or 'fleet' to get weather for. Add one."
        )
    frame = read_table(system, name).frame
    times = frame.index.tz_localize(None)
    # Just inside each row, so that one that ends at midnight does not reach the next day.
    half = pd.to_timedelta(frame["hours"].to_numpy() / 2, "h") - pd.Timedelta(seconds=1)
    return (times - half).min().normalize(), (times + half).max().normalize()


def _with_block(system: System, target: Path) -> bytes | None:
    """The system file with the block added below all that it has; None if it is there already."""
    if block := system.reference_irradiance:
        if block.path != (target.name,):
            raise InputError(
                f"{system.file} ({BLOCK}): names a reference already, which was left as it is. "
                "Remove that block to get another."
            )
        return None
    codec, raw = detect(system.file, None, ())[0], system.file.read_bytes()
    old = raw.decode(codec, "surrogateescape" if "16" not in codec else "strict")
    indent = re.search(r"(?m)^( *)[^\s#-]", old)
    lines = yaml.safe_dump(
        {BLOCK: {"path": target.name, "label": "instant"}}, sort_keys=False, width=10**6
    )
    added = "".join(f"{indent[1] if indent else ''}{line}\n" for line in lines.splitlines())
    ending = re.search(r"(?m)^\.\.\.\s*\Z|\Z", old)
    body, end = old[: ending.start()], old[ending.start() :]  # type: ignore[union-attr]
    added = ("" if body.endswith("\n") else "\n") + added
    new = body + added.replace("\n", "\r\n" if "\r\n" in old else "\n") + end
    try:
        yaml_text.parse(new.encode("utf-8", "replace").decode(), str(system.file))
    except InputError:
        raise InputError(
            f"{system.file}: the block '{BLOCK}' cannot be added below it. Write the file with "
            "each key on a line of its own, and remove an empty block of that name."
        ) from None
    return new.encode(codec, "surrogateescape")


def _head(source: Source, system: System) -> str:
    return (
        f"# Source: {source.title}\n# Licence: {source.licence}\n"
        f"# Place: latitude {system.site.latitude} longitude {system.site.longitude}\n"
        f"# Accessed: {pd.Timestamp.now():%Y-%m-%d}\n"
        "# Each time is the middle of an hour. Units: W/m2 and degC and m/s\n"
    )


def _saved(target: Path, head: str) -> pd.DataFrame | None:
    """What an earlier call saved for this place."""
    if not target.exists():
        return None
    try:
        if head.splitlines()[2] in target.read_text("utf-8-sig")[:2000].splitlines():
            table = pd.read_csv(target, comment="#", index_col="time", dtype={"ghi": float})
            return table.set_axis(pd.to_datetime(table.index, utc=True, format="ISO8601"))
    except (ValueError, OSError):
        pass
    raise InputError(
        f"{target}: is not the weather that was saved for this place, and was left as it is. "
        "Move it away to download it anew."
    )


def _wanted(
    saved: pd.DataFrame | None, first: pd.Timestamp, last: pd.Timestamp, latest: pd.Timestamp
) -> Iterator[tuple[pd.Timestamp, pd.Timestamp]]:
    """For each of the record's years, the days that are not saved yet."""
    times = saved.index.tz_localize(None) if saved is not None else pd.DatetimeIndex([])
    for year in range(first.year, last.year + 1):
        start, end = pd.Timestamp(year, 1, 1), min(pd.Timestamp(year, 12, 31), latest)
        if len(have := times[times.year == year]):
            start = (have.max() + DAY / 24).normalize()
        if start <= min(end, last):
            yield start, end


def _replace(path: Path, content: bytes) -> None:
    path = path.resolve()
    partial = path.with_name(f".{path.name}.part")
    try:
        partial.write_bytes(content)
        if path.exists():
            shutil.copymode(path, partial)
        partial.replace(path)
    except OSError as error:
        raise InputError(
            f"{path}: cannot be written ({error.strerror}). Check the folder."
        ) from None
    finally:
        partial.unlink(missing_ok=True)


def _update(file: Path, name: str, url: str) -> None:
    system, source = load_system(file), SOURCES[name]
    north, east = system.site.latitude, system.site.longitude
    if north is None or east is None:
        raise InputError(
            f"{file} (site): weather needs a place. Add site.latitude and site.longitude."
        )
    target, head = file.with_name(f"{file.stem}_{name}.csv"), _head(source, system)
    _with_block(system, target)  # fail before the download, not after it
    first, last = _span(system)
    saved, latest = _saved(target, head), source.latest(pd.Timestamp.now())
    wanted = list(_wanted(saved, max(first, pd.Timestamp(source.first_year, 1, 1)), last, latest))
    if wanted:
        tell(f"{file}: sending the site's coordinates to {url.split('/')[2].rpartition('@')[2]}.")
    parts, lacking = [] if saved is None else [saved], []
    for start, end in wanted:
        try:
            parts.append(fetch(source, Ask(north, east, start, end, url, keys_of(source))))
        except NotCovered:
            lacking.append(str(start.year))
        except InputError as error:
            raise InputError(f"{file}: {error} Nothing was changed.") from None
    if not any(map(len, parts)):
        raise InputError(
            f"{file}: {source.title} has no irradiance here from {day(first)} to {day(last)}. "
            "Choose another --source."
        )
    table = pd.concat(parts).pipe(lambda t: t[~t.index.duplicated()]).sort_index()
    if new := len(table) - (0 if saved is None else len(saved)):
        _replace(target, (head + table.round(2).to_csv(lineterminator="\n")).encode())
    # The user may have saved an edit during the download.
    if text := _with_block(load_system(file), target):
        _replace(file, text)
    told = f"{target}: {count(new, 'new hour')} from {source.title}, up to {day(table.index[-1])}."
    told += f" It does not have {listing(lacking)}." if lacking else ""
    if last > latest:
        ended = latest.year == source.last_year
        told += f" It ends in {latest.year}." if ended else " Later days are not final yet."
    if text:
        told += f" Added '{BLOCK}' to {file}."
    print(printable(told))


def weather(given: Sequence[Path], name: str, url: str | None) -> int:
    if name not in SOURCES:
        raise InputError(f"--source: unknown source '{name}'. {suggest(name, SOURCES)}")
    if url is not None and not re.match(r"https?://[^/\s]+", url):
        raise InputError("--url: should start with https:// or http:// and name a host.")
    keys_of(SOURCES[name])
    code = 0
    for file in system_files(given):
        try:
            _update(file, name, url or SOURCES[name].url)
        except InputError as error:
            tell(f"Error: {error}")
            code = 2
    return code
