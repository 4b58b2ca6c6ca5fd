"""The rate of a quantity read from I-V curves, apart from irradiance, temperature and season."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from pvdeg_lib.metrics.temperature import G_STC
from pvdeg_lib.results import Rate
from pvdeg_lib.robust import MAD_TO_SD, reweighted_fit, t95
from pvdeg_lib.timeline import harmonics, period_number, sums, years_since
from pvdeg_lib.trend.line import MIN_YEARS, correlated_half_width

MIN_MONTHS = 4
"""A line through fewer monthly means leaves too few residuals for an interval."""
MIN_CURVES = 20
"""With fewer curves than this, no dependence on irradiance or temperature is fitted."""
_MANY_CURVES = 100
"""With fewer than this, one slope must serve every irradiance."""
_HUBER = 2.5
"""Beyond this many standard deviations, a residual's influence stops growing."""
_OUTLIER = 6.0
"""Beyond this many it falls, so that a curve under a cloud's edge has almost no weight."""
_ROUNDS = 6
"""Iterations of the reweighted fit."""
_LEAST_SCATTER = 1e-5
"""Keeps the weights of exact, simulated values finite."""
_LIKE_WEIGHTS = (0.1, 0.3, 0.6, 0.9)
"""Scatter varies with irradiance, so a residual is judged in one of these classes of weight."""
_FULL_WEIGHT = 800
"""Above this irradiance [W/m2], sensor and module agree about as well as they ever do."""
_NEAR_STC = 850
"""A record whose brightest twentieth stays below this [W/m2] would be extrapolated to 1000."""
_TEMPERATURE_UNIT = 25
"""[°C], so that temperature terms are of the size of the irradiance terms, and share a prior."""
_LEVEL_PRIOR = 0.1
"""The prior standard deviation [-] of what the conditions do to a quantity."""
_SLOPE_PRIOR = 0.02
"""The prior standard deviation [1/yr] of what irradiance does to its slope."""
_THIN_WEEK = 0.1
"""A week with less than this share of the usual weight is too noisy to plot."""


@dataclass(frozen=True)
class CurveTrend:
    """A quantity at one irradiance and temperature.

    ``weekly`` holds its weekly means. ``rate`` and ``fitted`` are None for a record too short.
    """

    weekly: pd.Series
    fitted: pd.Series | None = None
    rate: Rate | None = None


def _scatter(residuals: np.ndarray) -> float:
    """The standard deviation about zero, from the median size."""
    return max(MAD_TO_SD * float(np.median(np.abs(residuals))), _LEAST_SCATTER)


def robust_ridge(
    design: np.ndarray, values: np.ndarray, weights: np.ndarray, prior: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """A ridge regression with redescending Huber weights.

    It solves (X'WX + diag(s / prior)²) b = X'Wy, where s is the residuals' scatter. The prior
    holds at zero the coefficients that the data cannot tell, such as a temperature coefficient
    where all curves share one temperature.

    Parameters
    ----------
    design, values
        X and y.
    weights
        Each value's weight before its residual is known, from 0 to 1.
    prior
        Each coefficient's prior standard deviation; infinite for one that is free.

    Returns
    -------
    coefficients, weights
        b, and the diagonal of the final W.
    """
    like = np.digitize(weights, _LIKE_WEIGHTS)
    classes = [members for n in np.unique(like) if (members := like == n).sum() >= MIN_CURVES]

    def weigh(residuals: np.ndarray) -> np.ndarray:
        usual = np.full(len(values), _scatter(residuals))
        for members in classes:
            usual[members] = _scatter(residuals[members])
        size = np.abs(residuals) / usual + 1e-12
        return weights * (np.minimum(1, _HUBER / size) * np.minimum(1, _OUTLIER / size) ** 2)

    def penalty(residuals: np.ndarray) -> np.ndarray:
        return (_scatter(residuals * np.sqrt(weights)) / prior) ** 2

    coefficients = reweighted_fit(design, values, weigh, _ROUNDS, weights, penalty)
    return coefficients, weigh(values - design @ coefficients)


def irradiance_weights(poa_global: pd.Series) -> np.ndarray:
    """Each curve's weight, from 0 to 1. Sensor and module disagree more at low irradiance."""
    return np.minimum(poa_global.to_numpy() / _FULL_WEIGHT, 1) ** 2


def rating_conditions(curves: pd.DataFrame) -> tuple[float, float]:
    """The irradiance [W/m2] and module temperature [°C] at which rates are stated.

    That is 1000 W/m2 unless the record is too dim for it, and the median temperature of the fifth
    of the curves that lie nearest to that irradiance.
    """
    bright = float(curves["poa_global"].quantile(0.95))
    irradiance = G_STC if bright >= _NEAR_STC else max(round(bright, -2), 100.0)
    nearest = (curves["poa_global"] - irradiance).abs().nsmallest(len(curves) // 5 + 1).index
    return irradiance, float(curves.loc[nearest, "temp_module"].median())


def long_enough(times: pd.DatetimeIndex) -> bool:
    """Whether a record can tell a trend from the season."""
    months = np.unique(period_number(times, "monthly"))
    return len(months) >= MIN_MONTHS and years_since(times).max() >= MIN_YEARS


def _adjusted(
    values: np.ndarray, curves: pd.DataFrame, years: np.ndarray, seasons: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each value moved to the rating conditions, its weight, and its residual's influence.

    The influence is two rows: on the slope at the mean irradiance, and on that at the rating's.
    """
    irradiance, temperature = rating_conditions(curves)
    x = curves["poa_global"].to_numpy() / irradiance
    warmer = (curves["temp_module"].to_numpy() - temperature) / _TEMPERATURE_UNIT
    by_irradiance = np.column_stack([x - 1, 1 / x - 1])
    base = np.column_stack([np.ones_like(years), years, seasons])
    level = [by_irradiance, np.log(x), warmer, warmer * (x - 1)] if len(x) >= MIN_CURVES else []
    # Series resistance costs more at high irradiance and a shunt at low, so the slope varies.
    interactions = np.empty((len(x), 0))
    if len(x) >= _MANY_CURVES:
        interactions = by_irradiance * years[:, None]
    design = np.column_stack([base, *level, interactions])
    free = base.shape[1]
    prior = np.where(np.arange(design.shape[1]) < free, np.inf, _LEVEL_PRIOR)
    prior[design.shape[1] - interactions.shape[1] :] = _SLOPE_PRIOR
    coefficients, weights = robust_ridge(
        design, values, irradiance_weights(curves["poa_global"]), prior
    )

    weighted = design.T * weights
    slopes = np.zeros((design.shape[1], 2))
    slopes[1] = 1
    if interactions.size:
        slopes[-2:, 0] = np.average(by_irradiance, axis=0, weights=weights)
    residuals = values - design @ coefficients
    penalty = np.diag(np.mean(weights * residuals**2) / prior**2)
    influence = np.linalg.lstsq(weighted @ design + penalty, slopes)[0].T @ weighted * residuals
    return values - design[:, free:] @ coefficients[free:], weights, influence


def fit_curve_trend(values: pd.Series, curves: pd.DataFrame) -> CurveTrend:
    """The trend of a quantity near 1, at the conditions that ``rating_conditions`` gives.

    One robust regression on all curves fits

        y = a + b t + seasons(t) + f(x, ΔT) + t g(x)

    where x is irradiance over the rating's and ΔT the temperature above the rating's. f is linear
    in x - 1, 1/x - 1, ln x, ΔT and ΔT (x - 1), and g in the first two. With f and g taken out, the
    line and up to two harmonics of the year go through the monthly means, whose residuals may be
    correlated. The rate is 100 b / a.

    ``values`` is y [-], one for each of ``curves``; NaN is skipped, and its name labels the rate.
    ``curves`` has ``time``, ``poa_global`` [W/m2] and ``temp_module`` [°C]. Returns the weekly
    means of y and its line [-], and the rate [%/yr] with its 95 % interval.
    """
    values, curves = values[known := np.isfinite(values)], curves[known]
    times = pd.DatetimeIndex(curves["time"])
    years = years_since(times)
    months, month_of = np.unique(period_number(times, "monthly"), return_inverse=True)
    enough = long_enough(times)
    # A few visits, or a few calendar months, cannot tell harmonics from a constant.
    orders = min(2, (len(np.unique(months % 12)) - 1) // 3, (len(months) - MIN_MONTHS) // 4)
    seasons = harmonics(years, orders if enough else 0)
    adjusted, weights, influence = _adjusted(values.to_numpy(), curves, years, seasons)
    weeks = sums(pd.DataFrame({"value": weights * adjusted, "weight": weights}, times), "weekly")
    weeks = weeks[weeks["weight"] >= _THIN_WEEK * weeks["weight"].median()]
    weekly = weeks["value"] / weeks["weight"]
    if not enough:
        return CurveTrend(weekly)

    table = np.column_stack([np.ones_like(years), years, seasons, adjusted]) * weights[:, None]
    monthly = pd.DataFrame(table).groupby(month_of).sum().to_numpy()
    root_weights = np.sqrt(np.minimum(monthly[:, 0] / np.median(monthly[:, 0]), 1))
    monthly = monthly * (root_weights / monthly[:, 0])[:, None]
    solver = np.linalg.pinv(monthly[:, :-1])
    level, slope = solver[:2] @ monthly[:, -1]
    half = correlated_half_width(monthly[:, :-1], monthly[:, -1], months, solver[1])[0]
    # Moving the slope from the record's mean irradiance to the rating's has an error of its own.
    at_mean, at_rating = (np.bincount(month_of, row) for row in influence)
    added = max(at_rating @ at_rating - at_mean @ at_mean, np.sum((at_rating - at_mean) ** 2))
    dof = len(months) - 2
    half = np.hypot(half, t95(dof) * np.sqrt(added * len(months) / dof))
    rate, low, high = (float(100 * (slope + side * half) / level) for side in (0, -1, 1))
    fitted = pd.Series(level + slope * years_since(weekly.index, times.min()), weekly.index)
    return CurveTrend(weekly, fitted, Rate(str(values.name), rate, (low, high)))
