"""Statistics that outliers do not move: scatter, running levels, jumps and regression."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

Z95 = 1.96
"""The half-width of a normal distribution's central 95 %, in standard deviations."""
TAILS = (0.025, 0.975)
"""The quantiles that bound a 95 % interval."""
MEDIAN_ERROR = np.sqrt(np.pi / 2)  # the standard error of a median, over that of a mean
MAD_TO_SD = 1.4826
"""A normal distribution's standard deviation over its median absolute deviation."""
_HUBER = 1.3
"""Residuals beyond this many deviations lose weight, which costs 5 % of efficiency (Huber 1964)."""
_NEAR_ZERO = 0.003
"""A quantile fit weighs smaller residuals as this one, to stay finite. It suits logarithms."""
_HUBER_ROUNDS = 5
_QUANTILE_ROUNDS = 12
PEAK = 0.99
"""The quantile that stands for a column's usual peak."""


def t95(freedom: Any) -> Any:
    """The half-width of the central 95 % of Student's distribution, in standard errors."""
    from scipy.special import stdtrit

    return stdtrit(freedom, TAILS[1])


def spread(values: np.ndarray) -> float:
    """A standard deviation that outliers do not move: the scaled median absolute deviation."""
    if not len(values):
        return 0.0
    middle = len(values) // 2
    apart = np.abs(values - np.partition(values, middle)[middle])
    return float(MAD_TO_SD * np.partition(apart, middle)[middle])


def usual_peak(values: np.ndarray | pd.Series) -> float:
    """The ``PEAK`` quantile of the values above zero, which a few wild ones do not move."""
    values = np.asarray(values)
    return float(np.quantile(values[values > 0], PEAK)) if (values > 0).any() else np.nan


def thinning(length: int, most: int) -> slice:
    """Every so many of ``length`` rows, to leave about ``most``.

    The stride is odd, so that it does not meet the same hours of every day.
    """
    return slice(None, None, max(1, length // most) | 1)


def running_median(values: np.ndarray, window: int) -> np.ndarray:
    """The median of ``window`` values around each, or of fewer at the ends."""
    return pd.Series(values).rolling(window, center=True, min_periods=1).median().to_numpy()


def running_level(days: np.ndarray, values: np.ndarray, at: np.ndarray, window: int) -> np.ndarray:
    """On the days ``at``, the median over ``window`` days of each day's median of ``values``."""
    daily = pd.Series(values).groupby(days).median()
    return np.interp(at, daily.index, running_median(daily.to_numpy(), window))


def runs(mask: np.ndarray) -> np.ndarray:
    """A row (start, stop) for each stretch of consecutive True."""
    return np.flatnonzero(np.diff(mask, prepend=False, append=False)).reshape(-1, 2)


def contrast(values: np.ndarray, window: int) -> np.ndarray:
    """At each position, the median of the next ``window`` values less that of those before.

    It is zero within half a window of either end.
    """
    least = (window + 1) // 2
    before = pd.Series(values).rolling(window, min_periods=least).median().shift(1).to_numpy()
    after = pd.Series(values[::-1]).rolling(window, min_periods=least).median().to_numpy()[::-1]
    return np.nan_to_num(after - before)


def find_jumps(
    values: np.ndarray, window: int, least: float, sigmas: float = 0
) -> dict[int, float]:
    """Abrupt changes of level: the position of the first value after each, and its size.

    A jump is at least ``least``, and ``sigmas`` times the usual scatter of the contrast between
    neighbouring windows. Jumps in one direction lie at least a window apart.
    """
    change = contrast(values, window)
    threshold = max(least, sigmas * spread(change))
    found: dict[int, float] = {}
    for sign in (1, -1):
        size = sign * change
        while size.max(initial=0) > threshold:
            peak = int(size.argmax())
            start = max(peak - window, 0)
            near = values[start : peak + window]
            # The contrast is flat near a jump, so place it where two levels fit best.
            before = np.median(near[: peak - start])
            after = np.median(near[peak - start :])
            misfit = np.cumsum(np.abs(near - before) - np.abs(near - after))
            at = start + 1 + int(misfit[:-1].argmin())
            found.setdefault(at, float(change[peak]))
            size[max(min(at, peak + 1) - window, 0) : max(at, peak) + window] = 0
    return dict(sorted(found.items()))


def robust_fit(design: np.ndarray, values: np.ndarray, quantile: float | None = None) -> np.ndarray:
    """Regression coefficients by Huber's M-estimator, or of a conditional quantile.

    Parameters
    ----------
    design
        A row of regressors for each value.
    values
        For a quantile, logarithms or ratios near 1.
    quantile
        Between 0 and 1, for the check loss of Koenker and Bassett (1978).
    """

    def weigh(residuals: np.ndarray) -> np.ndarray:
        if quantile:
            side = np.where(residuals > 0, quantile, 1 - quantile)
            return side / np.maximum(np.abs(residuals), _NEAR_ZERO)
        return 1 / np.maximum(np.abs(residuals), _HUBER * spread(residuals) + 1e-9)

    return reweighted_fit(design, values, weigh, _QUANTILE_ROUNDS if quantile else _HUBER_ROUNDS)


def reweighted_fit(
    design: np.ndarray,
    values: np.ndarray,
    weigh: Callable[[np.ndarray], np.ndarray],
    rounds: int,
    weights: np.ndarray | None = None,
    penalty: Callable[[np.ndarray], np.ndarray] | None = None,
) -> np.ndarray:
    """Iteratively reweighted least squares: each round solves (X'WX + P) b = X'Wy.

    Parameters
    ----------
    design, values
        X and y.
    weigh
        The next round's W from the residuals.
    rounds
        How often to solve.
    weights
        The first round's W; by default, ones.
    penalty
        The diagonal of P from the last residuals, at first those about the median.
    """
    weights = np.ones(len(values)) if weights is None else weights
    residuals = values - np.median(values) if penalty else values
    for _ in range(rounds):
        weighted = design.T * weights
        normal = weighted @ design + (np.diag(penalty(residuals)) if penalty else 0)
        coefficients = np.linalg.lstsq(normal, weighted @ values, None if penalty else 1e-10)[0]
        residuals = values - design @ coefficients
        weights = weigh(residuals)
    return coefficients
