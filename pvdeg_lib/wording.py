"""Numbers as text, with only the digits that they earn."""

import math
from collections.abc import Sequence
from typing import Any

MISSING = "–"


def number(value: float | None, spec: str = ".3g") -> str:
    """Format with a true minus sign, no negative zero, and a dash for a missing value."""
    if value is None or not math.isfinite(value):
        return MISSING
    text = format(value, spec)
    if spec.endswith("g") and "e+" in text and abs(value) < 1e9:
        text = f"{float(text):,.0f}"
    text = text.removesuffix(".")
    if not text.strip("+-0.,%"):
        text = text.lstrip("+-")
    return text.replace("-", "−")


def rate_spec(interval: Sequence[float] | None) -> str:
    """The format of a rate whose uncertainty is ``interval``: the wider, the fewer decimals."""
    half = abs(interval[1] - interval[0]) / 2 if interval else 0.1
    return f"+.{0 if half >= 10 else 1 if half >= 1 else 2 if half >= 0.02 else 3}f"


def interval_text(interval: Sequence[float] | None) -> str:
    """For example "−0.72 to −0.30"."""
    if not interval:
        return MISSING
    return " to ".join(number(end, rate_spec(interval)) for end in interval)


def rate_text(rate: float, interval: Sequence[float] | None = None) -> str:
    """For example "−0.51 %/yr (95 % interval −0.72 to −0.30)"."""
    text = f"{number(rate, rate_spec(interval))} %/yr"
    return f"{text} (95 % interval {interval_text(interval)})" if interval else text


def energy_text(wh: float) -> str:
    """For example "40,612 kWh" or "8.1 kWh"."""
    return f"{number(wh / 1000, ',.0f' if wh >= 1e4 else '.1f')} kWh"


def worth_text(kwh: float, price: float | None, currency: str | None) -> str:
    """For example ", worth 120 EUR"; nothing without a price."""
    return f", worth {number(kwh * price)} {currency or ''}".rstrip() if price else ""


def count(n: int, noun: str, plural: str | None = None) -> str:
    """For example "1 row" or "1,200 rows"."""
    return f"{n:,} {noun if n == 1 else plural or noun + 's'}"


def listing(items: Sequence[str], last: str = "and") -> str:
    """For example "a, b and c"."""
    return f"{', '.join(items[:-1])} {last} {items[-1]}" if len(items) > 1 else "".join(items)


def some_of(items: Sequence[str], most: int = 4) -> str:
    """For example "a, b, c, d and 5 more". A single further item is named, not counted."""
    more = len(items) - most
    return listing([*items[:most], f"{more} more"] if more > 1 else items)


def day(moment: Any) -> str:
    """For example "5 March 2014"."""
    return f"{moment.day} {moment:%B %Y}"


def sentence(clause: str) -> str:
    """The clause with a capital and a full stop."""
    return clause[:1].upper() + clause[1:] + ("" if clause.endswith((".", "?")) else ".")
