"""A report's tables as one Excel workbook. Excel reads a CSV file in the wrong encoding."""

import csv
import io
import math
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import xlsxwriter

from pvdeg_lib.report.tables import as_typed

MAX_TITLE = 31
"""Excel's limit on the name of a sheet."""


def _cell(text: str, numeric: bool) -> float | str:
    with suppress(ValueError):
        if numeric and math.isfinite(float(text)):
            return float(text)
    return as_typed(text)


def workbook(tables: Mapping[str, Mapping[str, Any]]) -> bytes:
    """A sheet of contents, and one for each table that ``page.table`` handed over, by its name."""
    file = io.BytesIO()
    options = {"in_memory": True, "strings_to_formulas": False, "strings_to_urls": False}
    with xlsxwriter.Workbook(file, options) as book:
        bold = book.add_format({"bold": True})
        contents = book.add_worksheet("Contents")
        contents.write_row(0, 0, ["Sheet", "CSV file", "Caption"], bold)
        contents.set_column(0, 1, 42)
        for n, (name, table) in enumerate(tables.items(), 1):
            title = f"{n} {''.join(c if c.isalnum() else ' ' for c in name)}"[:MAX_TITLE].strip()
            contents.write_url(n, 0, f"internal:'{title}'!A1", string=title)
            contents.write_row(n, 1, [f"{name}.csv", table["caption"]])
            sheet, numeric = book.add_worksheet(title), set(table["numeric"])
            head, *rows = csv.reader(io.StringIO(table["csv"], newline=""))
            sheet.write_row(0, 0, map(as_typed, head), bold)
            for place, heading in enumerate(head):
                sheet.set_column(
                    place, place, max(len(heading) + 2, 12 if place in numeric else 26)
                )
            sheet.freeze_panes(1, 0)
            for line, row in enumerate(rows, 1):
                sheet.write_row(
                    line, 0, [_cell(text, at in numeric) for at, text in enumerate(row)]
                )
    return file.getvalue()
