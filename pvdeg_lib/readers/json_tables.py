"""The table within a JSON document."""

import json
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any

import pandas as pd

from pvdeg_lib.errors import InputError
from pvdeg_lib.readers.header import as_text, kind_of
from pvdeg_lib.readers.layout import Rows


def _flat(record: dict[str, Any], prefix: str = "") -> dict[str, Any]:
    flat: dict[str, Any] = {}
    for name, value in record.items():
        if isinstance(value, dict):
            flat |= _flat(value, f"{prefix}{name}.")
        elif not isinstance(value, list):
            flat[prefix + name] = value
    return flat


def _device(record: dict[str, Any], fallback: str) -> str:
    """What a record that holds a series calls its device."""
    fields = (
        v for k, v in _flat(record).items() if re.search(r"(?i)name|serial|^sn$|id$|inverter", k)
    )
    return as_text(next(fields, fallback))


def _tables(value: Any, name: str, unit: str, device: str) -> Iterator[tuple[str, pd.DataFrame]]:
    """Every series within a JSON value, with the names that lead to it.

    A bare "value" is named after what holds it.
    """
    named = f"{name} ({unit})" if unit else name
    if isinstance(value, list) and value:
        if all(isinstance(item, dict) for item in value):
            table = pd.DataFrame(map(_flat, value), dtype=object)
            yield device, table.rename(columns={"value": named})
            for n, item in enumerate(value, 1):
                if any(
                    isinstance(inner, list | dict) and len(inner) > 1 for inner in item.values()
                ):
                    yield from _tables(item, name, unit, f"{device}/{_device(item, str(n))}")
        elif all(isinstance(item, list) and len(item) == 2 for item in value):
            yield device, pd.DataFrame(value, columns=["time", named], dtype=object)
    if not isinstance(value, dict) or not value:
        return
    if all(kind_of(stamp) == "date" or stamp.isdigit() for stamp in value) and not any(
        isinstance(item, list) for item in value.values()
    ):
        items = [v if isinstance(v, dict) else {named: v} for v in value.values()]
        records = [{"time": t} | _flat(v) for t, v in zip(value, items, strict=True)]
        yield device, pd.DataFrame(records, dtype=object)
        return
    lists = {
        k: v
        for k, v in value.items()
        if isinstance(v, list) and v and not isinstance(v[0], dict | list)
    }
    if len(lists) > 1 and len({len(v) for v in lists.values()}) == 1:
        yield device, pd.DataFrame(lists, dtype=object)
    elif len(lists) == 1 and kind_of(value.get("start_date")) == "date":  # a value for each day
        days = pd.date_range(value["start_date"], periods=len(*lists.values())).strftime("%Y-%m-%d")
        yield device, pd.DataFrame({"date": days} | lists, dtype=object)
    for inner, item in value.items():
        plain = inner.lower() in ("values", "data", "records", "result", "results", "items")
        own_unit = as_text(value.get("unit") or unit)
        yield from _tables(item, name if plain else inner, own_unit, f"{device}/{inner}")


def _stacked(series: Sequence[tuple[str, pd.DataFrame]]) -> pd.DataFrame:
    """Series with the same fields as one. If their times repeat, ``inverter`` names each."""
    table = pd.concat([one for _, one in series], ignore_index=True)
    if len(series) == 1 or "inverter" in table or table[_time_field(table)].is_unique:
        return table
    paths = pd.DataFrame([device.split("/") for device, _ in series]).fillna("")
    dated = paths.map(lambda part: kind_of(part) == "date").all()
    labels = paths.loc[:, (paths.nunique() > 1) & ~dated].agg(" ".join, axis=1)
    return table.assign(inverter=labels.repeat([len(one) for _, one in series]).to_numpy())


def _time_field(table: pd.DataFrame) -> str:
    first = table.iloc[0]
    timed = (f for f in table if kind_of(first[f]) == "date" or re.search(r"(?i)time|date", f))
    return next(timed, table.columns[0])


def json_rows(name: str, text: str) -> Rows:
    """The series in a JSON document, or in one with a record on each line."""
    try:
        try:
            document = json.loads(text)
        except json.JSONDecodeError as error:
            if error.msg != "Extra data":
                raise
            document = [json.loads(line) for line in text.splitlines() if line.strip()]
        tables = list(_tables(document, "value", "", ""))
    except (ValueError, RecursionError) as error:
        raise InputError(
            f"{name}: is not valid JSON ({str(error)[:80]}). Export it again."
        ) from None
    alike = defaultdict(list)
    for device, one in tables:
        if len(one.columns):
            alike[frozenset(one.columns)].append((device, one))
    found = sorted(map(_stacked, alike.values()), key=len, reverse=True)
    if not found or len(table := found[0]) < 2:
        raise InputError(
            f"{name}: is JSON without a list of records. Export the readings themselves."
        )
    time = _time_field(table)
    # A short series belongs to the table too, unless it only describes the longer ones.
    beside = [
        other
        for other in found[1:]
        if len(other) > len(table) / 2
        or (time in other and len(other.columns.intersection(table.columns)) == 1)
    ]
    if beside:
        table = _side_by_side(name, [table, *beside])
    return [list(table.columns), *table.where(table.notna(), "").to_numpy().tolist()]


def _side_by_side(name: str, tables: Sequence[pd.DataFrame]) -> pd.DataFrame:
    """Several series of one document, joined on their time."""
    indexed = [table.set_index(_time_field(table)) for table in tables]
    names = [column for table in indexed for column in table]
    if len(set(names)) < len(names) or not all(table.index.is_unique for table in indexed):
        raise InputError(
            f"{name}: is JSON with {len(tables)} series that cannot be joined. Export one "
            "series, or one list of records that each name their device."
        )
    return pd.concat(indexed, axis=1).reset_index()
