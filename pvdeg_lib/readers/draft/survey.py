"""A first look at data that no system file describes."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd

from pvdeg_lib.errors import InputError
from pvdeg_lib.readers.header import Column, as_text, matches
from pvdeg_lib.readers.layout import Layout, time_candidates
from pvdeg_lib.readers.notes import Notes
from pvdeg_lib.readers.rows import RowReader
from pvdeg_lib.readers.sheet import Sheet
from pvdeg_lib.readers.sources import open_sheets
from pvdeg_lib.system.plant import Site, Timeseries

MAX_FILES = 24
CLEARLY = 10
"""One order of dates is taken if the other spaces them this many times more unevenly."""
_UNSETTLED = {"date_order": "dmy", "decimal": "."}


@dataclass(frozen=True)
class Survey:
    """A table's columns and values, without units.

    ``values`` has a column for each of ``columns``, under its position, and ``time`` if there is
    one. ``other_times`` are the columns that could have been the time too. ``doubts`` holds, by
    the key that settles it, what is ambiguous; ``values`` then rests on an arbitrary choice.
    ``date_order`` is set where only the even spacing of the dates tells it.
    """

    sheet: Sheet
    time: Sequence[Column]
    other_times: Sequence[Column]
    columns: Sequence[Column]
    values: pd.DataFrame
    zone_known: bool
    doubts: dict[str, str] = field(default_factory=dict)
    date_order: str = ""

    @cached_property
    def hours(self) -> float | None:
        """The usual time between rows [h]."""
        if not self.time or self.values["time"].nunique() < 2:
            return None
        return float(_gaps(self.values["time"]).median())

    @cached_property
    def repeats(self) -> bool:
        """Whether most times have several rows."""
        return bool(self.time and self.values["time"].duplicated().mean() >= 0.45)

    def series(self, column: Column) -> pd.Series:
        """A column's values in the order of time."""
        values = self.values[str(column.position)]
        if self.time:
            values = values.set_axis(self.values["time"]).sort_index(kind="stable")
        return values.dropna()

    def reference(self, column: Column) -> str:
        """What a system file must say to mean this column."""
        unique = column.name and matches(self.sheet.columns, column.name) == [column]
        return column.name if unique else f"#{column.position + 1}"


def _gaps(times: pd.Series) -> pd.Series:
    return times.drop_duplicates().sort_values().diff().dropna() / pd.Timedelta(hours=1)


def _unevenness(times: pd.Series) -> float:
    return float(_gaps(times).max() / _gaps(times).median())


def _like(sheet: Sheet, model: Sheet, columns: Sequence[Column]) -> dict[str, Column]:
    """The sheet's columns that answer to these of the model sheet, by their position there."""
    found = {}
    for column in columns:
        same = [column] if sheet is model else matches(sheet.columns, column.name)
        if same := [c for c in same if len(same) == 1 or c.position == column.position]:
            found[str(column.position)] = same[0]
    return found


def survey(files: Sequence[Path]) -> Survey:
    """Read up to ``MAX_FILES`` of the files, spread over the list."""
    block = Timeseries(path=("data",))
    with open_sheets(files[:: -(-len(files) // MAX_FILES)], block, ()) as sheets:
        model = max(
            sheets, key=lambda sheet: sum(c.holds in ("number", "date") for c in sheet.columns)
        )
        time, *others = time_candidates(model) or [[]]
        columns = [
            c for c in model.columns if c not in time and c.holds in ("number", "text", "empty")
        ]
        if not columns:
            raise InputError(f"{model.name}: has no column of measurements. Check the export.")
        layouts = [
            Layout(sheet, list(found.values()), shared)
            for sheet in sheets
            if len(found := _like(sheet, model, time)) == len(time)
            and (shared := _like(sheet, model, columns))
        ]
        kinds = {str(c.position): "text" if c.holds == "text" else "number" for c in columns}
        doubts: dict[str, str] = {}
        while True:
            assumed: dict[str, Any] = {key: _UNSETTLED[key] for key in doubts}
            reader = RowReader(
                block.model_copy(update=assumed), "table", Site(), Notes(""), kinds, lenient=True
            )
            try:
                rows = reader.read(layouts)
                break
            except InputError as error:
                if error.key not in _UNSETTLED or error.key in doubts:
                    raise
                doubts[error.key] = as_text(error).partition(" In the ")[0]
        order = ""
        if "date_order" in doubts:  # the first of each month, read as the first days of January
            reader.block = reader.block.model_copy(update={"date_order": "mdy"})
            other = reader.read(layouts)
            ratio = _unevenness(rows.frame["time"]) / _unevenness(other.frame["time"])
            monthly = _gaps((other if ratio > 1 else rows).frame["time"]).min() >= 28 * 24
            if monthly and max(ratio, 1 / ratio) > CLEARLY:
                rows, order = (other, "mdy") if ratio > 1 else (rows, "dmy")
                del doubts["date_order"]
    filled = [c for c in columns if rows.frame[str(c.position)].notna().any()]
    return Survey(
        model, time, [o[0] for o in others], filled, rows.frame, rows.zone_known, doubts, order
    )
