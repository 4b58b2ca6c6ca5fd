"""The rows of a block's sheets, with their cells interpreted, as one frame."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from pvdeg_lib.errors import InputError
from pvdeg_lib.readers import limits, numbers, stamps, zones
from pvdeg_lib.readers.header import Column, as_text
from pvdeg_lib.readers.layout import Layout
from pvdeg_lib.readers.notes import Notes
from pvdeg_lib.readers.series import PART, SUM
from pvdeg_lib.readers.sources import plain_errors
from pvdeg_lib.system.base import TableBlock
from pvdeg_lib.system.plant import Site
from pvdeg_lib.system.units import INSOLATION, UNITS, Unit

_TOTAL = (
    r"(?i)\s*(grand )?(totals?|sum|summe|gesamt|somme|suma|average|mean|mittel(wert)?|min|max)\W*"
)


@dataclass(frozen=True)
class Rows:
    """A block's rows in its files' order, in our names and units, with ``time`` if it has any."""

    frame: pd.DataFrame
    zone_known: bool
    source: str = ""


@dataclass(frozen=True)
class _Part:
    """One sheet's cells, and what they show about how to read them and the other sheets."""

    layout: Layout
    cells: pd.DataFrame
    stamps: stamps.Stamps | None
    votes: dict[int, dict[str, int]]


def _sum(votes: Sequence[dict[str, int]]) -> dict[str, int]:
    return {mark: sum(vote[mark] for vote in votes) for mark in ".,"}


def _without_furniture(cells: pd.DataFrame, layout: Layout) -> pd.DataFrame:
    """Without empty rows, repeats of the header, and totals below."""
    texts = [p for p in cells if cells[p].dtype.kind == "O"]
    if not texts or cells.empty:
        return cells
    first = next(c for c in (*layout.time, *layout.columns.values()) if c.position in texts)
    lead = cells[first.position].astype(str).str.strip(" \t\ufeff")
    suspects = cells[lead.isin(["", *first.parts]) | lead.isna()].astype(str).fillna("")
    named = {c.position: ["", *c.parts] for c in (*layout.time, *layout.columns.values())}
    alike = suspects.apply(lambda column: column.str.strip(" \t\ufeff").isin(named[column.name]))
    furniture = alike.all(axis=1)
    cells = cells.drop(furniture.index[furniture]) if furniture.any() else cells
    leading = [c.position for c in layout.time if c.position in texts] or texts
    leading = texts if "member" in layout.columns else leading
    while len(cells) and cells.iloc[-1][leading].astype(str).str.fullmatch(_TOTAL).any():
        cells = cells.iloc[:-1]
    return cells


class RowReader:
    """Reads the sheets of the block ``name``. ``kinds`` gives the kind of each of our columns.

    A column that is mostly not numbers is a mistake, unless the reader is ``lenient``.
    """

    def __init__(
        self,
        block: TableBlock,
        name: str,
        site: Site,
        notes: Notes,
        kinds: dict[str, str],
        lenient: bool = False,
    ) -> None:
        self.block, self.name, self.site, self.notes, self.kinds = block, name, site, notes, kinds
        self.lenient = lenient
        self.offsets: list[float] = []
        self.converted: set[str] = set()

    def _part(self, layout: Layout) -> _Part:
        columns = (*layout.time, *layout.columns.values())
        numeric = [c.position for ours, c in layout.columns.items() if self.kinds[ours] != "text"]
        with plain_errors(layout.sheet.name):
            cells = layout.sheet.cells(list(dict.fromkeys(c.position for c in columns)), numeric)
        cells = _without_furniture(cells, layout)
        times = [cells[column.position] for column in layout.time]
        votes = {position: numbers.decimal_votes(cells[position]) for position in numeric}
        return _Part(
            layout, cells, stamps.parse_stamps(times) if times and len(cells) else None, votes
        )

    def _mark(self, part: _Part, column: Column, elsewhere: dict[str, int]) -> str:
        """The decimal mark: as stated, or as the column, its file or the other files show it."""
        sheet, cells = part.layout.sheet, part.cells[column.position]
        stated = re.search(r"(?i)decimal\s?point\s(comma|point|dot)", sheet.head)
        mark = self.block.decimal or numbers.clear_mark(part.votes[column.position])
        mark = mark or (stated and ("," if stated[1].lower() == "comma" else "."))
        for votes in (_sum(list(part.votes.values())), sheet.votes, elsewhere):
            mark = mark or numbers.clear_mark(votes)
        if not mark:
            numbers.refuse_if_ambiguous(
                cells, sheet.name, self.name, ",." if sheet.delimiter == ";" else ","
            )
        return mark or "."

    def _own_codes(self, part: _Part, values: pd.Series, keep: np.ndarray | slice) -> np.ndarray:
        """The error codes among each member's own rows, where a larger member hides them."""
        label = part.layout.columns.get("member") or part.layout.columns.get("inverter")
        found = np.zeros(len(values), dtype=bool)
        if label:
            owners = part.cells[label.position][keep].astype(str)
            for rows in values.groupby(owners).indices.values():
                found[rows] = numbers.sentinels(values.iloc[rows])
        return found

    def _numbers(
        self, part: _Part, ours: str, keep: np.ndarray | slice, elsewhere: dict[str, int]
    ) -> tuple[str, np.ndarray]:
        """A column's name in the frame, and its values in the library's unit."""
        column, kind, source = part.layout.columns[ours], self.kinds[ours], part.layout.sheet.name
        cells = part.cells[column.position][keep]
        read = numbers.parse_numbers(
            cells, self._mark(part, column, elsewhere), kind, self.block.missing
        )
        values = read.values
        if len(bad := read.unreadable):
            place = f"{source}, line {bad.index[0]}, column '{column.name}'"
            if not self.lenient and len(bad) > max(values.count(), 2 if values.count() else 0):
                raise InputError(
                    f"{source}, line {bad.index[0]}: column '{column.name}' holds "
                    f"'{bad.iloc[0][:40]}' and mostly other cells that are no numbers. Check "
                    f"{self.name}.columns and 'decimal', or list such codes under 'missing'."
                )
            self.notes.add("cells", len(bad), f"'{bad.iloc[0][:40]}' in {place}")
        if (codes := numbers.sentinels(values) | self._own_codes(part, values, keep)).any():
            self.notes.add(
                "sentinels", codes.sum(), f"{values[codes].iloc[0]:.10g} in '{column.name}'"
            )
            values = values.mask(codes)
        unit = self.block.units.get(ours) or column.unit(kind)
        if unit and ours not in self.block.units and unit != next(iter(UNITS[kind])):
            self.notes.add("header_units", 1, f"{unit} for '{column.name}'")
        scale, offset = UNITS[kind].get(unit or "", Unit(1))
        self.converted |= {ours.partition(PART)[0]} if offset else set()
        result = values if (scale, offset) == (1, 0) else scale * values + offset
        if read.units is not None:
            for name, lines in read.units.groupby(read.units).groups.items():
                result.loc[lines] = UNITS[kind][name].convert(values[lines])
        if unit in INSOLATION and self.block.TIME != "series":
            raise InputError(f"{source}: '{column.name}' is in {unit}. Give irradiance in W/m2.")
        array = result.to_numpy()
        if kind in ("power", "energy", "current") and _mostly_negative(array):
            self.notes.add("negative", 1, f"'{column.name}'")
            array = 0.0 - array
        return ours + SUM * (unit in INSOLATION), array

    def _clock(self, part: _Part, read: stamps.Stamps, shared: set[str]) -> np.ndarray:
        """Each row's clock reading. Rows without one are counted, unless they are a footer."""
        source, cells = part.layout.sheet.name, part.cells[part.layout.time[0].position]
        hints = [{stamps.stated_order(part.layout.sheet.head) or ""}, shared]
        order = self.block.date_order or stamps.settle_order(read, cells, source, self.name, hints)
        clock = read.clock(order)
        if self.block.TIME == "series" and (repaired := stamps.unswapped(clock)) is not None:
            self.notes.add("swapped", 1, source)
            clock = repaired
        lost = np.flatnonzero(np.isnat(clock))
        if 2 * len(lost) > len(clock) or (
            self.block.date_order and len(read.contrary(order)) > len(clock) // 100
        ):
            raise InputError(
                f"{source}, line {cells.index[lost[0]]}: '{str(cells.iloc[lost[0]])[:40]}' is not "
                f"a time that can be read, nor are many others. Check {self.name}.time and "
                "date_order, or write times as 2024-01-31 13:00."
            )
        footer = lost > np.flatnonzero(~np.isnat(clock))[-1]
        lost = lost[~footer | cells.iloc[lost].astype(str).str.match(r"\s*\d").to_numpy(dtype=bool)]
        if len(lost):
            example = f"'{str(cells.iloc[lost[0]])[:40]}' in {source}, line {cells.index[lost[0]]}"
            self.notes.add("times", len(lost), example)
        return clock

    def _frame(self, part: _Part, orders: set[str], votes: dict[str, int]) -> pd.DataFrame:
        layout, result = part.layout, {}
        for ours, column in layout.columns.items():
            if self.kinds[ours] == "text":
                codes, names = pd.factorize(part.cells[column.position].fillna(""))
                tidy = pd.array([as_text(name) or None for name in names], dtype="str")
                result[ours] = tidy.take(codes)
                if layout.sheet.guessed_encoding and not all(str(name).isascii() for name in names):
                    self.notes.add("encoding", 1, layout.sheet.guessed_encoding)
        keep: np.ndarray | slice = slice(None)
        if part.stamps:
            clock, offset = self._clock(part, part.stamps, orders), part.stamps.offset
            groups = next(
                (pd.Series(result[k]) for k in ("member", "inverter") if k in result), None
            )
            zone = self.block.timezone or self.site.timezone
            result["time"] = zones.to_utc(clock, offset, zone, groups, self.block.TIME != "series")
            self.offsets += list(np.unique(np.asarray(offset)[~np.isnan(offset)]))
            timeless = np.isnat(result["time"])
            if len(skipped := np.flatnonzero(timeless & ~np.isnat(clock))):
                self.notes.add(
                    "no_such_hour",
                    len(skipped),
                    f"{pd.Timestamp(clock[skipped[0]]):%Y-%m-%d %H:%M}",
                )
            if timeless.any():
                keep = ~timeless
                result = {name: values[keep] for name, values in result.items()}
        numeric = [ours for ours in layout.columns if self.kinds[ours] != "text"]
        result |= dict(self._numbers(part, ours, keep, votes) for ours in numeric)
        return pd.DataFrame(result, copy=False)

    def read(self, layouts: Sequence[Layout]) -> Rows:
        """The rows of all sheets, one after another."""
        each = self.read_each(layouts)
        frames = [rows.frame for rows in each]
        joined = (
            later_first(frames)
            if self.block.TIME == "series"
            else pd.concat(frames, ignore_index=True)
        )
        return Rows(joined, each[0].zone_known)

    def read_each(self, layouts: Sequence[Layout]) -> list[Rows]:
        """The rows of each sheet that has any."""
        parts, rows = [], 0
        for layout in layouts:
            parts.append(self._part(layout))
            limits.check_shape(layout.sheet.name, rows := rows + len(parts[-1].cells))
        if not rows:
            raise InputError(
                f"{layouts[0].sheet.name}: has no rows below its header. Export it again."
            )
        parts = [part for part in parts if len(part.cells)]
        orders = set.intersection(
            set(stamps.ORDERS), *(p.stamps.orders() for p in parts if p.stamps)
        )
        votes = _sum([vote for part in parts for vote in part.votes.values()])
        names = [part.layout.sheet.name for part in parts]
        frames = [self._frame(parts.pop(0), orders, votes) for _ in names]
        zone = self.site.timezone or self.block.timezone
        timed = [frame for frame in frames if "time" in frame]
        if years := [frame["time"].max().year for frame in timed if len(frame)]:
            standard = zones.standard_time(zone, self.offsets, self.site.longitude, max(years))
            for frame in timed:
                frame["time"] = frame["time"].dt.tz_localize("UTC").dt.tz_convert(standard)
        return [
            Rows(frame, bool(zone or self.offsets), name)
            for frame, name in zip(frames, names, strict=True)
        ]


def later_first(frames: Sequence[pd.DataFrame]) -> pd.DataFrame:
    """The rows of several exports, the latest export first.

    Of two rows with one time the first counts, and an export's last interval may be unfinished.
    """
    if len(frames) == 1:
        return frames[0]
    ordered = sorted(frames, key=lambda frame: frame["time"].max().value, reverse=True)
    return pd.concat(ordered, ignore_index=True)


def _mostly_negative(values: np.ndarray) -> bool:
    """Whether a column's production is negative, as opposed to a small draw at night."""
    below = values[values < 0]
    if len(below) < 3:
        return False
    low, high = np.nanquantile(values, [0.02, 0.98])
    return bool(-low > 5 * high and len(np.unique(below[:10_000])) > min(len(below) // 4, 20))
