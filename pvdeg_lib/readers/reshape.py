"""Tables that are not a row for each time: years by months, and days by hours."""

import re
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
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
    return int(text[:4]) if re.fullmatch(r"(19|20)\d\d([.,]0+)?", text := as_text(cell)) else None


def _months_across(rows: Rows) -> Iterator[list[Any]]:
    for n, header in enumerate(rows[:20]):
        months = {
            p: month for p, cell in enumerate(header) if (month := month_number(as_text(cell)))
        }
        if sorted(months.values()) == list(range(1, 13)):
            for row in rows[n + 1 :]:
                lead = row[: min(months)]
                if year := next(filter(None, map(_year, lead)), None):
                    label = " ".join(as_text(cell) for cell in lead if not _year(cell)).strip()
                    yield from (
                        [f"{year}-{m:02}-01", label, row[p]]
                        for p, m in months.items()
                        if p < len(row)
                    )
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
