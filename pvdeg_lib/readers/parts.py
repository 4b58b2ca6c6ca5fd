"""A ``timeseries`` in which several inverters or sensors measure one quantity.

They come as a list or a pattern of columns, as a table with a row for each inverter and time, or
as a file each. While they are read, each has a column of its own, named by ``part_key``.
"""

import re
from collections import Counter, defaultdict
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
from pvdeg_lib.readers.rows import RowReader, later_first
from pvdeg_lib.readers.scale import check_scale, find_total, yearly_peaks
from pvdeg_lib.readers.series import PART, as_series
from pvdeg_lib.readers.sheet import Sheet
from pvdeg_lib.readers.sources import open_block
from pvdeg_lib.readers.stamps import month_number
from pvdeg_lib.robust import thinning, usual_peak
from pvdeg_lib.system import System
from pvdeg_lib.system.plant import OUTPUT, Timeseries
from pvdeg_lib.wording import number

OVERLAP = 0.3
"""Two records run side by side if they share this part of the shorter one's time."""
SAME_ROWS = 0.9
"""Two records are of one inverter if this share of their common rows with output are equal."""
ROUNDING = 2e-3
"""The relative difference that another number of decimals makes."""

_DATE = re.compile(r"[-_ .]?(19|20)\d\d([-_.]?[01]\d([-_.]?[0-3]\d)?)?(?!\d)")
_COPY = re.compile(
    r"(?i)(\s?\(\d+\)|[-_ ]+(copy|kopie|copie|copia)( ?\d+)?)+$|^(copy of|kopie von) "
)


def output_of(frame: pd.DataFrame) -> pd.Series:
    """The rows' output by time, in any unit; empty if they have none of their own."""
    column = next((name for name in OUTPUT if name in frame), None)
    if column is None:
        return pd.Series(dtype=float)
    values = frame.set_index("time")[column].dropna()
    return values[~values.index.duplicated()]


def _equal(one: pd.Series, other: pd.Series) -> bool:
    a, b = one.align(other, join="inner")
    producing = ((a != 0) | (b != 0)).to_numpy()
    if not producing.any():
        return len(a) > 0
    return bool(np.isclose(a, b, rtol=ROUNDING, atol=0)[producing].mean() >= SAME_ROWS)


def _conflict(one: pd.Series, other: pd.Series) -> bool:
    """Whether two records run side by side with different values."""
    if one.empty or other.empty:
        return False
    start, end = max(one.index.min(), other.index.min()), min(one.index.max(), other.index.max())
    a, b = (s[(s.index >= start) & (s.index <= end)] for s in (one, other))
    overlap = len(a) > OVERLAP * min(len(one), len(other)) and len(b) > 0
    return overlap and not _equal(a, b)


def _consistent(records: Sequence[pd.Series], labels: Sequence[str]) -> bool:
    """Whether the records that share a label can be of one inverter."""
    groups = defaultdict(list)
    for record, label in zip(records, labels, strict=True):
        if len(record):
            groups[key(label)].append(record)
    in_time = (sorted(group, key=lambda record: record.index.min()) for group in groups.values())
    return not any(_conflict(*pair) for group in in_time for pair in pairwise(group))


def _undated(name: str) -> list[str]:
    """The folders and the stem of a file's name, each without its date."""
    *folders, file = PurePosixPath(name).parts
    parts, after_year = [], False
    for part in (*folders, re.sub(r"(\.[A-Za-z]\w{1,6})+$", "", file)):
        # In 2020/03/export.csv, 03 is a month; in 03/export.csv it may be an inverter.
        bare = "" if after_year and part.isdigit() else _DATE.sub("", part)
        after_year = not bare
        words = [
            word for word in re.split(r"(?<=[-_ ])", bare) if not month_number(word.strip("-_ "))
        ]
        parts.append("".join(words).strip("-_ "))
    return parts


def _namings(names: Sequence[str]) -> Iterator[list[str]]:
    """Each way in which the files' names could name their inverters."""
    parts = [_undated(name) for name in names]
    yield [""] * len(names)
    yield [_COPY.sub("", own[-1]) for own in parts]
    for depth in range(max(map(len, parts)) - 1):
        yield [own[min(depth, len(own) - 1)] for own in parts]
    yield [own[-1] for own in parts]
    yield ["/".join(filter(None, own)) for own in parts]
    yield [re.sub(r"(\.[A-Za-z]\w{1,6})+$", "", name) for name in names]


def one_spelling(labels: Sequence[str], records: Sequence[pd.Series]) -> list[str]:
    """Labels that differ only in case or spacing, in their first spelling, unless they conflict."""
    first: dict[str, str] = {}
    joined = [first.setdefault(key(label), label) for label in labels]
    return joined if joined == list(labels) or _consistent(records, labels) else list(labels)


def _without_copies(labels: list[str], records: Sequence[pd.Series], notes: Notes) -> list[str]:
    """A file with the values of another inverter's file takes that one's label."""
    owner_of_day: dict[tuple[object, float], int] = {}
    renamed: dict[str, str] = {}
    for n in sorted(range(len(records)), key=lambda n: (len(labels[n]), labels[n])):
        if not len(record := records[n][records[n] != 0]):
            continue
        days = record.groupby(record.index.floor("D")).sum()
        owners = Counter(owner_of_day.setdefault(day, n) for day in days.items())
        for other, _ in owners.most_common(3):
            if labels[other] != labels[n] and _equal(records[n], records[other]):
                renamed[labels[n]] = renamed.get(labels[other], labels[other])
                notes.add("copy", 1, f"'{labels[n]}' repeats '{labels[other]}'")
                break
    return [renamed.get(label, label) for label in labels]


def by_file(frames: Sequence[pd.DataFrame], names: Sequence[str], notes: Notes) -> list[str]:
    """Each file's inverter: the fewest that leave no two files of one inverter in conflict."""
    if len(frames) < 2:
        return [""]
    records = [output_of(frame) for frame in frames]
    namings = sorted(_namings(names), key=lambda labels: len(set(map(key, labels))))
    labels = next((one for one in namings if _consistent(records, one)), namings[0])
    if len(set(map(key, labels))) < 2:
        return [""] * len(frames)
    labels = [label or "unnamed" for label in labels]
    labels = _without_copies(one_spelling(labels, records), records, notes)
    for label, record in zip(labels, records, strict=True):
        notes.add("inverter_files", len(record) > 0, f"'{label}'")
    return labels


OWN = (*OUTPUT, "v_mp", "i_mp")
"""What belongs to an inverter in a long table or a file of its own. Weather is the plant's."""
MAX_INVERTERS = 20_000
THOUSAND = (200, 5000)
"""An inverter whose peak is between these multiples of the others' is logged in another unit."""
SMALLEST_INVERTER = 150
"""[W]"""
MAX_DC_OVER_AC = 5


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
    found: list[str] = []
    for sheet in sheets:  # a later file may spell a name in another case
        known = set(map(key, found))
        keys = {column.name: key(column.name) for column in sheet.columns}
        found += [name for name, k in keys.items() if wanted.fullmatch(k) and k not in known]
    if found:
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


def _by_inverter(
    frames: Sequence[pd.DataFrame], names: Sequence[str], notes: Notes
) -> list[tuple[str, pd.DataFrame]]:
    """The rows in pieces, each with its inverter's name or ""."""
    if not any("inverter" in frame for frame in frames):
        return list(zip(by_file(frames, names, notes), frames, strict=True))
    labels, pieces = [], []
    for frame, name in zip(frames, names, strict=True):
        column = frame["inverter"].fillna("") if "inverter" in frame else np.full(len(frame), "")
        groups = frame.groupby(column)
        if groups.ngroups > min(
            MAX_INVERTERS, max(len(frame) / 2, frame["time"].value_counts().max())
        ):
            raise InputError(
                f"{name}: the column under {notes.name}.columns.inverter has {groups.ngroups:,} "
                f"different values in {len(frame):,} rows, so it does not name inverters. Name "
                "the right column, or remove that line."
            )
        for label, rows in groups:
            labels.append(str(label))
            pieces.append(rows.drop(columns="inverter", errors="ignore"))
    if len(set(map(key, labels))) < len(set(labels)):
        labels = one_spelling(labels, [output_of(piece) for piece in pieces])
    return list(zip(labels, pieces, strict=True))


def _groups(
    frames: Sequence[pd.DataFrame], names: Sequence[str], notes: Notes
) -> list[pd.DataFrame]:
    """The rows in groups that have the same columns, each inverter's under its own keys."""
    groups: dict[tuple[str, ...], list[pd.DataFrame]] = defaultdict(list)
    pieces = _by_inverter(frames, names, notes)
    several = len({label for label, _ in pieces} - {""}) > 1
    for label, rows in pieces:
        if label and several:
            rows = rows.rename(columns={ours: part_key(ours, label) for ours in OWN})
        own = tuple(name for name in rows if PART in name and name.partition(PART)[0] in OUTPUT)
        groups[own].append(rows)
    return [later_first(rows) for rows in groups.values()]


def _on_grid(series: pd.DataFrame, first: pd.Timestamp, step: float) -> pd.DataFrame:
    """Means by the number of the interval of ``step`` hours. Power keeps its energy."""
    parts = np.maximum(np.rint(series["hours"].to_numpy() / step), 1).astype(int)
    rows = series.iloc[np.repeat(np.arange(len(series)), parts)] if parts.max() > 1 else series
    parts, starts = np.repeat(parts, parts), np.repeat(np.cumsum(parts) - parts, parts)
    hours = rows["hours"].to_numpy() / parts
    middle = (rows.index - first) / pd.Timedelta(hours=1) + hours * (
        np.arange(len(rows)) - starts - (parts - 1) / 2
    )
    bins = np.floor(np.asarray(middle) / step + 0.5).astype(int)
    means = rows.drop(columns="hours").groupby(bins).mean()
    for name in means:
        if name.partition(PART)[0] in ("pac", "pdc", "meter"):
            means[name] = (rows[name] * hours / step).groupby(bins).sum(min_count=1)
    if "rain" in rows:
        means["rain"] = (rows["rain"] / parts).groupby(bins).sum(min_count=1)
    return means


def _on_one_grid(series: Sequence[pd.DataFrame]) -> pd.DataFrame:
    """Series side by side at the interval of the coarsest, though their clocks differ a little."""
    if len(series) == 1:
        return series[0]
    own = [one for one in series if any(PART in c for c in one) or len(series) < 3]
    coarsest = max(own, key=lambda one: one["hours"].median())
    step = float(coarsest["hours"].median())
    first = coarsest.index[(coarsest["hours"] - step).abs().argmin()]
    columns: dict[str, list[pd.Series]] = defaultdict(list)
    for one in series:
        for name, values in _on_grid(one, first, step).dropna(axis=1, how="all").items():
            columns[name].append(values)
    joined = {
        name: pd.concat(found, axis=1).mean(axis=1) if len(found) > 1 else found[0]
        for name, found in columns.items()
    }
    frame = pd.DataFrame(joined).sort_index().assign(hours=step)
    length = pd.Timedelta(seconds=round(3600 * step))
    return frame.set_axis(pd.DatetimeIndex(first + frame.index * length, name="time"))


def _in_one_unit(power: pd.DataFrame, pdc0: float | None, notes: Notes) -> pd.DataFrame:
    """Inverters that are a thousand times apart, in the unit of the nameplate or of most."""
    peaks = power.iloc[thinning(len(power), 20_000)].apply(usual_peak).dropna()
    large = peaks > np.sqrt(peaks.min() * peaks.max())
    if not (
        large.any() and THOUSAND[0] < peaks[large].median() / peaks[~large].median() < THOUSAND[1]
    ):
        return power
    if pdc0:
        large_are_wrong = peaks.sum() > 10 * pdc0
    elif peaks[~large].median() < SMALLEST_INVERTER:
        large_are_wrong = False
    else:
        large_are_wrong = large.mean() <= 0.5
    wrong = peaks.index[large == large_are_wrong]
    for name in wrong:
        notes.add("thousand", 1, f"'{name}' by {'0.001' if large_are_wrong else '1,000'}")
    factor = np.float32(1e-3 if large_are_wrong else 1e3)
    return power.assign(**{name: power[name] * factor for name in wrong})


def _dc_is_impossible(frame: pd.DataFrame, notes: Notes) -> bool:
    if not {"pac", "pdc"} <= set(frame):
        return False
    ac, dc = yearly_peaks(frame["pac"]), yearly_peaks(frame["pdc"])
    if not (len(ac) and len(dc) and dc.min() > MAX_DC_OVER_AC * ac.max() > 0):
        return False
    notes.add("dc", 1, number(dc.max() / ac.max(), ".2g"))
    return True


def _split(
    frame: pd.DataFrame, system: System, notes: Notes
) -> tuple[pd.DataFrame, dict[str, pd.DataFrame]]:
    """The plant's columns, which are sums of inverters and medians of sensors; and their parts."""
    labelled: dict[str, dict[str, np.ndarray]] = defaultdict(dict)
    for column in (column for column in frame if PART in column):
        ours, _, label = column.partition(PART)
        labelled[ours][label] = frame[column].to_numpy(dtype=np.float32)
    parts = {ours: pd.DataFrame(found, frame.index) for ours, found in labelled.items()}
    whole = frame[[column for column in frame if PART not in column]]
    for ours in [ours for ours in ("pac", "pdc") if ours in parts]:
        parts[ours] = _in_one_unit(parts[ours], system.array.pdc0, notes)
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
    if _dc_is_impossible(whole, notes):
        whole = whole.drop(columns="pdc")
        parts.pop("pdc", None)
    return whole, {ours: table for ours, table in parts.items() if table.shape[1] > 1}


def _added(frame: pd.DataFrame) -> pd.DataFrame:
    """The rows with the flows of one array, to the house, the battery and the grid, as one."""
    for ours in OUTPUT:
        if flows := [name for name in frame if name.startswith(ours + PART)]:
            total = frame[flows].clip(lower=0).sum(axis=1, min_count=1)
            frame = frame.drop(columns=flows).assign(**{ours: total})
    return frame


def read(system: System, name: str) -> Table:
    block, notes = getattr(system, name), Notes(name)
    given = [one for names in block.columns.values() for one in _listed(names)]
    with open_block(system, name, [*block.time, *(given or block.COLUMNS)]) as (source, sheets):
        block = _expanded(block, name, sheets)
        kinds = block.COLUMNS | {k: block.COLUMNS[k.partition(PART)[0]] for k in block.columns}
        found = layouts(sheets, block, name, notes)
        reader = RowReader(block, name, system.site, notes, kinds)
        each = reader.read_each(found)
        frames = [_added(rows.frame) if block.flows else rows.frame for rows in each]
        groups = _groups(frames, [rows.source for rows in each], notes)
        zone_known = each[0].zone_known
        del each, frames
        series = [as_series(groups.pop(0), block.label, source, notes) for _ in range(len(groups))]
    if not (series := [one for one in series if len(one)]):
        raise InputError(f"{source}: has fewer than two rows with a time. Export a longer period.")
    frame, parts = _split(_on_one_grid(series), system, notes)
    check_scale(frame, system, name)
    facts = {"converted": reader.converted, "counted_in_gaps": notes.counted_in_gaps}
    return Table(frame, notes.findings(), zone_known, facts, parts)
