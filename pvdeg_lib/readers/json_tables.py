"""The table within a JSON document."""

import json
from collections.abc import Iterator, Sequence
from typing import Any

import pandas as pd

from pvdeg_lib.errors import InputError
from pvdeg_lib.readers.cells import as_text, kind_of
from pvdeg_lib.readers.reshape import Rows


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
