"""``iv``: points or key points in rows, or a curve in each row with voltages as its header."""

import re

import numpy as np
import pandas as pd

from pvdeg_lib.errors import InputError
from pvdeg_lib.readers import dataset, parts
from pvdeg_lib.readers.dataset import Table
from pvdeg_lib.readers.header import Column, key
from pvdeg_lib.readers.layout import layouts
from pvdeg_lib.readers.notes import Notes
from pvdeg_lib.readers.rows import RowReader
from pvdeg_lib.readers.sheet import Sheet
from pvdeg_lib.readers.sources import open_block
from pvdeg_lib.system import System
from pvdeg_lib.system.iv import CONDITIONS, Iv

MIN_POINTS = 10
NEAREST = pd.Timedelta(minutes=2)
"""A curve takes its irradiance and temperature from a row of the ``timeseries`` this near."""


def voltages(sheet: Sheet) -> dict[Column, float]:
    """The columns whose names are voltages on a rising grid, if the sheet has such."""
    named = {
        c: re.fullmatch(r"(?i)(?:[vi] ?)?(-?\d+(?:[.,]\d+)?(?:e[-+]?\d+)?) ?v?", key(c.name))
        for c in sheet.columns
    }
    grid = {column: float(found[1].replace(",", ".")) for column, found in named.items() if found}
    rising = len(grid) >= MIN_POINTS and (np.diff(list(grid.values())) > 0).all()
    return grid if rising and min(grid.values()) < 0.2 * max(grid.values()) else {}


class _Grid(Iv):
    @classmethod
    def lacks(cls, columns: object) -> None:
        """The curves themselves are enough."""


def _points(sheet: Sheet, block: Iv, system: System, notes: Notes) -> tuple[pd.DataFrame, bool]:
    grid, kinds = voltages(sheet), dict(block.COLUMNS)
    given = {ours: ours for ours in (*CONDITIONS, "curve") if sheet.find(ours)} | block.columns
    currents = {f"i {volts}": f"#{column.position + 1}" for column, volts in grid.items()}
    units = block.units | {name: block.units["i"] for name in currents if "i" in block.units}
    wide = _Grid.model_construct(**dict(block)).model_copy(
        update={"columns": given | currents, "units": units}
    )
    reader = RowReader(
        wide, notes.name, system.site, notes, kinds | dict.fromkeys(currents, "current")
    )
    rows = reader.read(layouts([sheet], wide, notes.name, notes))
    curves = rows.frame.drop(columns=list(currents))
    if "curve" not in curves and "time" not in curves:
        curves["curve"] = [f"{sheet.name} {n + 1}" for n in range(len(curves))]
    points = curves.loc[curves.index.repeat(len(grid))].assign(
        v=np.tile(list(grid.values()), len(curves)), i=rows.frame[list(currents)].to_numpy().ravel()
    )
    return points.dropna(subset="i"), rows.zone_known


def read(system: System, name: str) -> Table:
    block, notes = getattr(system, name), Notes(name)
    wanted = [*block.time, *(block.columns.values() or block.COLUMNS)]
    with open_block(system, name, wanted) as (source, sheets):
        if not all(map(voltages, sheets)) or {"v", "i", "i_sc"} & block.columns.keys():
            return dataset.from_sheets(system, name, source, sheets)
        frames, zones = zip(
            *(_points(sheet, block, system, notes) for sheet in sheets), strict=True
        )
    frame = pd.concat(frames, ignore_index=True)
    if frame.empty:
        raise InputError(f"{source}: has no current in any row. Export it again.")
    lacking = [ours for ours in CONDITIONS if ours not in frame]
    if lacking and system.timeseries and "time" in frame:
        record = parts.read(system, "timeseries").frame.filter(lacking)
        beside = record.reindex(frame["time"], method="nearest", tolerance=NEAREST)
        frame = frame.join(beside.reset_index(drop=True))
    return Table(
        frame.assign(**{c: np.nan for c in CONDITIONS if c not in frame}),
        notes.findings(),
        zones[0],
    )
