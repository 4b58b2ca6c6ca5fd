"""A ``timeseries`` in which several inverters or sensors measure one quantity.

They come as a list or a pattern of columns, as a table with a row for each inverter and time, or
as a file each. While they are read, each has a column of its own, named by ``part_key``.
"""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import pairwise
from pathlib import PurePosixPath

import numpy as np
import pandas as pd

from pvdeg_lib.errors import InputError, suggest
from pvdeg_lib.readers.dataset import Table
from pvdeg_lib.readers.header import key
from pvdeg_lib.readers.layout import layouts
from pvdeg_lib.readers.notes import Notes
from pvdeg_lib.readers.rows import RowReader
from pvdeg_lib.readers.scale import check_scale
from pvdeg_lib.readers.series import PART, as_series
from pvdeg_lib.readers.sheet import Sheet
from pvdeg_lib.readers.sources import open_block
from pvdeg_lib.readers.sums import find_total
from pvdeg_lib.system import System
from pvdeg_lib.system.plant import OUTPUT, Timeseries

OWN = (*OUTPUT, "v_mp", "i_mp")
"""What belongs to an inverter in a long table or a file of its own. Weather is the plant's."""
SIDE_BY_SIDE = 0.3
"""Files that repeat this share of each other's times, with other values, are of different
inverters."""
_DATE_IN_NAME = re.compile(r"[-_ .]?(19|20)\d\d([-_.]?[01]\d([-_.]?[0-3]\d)?)?(?!\d)")


def part_key(ours: str, label: str) -> str:
    return f"{ours}{PART}{label}"


def _listed(names: str | Sequence[str]) -> Sequence[str]:
    return [names] if isinstance(names, str) else names


def _matching(pattern: str, sheets: Sequence[Sheet], place: str) -> list[str]:
    """The columns that a name stands for: itself, unless it is a pattern with * or ?."""
    if not re.search(r"[*?]", pattern) or any(sheet.find(pattern) for sheet in sheets):
        return [pattern]
    wanted = re.compile(re.escape(key(pattern)).replace(r"\*", ".*").replace(r"\?", "."))
    names = list(dict.fromkeys(column.name for sheet in sheets for column in sheet.columns))
    if found := [name for name in names if wanted.fullmatch(key(name))]:
        return found
    raise InputError(
        f"{sheets[0].name}: no column matches '{pattern}', which {place} names. A * stands for any "
        f"text, also at the end. {suggest(pattern, names, 8)}"
    )


def _expanded(block: Timeseries, name: str, sheets: Sequence[Sheet]) -> Timeseries:
    """The block with an entry in ``columns`` and ``units`` for each single column."""
    columns: dict[str, str] = {}
    taken: dict[str, str] = {}
    for ours, given in block.columns.items():
        place, patterns = f"{name}.columns.{ours}", _listed(given)
        names = list(dict.fromkeys(n for one in patterns for n in _matching(one, sheets, place)))
        if len(names) > 1 and ours not in block.SEVERAL:
            raise InputError(
                f"{sheets[0].name}: {place} stands for {len(names)} columns. Name one of them."
            )
        for theirs in names:
            if taken.setdefault(theirs, ours) != ours and len(names) > 1:
                raise InputError(
                    f"{sheets[0].name}: '{theirs}' is both {taken[theirs]} and {ours}. Narrow the "
                    f"pattern under {place}, or list its columns."
                )
            columns[part_key(ours, theirs) if len(names) > 1 else ours] = theirs
    units = {k: block.units[ours] for k in columns if (ours := k.partition(PART)[0]) in block.units}
    return block.model_copy(update={"columns": columns, "units": block.units | units})


def _side_by_side(one: pd.Series, other: pd.Series) -> bool:
    """Whether two files have much of their time in common, and differ in it."""
    start = max(one.index.min(), other.index.min())
    end = min(one.index.max(), other.index.max())
    a, b = (s[(s.index >= start) & (s.index <= end)] for s in (one, other))
    wide = len(a) > SIDE_BY_SIDE * min(len(one), len(other)) and len(b) > 0
    return bool(wide and not np.isclose(a.sum(), b.sum(), rtol=1e-6))


def _by_file(frames: Sequence[pd.DataFrame], names: Sequence[str]) -> list[str] | None:
    """Each file's inverter, if the files run side by side: its name without a date or ending."""
    own = [(frame, next((c for c in OUTPUT if c in frame), None)) for frame in frames]
    series = [frame.set_index("time")[column].dropna() for frame, column in own if column]
    # All pairs would be too many: the first few files meet every other, and the rest the next.
    pairs = [
        *pairwise(series),
        *((a, b) for n, a in enumerate(series[:3]) for b in series[n + 2 :]),
    ]
    if not any(_side_by_side(*pair) for pair in pairs):
        return None
    bare = (re.sub(r"(\.\w{2,7})+$", "", PurePosixPath(name).name) for name in names)
    stems = [_DATE_IN_NAME.sub("", name) for name in bare]
    return stems if len(set(stems)) > 1 else None


def _by_inverter(
    frames: Sequence[pd.DataFrame], names: Sequence[str]
) -> Iterator[tuple[str, pd.DataFrame]]:
    """The rows in pieces, each with its inverter's name or ""."""
    if not any("inverter" in frame for frame in frames):
        yield from zip(_by_file(frames, names) or [""] * len(frames), frames, strict=True)
        return
    for frame in frames:
        if "inverter" not in frame:
            yield "", frame
            continue
        for label, rows in frame.groupby(frame["inverter"].fillna("")):
            yield str(label), rows.drop(columns="inverter")


def _groups(frames: Sequence[pd.DataFrame], names: Sequence[str]) -> list[pd.DataFrame]:
    """The rows in groups that have the same columns, each inverter's under its own keys."""
    groups: dict[tuple[str, ...], list[pd.DataFrame]] = defaultdict(list)
    pieces = list(_by_inverter(frames, names))
    several = len({label for label, _ in pieces} - {""}) > 1
    for label, rows in pieces:
        if label and several:
            rows = rows.rename(columns={ours: part_key(ours, label) for ours in OWN})
        own = tuple(name for name in rows if PART in name and name.partition(PART)[0] in OUTPUT)
        groups[own].append(rows)
    return [
        rows[0] if len(rows) == 1 else pd.concat(rows, ignore_index=True)
        for rows in groups.values()
    ]


def _on_one_grid(series: Sequence[pd.DataFrame]) -> pd.DataFrame:
    """Series side by side at the interval of the coarsest, though their clocks differ a little."""
    if len(series) == 1:
        return series[0]
    step = max(
        float(one["hours"].median())
        for one in series
        if any(PART in c for c in one) or len(series) < 3
    )
    length, first = pd.Timedelta(seconds=round(3600 * step)), series[0].index[0]
    columns: dict[str, list[pd.Series]] = defaultdict(list)
    for one in series:
        bins = np.rint((one.index - first) / length).astype(int)
        means = one.drop(columns="hours").groupby(bins).mean()
        if "rain" in one:
            means["rain"] = one["rain"].groupby(bins).sum(min_count=1)
        for name, values in means.dropna(axis=1, how="all").items():
            columns[name].append(values)
    joined = {
        name: pd.concat(found, axis=1).mean(axis=1) if len(found) > 1 else found[0]
        for name, found in columns.items()
    }
    frame = pd.DataFrame(joined).sort_index().assign(hours=step)
    return frame.set_axis(pd.DatetimeIndex(first + frame.index * length, name="time"))


def _split(frame: pd.DataFrame, notes: Notes) -> tuple[pd.DataFrame, dict[str, pd.DataFrame]]:
    """The plant's columns, which are sums of inverters and medians of sensors; and their parts."""
    labelled: dict[str, dict[str, np.ndarray]] = defaultdict(dict)
    for column in (column for column in frame if PART in column):
        ours, _, label = column.partition(PART)
        labelled[ours][label] = frame[column].to_numpy(dtype=np.float32)
    parts = {ours: pd.DataFrame(found, frame.index) for ours, found in labelled.items()}
    whole = frame[[column for column in frame if PART not in column]]
    for ours in [ours for ours in ("pac", "pdc") if ours in parts]:
        if total := find_total(parts[ours]):
            notes.add("total", 1, f"'{total}'")
            metered = parts[ours].pop(total).astype(float)
            whole = whole.assign(meter=metered) if ours == "pac" and "meter" not in whole else whole
            if total in parts.get("energy_counter", ()):
                del parts["energy_counter"][total]
    for ours, table in parts.items():
        if ours != "energy_counter":
            adds = ours in ("pac", "pdc", "i_mp")
            joined = table.sum(axis=1, min_count=1) if adds else table.median(axis=1)
            whole = whole.assign(**{ours: joined.astype(float)})
    return whole, {ours: table for ours, table in parts.items() if table.shape[1] > 1}


def read(system: System, name: str) -> Table:
    block, notes = getattr(system, name), Notes(name)
    given = [one for names in block.columns.values() for one in _listed(names)]
    with open_block(system, name, [*block.time, *(given or block.COLUMNS)]) as (source, sheets):
        block = _expanded(block, name, sheets)
        kinds = block.COLUMNS | {k: block.COLUMNS[k.partition(PART)[0]] for k in block.columns}
        found = layouts(sheets, block, name, notes)
        reader = RowReader(block, name, system.site, notes, kinds)
        each = reader.read_each(found)
        groups = _groups([rows.frame for rows in each], [rows.source for rows in each])
        zone_known = each[0].zone_known
        del each
        series = [as_series(groups.pop(0), block.label, source, notes) for _ in range(len(groups))]
    if not (series := [one for one in series if len(one)]):
        raise InputError(f"{source}: has fewer than two rows with a time. Export a longer period.")
    frame, parts = _split(_on_one_grid(series), notes)
    check_scale(frame, system, name)
    return Table(frame, notes.findings(), zone_known, {"converted": reader.converted}, parts)
