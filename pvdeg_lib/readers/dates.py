"""The text of one date, or of one time of day."""

import re
import unicodedata
from datetime import datetime

from pvdeg_lib.timeline import MAX_OFFSET

ORDERS = ("dmy", "mdy", "ymd")
_MONTHS = (
    "jan|ene", "feb|fev", "mar|mrz|maer", "apr|avr|abr", "may|mai", "jun|juin",
    "jul|juil", "aug|aou|ago", "sep|set", "oct|okt", "nov", "dec|dez|dic",
)  # fmt: skip
_ZONES = {
    "z": 0, "utc": 0, "gmt": 0, "cet": 1, "mez": 1, "cest": 2, "mesz": 2, "eet": 2, "eest": 3,
    "est": -5, "edt": -4, "cdt": -5, "mst": -7, "mdt": -6, "pst": -8, "pdt": -7, "hst": -10,
    "jst": 9, "aest": 10, "aedt": 11,
}  # fmt: skip
_CLOCK = re.compile(
    r"(?P<h>\d\d?)(?:[:.h](?P<m>\d\d?)(?:[:.](?P<s>\d\d?(?:[.,]\d+)?))?)?"
    r"\s*(?:(?P<half>[ap])\.?\s?m\.?|uhr|h)?"
    r"\s*(?P<zone>[a-z]{1,4})?\s*(?:(?P<sign>[-+])(?P<oh>\d\d?):?(?P<om>\d\d)?)?\s*(?:[a-z]{3,4}|\[.*\]|\(.*\))?"
)


def _valid(year: int, month: int, day: int, *clock: int) -> datetime | None:
    if year < 100:
        year += 1900 if year >= 70 else 2000
    try:
        return datetime(year, month, day, *clock) if 1950 <= year < 2100 else None  # type: ignore[arg-type]
    except (ValueError, OverflowError):
        return None


def month_number(text: str) -> int | None:
    """The month, from 1, that a word names."""
    word = unicodedata.normalize("NFKD", text.lower()).encode("ascii", "ignore").decode()
    if not re.fullmatch(r"[a-z]{3,10}\.?", word):
        return None
    return next((n for n, names in enumerate(_MONTHS, 1) if re.match(names, word)), None)


def parse_date(text: str) -> tuple[datetime | None, ...]:
    """The date as read in each of ``ORDERS``: the same in all, where its form leaves no doubt."""
    text = unicodedata.normalize("NFKD", text[:60].lower()).encode("ascii", "replace").decode()
    text = re.sub(r"(?<=[a-z])\?", "", text)
    numbers = re.findall(r"\d+", text)
    words = [word for word in re.findall(r"[a-z]{3,}", text) if word not in _ZONES]
    months = [n for word in words for n, names in enumerate(_MONTHS, 1) if re.match(names, word)]
    values = [int(number) for number in numbers]
    certain = None
    if months and len(values) in (1, 2):
        year, *day = values if len(numbers[0]) == 4 else values[::-1]
        certain = _valid(year, months[-1], day[0] if day else 1)
    elif (
        len(words) > 1
        or (words and not text.lstrip()[0].isalpha())
        or re.match(r"\W*(tot|sum|ges)", text)
    ):
        pass
    elif numbers and len(numbers[0]) >= 8 and len(digits := "".join(numbers)) in (8, 10, 12, 14):
        certain = _valid(int(digits[:4]), *map(int, re.findall("..", digits[4:])))
    elif len(values) == 2 and sorted(map(len, numbers)) in ([1, 4], [2, 4]):
        certain = _valid(max(values), min(values), 1)
    elif len(values) >= 3 and len(numbers[0]) == 4:
        certain = _valid(*values[:6])
    elif len(values) >= 3 and len(numbers[2]) in (2, 4):
        a, b, c, *clock = values[:6]
        short = len(numbers[2]) == len(numbers[0]) == 2
        return (
            _valid(c, b, a, *clock),
            _valid(c, a, b, *clock),
            _valid(a, b, c, *clock) if short else None,
        )
    return (certain,) * len(ORDERS)


def parse_clock(text: str) -> tuple[float, float]:
    """Seconds since midnight, NaN if unreadable; and the offset from UTC [s], NaN if not stated."""
    nan = float("nan")
    text = text.strip().lower().replace("−", "-")
    if not text:
        return 0.0, nan
    # A range such as "10:00 - 10:15" is marked by its start.
    if not (found := _CLOCK.fullmatch(re.sub(r"\s[-–]\s\d\d?:\d\d$", "", text))):
        return nan, nan
    hour, minute = int(found["h"]), int(found["m"] or 0)
    second = float((found["s"] or "0").replace(",", "."))
    if found["half"] and hour <= 12:
        hour = hour % 12 + 12 * (found["half"] == "p")
    seconds = 3600 * hour + 60 * minute + second
    offset = 3600.0 * _ZONES.get(found["zone"], nan)
    if found["sign"]:
        offset = float(found["sign"] + "1") * (3600 * int(found["oh"]) + 60 * int(found["om"] or 0))
    wrong = minute > 59 or second > 60 or seconds > 86400 or abs(offset) > MAX_OFFSET * 3600
    return nan if wrong else seconds, offset
