"""CSV and other delimited text, in any encoding."""

import codecs
import csv
import io
import re
from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from pvdeg_lib.errors import InputError
from pvdeg_lib.readers import limits
from pvdeg_lib.readers.binary import open_rows
from pvdeg_lib.readers.header import HEAD_ROWS, find_header, kind_of
from pvdeg_lib.readers.json_tables import json_rows
from pvdeg_lib.readers.layout import monthly_rows
from pvdeg_lib.readers.numbers import decimal_votes
from pvdeg_lib.readers.sheet import Sheet
from pvdeg_lib.system.base import TableBlock

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_OTHER_SCRIPTS = ["cp1251", "gb18030", "cp932", "cp949", "cp950"]
_CODE_PAGES = ["cp1252", "cp1250", *_OTHER_SCRIPTS, *(f"cp{n}" for n in range(1253, 1258)), "cp850"]
_CHUNK = 1024**2


def _not_utf8(path: Path) -> bytes:
    """The first stretch of the file that is not UTF-8, if any."""
    decoder = codecs.getincrementaldecoder("utf-8")()
    with path.open("rb") as file:
        while chunk := file.read(_CHUNK):
            try:
                decoder.decode(chunk)
            except UnicodeDecodeError:
                return chunk
    return b""


def detect(path: Path, declared: str | None, names: Collection[str]) -> tuple[str, bool]:
    """The encoding, and whether it is a guess. ``names`` are words that the file should hold."""
    with path.open("rb") as file:
        start = file.read(4096)
    for mark, encoding in _MARKS:
        if start.startswith(mark):
            return encoding, False
    if declared:
        return declared, False
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) > max(len(start) // 5, 4 * min(even, odd)):
        return ("utf-16-be" if even > odd else "utf-16-le"), False
    if not (sample := _not_utf8(path)):
        return "utf-8", False
    as_utf8 = sample.decode("utf-8", "replace")
    if len(re.findall("[\x80-\ufffc]", as_utf8)) > 3 * as_utf8.count("\ufffd"):  # a stray byte
        return "utf-8", False
    if telling := [name.casefold() for name in names if not name.isascii()]:
        for encoding in _CODE_PAGES:
            text = sample.decode(encoding, "replace").casefold()
            if all(name in text for name in telling):
                return encoding, False
    # Accents come alone or in pairs; longer runs of high bytes are another script.
    if words := re.findall(rb"[\x80-\xff]{4,}|(?:[\x81-\x9f][\x40-\xfc]){3,}", sample):
        if all(re.fullmatch(rb"[\xc0-\xff\xa8\xb8]+", word) for word in words):
            return "cp1251", True
        from charset_normalizer import from_bytes

        text_only = b" ".join(dict.fromkeys(words[:2000]))
        if best := from_bytes(text_only * 8, cp_isolation=_OTHER_SCRIPTS).best():
            return best.encoding, True
    return "cp1252", True


GARBLED = 0.002
_DELIMITERS = "\t;|,"
_BLOCK = 4 * limits.MAX_LINE_BYTES


def _records(text: str, delimiter: str) -> Iterator[list[str]]:
    return csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=delimiter != " ")


def _delimiter(lines: list[str]) -> str:
    """A ``sep=`` line's; else the first that splits most lines, as commas may be decimal marks."""
    if stated := re.match(r'"?sep=(.)', lines[0], re.IGNORECASE):
        return stated[1]
    filled = [re.sub(r'"[^"]*"', "", line) for line in lines if line.strip()]
    body = filled[len(filled) // 3 :]
    return next((d for d in _DELIMITERS if 2 * sum(d in line for line in body) > len(body)), ",")


class _Utf8(io.RawIOBase):
    """The rest of an open text file as UTF-8, with plain line ends and no padding by NULs."""

    def __init__(self, file: io.TextIOBase) -> None:
        self.file, self.rest = file, b""

    def readable(self) -> bool:
        return True

    def read(self, size: int = -1) -> bytes:
        while len(self.rest) < size and (text := self.file.read(size)):
            self.rest += text.replace("\0", "").replace("\x1a", "").encode()
        taken, self.rest = self.rest[:size], self.rest[size:]
        return taken


def _packed(cells: pa.Array) -> pa.Array:
    """A batch of a column as floats, in half the memory of text, if all its cells are plain."""
    try:
        return pc.if_else(pc.equal(cells, ""), None, cells).cast(pa.float64())
    except pa.ArrowInvalid:
        return cells


def _joined(chunks: list[pa.Array], as_text: bool) -> pd.Series:
    if as_text or any(chunk.type != pa.float64() for chunk in chunks):
        chunks = [chunk.cast(pa.string()).fill_null("") for chunk in chunks]
    return pa.chunked_array(chunks, chunks[0].type if chunks else pa.string()).to_pandas()


def _read_body(
    name: str,
    stream: _Utf8,
    delimiter: str,
    width: int,
    named: int,
    positions: Sequence[int],
    plain: Collection[int],
    first: int,
) -> pd.DataFrame:
    """The cells of rows that mostly have ``width`` fields, of which ``named`` have a header.

    The columns ``plain`` are known to have a decimal point, and may come back as floats.
    """
    ragged: dict[int, str] = {}

    def set_aside(row: Any) -> str:
        ragged[row.number - 1] = row.text
        return "skip"

    spare = [named] if width > named else []
    kept = [str(position) for position in dict.fromkeys([*positions, *spare])]
    chunks: dict[int, list[pa.Array]] = {int(position): [] for position in kept}
    rows = 0
    reader = pyarrow.csv.open_csv(
        stream,
        pyarrow.csv.ReadOptions(
            use_threads=False, block_size=_BLOCK, column_names=list(map(str, range(width)))
        ),
        pyarrow.csv.ParseOptions(
            delimiter=delimiter,
            newlines_in_values=True,
            ignore_empty_lines=False,
            invalid_row_handler=set_aside,
        ),
        pyarrow.csv.ConvertOptions(
            include_columns=kept,
            include_missing_columns=True,
            column_types=dict.fromkeys(kept, pa.string()),
        ),
    )
    for batch in reader:
        for position, cells in zip(chunks, batch.columns, strict=True):
            chunks[position].append(_packed(cells) if position in plain else cells)
        limits.check_shape(name, (rows := rows + len(batch)) + len(ragged))
    regular = (
        np.delete(np.arange(rows + len(ragged)), list(ragged)) if ragged else pd.RangeIndex(rows)
    )
    columns = {p: _joined(chunks.pop(p), bool(ragged)) for p in list(chunks)}
    frame = pd.DataFrame(columns, copy=False).set_axis(regular + first)
    surplus = list(frame.index[frame[named].str.strip() != ""][:1]) if spare else []
    unclosed = [first + n for n, text in ragged.items() if text.count("\n") > 2]
    for column in (cells for cells in columns.values() if cells.dtype != float):
        breaks = pc.count_substring(pa.array(column), "\n")
        if (at := pc.index(pc.greater(breaks, 2), True).as_py()) >= 0:
            unclosed.append(frame.index[at])
    if unclosed:
        raise InputError(f"{name}, line {min(unclosed)}: a quote is never closed. Remove it.")
    if ragged:
        fields = {first + n: next(_records(text, delimiter), []) for n, text in ragged.items()}
        long = [line for line, row in fields.items() if any(map(str.strip, row[named:]))]
        data = [line for line in long if "number" in map(kind_of, fields[line])]
        # Prose, and a few garbled lines, become unreadable rows; more is a wrong separator.
        surplus += data if len(data) > GARBLED * rows else []
        fields |= {line: ["too many fields"] * named for line in long}
        padded = [
            [row[p] if p < len(row) else "" for p in frame.columns] for row in fields.values()
        ]
        frame = pd.concat(
            [frame, pd.DataFrame(padded, list(fields), frame.columns, dtype=str)]
        ).sort_index()
    if surplus:
        raise InputError(
            f"{name}, line {min(surplus)}: has more fields than the header has names, so its "
            f"values may be in the wrong columns. Put quotes around any value that holds "
            f"'{delimiter}', name the extra column, or delete the line."
        )
    return frame[list(dict.fromkeys(positions))]


def open_delimited(name: str, path: Path, block: TableBlock, wanted: Collection[str]) -> Sheet:
    codec, guessed = detect(path, block.encoding, wanted)
    lines: list[str] = []
    with path.open(encoding=codec, errors="replace") as file:
        if re.match(r'\s*(\[\s*)?\{\s*["}]|\s*\[\s*[\[\]]', file.read(200)):
            if path.stat().st_size > limits.MAX_JSON_BYTES:
                raise limits.too_large(name, "holds more than 512 MB of JSON")
            return open_rows(name, json_rows(name, path.read_text(codec, "replace")), block, wanted)
        file.seek(0)
        size = 0
        while len(lines) < HEAD_ROWS + (block.header or 0) and size < _BLOCK:
            if not (line := file.readline(limits.MAX_LINE_BYTES)):
                break
            if len(line) == limits.MAX_LINE_BYTES:
                raise limits.too_large(f"{name}, line {len(lines) + 1}", "is longer than 1 MB")
            lines.append(line.replace("\0", ""))
            size += len(line)
    text = "".join(lines)
    if not text.strip():
        raise InputError(f"{name}: is empty. Export it again, or leave it out.")
    if len(re.findall("[\x01-\x08\x0e-\x19]", text)) > len(text) // 100:
        raise InputError(f"{name}: is not a table. Export the data as CSV, Excel or Parquet.")
    if markup := re.match(r"(?i)\s*<(\?xml|!doctype html|html|table)", text):
        form = "an XML document" if markup[1].lower() == "?xml" else "a web page (HTML)"
        raise InputError(f"{name}: is {form}. Export the data as CSV, Excel, Parquet or JSON.")
    delimiter = block.delimiter or _delimiter(lines)
    try:
        reader: Any = _records(text, delimiter)
        rows, ends = zip(*((row, reader.line_num) for row in reader), strict=True)
    except csv.Error:
        raise InputError(f"{name}: a quote near the top is never closed. Remove it.") from None
    limits.check_shape(name, 0, max(map(len, rows)))
    if monthly_rows(list(rows)):
        whole = list(_records(path.read_text(codec, "replace"), delimiter))
        return replace(open_rows(name, whole, block, wanted), delimiter=delimiter)
    columns, start = find_header(name, rows, wanted, block.header)
    skipped = ends[start - 1] if start else 0
    width = Counter(len(row) for row in rows[start:] if row).most_common(1)
    named = max(len(row) for row in rows[max(start - 8, 0) : max(start, 1)])
    padded = delimiter != " " and f'{delimiter} "' in text

    numeric = [column.position for column in columns if column.holds == "number"][:50]
    sample = [row[p] for row in rows[start:] for p in numeric if p < len(row)]
    votes = decimal_votes(pd.Series(sample, dtype=str))
    pointed = block.decimal == "." or (not block.decimal and votes["."] and not votes[","])

    def cells(positions: Sequence[int], numbers: Collection[int]) -> pd.DataFrame:
        plain = numbers if pointed else ()
        if not width:
            return pd.DataFrame(columns=list(positions), dtype=str)
        with path.open(encoding=codec, errors="replace") as file:
            list(islice(file, skipped))
            # A space before a quote hides it from the fast parser: then no row counts as regular.
            regular = width[0][0] + (2 * named if padded else 0)
            try:
                return _read_body(
                    name, _Utf8(file), delimiter, regular, named, positions, plain, skipped + 1
                )
            except (pa.ArrowInvalid, csv.Error):
                raise InputError(
                    f"{name}: holds a quote that is never closed, or a line longer than the limit "
                    "of 1 MB. Remove it, or export the file again."
                ) from None

    head = "".join(lines[:skipped])
    return Sheet(name, columns[:named], cells, head, delimiter, codec if guessed else "", votes)
