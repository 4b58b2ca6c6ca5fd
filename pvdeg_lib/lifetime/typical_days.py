"""A site's weather as Kuitche's environmental cells: monthly means, and typical days."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from pvdeg_lib.errors import InputError, Skip
from pvdeg_lib.lifetime import hourly_temperatures
from pvdeg_lib.lifetime.annual_energy import MONTH_DAYS, mended_record
from pvdeg_lib.lifetime.seasonal_loss import CELL_HOURS, DAYTIME
from pvdeg_lib.metrics.totals import daily_sums
from pvdeg_lib.readers.dataset import Dataset
from pvdeg_lib.timeline import dated

MONTHS = range(1, 13)
SOURCES = {
    "insolation": ("ghi", "poa_global"),
    "humidity": ("relative_humidity",),
    "wind": ("wind_speed",),
}
"""The columns that each term can come from, the preferred one first."""


@dataclass(frozen=True)
class Weather:
    """The mean daily ``maximum`` of the air [°C] by month, and the same in each cell of the day.

    ``cells`` has a row for each typical day, which stands for ``shares`` of the year. ``terms`` has
    a column of monthly means for each further variable.
    """

    maximum: pd.Series
    cells: np.ndarray
    shares: np.ndarray
    origin: str
    terms: pd.DataFrame

    @property
    def typical_terms(self) -> np.ndarray:
        """The terms on each typical day: its month's, or for a single day the mean of all."""
        by_month = len(self.cells) == len(MONTHS)
        return self.terms.to_numpy() if by_month else self.terms.mean().to_numpy()[None]


def _monthly(data: Dataset, term: str) -> dict[int, float]:
    """Insolation [kWh/m² a day], humidity [%] or wind [m/s] by month, where it was recorded."""
    for block in ("weather", "timeseries"):
        for column in (name for name in SOURCES[term] if data.has(block, name)):
            frame = data.tables[block].frame if block == "weather" else mended_record(data)
            rows = frame[[column, "hours"]].dropna()
            terms = pd.DataFrame({"sum": rows[column].clip(lower=0), "hours": 1.0})
            days = dated(daily_sums(terms, rows["hours"]))
            daily = days["sum"] / (1000 if term == "insolation" else days["hours"])
            return daily.groupby(daily.index.month).mean().to_dict()
    return {}


def _terms(data: Dataset, needed: set[int]) -> pd.DataFrame:
    options = data.system.options.environmental_lifetime
    terms = pd.DataFrame(index=MONTHS)
    for term in options.terms:
        values = _monthly(data, term) | (getattr(options, f"monthly_{term}") or {})
        if lacking := sorted(needed - set(values)):
            raise InputError(
                f"{data.system.file} (options.environmental_lifetime.monthly_{term}): the data has "
                f"no {term} for month {lacking[0]}. State it here, or take {term} out of 'terms'."
            )
        terms[term] = pd.Series(values)
    return terms


def site_weather(data: Dataset, months: set[int]) -> Weather:
    """The stated weather, and for what is not stated, the site's own.

    Parameters
    ----------
    data
        The system and its tables.
    months
        Those with tests, from 1. It is an InputError if one lacks a variable.
    """
    options = data.system.options.environmental_lifetime
    maximum, origin = options.monthly_maximum or {}, "the system file"
    if not (maximum and options.typical_day):
        air = hourly_temperatures.air(data)
        daily, origin = air.days["max"], air.origin
        maximum = daily.groupby(daily.index.month).mean().to_dict() | maximum
    if lacking := sorted(months - set(maximum)):
        raise InputError(
            f"{data.system.file} (options.environmental_lifetime.monthly_maximum): there are "
            f"tests in month {lacking[0]}. Add its temperature."
        )
    if options.typical_day:
        cells = np.array([options.typical_day])
        return Weather(pd.Series(maximum), cells, np.ones(1), origin, _terms(data, months))
    day = air.hourly.between_time(f"{DAYTIME.start}:00", f"{DAYTIME.stop}:00", inclusive="left")
    cell = (day.index.hour - DAYTIME.start) // CELL_HOURS
    peaks = day.groupby([day.index.normalize(), cell]).max().unstack()
    typical = peaks.groupby(peaks.index.month).mean().reindex(MONTHS)
    typical = typical.ffill(axis="columns").bfill(axis="columns")
    if typical.isna().any(axis=None):
        raise Skip("the daytime air temperatures do not cover every month")
    shares = MONTH_DAYS / MONTH_DAYS.sum()
    terms = _terms(data, set(MONTHS))
    return Weather(pd.Series(maximum), typical.to_numpy(), shares, origin, terms)
