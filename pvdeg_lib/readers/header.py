"""Finding a table's header among titles, stacked names and a row of units."""

import re
import unicodedata
from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from datetime import date, time, timedelta
from typing import Any, Literal

from pvdeg_lib.errors import InputError
from pvdeg_lib.system.units import UNITS, unit_name

Kind = Literal["empty", "number", "date", "clock", "text"]

MISSING = frozenset(
    ["", "-", "--", "---", "----", "–", "—", ".", "?", "nan", "-nan", "na", "n/a", "n.a.", "#n/a",
     "#na", "#nv", "null", "none", "nil", "nat", "inf", "-inf", "+inf", "missing", "k.a.", "n/d",
     "\\n", "<na>"]
)  # fmt: skip
"""Spellings of "no value", in lower case."""

_NUMBER = re.compile(
    r"""[='"(]*[-+−]?[.,]?\d[\d.,'’\s]*([eE][-+]?\d+)?[-")]*(\s*[%°a-zA-Z/²]{1,6}2?)?"""
)
_DATE = re.compile(
    r"""[='"]*([^\W\d]{2,10}\.?,?\s)?"""  # a weekday
    r"(\d{1,4}\s?[-/.年]\s?\d{1,2}\s?[-/.月]\s?\d{1,4}"
    r"|(19|20)\d\d[-/]\d\d?|\d\d?[-/](19|20)\d\d|\d{8}[T\s]\d{2,6}"
    r"|(\d\d?\.?[-\s/]?)?(jan|feb|f[eé]v|m[aä]r|a[pvb]r|ma[iy]|ju[nli]|a[uo][gû]|ago|sep|o[ck]t|nov|d[eéi][cz]|ene)"
    r"[^\W\d]*\.?[-\s/](\d\d?,?\s)?\d{2,4})"
    r"""日?([T\s,_]+\d.{0,28})?["Z.]?""",
    re.IGNORECASE,
)


def kind_of(cell: Any) -> Kind:
    if isinstance(cell, date):
        return "date"
    if isinstance(cell, time | timedelta):
        return "clock"
    if isinstance(cell, int | float):
        return "number"
    text = str(cell).strip()
    if text.lower() in MISSING:
        return "empty"
    if len(text) > 60:
        return "text"
    if _DATE.fullmatch(text):
        return "date"
    if re.fullmatch(r"\d\d?:\d\d.{0,20}", text):
        return "clock"
    return "number" if _NUMBER.fullmatch(text) else "text"


def as_text(cell: Any) -> str:
    """A cell as a name: on one line, without stray spaces, and 101 rather than 101.0."""
    if isinstance(cell, float) and cell.is_integer():
        cell = int(cell)
    return " ".join(re.sub("[\ufeff\u200b]", "", unicodedata.normalize("NFC", str(cell))).split())


HEAD_ROWS = 300
"""A header is sought in this many rows."""
MAX_HEADER_ROWS = 8
_BRACKETS = re.compile(r"\s*[\[(]([^\[\]()]*)[\])]\s*$")
_PROCESSING = {"avg", "smp", "tot", "max", "min", "std", "counter", "analog", "status", "ts", "rn"}


def key(name: str) -> str:
    """A name without what people vary: case, spaces and the form of its accents."""
    return re.sub(r"[\s_]+", " ", unicodedata.normalize("NFKC", name).casefold()).strip()


@dataclass(frozen=True)
class Column:
    """A column's position from 0, its name, and every header cell above it.

    ``holds`` is what most of its first cells are, and ``with_clock`` whether dates have a time.
    """

    position: int
    name: str
    parts: tuple[str, ...] = ()
    holds: Kind = "empty"
    with_clock: bool = False

    def unit(self, kind: str) -> str | None:
        """The unit of ``kind`` that the header states: in a cell, in brackets or after a name."""
        stated = [
            *self.parts[:0:-1],
            *(m[1] for p in (self.name, *self.parts) if (m := _BRACKETS.search(p))),
        ]
        joined = re.sub(r"(?i)(?<![^\W_])([km])[\s_]+(?=wh?(?![^\W_]))", r"\1", self.name)  # "K Wh"
        last = re.split(r"[\s_,]", joined)[-1]
        if len(last) > 1 or (last != self.name and last in ("C", "F", "W")):
            stated.append(last)
        # Exports that pass between code pages turn the degree sign into something else.
        cleaned = (
            re.sub(r"^[^\x00-\x7f]{1,2}(?=[CF]$)", "°", text.strip("[]() ")) for text in stated
        )
        return next(filter(None, (unit_name(kind, text) for text in cleaned)), None)


def describe(position: int, parts: tuple[str, ...], cells: Sequence[Any]) -> Column:
    """A column named by the first of ``parts``, that starts with ``cells``."""
    seen = Counter(kind for cell in cells if (kind := kind_of(cell)) != "empty")
    holds = seen.most_common(1)[0][0] if seen else "empty"
    clocks = {found[0] for cell in cells if (found := re.search(r"\d\d?:\d\d.*", str(cell)))}
    return Column(position, parts[0], parts, holds, holds == "date" and len(clocks) > 1)


def matches(columns: Sequence[Column], name: str) -> list[Column]:
    """The columns that a user's name may mean, by the strictest reading that finds any."""
    wanted, bare = key(name), key(_BRACKETS.sub("", name))
    readings = (
        lambda column: column.name == name,
        lambda column: key(column.name) == wanted,
        lambda column: wanted in map(key, column.parts),
        lambda column: name == f"#{column.position + 1}",
        lambda column: key(_BRACKETS.sub("", column.name)) == wanted,
        lambda column: key(column.name) == bare,
    )
    return next(filter(None, ([c for c in columns if fits(c)] for fits in readings)), [])


def _is_annotation(cell: str) -> bool:
    """Whether a header cell is a unit, a date format or a logger's word for its processing."""
    text = cell.strip("[]() ")
    return (
        text.lower() in _PROCESSING
        or bool(re.search(r"(?i)yy|jj|hh:mm|^[^\x00-\x7f][CF]$|^%$", text))
        or any(unit_name(kind, text) for kind in UNITS)
    )


def _first_data_row(rows: list[list[Any]], after: int | None) -> int:
    """The first row shaped like the bulk of the table, and below a row that could name it."""
    kinds = [[kind_of(cell) for cell in row] for row in rows]
    filled = [row for row in kinds[0 if after is None else after + 1 :] if set(row) - {"empty"}]
    usual = {}
    for position, cells in enumerate(zip(*filled[len(filled) // 3 :], strict=True)):
        seen = Counter(cell for cell in cells if cell != "empty")
        if seen["date"] + seen["number"] >= max(seen["text"], 1):
            usual[position] = "date" if seen["date"] >= seen["number"] else "number"
    dates = [position for position, kind in usual.items() if kind == "date"]
    named = after is not None
    for n in range(0 if after is None else after + 1, len(rows)):
        cells = tuple(kinds[n][position] for position in usual)
        if dates:
            is_data = kinds[n][dates[0]] == "date"
        else:
            is_data = (
                "number" in cells and cells[0] != "text" and 2 * cells.count("text") < len(cells)
            )
        if is_data and named:
            return n
        named |= not is_data and 2 * sum(cell != "empty" for cell in cells) >= len(cells)
    return len(rows)


def _names(stack: list[list[str]], chosen: int | None) -> list[str]:
    """The row that tells the columns apart best, helped by the one above where it repeats."""

    def merit(n: int) -> tuple[int, int]:
        cells = [cell for cell in stack[n] if cell]
        annotation = n > 0 and 2 * sum(map(_is_annotation, cells)) > len(cells)
        return 0 if annotation else len(set(cells)), n

    best = max(range(len(stack)), key=merit) if chosen is None else chosen
    repeats = Counter(stack[best])
    names, group = [], ""
    for position, name in enumerate(stack[best]):
        group = (stack[best - 1][position] or group) if best else ""
        other = next((row[position] for row in reversed(stack) if row[position]), "")
        names.append(f"{group} {name}".strip() if name and repeats[name] > 1 else name or other)
    return names


def find_header(
    source: str, rows: Sequence[Sequence[Any]], wanted: Collection[str], line: int | None
) -> tuple[list[Column], int]:
    """The columns of a table that starts with ``rows``, and how many rows come before its data.

    ``wanted`` are names that the header should hold; ``line`` is the header's, if the user gave it.
    """
    width = max(map(len, rows), default=0)
    grid = [[*row, *[""] * (width - len(row))] for row in rows]
    keys = {key(name) for name in wanted}
    hits = (
        [len(keys.intersection(key(as_text(cell)) for cell in row if cell != "")) for row in grid]
        if keys
        else []
    )
    chosen = hits.index(max(hits)) if any(hits) else None
    if line:
        chosen = line - 1
    if not grid or (chosen or 0) >= len(grid):
        raise InputError(f"{source}: is empty, or ends before its header. Export it again.")
    start = _first_data_row(grid, chosen)
    if chosen is None and start == len(grid) and len([row for row in grid if any(row)]) > 1:
        raise InputError(
            f"{source}: no header with rows of numbers below it was found. Give the table a row "
            "of column names, or name that row's line with 'header' and the separator with "
            "'delimiter'."
        )
    if chosen is not None and start - chosen > MAX_HEADER_ROWS:
        start = chosen + 1
    stack: dict[int, list[str]] = {}
    for n in range(start - 1, -1, -1):
        cells = [as_text(cell) for cell in grid[n]]
        spans = any(cells[1:]) or n == chosen
        if not spans and stack and (chosen is None or n < chosen):
            break
        if spans and len(stack) < MAX_HEADER_ROWS:
            stack[n] = cells
    lines = sorted(stack) or [0]
    ordered = [stack.get(n) or [as_text(cell) for cell in grid[n]] for n in lines]
    names = _names(ordered, lines.index(chosen) if chosen in lines else None)
    columns = []
    for position, name in enumerate(names):
        parts = [row[position] for row in ordered if row[position] not in ("", name)]
        below = [row[position] for row in grid[start : start + 50]]
        columns.append(describe(position, (name, *parts), below))
    return columns, start
