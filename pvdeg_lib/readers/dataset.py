"""A system's data, read once and shared by its methods."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import wraps
from importlib import import_module
from typing import Any, TypeVar

import pandas as pd

from pvdeg_lib.errors import InputError, Skip
from pvdeg_lib.readers.layout import layouts
from pvdeg_lib.readers.notes import Notes
from pvdeg_lib.readers.rows import RowReader
from pvdeg_lib.readers.scale import check_scale
from pvdeg_lib.readers.series import as_series
from pvdeg_lib.readers.sheet import Sheet
from pvdeg_lib.readers.sources import open_block
from pvdeg_lib.results import Finding
from pvdeg_lib.system import System

T = TypeVar("T")


@dataclass(frozen=True)
class Table:
    """A block's data, with our column names and units. Cells without a value are NaN.

    A series (``timeseries``, ``reference_irradiance``, ``fleet``) is indexed by the *middle* of
    each row's interval, sorted, and has a column ``hours`` with that interval's length. Energy
    and counters have become mean power, ``pac``; a fleet has ``member`` and ``energy`` instead.
    Any other table has a plain index, and a column ``time`` if it has times.

    Times are in the site's standard time, a fixed offset, so every day has 24 hours.
    ``zone_known`` is False where no zone was given and the file's clock is merely called UTC.
    ``findings`` tell what was unusual about the files, and ``facts`` what they state besides the
    table. Where several inverters or sensors measure a quantity, ``parts`` has a column for each
    under that quantity's name, and ``frame`` their sum or median.
    """

    frame: pd.DataFrame
    findings: tuple[Finding, ...] = ()
    zone_known: bool = True
    facts: Mapping[str, Any] = field(default_factory=dict)
    parts: Mapping[str, pd.DataFrame] = field(default_factory=dict)


@dataclass(frozen=True)
class Dataset:
    """The system file and each of its tables, by block name. Treat the frames as read-only."""

    system: System
    tables: Mapping[str, Table]
    cache: dict[str, Any] = field(default_factory=dict, repr=False)

    def has(self, block: str, *columns: str) -> bool:
        """Whether the table is there, with at least one value in each of ``columns``."""
        if block not in self.tables:
            return False
        frame = self.tables[block].frame
        return all(column in frame and frame[column].notna().any() for column in columns)


def read_table(system: System, name: str) -> Table:
    """Read the files of the block ``name``. Raises InputError for a user's mistake."""
    return import_module(f"{__package__}.{system.file_blocks[name].READER}").read(system, name)


def read_dataset(system: System) -> Dataset:
    """Read every file that the system names."""
    return Dataset(system, {name: read_table(system, name) for name in system.file_blocks})


def once(step: Callable[[Dataset], T]) -> Callable[[Dataset], T]:
    """Remember what ``step`` returns for a dataset, or why it skipped. It must be picklable."""
    key = f"{step.__module__}.{step.__qualname__}"

    @wraps(step)
    def remembered(data: Dataset) -> T:
        if key not in data.cache:
            try:
                data.cache[key] = step(data)
            except Skip as skip:
                data.cache[key] = skip
        if isinstance(data.cache[key], Skip):
            raise data.cache[key]
        return data.cache[key]

    return remembered


def from_sheets(system: System, name: str, source: str, sheets: Sequence[Sheet]) -> Table:
    block, notes = getattr(system, name), Notes(name)
    reader = RowReader(block, name, system.site, notes, block.COLUMNS)
    rows = reader.read(layouts(sheets, block, name, notes))
    frame = rows.frame
    if block.TIME == "series":
        frame = as_series(frame, block.label, source, notes)
    if frame.empty:
        raise InputError(f"{source}: has fewer than two rows with a time. Export a longer period.")
    check_scale(frame, system, name)
    return Table(frame, notes.findings(), rows.zone_known)


def read(system: System, name: str) -> Table:
    block = getattr(system, name)
    wanted = [*block.time, *(block.columns.values() or block.COLUMNS)]
    with open_block(system, name, wanted) as (source, sheets):
        return from_sheets(system, name, source, sheets)
