"""The monthly and weekly series of performance that the time-series methods fit."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np
import pandas as pd

from pvdeg_lib.errors import Skip
from pvdeg_lib.metrics.pvusa import rate_periods
from pvdeg_lib.metrics.yields import yields
from pvdeg_lib.plant.record import clean_record
from pvdeg_lib.quality.averaging import FINEST_HOURS
from pvdeg_lib.readers.dataset import Dataset
from pvdeg_lib.results import Rate
from pvdeg_lib.system.series import Metric
from pvdeg_lib.timeline import COARSE_HOURS, Period, clock_hours, require_two_years
from pvdeg_lib.trend.prepared import Prepared, prepare_sensor

T = TypeVar("T")
PERIODS: tuple[Period, ...] = ("monthly", "weekly")
_NAMES: dict[Metric, tuple[str, str]] = {
    "performance_ratio": ("PR", "Performance ratio"),
    "pvusa": ("PVUSA", "PVUSA rating (kW)"),
}


@dataclass(frozen=True)
class Performance:
    """A series with a value for each period that has enough data."""

    metric: Metric
    period: Period
    values: pd.Series

    @property
    def label(self) -> str:
        return f"{_NAMES[self.metric][0]} {self.period}"

    @property
    def quantity(self) -> str:
        """What it measures, with its unit."""
        return _NAMES[self.metric][1]

    @property
    def name(self) -> str:
        """For use within a sentence."""
        return f"{self.period} {'PVUSA rating' if self.metric == 'pvusa' else 'performance ratio'}"


def performance(data: Dataset, metric: Metric, period: Period) -> Performance:
    """The series that a method fits, from the filtered and corrected record.

    Parameters
    ----------
    data
        The system's data.
    metric
        "performance_ratio", the temperature-corrected ratio of ``metrics.yields.yields``, or
        "pvusa", the rating [kW] of ``metrics.pvusa.rate_periods``.
    period
        "monthly" or "weekly".

    Raises
    ------
    Skip
        If the usable record is under two years long.
    """
    prepared = prepare_sensor(data)
    require_two_years(prepared.good.index)
    if metric == "pvusa":
        threshold = data.system.options.pvusa.min_irradiance
        values = rate_periods(prepared.good, period, threshold).table["rating"] / 1000
    else:
        values = yields(prepared.good, prepared.pdc0, period)["corrected"]
    return Performance(metric, period, values)


def fit_others(
    data: Dataset, main: Performance, fit: Callable[[Performance], T]
) -> list[tuple[Performance, T]]:
    """Each series but ``main`` with its fit, where the record supports both."""
    fits = []
    for metric in _NAMES:
        for period in PERIODS:
            if (metric, period) != (main.metric, main.period):
                with suppress(Skip):
                    series = performance(data, metric, period)
                    fits.append((series, fit(series)))
    return fits


def widen(rate: Rate, prepared: Prepared) -> Rate:
    """The rate with each side h of its interval widened to sqrt(h^2 + u^2).

    Parameters
    ----------
    rate
        A rate fitted on the prepared record [%/yr].
    prepared
        That record, whose ``correction_uncertainty`` is u [%/yr].
    """
    if not rate.interval:
        return rate
    low, high = np.hypot(np.subtract(rate.interval, rate.rate), prepared.correction_uncertainty)
    return replace(rate, interval=(float(rate.rate - low), float(rate.rate + high)))


def logger_rows(data: Dataset, prepared: Prepared) -> pd.DataFrame:
    """The good rows at the logger's own interval, where that is finer than the prepared record's.

    Each takes the filters, corrections and temperature of the quarter of an hour that it is in.

    Parameters
    ----------
    data
        The system's data.
    prepared
        Its filtered and corrected record.
    """
    raw = data.tables["timeseries"].frame
    keep = prepared.frame["keep"].to_numpy()
    good, middles = prepared.good, clean_record(data).logged[keep]
    if raw["hours"].min() > FINEST_HOURS - 1e-6 or good["hours"].median() > COARSE_HOURS:
        return good
    time = clock_hours(raw.index)
    parent = np.searchsorted((middles[1:] + middles[:-1]) / 2, time)
    within = np.abs(time - middles[parent]) <= FINEST_HOURS / 2
    raw, parent, since = raw[within], parent[within], (time - middles[parent])[within]
    rows = {"hours": raw["hours"].to_numpy(), "temp_factor": good["temp_factor"].to_numpy()[parent]}
    for name in good.columns.intersection(["poa_global", "pac", "pdc", "temp_cell"]):
        rows[name] = good[name].to_numpy()[parent]
        if name in raw:
            values = raw[name].reset_index(drop=True)
            rows[name] = rows[name] * (values / values.groupby(parent).transform("mean")).to_numpy()
    fine = pd.DataFrame(rows, good.index[parent] + pd.to_timedelta(np.round(3600 * since), "s"))
    limits = data.system.filters
    return fine[fine["poa_global"].between(limits.min_irradiance, limits.max_irradiance)]
