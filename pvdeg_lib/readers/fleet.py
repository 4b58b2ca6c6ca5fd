"""A fleet's table, long or wide, as one row per member and interval."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from pvdeg_lib.errors import InputError
from pvdeg_lib.readers.dataset import Table
from pvdeg_lib.readers.header import key
from pvdeg_lib.readers.layout import Layout, layouts, time_columns
from pvdeg_lib.readers.notes import Notes
from pvdeg_lib.readers.parts import one_spelling, output_of
from pvdeg_lib.readers.rows import RowReader
from pvdeg_lib.readers.scale import find_total, surely_counts
from pvdeg_lib.readers.series import as_series
from pvdeg_lib.readers.sheet import Sheet
from pvdeg_lib.readers.sources import open_block
from pvdeg_lib.system import System
from pvdeg_lib.system.base import TableBlock

Members = Iterator[tuple[str, pd.DataFrame]]
SIDE_BY_SIDE = 0.1
"""A total is sought if the mean member has this share of the longest one's rows."""


def _wide(
    sheets: Sequence[Sheet], block: TableBlock, system: System, notes: Notes
) -> tuple[Members, bool]:
    """Each column but the time is a member's energy, or whatever ``units`` or its header say."""
    names: dict[str, str] = {}
    quantities: dict[str, str] = {}
    found = []
    for sheet in sheets:
        time = time_columns(sheet, block, notes.name, ())
        columns = {}
        for column in (c for c in sheet.columns if c.name and c not in time):
            ours = f"member {key(column.name)}"
            if column.holds == "text" or any(map(column.unit, ("irradiance", "temperature"))):
                notes.add("no_member", 1, f"'{column.name}'")
                continue
            if ours in columns:
                raise InputError(
                    f"{sheet.name}: two columns are called '{column.name}'. Rename one."
                )
            if sheet.guessed_encoding and not column.name.isascii():
                notes.add("encoding", 1, sheet.guessed_encoding)
            columns[ours] = column
            names.setdefault(ours, column.name)
            stated = "pac" if column.unit("power") else "energy"
            quantities[ours] = next(iter(block.units), stated)
        found.append(Layout(sheet, time, columns))
    units = {ours: block.units[q] for ours, q in quantities.items() if q in block.units}
    kinds = {ours: block.COLUMNS[quantity] for ours, quantity in quantities.items()}
    rows = RowReader(
        block.model_copy(update={"units": units}), notes.name, system.site, notes, kinds
    ).read(found)
    members = (
        (name, rows.frame[["time", ours]].rename(columns={ours: quantities[ours]}))
        for ours, name in names.items()
        if ours in rows.frame
    )
    return members, rows.zone_known


def _long(
    sheets: Sequence[Sheet], block: TableBlock, system: System, notes: Notes
) -> tuple[Members, bool]:
    reader = RowReader(block, notes.name, system.site, notes, block.COLUMNS)
    rows = reader.read(layouts(sheets, block, notes.name, notes))
    notes.add("nameless", rows.frame["member"].isna().sum())
    groups = {str(name): part for name, part in rows.frame.groupby("member", sort=False)}
    if len(set(map(key, groups))) < len(groups):
        spelt = one_spelling(list(groups), [output_of(part) for part in groups.values()])
        members = rows.frame["member"].map(dict(zip(groups, spelt, strict=True)))
        groups = {str(name): part for name, part in rows.frame.groupby(members)}
    return ((name, part.drop(columns="member")) for name, part in groups.items()), rows.zone_known


def _refuse_counter(rows: pd.DataFrame, member: str, source: str, name: str) -> None:
    for ours in rows.columns.intersection(["energy", "pac"]):
        if surely_counts(rows.set_index("time")[ours].sort_index()):
            raise InputError(
                f"{source}: the values of '{member}' only rise, so they are a counter's. Write "
                f"energy_counter in place of {ours} under {name}.units or {name}.columns."
            )


def _total_among(parts: dict[str, pd.DataFrame]) -> str | None:
    """The member that sums the others, if they share enough of their time to tell."""
    lengths = [len(part) for part in parts.values()]
    if np.mean(lengths) <= SIDE_BY_SIDE * max(lengths):
        return None
    daily = {name: part["energy"].groupby(part.index.date).sum() for name, part in parts.items()}
    return find_total(pd.concat(daily, axis=1))


def read(system: System, name: str) -> Table:
    block, notes, parts = getattr(system, name), Notes(name), {}
    with open_block(system, name, [*block.time, *block.columns.values()]) as (source, sheets):
        long = block.columns or any(sheet.find("member") for sheet in sheets)
        members, zone_known = (_long if long else _wide)(sheets, block, system, notes)
        for member, rows in members:
            _refuse_counter(rows, member, source, name)
            series = as_series(rows, block.label, f"{source}, member '{member}'", notes)
            if "pac" in series and len(series := series.dropna(subset="pac")):
                energy = series["pac"] * series["hours"]
                parts[member] = series[["hours"]].assign(member=member, energy=energy)
    if not parts:
        raise InputError(
            f"{source}: no member has two rows with a time and a value. Check {name}.columns."
        )
    if total := _total_among(parts):
        notes.add("total", 1, f"'{total}'")
        del parts[total]
    frame = pd.concat([parts[member] for member in sorted(parts)]).sort_index(kind="stable")
    return Table(frame[["member", "energy", "hours"]], notes.findings(), zone_known)
