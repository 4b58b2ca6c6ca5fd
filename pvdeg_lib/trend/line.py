"""A straight-line rate, with a paper's uncertainty and one that allows for correlated residuals."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from pvdeg_lib.errors import Skip
from pvdeg_lib.results import Rate
from pvdeg_lib.timeline import harmonics, period_number, years_since
from pvdeg_lib.trend.noise import correlated_half_width

MIN_MONTHS = 12
"""Twice the six coefficients of a line with seasons, so that as many are left for the noise."""
MIN_YEARS = 1.4
"""The shortest span: that of two summers, in a record of two years that has no usable winter."""
MAX_HARMONICS = 2
"""The year and the half-year, as in the seasonal term of nrel_talk."""
MONTHS_PER_HARMONIC = 3
"""Calendar months with data for each harmonic: one more than its two coefficients."""


@dataclass(frozen=True)
class LineFit:
    """A least-squares line. ``rate``, ``interval`` and ``type_a`` are in %/yr of ``intercept``.

    ``type_a`` is the standard uncertainty if residuals were independent (davis, eq. 8).
    ``correlation`` is the estimated correlation of one month's residual with the next.
    """

    rate: float
    interval: tuple[float, float]
    type_a: float
    intercept: float
    correlation: float
    observed: pd.Series
    fitted: pd.Series

    def as_rate(self, label: str) -> Rate:
        return Rate(label, self.rate, self.interval, self.type_a)


def plain_rate(years: np.ndarray, values: Any) -> Any:
    """100 slope / intercept [%/yr] of a least-squares line through ``values``, or each column."""
    slope, level = np.polyfit(years, values, 1)
    return 100 * slope / level


def line_and_season(index: pd.DatetimeIndex, known: np.ndarray | None = None) -> np.ndarray:
    """The design 1, t, sin(2 pi k t), cos(2 pi k t), with t in years since the first time.

    The harmonics k are limited by the calendar months of the ``known`` times; by default, of all.
    """
    years = years_since(index)
    calendar = (index if known is None else index[known]).month.nunique()
    orders = min(MAX_HARMONICS, (calendar - 1) // MONTHS_PER_HARMONIC)
    return np.column_stack([np.ones_like(years), years, harmonics(years, orders)])


def _sum_error(series: pd.Series, weights: np.ndarray) -> tuple[float, float]:
    """``correlated_half_width`` of ``weights @ series``, from the series' monthly means."""
    months, month_of, counts = np.unique(
        period_number(series.index, "monthly"), return_inverse=True, return_counts=True
    )
    if len(months) < MIN_MONTHS:
        raise Skip(f"fewer than {MIN_MONTHS} months have usable data")
    # Scaled so that a month with few points counts as the noisier one that it is.
    root_weights = np.sqrt(np.minimum(counts / np.median(counts), 1.0))
    table = pd.DataFrame(line_and_season(series.index)).assign(value=series.to_numpy())
    means = table.groupby(month_of).mean().to_numpy() * root_weights[:, None]
    return correlated_half_width(
        means[:, :-1], means[:, -1], months, np.bincount(month_of, weights) / root_weights
    )


def sum_half_width(series: pd.Series, weights: np.ndarray) -> float:
    """The 95 % half-width of ``weights @ series``, in its unit, by ``correlated_half_width``.

    The series has increasing times and no NaN. The noise is that of the series itself about a line
    and its seasons, so the answer does not shrink when an estimator smooths the series first.
    """
    return _sum_error(series, weights)[0]


def fit_line(series: pd.Series, seasonal: bool = False) -> LineFit:
    """Fit a line a0 + a1 t, with t in years, to a series at any interval by least squares.

    Parameters
    ----------
    series
        Values at increasing times, in any unit. NaN is passed over.
    seasonal
        Fit two harmonics of the year along with the line. Without them a seasonal swing tilts
        the line, even over whole years; the interval then stretches to cover that tilt.

    Raises
    ------
    Skip
        If the record is too short to tell a trend from the season.

    Notes
    -----
    The rate and its Type A uncertainty [%/yr] are (davis, eqs. 7 and 8)::

        R = 100 a1 / a0,    dR = 100 se(a1) / a0

    The slope is a weighted sum of the values, so ``sum_half_width`` gives the 95 % interval.
    """
    series = series.dropna()
    months = len(np.unique(period_number(series.index, "monthly")))
    if months < MIN_MONTHS or (years := years_since(series.index)).max() < MIN_YEARS:
        raise Skip(f"a trend needs {MIN_MONTHS} usable months that span {MIN_YEARS} years or more")
    values = series.to_numpy(dtype=float)
    full = line_and_season(series.index)
    design = full if seasonal else full[:, :2]
    solver = np.linalg.pinv(design)
    coefficients = solver @ values
    intercept, slope = coefficients[:2]
    if not intercept > 0:
        raise Skip("the fitted line does not start above zero")
    residuals = values - design @ coefficients
    type_a = np.sqrt(
        residuals @ residuals / (len(values) - design.shape[1]) * solver[1] @ solver[1]
    )

    half, correlation = _sum_error(series, solver[1])
    level, tilt = np.linalg.lstsq(full, values)[0][:2]
    rate, half = 100 * slope / intercept, 100 * half / intercept
    centres = (rate, 100 * tilt / level)
    return LineFit(
        rate=float(rate),
        interval=(float(min(centres) - half), float(max(centres) + half)),
        type_a=float(100 * type_a / intercept),
        intercept=float(intercept),
        correlation=correlation,
        observed=series,
        fitted=pd.Series(intercept + slope * years, series.index),
    )
