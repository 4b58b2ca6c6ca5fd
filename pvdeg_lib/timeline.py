"""Time: years, day numbers, weeks and months, and the harmonics of the year.

A day number counts days since 1970 on the record's own clock. Daily series are indexed by it.
"""

from datetime import date, timedelta
from typing import Literal, TypeVar

import numpy as np
import pandas as pd

from pvdeg_lib import wording
from pvdeg_lib.errors import Skip
from pvdeg_lib.system.units import YEAR_DAYS

Daily = TypeVar("Daily", pd.Series, pd.DataFrame)
Period = Literal["daily", "weekly", "monthly"]
PER_YEAR: dict[Period, int] = {"daily": 365, "weekly": 52, "monthly": 12}
YEAR = pd.Timedelta(days=YEAR_DAYS)
COARSE_HOURS = 6.0
"""Rows longer than this say nothing of the time of day."""
TWO_YEARS_DAYS = 716
"""The shortest record for a rate: two years, less two weeks that may be too dull to count."""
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
    """The circular mean of times of day [h], from -12 to 12. Weighted by light, it is noon."""
    return float(np.angle(np.sum(weights * np.exp(1j * np.pi / 12 * hours))) * 12 / np.pi)


def _naive(index: pd.DatetimeIndex) -> np.ndarray:
    """The clock's readings. Adding a fixed offset is far quicker than pandas' conversion."""
    offset = index.tz.utcoffset(None) if index.tz else timedelta(0)
    return (
        index.tz_localize(None).to_numpy()
        if offset is None
        else index.asi8.view(f"M8[{index.unit}]") + np.timedelta64(offset)
    )


def period_number(index: pd.DatetimeIndex, period: Period) -> np.ndarray:
    """The number of the period that each time lies in; consecutive periods differ by one.

    Weeks start on 1 January and the last takes the year's spare days, so that every year has 52
    and a week keeps its season.
    """
    if period == "daily":
        return _naive(index).astype("datetime64[D]").astype(np.int64)
    within = (
        index.month - 1 if period == "monthly" else np.minimum((index.day_of_year - 1) // 7, 51)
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
    return period_number(pd.DatetimeIndex(index), "daily")


def clock_hours(index: pd.Index) -> np.ndarray:
    """Hours since the start of 1970 on the record's own clock."""
    return (_naive(pd.DatetimeIndex(index)) - np.datetime64(0, "s")) / np.timedelta64(1, "h")


def sun_places(index: pd.Index) -> np.ndarray:
    """A number for each hour of the day in each twelfth of the year, which stands for a place of
    the sun: 24 × month + hour.
    """
    month = (day_numbers(index) % YEAR_DAYS * 12 / YEAR_DAYS).astype(int)
    return 24 * month + (clock_hours(index) % 24).astype(int)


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


def dated(daily: pd.Series) -> pd.Series:
    """A series by day number, indexed by dates instead."""
    return daily.set_axis(pd.to_datetime(daily.index.to_numpy(), unit="D"))


def by_number(daily: Daily) -> Daily:
    """A series or table by date, indexed by day number instead."""
    return daily.set_axis(day_numbers(daily.index))


def monthly(daily: pd.Series) -> pd.Series:
    """The median of each month of a series by day number, at the month's mean date.

    A month with under a fifth of the usual number of days is left out.
    """
    days = daily.index.to_numpy()
    month = np.unique(days.astype("datetime64[D]").astype("datetime64[M]"), return_inverse=True)[1]
    middle = (np.bincount(month, days) / np.bincount(month)).round().astype(int)
    counts = np.bincount(month)
    return dated(daily.groupby(month).median().set_axis(middle)[counts >= 0.2 * np.median(counts)])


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
    months = len(np.unique((days % YEAR_DAYS * 12 / YEAR_DAYS).astype(int)))
    return harmonics(days / YEAR_DAYS, most if months == 12 else min(most, max(months - 1, 0) // 3))
