"""A table's time columns as timestamps."""

import re
import unicodedata
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from pvdeg_lib.errors import InputError
from pvdeg_lib.readers.numbers import parse_numbers
from pvdeg_lib.timeline import MAX_OFFSET, YEAR_DAYS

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


TIME = "datetime64[us]"
EARLIEST = np.datetime64("1971-01-01", "us")  # an earlier time is from a clock that was reset
LATEST = np.datetime64("2100-01-01", "us")
_SPLIT = (
    r"(?is)^[\s='\"]*(?P<date>.*?)[T\s,_:]*(?P<clock>\d\d?:\d\d?.*?|\b\d\d?\s?[ap]\.?m.*?)?[\s\"]*$"
)
_EXCEL_EPOCH = np.datetime64("1899-12-30", "us")


@dataclass(frozen=True)
class Stamps:
    """Clock readings whose dates may still be open to more than one order.

    ``dates`` has a row for each distinct date and a column for each of ``ORDERS``; ``codes``
    gives each cell's row in it, and ``seconds`` its time of day. Where there is no doubt,
    ``codes`` is None and ``dates`` holds the readings themselves. ``offset`` is each reading's
    stated offset from UTC [s], NaN where it states none.
    """

    dates: np.ndarray
    offset: Any = np.nan
    codes: np.ndarray | None = None
    seconds: Any = 0.0

    def orders(self) -> set[str]:
        """The orders that read the most cells; all of them if they come to the same."""
        if self.codes is None:
            return set(ORDERS)
        known = ~np.isnat(self.dates)
        counts = np.bincount(self.codes, minlength=len(known)) @ known
        best = [n for n in range(len(ORDERS)) if counts[n] == counts.max()]
        if (2 in best and 1 < len(best) < 3) or (
            len(best) == 3 and self.in_doubt(set(ORDERS)) is not None
        ):
            # "15.03.21" could be year first. Read the wrong way, each day is a year from the last.
            steps = {n: np.abs(np.diff(self.dates[known[:, n], n]).astype(float)) for n in best}
            pace = {n: np.median(step) if len(step) else 0 for n, step in steps.items()}
            others = [n for n in best if n != 2]
            best = [2] if pace[2] < min(pace[n] for n in others) else others
        return {ORDERS[n] for n in best}

    def in_doubt(self, orders: set[str]) -> int | None:
        """The position of a cell that these orders read differently, if there is one."""
        if self.codes is None:
            return None
        readings = self.dates[:, [ORDERS.index(order) for order in sorted(orders)]].astype(np.int64)
        differs = (readings != readings[:, :1]).any(axis=1)
        return int(differs[self.codes].argmax()) if differs.any() else None

    def contrary(self, order: str) -> np.ndarray:
        """The positions of cells that only the other of day first and month first can read."""
        if self.codes is None:
            return np.array([], dtype=int)
        known = ~np.isnat(self.dates)
        return np.flatnonzero(
            (known[:, :2].any(axis=1) & ~known[:, ORDERS.index(order)])[self.codes]
        )

    def clock(self, order: str) -> np.ndarray:
        """Each cell's reading, NaT if it has none."""
        dates = self.dates if self.codes is None else self.dates[self.codes, ORDERS.index(order)]
        readings = dates + _duration(self.seconds) if np.any(self.seconds != 0) else dates
        return np.where(
            (readings >= EARLIEST) & (readings < LATEST), readings, np.datetime64("NaT")
        )


def _duration(seconds: Any) -> np.ndarray:
    return np.round(np.where(np.abs(seconds) < 1e11, seconds, np.nan) * 1e6).astype(
        "timedelta64[us]"
    )


def _cell_text(cell: Any) -> str:
    """A workbook's cell as text, so that cells of mixed types are read alike."""
    if isinstance(cell, date) and cell.year <= 1900:  # a time of day of 24:00 has no date
        cell = timedelta(days=1, hours=getattr(cell, "hour", 0), minutes=getattr(cell, "minute", 0))
    if isinstance(cell, timedelta):
        minutes, second = divmod(round(cell.total_seconds()), 60)
        return f"{minutes // 60}:{minutes % 60:02}:{second:02}"
    if hasattr(cell, "microsecond") and not isinstance(cell, time):  # a serial is rarely exact
        cell = (cell + timedelta(seconds=0.5)).replace(microsecond=0)
    return cell.isoformat() if isinstance(cell, date | time) else str(cell)


def _as_texts(cells: pd.Series) -> pd.Series:
    return (cells.map(_cell_text) if cells.dtype == object else cells).astype(str).fillna("")


def _as_numbers(cells: pd.Series) -> np.ndarray | None:
    """The column as numbers, if that is what most of it is."""
    if pd.api.types.is_numeric_dtype(cells):
        return cells.to_numpy(dtype=float)
    sample = _as_texts(cells.iloc[:: max(len(cells) // 200, 1)]).str.strip()
    if 2 * sample.str.fullmatch(r"\d+([.,]\d+)?").sum() <= (sample != "").sum():
        return None
    return parse_numbers(_as_texts(cells).str.replace(",", "."), ".").values.to_numpy()


def _from_numbers(values: np.ndarray) -> Stamps:
    """Years, Excel serials, digits as in 202401311200, or Unix time in any of its units."""
    typical = np.nanmedian(values) if np.isfinite(values).any() else 0
    if 1950 <= typical < 2100:
        years = np.where(np.abs(values - 2000) < 200, values, np.nan)
        whole = np.nan_to_num(years - 1970).astype(int).astype("datetime64[Y]").astype(TIME)
        return Stamps(whole + _duration(years % 1 * YEAR_DAYS * 86400))
    if 20_000 <= typical < 80_000:
        return Stamps(_EXCEL_EPOCH + _duration(np.round(values * 86400)))
    for digits in (8, 10, 12, 14):
        earliest = 2000 if digits == 10 else 1971  # ten digits below that are Unix time
        if earliest <= typical / 10 ** (digits - 4) < 2100:
            whole = np.where(np.abs(values) < 1e15, values, 0).astype(np.int64)
            whole *= 10 ** (14 - digits)
            days = pd.Series(whole // 10**6).astype(str)
            day = pd.to_datetime(days, format="%Y%m%d", errors="coerce")
            seconds = whole // 10**4 % 100 * 3600 + whole // 100 % 100 * 60 + whole % 100
            return Stamps(day.to_numpy(TIME), seconds=seconds)
    per_second = 1000.0 ** np.floor(np.log10(max(typical, 3e7) / 3e7) / 3)
    return Stamps(np.datetime64(0, "us") + _duration(values / per_second), offset=0.0)


def _clocks(texts: pd.Series) -> tuple[np.ndarray, np.ndarray]:
    codes, distinct = pd.factorize(texts)
    read = np.array([parse_clock(text) for text in distinct], dtype=float).reshape(-1, 2)
    return read[codes, 0], read[codes, 1]


def _split(texts: pd.Series) -> tuple[pd.Series, pd.Series]:
    parts = pc.extract_regex(pa.array(texts), _SPLIT)
    return pc.struct_field(parts, "date").to_pandas(), pc.struct_field(parts, "clock").to_pandas()


def _from_column(cells: pd.Series) -> Stamps:
    if pd.api.types.is_datetime64_any_dtype(cells):
        clock = cells.dt.tz_localize(None).to_numpy(TIME)
        if cells.dt.tz is None:
            return Stamps(clock)
        return Stamps(
            clock, (clock - cells.dt.tz_convert(None).to_numpy(TIME)) / np.timedelta64(1, "s")
        )
    if (numbers := _as_numbers(cells)) is not None:
        return _from_numbers(numbers)
    texts = _as_texts(cells)
    with suppress(pa.ArrowInvalid):  # plain ISO, which most large files have
        return Stamps(pc.cast(pa.array(texts), pa.timestamp("us")).to_numpy(zero_copy_only=False))
    rows: np.ndarray | slice = slice(None)
    if texts.iloc[:1000].duplicated().mean() > 0.5:  # as for the points of an I-V curve
        rows, once = pd.factorize(texts)
        texts = pd.Series(once)
    dates, clocks = _split(texts)
    codes, distinct = pd.factorize(dates)
    readings = np.array([parse_date(text) for text in distinct], dtype=TIME).reshape(
        -1, len(ORDERS)
    )
    seconds, offset = _clocks(clocks)
    utc = np.array([bool(re.search(r"(?i)\d\s?(z|utc)$", text)) for text in distinct], dtype=bool)
    return Stamps(readings, np.where(utc[codes], 0.0, offset)[rows], codes[rows], seconds[rows])


def _time_of_day(cells: pd.Series) -> tuple[np.ndarray, Any]:
    """Seconds and offsets from a column of clock times, fractions of a day, hours or HHMM."""
    if (numbers := _as_numbers(cells)) is None:
        texts = _as_texts(cells)
        clocks = _split(texts)[1]
        return _clocks(clocks.where(clocks != "", "?"))
    most = np.nanmax(numbers, initial=0)
    if most > 24:
        return numbers // 100 * 3600 + numbers % 100 * 60, np.nan
    return np.round(numbers * (86400 if most <= 1 and np.nansum(numbers % 1) else 3600)), np.nan


def _calendar_numbers(cells: pd.Series) -> pd.Series:
    """Years, months or days as numbers. A month may be named, and a year marked as in 2015*."""
    if pd.api.types.is_numeric_dtype(cells):
        return cells.astype(float)
    texts = _as_texts(cells).str.strip(" *")
    named = texts.map({text: month_number(text) for text in texts.unique()}).astype(float)
    return named.fillna(parse_numbers(texts, ".").values)


def _year_and_month(columns: Sequence[pd.Series]) -> list[pd.Series] | None:
    """Two columns as year, month and first day, if they hold a year and a month."""
    for year, month in (columns, columns[::-1]):
        years, months = (_calendar_numbers(cells.iloc[:200]) for cells in (year, month))
        if (years.between(1950, 2100) & months.between(1, 12)).mean() > 0.5:
            return [year, month, pd.Series(1, year.index)]
    return None


def parse_stamps(columns: Sequence[pd.Series]) -> Stamps:
    """From one column; from a date and a time; or from year, month, day and so on."""
    if len(columns) == 2 and not any(map(pd.api.types.is_datetime64_any_dtype, columns)):
        columns = _year_and_month(columns) or columns
    if len(columns) > 2:
        units = ("year", "month", "day", "hour", "minute", "second")
        parts = {
            unit: _calendar_numbers(cells) for unit, cells in zip(units, columns, strict=False)
        }
        return Stamps(pd.to_datetime(pd.DataFrame(parts), errors="coerce").to_numpy(TIME))
    first = _from_column(columns[0])
    if len(columns) == 1:
        return first
    seconds, offset = _time_of_day(columns[1])
    return Stamps(first.dates.astype("datetime64[D]").astype(TIME), offset, first.codes, seconds)


def unswapped(clock: np.ndarray) -> np.ndarray | None:
    """The readings with day and month exchanged up to the 12th, if that clearly puts them in order.

    A spreadsheet in another locale reads 03/06 as 6 March, and leaves 15/06 as it is.
    """
    known = ~np.isnat(clock)
    days = clock[known].astype("datetime64[D]")
    starts = np.flatnonzero(np.append(True, days[1:] != days[:-1]))
    dates = pd.DatetimeIndex(days[starts] if len(days) else [])
    early = dates.day <= 12
    if not len(dates) or not 0.1 < early.mean() < 0.75:
        return None
    parts = {"year": dates.year, "month": dates.day, "day": dates.month}
    other = dates.where(~early, pd.to_datetime(pd.DataFrame(parts), errors="coerce").to_numpy())

    def disorder(index: pd.DatetimeIndex) -> np.ndarray:
        """The breaks between consecutive days: in the file's order, and once sorted."""
        numbers = index.to_numpy("datetime64[D]").astype(int)
        return np.array([(np.abs(np.diff(n)) > 1).sum() for n in (numbers, np.unique(numbers))])

    before, after = disorder(dates), disorder(other)
    if not (before >= 3 * after + 3).any():
        return None
    repaired = clock.copy()
    repaired[known] += np.repeat((other - dates).to_numpy(), np.diff(starts, append=len(days)))
    return repaired


def stated_order(head: str) -> str | None:
    """The date order that a header spells out, as in "dd.MM.yyyy" or "TT.MM.JJJJ"."""
    patterns = {
        "dmy": r"\b(dd?|tt|jj)[-./]mm?[-./](yy|jj|aa)",
        "mdy": r"\bmm?[-./]dd?[-./]yy",
        "ymd": r"\b(yy)+[-./]mm?[-./]dd?",
    }
    return next((order for order, p in patterns.items() if re.search(p, head, re.IGNORECASE)), None)


def settle_order(
    stamps: Stamps, cells: pd.Series, source: str, block: str, known: Sequence[set[str]]
) -> str:
    """The order of a file's dates: by its own cells, else by the ``known`` hints in turn."""
    orders = stamps.orders()
    for hint in known:
        orders = orders & hint or orders
    if (at := stamps.in_doubt(orders)) is not None:
        raise InputError(
            f"{source}, line {cells.index[at]}: '{cells.iloc[at]}' could be day first or month "
            f"first, and no date settles it. In the '{block}' block, write date_order: dmy or "
            "date_order: mdy.",
            "date_order",
        )
    order = min(orders)
    if len(contrary := stamps.contrary(order)) > len(cells) // 100:
        raise InputError(
            f"{source}, line {cells.index[contrary[0]]}: '{cells.iloc[contrary[0]]}' is not in the "
            f"order of the other dates ({order}). A spreadsheet may have changed some: export the "
            "file again, or state date_order."
        )
    return order
