"""Tables that are not a row for each time: years by months, and days by hours."""

import re
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from pvdeg_lib.readers.cells import as_text, kind_of
from pvdeg_lib.readers.dates import month_number, parse_clock
from pvdeg_lib.readers.header import Column
from pvdeg_lib.readers.sheet import Sheet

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
