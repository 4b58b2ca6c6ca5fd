"""What the time-series methods share: their series, and their rates without corrections."""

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
from pvdeg_lib.results import MethodResult, Rate
from pvdeg_lib.system.sensor import Metric
from pvdeg_lib.timeline import COARSE_HOURS, Period, clock_hours, require_two_years
from pvdeg_lib.trend.prepared import Prepared, prepare_sensor
from pvdeg_lib.wording import listing

T = TypeVar("T")
PERIODS: tuple[Period, ...] = ("monthly", "weekly")
_NAMES: dict[Metric, tuple[str, str]] = {
    "performance_ratio": ("PR", "Performance ratio"),
    "pvusa": ("PVUSA", "PVUSA rating (kW)"),
}
_CORRECTIONS = {"sensor_drift": "sensor drift", "data_shift": "steps", "soiling": "soiling"}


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


def performance(
    data: Dataset, metric: Metric, period: Period, rows: pd.DataFrame | None = None
) -> Performance:
    """The monthly or weekly series that a method fits.

    Parameters
    ----------
    metric
        "performance_ratio", the temperature-corrected ratio of ``metrics.yields.yields``, or
        "pvusa", the rating [kW] of ``metrics.pvusa.rate_periods``.
    rows
        By default, the good rows of the filtered and corrected record.

    Raises
    ------
    Skip
        If the usable record is under two years long.
    """
    prepared = prepare_sensor(data)
    rows = prepared.good if rows is None else rows
    require_two_years(rows.index)
    if metric == "pvusa":
        threshold = data.system.options.pvusa.min_irradiance
        values = rate_periods(rows, period, threshold).table["rating"] / 1000
    else:
        values = yields(rows, prepared.pdc0, period)["corrected"]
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
    """The rate with each side h of its interval as sqrt(h^2 + correction_uncertainty^2) [%/yr]."""
    if not rate.interval:
        return rate
    low, high = np.hypot(np.subtract(rate.interval, rate.rate), prepared.correction_uncertainty)
    return replace(rate, interval=(float(rate.rate - low), float(rate.rate + high)))


def uncorrected_rows(prepared: Prepared) -> pd.DataFrame | None:
    """The good rows with ``power`` [W] and ``poa_global`` [W/m2] as before the model's corrections.

    It is None if no correction for sensor drift, steps or soiling was made. The other electrical
    columns are dropped, because a step need not show in each of them.
    """
    rows = prepared.good
    if np.allclose(rows["correction"], 1):
        return None
    # Drift was taken out of the irradiance, and everything else out of the power.
    drift = 1.0
    if "sensor_drift" in prepared.factors:
        drift = prepared.factors["sensor_drift"].to_numpy()[prepared.frame["keep"]]
    return rows.drop(columns=["pac", "pdc", "i_mp"], errors="ignore").assign(
        power=rows["power"] * drift / rows["correction"], poa_global=rows["poa_global"] * drift
    )


def beside_uncorrected(result: MethodResult, prepared: Prepared, rate: Rate | None) -> MethodResult:
    """Add the uncorrected main ``rate`` to the summary and to ``values["uncorrected"]``."""
    if rate is None:
        return replace(result, values={**result.values, "uncorrected": None})
    made = listing([name for code, name in _CORRECTIONS.items() if code in prepared.factors])
    without = f"Without the correction for {made}" if made else "Without corrections"
    return replace(
        result,
        summary=f"{result.summary} {without}, the rate is {rate}.",
        values={**result.values, "uncorrected": {"rate": rate.rate, "interval": rate.interval}},
    )


def cross_check(
    result: MethodResult, data: Dataset, main_rate: Callable[[Dataset, pd.DataFrame], Rate]
) -> MethodResult:
    """Add a method's main rate from the record without the model's corrections.

    On the corrected record a method is bound to agree with the headline, which comes from the same
    model. The uncorrected rate shows how much of that agreement the corrections made.

    Parameters
    ----------
    main_rate
        Fits the method's main rate [%/yr] to the rows that it is given: ``uncorrected_rows``.
    """
    prepared, rate = prepare_sensor(data), None
    if (rows := uncorrected_rows(prepared)) is not None:
        with suppress(Skip):
            rate = main_rate(data, rows)
    return beside_uncorrected(result, prepared, rate)


def logger_rows(data: Dataset, prepared: Prepared) -> pd.DataFrame:
    """The good rows at the logger's own interval, where that is finer than the prepared record's.

    Each takes the filters, corrections and temperature of the quarter of an hour that it is in.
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
