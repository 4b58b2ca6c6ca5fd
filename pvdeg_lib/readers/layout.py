"""Which of a sheet's columns is the time and which are ours, also in tables of years by months."""

import re
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise, takewhile
from typing import Any

import numpy as np
import pandas as pd

from pvdeg_lib.errors import InputError, suggest
from pvdeg_lib.readers.header import Column, as_text, key, kind_of
from pvdeg_lib.readers.notes import Notes
from pvdeg_lib.readers.series import PART
from pvdeg_lib.readers.sheet import Sheet
from pvdeg_lib.readers.stamps import month_number, parse_clock
from pvdeg_lib.system.base import TableBlock

Rows = list[list[Any]]
MIN_HOURS = 12
"""This many columns that are named by a time of day make a table of days by hours."""


def _year(cell: Any) -> int | None:
    """The year of 2015, 2015*, 2015 (estimate) or 2015/16."""
    found = re.fullmatch(
        r"((?:19|20)\d\d)([.,]0+|[-/–](?:\d\d){1,2})?\s?([*†¹²³]+|\(.*\))?", as_text(cell)
    )
    return int(found[1]) if found else None


def _months_in(header: list[Any]) -> dict[int, int]:
    """The month at each position, if a row names all twelve, by words or by 1 to 12."""
    texts = dict(enumerate(map(as_text, header)))
    named = {p: month for p, text in texts.items() if (month := month_number(text))}
    numbered = {p: int(text) for p, text in texts.items() if text.isdecimal()}
    return next((one for one in (named, numbered) if sorted(one.values()) == [*range(1, 13)]), {})


def _months_across(rows: Rows) -> Iterator[list[Any]]:
    for n, header in enumerate(rows[:20]):
        if not (months := _months_in(header)):
            continue
        order = list(months.values())
        # Columns from July to June run into the year after the one that the row names.
        rolls = all((b - a) % 12 == 1 for a, b in pairwise(order))
        for row in rows[n + 1 :]:
            lead = row[: min(months)]
            if year := next(filter(None, map(_year, lead)), None):
                label = " ".join(as_text(cell) for cell in lead if not _year(cell)).strip()
                for p, month in months.items():
                    if p < len(row):
                        yield [
                            f"{year + (rolls and month < order[0])}-{month:02}-01",
                            label,
                            row[p],
                        ]
        return


def monthly_rows(rows: Rows) -> Rows | None:
    """A table of years by months, or of months by years, with a row for each month; else None."""
    width = max(map(len, rows), default=0)
    turned = [
        [row[p] if p < len(row) else "" for row in rows] for p in range(width * (len(rows) < 40))
    ]
    if not (found := list(_months_across(rows)) or list(_months_across(turned))):
        return None
    top = " ".join(as_text(cell) for row in rows[:5] for cell in row)
    unit = re.search(r"(?i)(?<![a-z])[kM]?Wh\b(?!/)", top)
    energy = "energy" + (f" ({unit[0]})" if unit else "")
    if len({row[0] for row in found}) < len(found):
        return [["month", "member", energy], *sorted(found, key=lambda row: row[0])]
    return [["month", energy], *sorted([month, value] for month, _, value in found)]


def by_hours(sheet: Sheet) -> Sheet:
    """A table with a row for each day and a column for each time of day, made long."""
    clocks = [
        c for c in sheet.columns if kind_of(c.name) == "clock" and parse_clock(c.name)[0] >= 0
    ]
    if len(clocks) < MIN_HOURS:
        return sheet
    unit = re.search(r"(?i)(?<![a-z])[kM]?W(h?)\b(?!/)", sheet.head)
    quantity = ("energy" if not unit or unit[1] else "pac") + (f" ({unit[0]})" if unit else "")
    width, across = len(sheet.columns), [column.position for column in clocks]
    kept = [column for column in sheet.columns if column not in clocks]
    time = Column(width, "time", ("time",), "clock")
    value = Column(width + 1, quantity, (quantity,), "number")

    def cells(positions: Sequence[int], numbers: Collection[int]) -> pd.DataFrame:
        own = [p for p in positions if p < width]
        table = sheet.cells([*own, *across], [p for p in numbers if p < width])
        rows = table[own].iloc[np.repeat(np.arange(len(table)), len(clocks))]
        rows[time.position] = np.tile([column.name for column in clocks], len(table))
        rows[value.position] = table[across].to_numpy().ravel()
        return rows[list(positions)].reset_index(drop=True)

    return replace(sheet, columns=[*kept, time, value], cells=cells)


_TIME_WORDS = re.compile(
    r"time|date|datum|zeit|fecha|hora\b|heure|horodat|stamp|epoch|unix|measured on"
    r"|^(ts|utc|t|day|tag|jour|dia|día|month|hour|period)$"
)
_CALENDAR = (
    "year|yr|jahr|ann[ée]e|an|a[ñn]o",
    "month|mo|monat|mois|mes",
    "day|tag|jour|d[ií]a",
    "hour|stunde|heure|hora",
    "minute|minuto",
    "second|sekunde|seconde|segundo",
)


@dataclass(frozen=True)
class Layout:
    """A sheet's time columns, and its other columns by our name."""

    sheet: Sheet
    time: Sequence[Column]
    columns: dict[str, Column]


def time_candidates(sheet: Sheet, taken: Sequence[Column] = ()) -> list[list[Column]]:
    """Each column, or set of columns, that could be the time."""
    free = [column for column in sheet.columns if column not in taken]
    parts = [next((c for c in free if re.fullmatch(p, key(c.name))), None) for p in _CALENDAR]
    calendar = [column for column in takewhile(bool, parts) if column]
    dates = [c for c in free if c.holds == "date"]
    if len(calendar) > 2 or (len(calendar) == 2 and not dates):
        return [calendar]
    dates = [c for c in dates if c.with_clock] or dates
    named = [c for c in free if _TIME_WORDS.search(key(c.name))]
    clocks = [c for c in free if c.holds == "clock"]
    clocks += [
        c
        for c in named
        if c.holds == "number" and re.fullmatch("hour|time|zeit|uhrzeit|hora|heure", key(c.name))
    ]
    if not dates:
        numbered = [c for c in named if c.holds == "number" and c not in clocks[:1]]
        dates = numbered[:1] if clocks else numbered
    if len(dates) == 1 and clocks and not dates[0].with_clock:
        return [[dates[0], clocks[0]]]
    return [[column] for column in dates or named]


def _named(sheet: Sheet, name: str, place: str) -> Column:
    if column := sheet.find(name):
        return column
    raise _no_column(sheet, name, place)


def _no_column(sheet: Sheet, name: str, place: str) -> InputError:
    hint = suggest(name, [column.name for column in sheet.columns if column.name])
    return InputError(f"{sheet.name}: has no column '{name}', which {place} names. {hint}")


def time_columns(
    sheet: Sheet, block: TableBlock, name: str, taken: Sequence[Column]
) -> list[Column]:
    if block.TIME == "none":
        return []
    if block.time:
        return [_named(sheet, column, f"{name}.time") for column in block.time]
    candidates = time_candidates(sheet, taken)
    if len(candidates) > 1:
        choices = " or ".join(f"'{columns[0].name}'" for columns in candidates[:6])
        raise InputError(f"{sheet.name}: the time could be {choices}. Name it with {name}.time.")
    if not candidates and block.TIME != "optional":
        raise InputError(
            f"{sheet.name}: no column looks like a time. Name it with {name}.time. "
            + suggest("time", [column.name for column in sheet.columns])
        )
    return candidates[0] if candidates else []


def layouts(sheets: Sequence[Sheet], block: TableBlock, name: str, notes: Notes) -> list[Layout]:
    """The layout of each sheet that holds the block's columns. By default, under our names."""
    wanted = block.columns or {ours: ours for ours in block.COLUMNS}
    found = [
        {ours: c for ours, theirs in wanted.items() if (c := sheet.find(theirs))}
        for sheet in sheets
    ]
    anywhere = {ours for columns in found for ours in columns}
    fullest = sheets[max(range(len(sheets)), key=lambda n: len(found[n]))]
    for ours, theirs in block.columns.items():
        if ours not in anywhere:
            raise _no_column(fullest, theirs, f"{name}.columns.{ours.partition(PART)[0]}")
    if lack := block.lacks(anywhere):
        raise InputError(
            f"{fullest.name}: the '{name}' block needs {lack}. Say which column is which under "
            "'columns', or let 'pvreport init' draft it."
        )
    result = []
    for sheet, columns in zip(sheets, found, strict=True):
        absent = [wanted[ours] for ours in wanted if ours in anywhere and ours not in columns]
        if not columns and sheet.optional:
            notes.add("passed_over", 1, sheet.name)
            continue
        if not columns:
            raise _no_column(sheet, absent[0], f"{name}.columns")
        for ours, theirs in wanted.items():
            if theirs in absent and PART not in ours:
                notes.add("absent", 1, f"{sheet.name} lacks '{theirs}'")
        result.append(
            Layout(sheet, time_columns(sheet, block, name, list(columns.values())), columns)
        )
    return result
