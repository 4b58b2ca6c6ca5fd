"""A frame as an HTML table and as CSV. In both, text stays text."""

import re
from collections.abc import Mapping, Sequence
from datetime import date
from html import escape
from numbers import Integral, Real
from typing import Any

import numpy as np
import pandas as pd

from pvdeg_lib.results import Rate
from pvdeg_lib.wording import MISSING, number, rate_spec

RATE = "Rate (%/yr)"
LOW = "95 % from"
HIGH = "95 % to"


def rate_frame(rates: Sequence[Rate], label: str, paper: str | None) -> pd.DataFrame:
    """Rates as rows. ``paper`` heads a column of the source paper's own uncertainty."""
    rows = [
        (r.label, r.rate, *(r.interval or (np.nan, np.nan)), r.paper_uncertainty) for r in rates
    ]
    frame = pd.DataFrame(rows, columns=[label, RATE, LOW, HIGH, paper])
    return frame if paper else frame.iloc[:, :-1]


def _text(value: Any, spec: str | None) -> str:
    if isinstance(value, str):
        return value
    if value is None or pd.isna(value) is True:
        return MISSING
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if isinstance(value, date):
        return format(value, spec or "%Y-%m-%d")
    if isinstance(value, Integral) and not spec:
        return number(int(value), ",d")
    return number(float(value), spec or "#.3g") if isinstance(value, Real) else str(value)


def to_html(
    frame: pd.DataFrame,
    caption: str,
    formats: Mapping[str, str],
    links: Sequence[str] = (),
    style: str = "",
) -> str:
    """The table's HTML. ``links`` are addresses for the cells of the first column."""
    numeric = [
        bool(frame.iloc[:, n].map(lambda v: isinstance(v, Real) and not isinstance(v, bool)).any())
        and not frame.iloc[:, n].map(lambda v: isinstance(v, str) and len(v) > 20).any()
        for n in range(frame.shape[1])
    ]
    sides = ["right" if right else "left" for right in numeric]

    def line(tag: str, cells: Sequence[str]) -> str:
        pairs = zip(cells, sides, strict=True)
        return "<tr>" + "".join(f'<{tag} align="{s}">{c}</{tag}>' for c, s in pairs) + "</tr>"

    body = []
    for n, row in enumerate(frame.to_dict("records")):
        specs = dict(formats)
        if {RATE, LOW, HIGH} <= row.keys():
            known = pd.notna(row[LOW]) and pd.notna(row[HIGH])
            spec = rate_spec((row[LOW], row[HIGH]) if known else None)
            specs = dict.fromkeys((RATE, LOW, HIGH), spec) | specs
        cells = [escape(_text(value, specs.get(name))) for name, value in row.items()]
        if links:
            cells[0] = f'<a href="{escape(links[n])}">{cells[0]}</a>'
        body.append(line("td", cells))
    head = line("th", [escape(str(name)) for name in frame.columns])
    return (
        f'<div class="table {style}"><table><caption>{escape(caption)}</caption>'
        f"<thead>{head}</thead><tbody>{''.join(body)}</tbody></table></div>"
    )


_FORMULA = re.compile(r"\s*[=+\-@]|[\t\r]")


def _inert(value: Any) -> Any:
    """Text that a spreadsheet would run as a formula gets a leading apostrophe."""
    return f"'{value}" if isinstance(value, str) and _FORMULA.match(value) else value


def as_typed(cell: str) -> str:
    """A cell of ``to_csv`` without that apostrophe."""
    return cell[1:] if cell.startswith("'") and _FORMULA.match(cell, 1) else cell


def to_csv(frame: pd.DataFrame) -> str:
    safe = frame.rename(columns=_inert)
    for n in range(safe.shape[1]):
        if safe.dtypes.iloc[n].kind == "O":
            safe.isetitem(n, safe.iloc[:, n].map(_inert))
    return safe.to_csv(index=False, float_format="%.8g", lineterminator="\n")
