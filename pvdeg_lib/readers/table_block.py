"""The one reader of table blocks."""

from collections.abc import Sequence

from pvdeg_lib.errors import InputError
from pvdeg_lib.readers.dataset import Table
from pvdeg_lib.readers.layout import layouts
from pvdeg_lib.readers.notes import Notes
from pvdeg_lib.readers.rows import RowReader
from pvdeg_lib.readers.scale import check_scale
from pvdeg_lib.readers.series import as_series
from pvdeg_lib.readers.sheet import Sheet
from pvdeg_lib.readers.sources import open_block
from pvdeg_lib.system import System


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
