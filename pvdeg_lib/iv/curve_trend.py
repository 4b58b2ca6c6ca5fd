"""The rate of a quantity read from I-V curves, apart from irradiance, temperature and season."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import special

from pvdeg_lib.results import Rate
from pvdeg_lib.robust import MAD_TO_SD
from pvdeg_lib.timeline import harmonics, period_number, sums, years_since
from pvdeg_lib.trend.line import MIN_YEARS
from pvdeg_lib.trend.noise import correlated_half_width

MIN_MONTHS = 4
MIN_CURVES = 20
"""With fewer curves than this, no dependence on irradiance or temperature is fitted."""
_MANY_CURVES = 100
_HUBER, _OUTLIER = 2.5, 6.0


@dataclass(frozen=True)
class CurveTrend:
    """A quantity at one irradiance and temperature.

    ``weekly`` holds its weekly means. ``rate`` and ``fitted`` are None for a record too short.
    """

    weekly: pd.Series
    fitted: pd.Series | None = None
    rate: Rate | None = None


def _scatter(residuals: np.ndarray) -> float:
    """The standard deviation, by the median size."""
    return max(MAD_TO_SD * float(np.median(np.abs(residuals))), 1e-5)


def robust_fit(
    design: np.ndarray, values: np.ndarray, weights: np.ndarray, spread: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Least-squares coefficients that outliers cannot move, and each point's final weight.

    ``spread`` is how large each coefficient may plausibly be. It holds at zero those that the
    data cannot tell, such as a temperature coefficient where all curves share one temperature.
    """
    residuals, trust = values - np.median(values), np.ones(len(values))
    # Scatter varies with irradiance, so a point is judged among those of like weight.
    like = np.digitize(weights, [0.1, 0.3, 0.6, 0.9])
    groups = [group for n in np.unique(like) if (group := like == n).sum() >= MIN_CURVES]
    for _ in range(6):
        scale = _scatter(residuals * np.sqrt(weights))
        weighted = design.T * (weights * trust)
        normal = weighted @ design + np.diag((scale / spread) ** 2)
        coefficients = np.linalg.lstsq(normal, weighted @ values)[0]
        residuals = values - design @ coefficients
        usual = np.full(len(values), _scatter(residuals))
        for group in groups:
            usual[group] = _scatter(residuals[group])
        size = np.abs(residuals) / usual + 1e-12
        trust = np.minimum(1, _HUBER / size) * np.minimum(1, _OUTLIER / size) ** 2
    return coefficients, weights * trust


def brightness(poa_global: pd.Series) -> np.ndarray:
    """Each curve's weight. Sensor and module disagree more the dimmer the light."""
    return np.minimum(poa_global.to_numpy() / 800, 1) ** 2


def rating_conditions(curves: pd.DataFrame) -> tuple[float, float]:
    """The irradiance [W/m2] and module temperature [°C] at which rates are stated.

    That is 1000 W/m2 unless the record is too dim for it, and the usual temperature there.
    """
    bright = float(curves["poa_global"].quantile(0.95))
    irradiance = 1000.0 if bright >= 850 else max(round(bright, -2), 100.0)
    nearest = (curves["poa_global"] - irradiance).abs().nsmallest(len(curves) // 5 + 1).index
    return irradiance, float(curves.loc[nearest, "temp_module"].median())


def long_enough(times: pd.DatetimeIndex) -> bool:
    """Whether a record can tell a trend from the season."""
    months = np.unique(period_number(times, "monthly"))
    return len(months) >= MIN_MONTHS and years_since(times).max() >= MIN_YEARS


def _adjusted(
    values: np.ndarray, curves: pd.DataFrame, years: np.ndarray, seasons: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each value moved to the rating conditions, its weight, and its residual's pulls.

    The pulls are two rows: on the slope at the mean irradiance, and on that at the rating's.
    """
    irradiance, temperature = rating_conditions(curves)
    x = curves["poa_global"].to_numpy() / irradiance
    warmth = (curves["temp_module"].to_numpy() - temperature) / 25
    light = np.column_stack([x - 1, 1 / x - 1])
    base = np.column_stack([np.ones_like(years), years, seasons])
    level = [light, np.log(x), warmth, warmth * (x - 1)] if len(x) >= MIN_CURVES else []
    # Series resistance costs more in bright light, and a shunt in dim, so the slope varies too.
    tilts = light * years[:, None] if len(x) >= _MANY_CURVES else np.empty((len(x), 0))
    design = np.column_stack([base, *level, tilts])
    free = base.shape[1]
    spread = np.where(np.arange(design.shape[1]) < free, np.inf, 0.1)
    spread[design.shape[1] - tilts.shape[1] :] = 0.02
    coefficients, weights = robust_fit(design, values, brightness(curves["poa_global"]), spread)

    weighted = design.T * weights
    slopes = np.zeros((design.shape[1], 2))
    slopes[1] = 1
    if tilts.size:
        slopes[-2:, 0] = np.average(light, axis=0, weights=weights)
    residuals = values - design @ coefficients
    prior = np.diag(np.mean(weights * residuals**2) / spread**2)
    pulls = np.linalg.lstsq(weighted @ design + prior, slopes)[0].T @ weighted * residuals
    return values - design[:, free:] @ coefficients[free:], weights, pulls


def fit_curve_trend(values: pd.Series, curves: pd.DataFrame) -> CurveTrend:
    """The trend of a quantity near 1, at the conditions that ``rating_conditions`` gives.

    One robust regression on all curves finds how the quantity depends on irradiance and
    temperature. With that taken out, a line and two harmonics of the year go through the monthly
    means, whose residuals may be correlated.

    Parameters
    ----------
    values
        One for each of ``curves``; NaN is passed over. Its name labels the rate.
    curves
        ``time``, ``poa_global`` [W/m2] and ``temp_module`` [°C].
    """
    values, curves = values[known := np.isfinite(values)], curves[known]
    times = pd.DatetimeIndex(curves["time"])
    years = years_since(times)
    months, month_of = np.unique(period_number(times, "monthly"), return_inverse=True)
    enough = long_enough(times)
    # A few visits, or a few calendar months, cannot tell harmonics from a constant.
    orders = min(2, (len(np.unique(months % 12)) - 1) // 3, (len(months) - MIN_MONTHS) // 4)
    seasons = harmonics(years, orders if enough else 0)
    adjusted, weights, pulls = _adjusted(values.to_numpy(), curves, years, seasons)
    weeks = sums(pd.DataFrame({"value": weights * adjusted, "weight": weights}, times), "weekly")
    weeks = weeks[weeks["weight"] >= 0.1 * weeks["weight"].median()]
    weekly = weeks["value"] / weeks["weight"]
    if not enough:
        return CurveTrend(weekly)

    table = np.column_stack([np.ones_like(years), years, seasons, adjusted]) * weights[:, None]
    monthly = pd.DataFrame(table).groupby(month_of).sum().to_numpy()
    trust = np.sqrt(np.minimum(monthly[:, 0] / np.median(monthly[:, 0]), 1))
    monthly = monthly * (trust / monthly[:, 0])[:, None]
    solver = np.linalg.pinv(monthly[:, :-1])
    level, slope = solver[:2] @ monthly[:, -1]
    half = correlated_half_width(monthly[:, :-1], monthly[:, -1], months, solver[1])[0]
    # Moving the slope from the record's mean irradiance to the rating's has an error of its own.
    at_mean, at_rating = (np.bincount(month_of, pull) for pull in pulls)
    added = max(at_rating @ at_rating - at_mean @ at_mean, np.sum((at_rating - at_mean) ** 2))
    dof = len(months) - 2
    half = np.hypot(half, special.stdtrit(dof, 0.975) * np.sqrt(added * len(months) / dof))
    rate, low, high = (float(100 * (slope + side * half) / level) for side in (0, -1, 1))
    fitted = pd.Series(level + slope * years_since(weekly.index, times.min()), weekly.index)
    return CurveTrend(weekly, fitted, Rate(str(values.name), rate, (low, high)))
