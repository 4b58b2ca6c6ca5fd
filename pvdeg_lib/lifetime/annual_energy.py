"""A year's energy, from a record with gaps."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from pvdeg_lib.errors import Skip
from pvdeg_lib.metrics.totals import daily_sums
from pvdeg_lib.plant.record import clean_record
from pvdeg_lib.readers.dataset import Dataset
from pvdeg_lib.timeline import dated, years_since

MONTH_DAYS = np.array([31, 28.25, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])
WHOLE_DAY = 0.85
"""A day is whole if it has this share of the hours that its calendar month usually has."""
MIN_HEALTH = 0.2
"""The least share of initial power that days are scaled up from, in case the rate is wrong."""
WHOLE_YEAR = 270
"""A year with fewer whole days varies by which ones it has."""
MIN_YEARS = 3
"""Fewer years say almost nothing of their variability."""

Steps = Sequence[tuple[pd.Timestamp, float]]


def repaired_record(data: Dataset) -> pd.DataFrame:
    """The ``timeseries`` table with its units and clock repaired, where its power allows that."""
    try:
        return clean_record(data).frame
    except Skip:
        return data.tables["timeseries"].frame


def whole_days(hours: pd.Series) -> pd.Series:
    """Which days are whole, from the hours recorded on each. A logger may sleep at night."""
    return hours >= WHOLE_DAY * hours.groupby(hours.index.month).transform("median")


def _days_when_new(frame: pd.DataFrame, rate: float, steps: Steps) -> pd.Series | None:
    """Each whole day's energy [Wh] without degradation; None if a calendar month is missing."""
    column = next((name for name in ("power", "pac", "pdc") if name in frame), None)
    if column is None:
        return None
    rows = frame[[column, "hours"]]
    if "delivered" in frame:  # a plant at its last size, with its inverters' faults left in
        rows = rows.assign(**{column: frame["delivered"] / frame["built"].replace(0, np.nan)})
    rows = rows.dropna()
    terms = pd.DataFrame({"energy": rows[column].clip(lower=0), "hours": 1.0})
    days = dated(daily_sums(terms, rows["hours"]))
    days = days[whole_days(days["hours"])]
    if days.index.month.nunique() < len(MONTH_DAYS):
        return None
    health = 1 + min(rate, 0) / 100 * years_since(days.index)
    for day, factor in steps:
        health = health * np.where(days.index >= day, factor, 1)
    return days["energy"] / np.maximum(days["hours"] / 24, 1) / np.maximum(health, MIN_HEALTH)


def initial_annual_energy(frame: pd.DataFrame, rate: float, steps: Steps = ()) -> float | None:
    """The energy [kWh] of an average year at the record's start; None if a month is missing.

    Each whole day is taken back to the start, and each calendar month counts by its length. Days
    on which the system stood still count, since it will do so again.

    ``frame`` has power [W] and each row's ``hours``. A ``rate`` [%/yr] that is a gain counts as
    zero. ``steps`` has the date and factor of each permanent step to undo.
    """
    if (daily := _days_when_new(frame, rate, steps)) is None:
        return None
    return float(daily.groupby(daily.index.month).mean() @ MONTH_DAYS) / 1000 or None


def yearly_variability(frame: pd.DataFrame, rate: float, steps: Steps = ()) -> float | None:
    """The standard deviation of a year's energy [%], from weather and outages.

    Each year's whole days are compared with the mean of their calendar months. With under
    ``MIN_YEARS`` nearly complete years there is no result.

    The arguments are those of ``initial_annual_energy``.
    """
    if (daily := _days_when_new(frame, rate, steps)) is None:
        return None
    usual = daily.groupby(daily.index.month).transform("mean")
    year = years_since(daily.index).astype(int)
    ratios = (daily.groupby(year).sum() / usual.groupby(year).sum()).dropna()
    ratios = ratios[daily.groupby(year).size() >= WHOLE_YEAR]
    return 100 * float(ratios.std()) if len(ratios) >= MIN_YEARS else None
