"""Time: years, day numbers, weeks and months, and the harmonics of the year.

A day number counts days since 1970 on the record's own clock. Daily series are indexed by it.
"""

from collections.abc import Callable
from datetime import date, timedelta
from typing import Any, Literal, TypeVar

import numpy as np
import pandas as pd

from pvdeg_lib import wording
from pvdeg_lib.errors import Skip
from pvdeg_lib.system.units import YEAR_DAYS

Daily = TypeVar("Daily", pd.Series, pd.DataFrame)
Period = Literal["daily", "weekly", "monthly"]
PER_YEAR: dict[Period, int] = {"daily": 365, "weekly": 52, "monthly": 12}
YEAR = pd.Timedelta(days=YEAR_DAYS)
WEEK_DAYS = 7
MONTH_DAYS = 30
MONTH_HOURS = 730
"""Blocks of about a month, where the calendar does not matter."""
DEGREES_AN_HOUR = 15
"""Of longitude, as the sun passes."""
MAX_OFFSET = 14
"""No clock is further from UTC [h]."""
FINE_HOURS = 3.0
"""Rows up to this length show the sun's position."""
COARSE_HOURS = 6.0
"""Rows longer than this say nothing of the time of day."""
DAILY_HOURS = 23
"""Rows this long are whole days, of which daylight saving shortens one."""
TWO_YEARS_DAYS = 716
"""The shortest record for a rate: two years, less two weeks that may be too dull to count."""
_FULL_MONTH = 0.2
_EPOCH = date(1970, 1, 1)


def years_since(index: pd.DatetimeIndex, start: pd.Timestamp | None = None) -> np.ndarray:
    """Time since ``start`` [years], by default since the first of ``index``."""
    return np.asarray((index - (index.min() if start is None else start)) / YEAR, dtype=float)


def spans_two_years(index: pd.Index) -> bool:
    """Whether sorted times, or day numbers, are long enough to tell a trend from the seasons."""
    days = (
        day_numbers(index[[0, -1]]) if isinstance(index, pd.DatetimeIndex) and len(index) else index
    )
    return len(days) > 0 and bool(days[-1] - days[0] >= TWO_YEARS_DAYS)


def require_two_years(index: pd.Index) -> None:
    """Raise Skip unless ``index`` ``spans_two_years``."""
    if not spans_two_years(index):
        raise Skip("the record holds under two years of usable data")


def mean_hour(hours: np.ndarray, weights: np.ndarray | float = 1.0) -> float:
    """The circular mean of times of day [h], from -12 to 12. Weighted by irradiance, it is noon."""
    return float(np.angle(np.sum(weights * np.exp(1j * np.pi / 12 * hours))) * 12 / np.pi)


def wrapped(hours: np.ndarray | float) -> np.ndarray:
    """A difference between times of day [h], from -12 to 12."""
    return (np.asarray(hours) + 12) % 24 - 12


def season_apart(days: np.ndarray) -> np.ndarray:
    """A difference between dates [days], as the distance between their times of year."""
    return np.abs((days + YEAR_DAYS / 2) % YEAR_DAYS - YEAR_DAYS / 2)


def months_apart(months: Any) -> Any:
    """A difference between months, as the distance between their times of year."""
    return np.abs((months + 6) % 12 - 6)


def twelfths(days: np.ndarray) -> np.ndarray:
    """The time of year of day numbers, from 0 to 12."""
    return days % YEAR_DAYS * 12 / YEAR_DAYS


def _ticks(index: pd.Index) -> tuple[np.ndarray, int]:
    """The clock's readings as whole numbers since 1970, and how many of them make an hour."""
    times = index if isinstance(index, pd.DatetimeIndex) else pd.DatetimeIndex(index)
    second = 1000 ** ("s", "ms", "us", "ns").index(times.unit)
    offset = times.tz.utcoffset(None) if times.tz else timedelta(0)
    if offset is None:
        return times.tz_localize(None).asi8, 3600 * second
    # Adding a fixed offset is far quicker than pandas' conversion.
    return times.asi8 + round(offset.total_seconds()) * second, 3600 * second


def period_number(index: pd.DatetimeIndex, period: Period) -> np.ndarray:
    """The number of the period that each time lies in; consecutive periods differ by one.

    Weeks start on 1 January and the last takes the year's spare days, so that every year has 52
    and a week keeps its season.
    """
    if period == "daily":
        return day_numbers(index)
    within = (
        index.month - 1
        if period == "monthly"
        else np.minimum((index.day_of_year - 1) // WEEK_DAYS, 51)
    )
    return np.asarray(index.year * PER_YEAR[period] + within, dtype=np.int64)


def sums(frame: pd.DataFrame, period: Period) -> pd.DataFrame:
    """Column sums and a count, ``rows``, for each period with data, at its rows' mean time."""
    key = period_number(frame.index, period)
    totals = frame.assign(rows=1).groupby(key).sum()
    times = frame.index.to_series().groupby(key).mean()
    return totals.set_axis(pd.DatetimeIndex(times).rename("time"))


def whole_years(frame: pd.DataFrame) -> pd.DataFrame:
    """Trim the end so that ``frame`` stops at the time of year at which it starts (davis 2.3).

    A record that is at most two weeks short of another year, or shorter than one, stays whole.
    """
    if frame.empty:
        return frame
    start = frame.index[0]
    years = int((frame.index[-1] - start + pd.Timedelta(days=14)) / YEAR)
    return frame[frame.index < start + years * YEAR] if years else frame


def day_numbers(index: pd.Index) -> np.ndarray:
    ticks, hour = _ticks(index)
    return ticks // (24 * hour)


def clock_hours(index: pd.Index) -> np.ndarray:
    """Hours since the start of 1970 on the record's own clock."""
    ticks, hour = _ticks(index)
    return ticks / hour


def by_date(function: Callable[[np.ndarray], np.ndarray], index: pd.Index) -> np.ndarray:
    """A function of the day number for each row, computed once for each day."""
    days = day_numbers(index)
    first = days.min() if len(days) else 0
    return function(np.arange(first, days.max(initial=first) + 1))[days - first]


def _hour_of_day(index: pd.Index) -> np.ndarray:
    ticks, hour = _ticks(index)
    return ticks // hour % 24


def sun_places(index: pd.Index) -> np.ndarray:
    """24 × month + hour, which stands for a place of the sun."""
    return 24 * by_date(twelfths, index).astype(int) + _hour_of_day(index)


def sun_paths(index: pd.Index) -> np.ndarray:
    """``sun_places`` by 15 days from the solstice: the sun takes one path on both sides of it."""
    from_solstice = by_date(lambda days: season_apart(days + 10.5) * 24 / YEAR_DAYS, index)
    return 24 * from_solstice.astype(int).clip(max=11) + _hour_of_day(index)


def row_hours(series: pd.Series) -> np.ndarray:
    """The length of each row [h] of a series that does not state it: its usual spacing."""
    spacing = np.median(np.diff(clock_hours(series.index))) if len(series) > 1 else 1.0
    return np.full(len(series), spacing)


def to_date(day: int) -> date:
    return _EPOCH + timedelta(days=int(day))


def to_day(moment: date) -> int:
    return (moment - _EPOCH).days


def in_words(day: int) -> str:
    return wording.day(to_date(day))


def period(first: int, last: int) -> dict[str, Any]:
    """Two day numbers as the ``start`` and ``end`` of a ``Finding``."""
    return {"start": to_date(first).isoformat(), "end": to_date(last).isoformat()}


def periods_of(days: np.ndarray, reach: float) -> list[np.ndarray]:
    """Sorted day numbers, split wherever two lie more than ``reach`` days apart."""
    return np.split(days, np.flatnonzero(np.diff(days) > reach) + 1) if len(days) else []


def dates_in_words(first: int, last: int) -> str:
    """For example "from 5 March 2014 to 2 May 2014", or "on 5 March 2014"."""
    return (
        f"on {in_words(first)}" if first == last else f"from {in_words(first)} to {in_words(last)}"
    )


def dated(daily: pd.Series) -> pd.Series:
    """A series by day number, indexed by dates instead."""
    return daily.set_axis(pd.to_datetime(daily.index.to_numpy(), unit="D"))


def by_number(daily: Daily) -> Daily:
    """A series or table by date, indexed by day number instead."""
    return daily.set_axis(day_numbers(daily.index))


def monthly(daily: pd.Series) -> pd.Series:
    """The median of each month of a series by day number, at the month's mean date.

    A month with under ``_FULL_MONTH`` of the usual number of days is left out.
    """
    days = daily.index.to_numpy()
    month = np.unique(days.astype("datetime64[D]").astype("datetime64[M]"), return_inverse=True)[1]
    middle = (np.bincount(month, days) / np.bincount(month)).round().astype(int)
    full = np.bincount(month) >= _FULL_MONTH * np.median(np.bincount(month))
    return dated(daily.groupby(month).median().set_axis(middle)[full])


def on_rows(daily: pd.Series, days: np.ndarray) -> np.ndarray:
    """A daily series for each of ``days``: interpolated over gaps, and level beyond its ends."""
    return np.interp(days, daily.index.to_numpy(), daily.to_numpy())


def harmonics(years: np.ndarray, orders: int = 2) -> np.ndarray:
    """Sine and cosine columns with periods of a year, half a year, and so on."""
    angles = 2 * np.pi * np.outer(years, np.arange(1, orders + 1))
    return np.hstack([np.sin(angles), np.cos(angles)])


def harmonics_for(days: np.ndarray) -> int:
    """How many harmonics a record is long enough for. A winter's shade takes many to follow."""
    return int(np.clip((days[-1] - days[0]) / YEAR_DAYS, 3, 6))


def season_columns(days: np.ndarray, most: int = 3) -> np.ndarray:
    """As many harmonics of the year, up to ``most``, as the months covered can pin down."""
    months = len(np.unique(twelfths(days).astype(int)))
    return harmonics(days / YEAR_DAYS, most if months == 12 else min(most, max(months - 1, 0) // 3))


def trend_columns(days: np.ndarray, most: int = 3) -> np.ndarray:
    """The design of a line with seasons: 1, years since the first day, and ``season_columns``."""
    years = (days - days[0]) / YEAR_DAYS
    return np.column_stack([np.ones(len(days)), years, season_columns(days, most)])
