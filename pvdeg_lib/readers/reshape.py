"""Tables that are not a row for each time: JSON, years by months, and days by hours."""

import json
import re
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from pvdeg_lib.errors import InputError
from pvdeg_lib.readers.cells import as_text, kind_of
from pvdeg_lib.readers.dates import month_number, parse_clock
from pvdeg_lib.readers.header import Column
from pvdeg_lib.readers.sheet import Sheet

Rows = list[list[Any]]
MIN_HOURS = 12
"""This many columns that are named by a time of day make a table of days by hours."""


def _flat(record: dict[str, Any], prefix: str = "") -> dict[str, Any]:
    flat: dict[str, Any] = {}
    for name, value in record.items():
        if isinstance(value, dict):
            flat |= _flat(value, f"{prefix}{name}.")
        elif not isinstance(value, list):
            flat[prefix + name] = value
    return flat


def _tables(value: Any, name: str, unit: str) -> Iterator[pd.DataFrame]:
    """Every series within a JSON value. A bare "value" is named after what holds it."""
    named = f"{name} ({unit})" if unit else name
    if isinstance(value, list) and value:
        if all(isinstance(item, dict) for item in value):
            yield pd.DataFrame(map(_flat, value), dtype=object).rename(columns={"value": named})
            for item in value[:100]:
                yield from _tables(item, name, unit)
        elif all(isinstance(item, list) and len(item) == 2 for item in value):
            yield pd.DataFrame(value, columns=["time", named], dtype=object)
    if not isinstance(value, dict) or not value:
        return
    if all(kind_of(stamp) == "date" or stamp.isdigit() for stamp in value):
        items = [v if isinstance(v, dict) else {named: v} for v in value.values()]
        yield pd.DataFrame(
            [{"time": t} | _flat(v) for t, v in zip(value, items, strict=True)], dtype=object
        )
        return
    lists = {
        k: v
        for k, v in value.items()
        if isinstance(v, list) and v and not isinstance(v[0], dict | list)
    }
    if len(lists) > 1 and len({len(v) for v in lists.values()}) == 1:
        yield pd.DataFrame(lists, dtype=object)
    elif len(lists) == 1 and kind_of(value.get("start_date")) == "date":  # a value for each day
        days = pd.date_range(value["start_date"], periods=len(*lists.values())).strftime("%Y-%m-%d")
        yield pd.DataFrame({"date": days} | lists, dtype=object)
    for inner, item in value.items():
        plain = inner.lower() in ("values", "data", "records", "result", "results", "items")
        yield from _tables(item, name if plain else inner, as_text(value.get("unit") or unit))


def json_rows(name: str, text: str) -> Rows:
    """The longest series in a JSON document, or in one with a record on each line."""
    try:
        try:
            document = json.loads(text)
        except json.JSONDecodeError as error:
            if error.msg != "Extra data":
                raise
            document = [json.loads(line) for line in text.splitlines() if line.strip()]
        tables = list(_tables(document, "value", ""))
    except (ValueError, RecursionError) as error:
        raise InputError(
            f"{name}: is not valid JSON ({str(error)[:80]}). Export it again."
        ) from None
    table = max(tables, key=len, default=pd.DataFrame())
    if len(table) < 2:
        raise InputError(
            f"{name}: is JSON without a list of records. Export the readings themselves."
        )
    if sum(len(other) > len(table) / 2 for other in tables) > 1:
        table = _side_by_side(name, [other for other in tables if len(other) > len(table) / 2])
    return [list(table.columns), *table.where(table.notna(), "").to_numpy().tolist()]


def _side_by_side(name: str, tables: Sequence[pd.DataFrame]) -> pd.DataFrame:
    """Several series of one document, joined on their first field."""
    indexed = [table.set_index(table.columns[0]) for table in tables]
    names = [column for table in indexed for column in table]
    if len(set(names)) < len(names) or not all(table.index.is_unique for table in indexed):
        raise InputError(
            f"{name}: is JSON with {len(tables)} series that have the same fields. Export one "
            "series, or one list of records that each name their device."
        )
    return pd.concat(indexed, axis=1).reset_index()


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


def melted(sheet: Sheet, across: dict[Column, Any], names: tuple[str, str]) -> Sheet:
    """The sheet with a row for each cell of the columns ``across``.

    Two columns take their place, under these ``names``: what each stands for, and the cell.
    """
    kept, width = [c for c in sheet.columns if c not in across], len(sheet.columns)
    holds = kind_of(next(iter(across.values())))
    added = [
        Column(width, names[0], (names[0],), holds),
        Column(width + 1, names[1], (names[1],), "number"),
    ]

    def cells(positions: Sequence[int], numbers: Collection[int]) -> pd.DataFrame:
        own, spread = [p for p in positions if p < width], [c.position for c in across]
        table = sheet.cells([*own, *spread], [p for p in numbers if p < width])
        rows = table[own].iloc[np.repeat(np.arange(len(table)), len(across))]
        rows[width] = np.tile(list(across.values()), len(table))
        rows[width + 1] = table[spread].to_numpy().ravel()
        return rows[list(positions)].reset_index(drop=True)

    return replace(sheet, columns=[*kept, *added], cells=cells)


def by_hours(sheet: Sheet) -> Sheet:
    """A table with a row for each day and a column for each time of day, made long."""
    clocks = {
        c: c.name
        for c in sheet.columns
        if kind_of(c.name) == "clock" and parse_clock(c.name)[0] >= 0
    }
    if len(clocks) < MIN_HOURS:
        return sheet
    unit = re.search(r"(?i)(?<![a-z])[kM]?W(h?)\b(?!/)", sheet.head)
    quantity = ("energy" if not unit or unit[1] else "pac") + (f" ({unit[0]})" if unit else "")
    return melted(sheet, clocks, ("time", quantity))
