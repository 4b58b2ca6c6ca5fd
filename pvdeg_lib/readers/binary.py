"""Parquet files and Excel workbooks."""

import json
import re
import zipfile
from collections.abc import Collection, Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa
import pyarrow.parquet

from pvdeg_lib.errors import InputError, suggest
from pvdeg_lib.readers import limits
from pvdeg_lib.readers.header import HEAD_ROWS, Column, as_text, describe, find_header, key
from pvdeg_lib.readers.layout import monthly_rows
from pvdeg_lib.readers.sheet import Sheet
from pvdeg_lib.system.base import TableBlock

MAX_MONTH_ROWS = 100_000
"""A longer table is not searched for a header of months."""


def _periods(table: pa.Table) -> pa.Table:
    """The table with pandas' periods, which are stored as counts, as their starting times."""
    for n, column in enumerate(table.schema):
        about = column.metadata or {}
        if getattr(column.type, "extension_name", "") == "pandas.period":
            freq, counts = column.type.freq, table[n].combine_chunks().storage
        elif about.get(b"ARROW:extension:name") == b"pandas.period":
            freq = json.loads(about[b"ARROW:extension:metadata"])["freq"]
            counts = table[n]
        else:
            continue
        periods = pd.PeriodIndex.from_ordinals(counts.fill_null(pd.NaT.value).to_numpy(), freq=freq)
        table = table.set_column(n, column.name, pa.array(periods.to_timestamp()))
    return table


def _plain(values: pa.ChunkedArray) -> pd.Series:
    """A Parquet column as times, floats, whole numbers or text."""
    kind = values.type
    if pa.types.is_date(kind):
        values = values.cast(pa.timestamp("us"))
    elif pa.types.is_decimal(kind) or pa.types.is_floating(kind) or pa.types.is_null(kind):
        values = values.cast(pa.float64())
    elif not (pa.types.is_timestamp(kind) or pa.types.is_integer(kind)):
        values = values.cast(pa.string())
    return values.to_pandas()


def _columns(names: Sequence[str], top: pa.RecordBatch | pa.Table | None) -> list[Column]:
    shown = ["index" if column == "__index_level_0__" else column for column in names]
    return [
        describe(n, (title,), top[n].to_pylist() if top else ()) for n, title in enumerate(shown)
    ]


def open_parquet(name: str, path: Path) -> Sheet:
    with pyarrow.parquet.ParquetFile(path) as file:
        about, names = file.metadata, file.schema_arrow.names
        limits.check_shape(name, about.num_rows, len(names))
        unpacked = sum(about.row_group(n).total_byte_size for n in range(about.num_row_groups))
        limits.check_unpacked(name, path.stat().st_size, unpacked)
        top = next(file.iter_batches(20, use_threads=False), None)

    def cells(positions: Sequence[int], numbers: Collection[int]) -> pd.DataFrame:
        with pyarrow.parquet.ParquetFile(path) as file:
            columns = {
                p: _plain(_periods(file.read([names[p]], use_threads=False))[0]) for p in positions
            }
        return pd.DataFrame(columns, copy=False).set_axis(pd.RangeIndex(1, about.num_rows + 1))

    return Sheet(name, _columns(names, top and _periods(pa.Table.from_batches([top]))), cells)


def open_table(name: str, table: pa.Table) -> Sheet:
    """A table in memory, read as its Parquet file would be."""
    limits.check_shape(name, table.num_rows, table.num_columns)

    def cells(positions: Sequence[int], numbers: Collection[int]) -> pd.DataFrame:
        columns = {position: _plain(table.column(position)) for position in positions}
        return pd.DataFrame(columns).set_axis(pd.RangeIndex(1, table.num_rows + 1))

    return Sheet(name, _columns(table.column_names, table.slice(0, 20)), cells)


def check_workbook(name: str, archive: zipfile.ZipFile) -> None:
    """Refuse a worksheet whose far corner is filled: it would be read as one dense grid."""
    for member in archive.namelist():
        if "worksheets/" not in member or not member.endswith(".xml"):
            continue
        rows, letters = 0, {b"A"}
        with archive.open(member) as file:
            while chunk := file.read(1024**2):
                letters.update(re.findall(rb'<(?:\w+:)?c [^>]*?r="([A-Z]{1,3})\d[^>]*[^/]>', chunk))
                rows = max(
                    [rows, *map(int, re.findall(rb'<(?:\w+:)?row [^>]*?r="(\d{1,9})"', chunk))]
                )
        columns = max(sum((c - 64) * 26**n for n, c in enumerate(word[::-1])) for word in letters)
        if rows * columns > limits.MAX_SHEET_CELLS:
            raise limits.too_large(
                name, f"has a sheet of more than {limits.MAX_SHEET_CELLS:,} cells"
            )


def first_sheet(path: Path) -> list[list[str]] | None:
    """The cells of an .xlsx file's first worksheet as text; None for any other file."""
    from python_calamine import CalamineError, CalamineWorkbook

    if not zipfile.is_zipfile(path):
        return None
    with zipfile.ZipFile(path) as archive, suppress(CalamineError), path.open("rb") as file:
        if "xl/workbook.xml" in archive.namelist():
            unpacked = sum(member.file_size for member in archive.infolist())
            limits.check_unpacked(path.name, path.stat().st_size, unpacked)
            check_workbook(path.name, archive)
            rows = CalamineWorkbook.from_filelike(file).get_sheet_by_index(0).to_python()
            return [[as_text(cell) for cell in row] for row in rows]
    return None


def open_rows(
    name: str,
    rows: list[list[Any]],
    block: TableBlock,
    wanted: Collection[str],
    optional: bool = False,
) -> Sheet:
    """A table whose cells are in memory, as a worksheet's are."""
    rows = monthly_rows(rows) or rows if len(rows) < MAX_MONTH_ROWS else rows
    columns, start = find_header(
        name, rows[: HEAD_ROWS + (block.header or 0)], wanted, block.header
    )

    def cells(positions: Sequence[int], numbers: Collection[int]) -> pd.DataFrame:
        body = {p: [row[p] for row in rows[start:]] for p in positions}
        return pd.DataFrame(body, pd.RangeIndex(start + 1, len(rows) + 1), dtype=object)

    head = "\n".join(" ".join(map(str, row)) for row in rows[:start])
    return Sheet(name, columns, cells, head, optional=optional)


def open_workbook(
    name: str, path: Path, block: TableBlock, wanted: Collection[str]
) -> Iterator[Sheet]:
    """The sheet that the block names, or else every sheet that holds a table."""
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        with path.open("rb") as file:
            book = CalamineWorkbook.from_filelike(file)
        titles = [t for t in book.sheet_names if block.sheet is None or key(t) == key(block.sheet)]
        if not titles:
            hint = suggest(block.sheet or "", book.sheet_names)
            raise InputError(f"{name}: has no sheet '{block.sheet}'. {hint}")
        problems = []
        for title in titles:
            rows = book.get_sheet_by_name(title).to_python(skip_empty_area=False)
            try:
                yield open_rows(f"{name}, sheet '{title}'", rows, block, wanted, len(titles) > 1)
            except InputError as problem:
                problems.append(problem)
        if len(problems) == len(titles):
            raise problems[0]
    except CalamineError as error:
        raise InputError(
            f"{name}: is not a workbook that can be read ({error}). Save it again as .xlsx or CSV, "
            "without a password."
        ) from None
