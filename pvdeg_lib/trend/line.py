"""A straight-line rate, with a paper's uncertainty and one for slowly varying errors."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from scipy import linalg, optimize, special

from pvdeg_lib.errors import Skip
from pvdeg_lib.results import Rate
from pvdeg_lib.robust import TAILS
from pvdeg_lib.timeline import harmonics, period_number, years_since

_CORRELATIONS = (0.0, 0.3, 0.5, 0.65, 0.8, 0.9)
"""The slowly varying error's correlation phi from month to month. A few years of data cannot tell
a slower error than the last from the trend itself."""
_SHARES = (0.4, 0.75, 1.0)
"""That error's share w of the variance."""
_MODELS = tuple(product(_CORRELATIONS, _SHARES))
_TINY = 1e-100
"""Keeps the logarithms finite for a series without noise."""


def noise_roots(months: np.ndarray) -> Iterator[np.ndarray]:
    """The lower Cholesky factor of each candidate noise's correlation matrix V.

    The noise is white, plus a slowly varying error that is first-order autoregressive. The
    ``months`` m are each value's month number, so that gaps count::

        V[i, j] = w phi^|m_i - m_j| + (1 - w) [i = j]
    """
    lag = np.abs(np.subtract.outer(months, months))
    for phi, share in _MODELS:
        slow = (phi ** np.arange(lag.max() + 1))[lag]
        yield linalg.cholesky(share * slow + (1 - share) * np.eye(len(months)), lower=True)


def mixture_quantile(
    below: float, centres: np.ndarray | float, errors: np.ndarray, shares: np.ndarray, dof: int
) -> float:
    """The x at which sum(shares * T((x - centres) / errors)) = below, in the unit of ``centres``.

    T is Student's distribution on ``dof`` degrees of freedom, and the ``shares`` add up to 1.
    """
    parts = centres + errors * special.stdtrit(dof, below)
    low = parts.min() - errors.max()
    span = np.ptp(parts) + 2 * errors.max()

    def excess(x: float) -> float:
        return np.sum(shares * special.stdtr(dof, (low + x * span - centres) / errors)) - below

    return float(low + span * optimize.brentq(excess, 0, 1, xtol=1e-9))


def correlated_half_width(
    design: np.ndarray, values: np.ndarray, months: np.ndarray, weights: np.ndarray
) -> tuple[float, float]:
    """The 95 % half-width of ``weights @ values``, and the residuals' monthly correlation.

    The ``values``, one for each of the month numbers ``months``, follow the n by p regressors X of
    ``design``. The half-width has the unit of the estimate, whose ``weights`` are a below.

    Notes
    -----
    Under a correlation matrix V of ``noise_roots``, with S the generalized residual sum of squares,
    the estimate's error is Student-t on n - p degrees of freedom with the scale::

        sqrt(a' V a S / (n - p))

    No record pins V down, so these distributions are mixed by restricted likelihood::

        L(V) = |V|^(-1/2) |X' V^-1 X|^(-1/2) S^(-(n - p)/2)
    """
    table = np.column_stack([design, values])
    dof = len(values) - design.shape[1]
    log_likelihood, errors = [], []
    for root in noise_roots(months):
        white = linalg.solve_triangular(root, table, lower=True, check_finite=False)
        # The diagonal of R gives |X' V^-1 X|^(1/2) as a product, and then the root of S.
        sizes = np.maximum(np.abs(np.diag(np.linalg.qr(white, mode="r"))), _TINY)
        log_likelihood.append(
            -np.log(np.r_[root.diagonal(), sizes[:-1]]).sum() - dof * np.log(sizes[-1])
        )
        errors.append(sizes[-1] * np.linalg.norm(weights @ root) / np.sqrt(dof))
    shares = special.softmax(log_likelihood)
    half = mixture_quantile(TAILS[1], 0.0, np.array(errors), shares, dof)
    return half, float(shares @ np.prod(_MODELS, axis=1))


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
