"""Which of a sheet's columns is the time, and which are ours."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import takewhile

from pvdeg_lib.errors import InputError, suggest
from pvdeg_lib.readers.header import Column, key
from pvdeg_lib.readers.notes import Notes
from pvdeg_lib.readers.series import PART
from pvdeg_lib.readers.sheet import Sheet
from pvdeg_lib.system.base import TableBlock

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
            raise _no_column(fullest, theirs, f"{name}.columns.{ours}")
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
