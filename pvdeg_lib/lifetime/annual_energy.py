"""A year's energy, from a record with gaps."""

import numpy as np
import pandas as pd

from pvdeg_lib.errors import Skip
from pvdeg_lib.metrics.totals import daily_sums
from pvdeg_lib.quality.cleaning import clean_record
from pvdeg_lib.readers.dataset import Dataset
from pvdeg_lib.timeline import dated, years_since

MONTH_DAYS = np.array([31, 28.25, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])
WHOLE_DAY = 0.85
"""A day is whole if it has this share of the hours that its calendar month usually has."""
MIN_HEALTH = 0.2
"""Days are scaled up from no lower a share of initial power, lest a wild rate inflate them."""


def mended_record(data: Dataset) -> pd.DataFrame:
    """The ``timeseries`` table with its units and clock mended, where its power allows that."""
    try:
        return clean_record(data).frame
    except Skip:
        return data.tables["timeseries"].frame


def whole_days(hours: pd.Series) -> pd.Series:
    """Which days are whole, from the hours recorded on each. A logger may sleep at night."""
    return hours >= WHOLE_DAY * hours.groupby(hours.index.month).transform("median")


def initial_annual_energy(frame: pd.DataFrame, rate: float) -> float | None:
    """The energy [kWh] of an average year at the record's start; None if a month is missing.

    Each whole day is taken back to the start at ``rate`` [%/yr], and each calendar month counts by
    its length. Days on which the system stood still count, since it will do so again.

    Parameters
    ----------
    frame
        The record, with power [W] and each row's ``hours``.
    rate
        The rate [%/yr]. A gain counts as none.
    """
    column = next((name for name in ("power", "pac", "pdc") if name in frame), None)
    if column is None:
        return None
    rows = frame[[column, "hours"]].dropna()
    terms = pd.DataFrame({"energy": rows[column].clip(lower=0), "hours": 1.0})
    days = dated(daily_sums(terms, rows["hours"]))
    days = days[whole_days(days["hours"])]
    if days.index.month.nunique() < 12:
        return None
    health = np.maximum(1 + min(rate, 0) / 100 * years_since(days.index), MIN_HEALTH)
    daily = days["energy"] / np.maximum(days["hours"] / 24, 1) / health
    return float(daily.groupby(days.index.month).mean() @ MONTH_DAYS) / 1000 or None
