"""Each day's performance, with what the day's weather does to it taken out."""

import numpy as np
import pandas as pd
from scipy import ndimage

from pvdeg_lib.metrics.temperature import G_STC, sunlight
from pvdeg_lib.metrics.totals import daily_sums
from pvdeg_lib.robust import robust_fit, running_median, spread
from pvdeg_lib.timeline import YEAR_DAYS, harmonics, season_columns

_FAST = 15
"""Changes within this many days are the weather's."""
MIN_DAYS = 60
"""Fewer days cannot show what the weather does."""
OUTLIER = 6
"""A day this many deviations from its neighbours stays out of that regression."""


def daily_ratings(rows: pd.DataFrame, power: str = "power") -> pd.DataFrame:
    """One row for each day with output, by day number.

    ``rating`` is energy over temperature-weighted insolation [W at 1000 W/m2 and 25 °C], and
    ``weight`` grows with insolation up to that of a typical day. ``light`` (ln of suns) and
    ``heat`` (cell temperature [°C]) are means weighted by insolation.
    """
    known = (rows[power].notna() & (rows["poa_global"] > 0)).to_numpy()
    rows = rows if known.all() else rows[known]
    suns = rows["poa_global"].to_numpy() / G_STC
    terms = {
        "energy": rows[power].to_numpy(),
        "insolation": suns,
        "expected": suns * rows["temp_factor"].to_numpy(),
        "light": suns * np.log(sunlight(rows) / G_STC),
    }
    if "temp_cell" in rows:
        terms["heat"] = suns * rows["temp_cell"].to_numpy()
    sums = daily_sums(pd.DataFrame(terms, rows.index), rows["hours"])
    insolation = sums["insolation"]
    daily = sums.filter(["light", "heat"]).div(insolation, axis=0)
    daily.insert(0, "rating", sums["energy"] / sums["expected"])
    daily.insert(1, "weight", (insolation / insolation.median()).clip(upper=1))
    return daily[daily["rating"] > 0]


def _fast(values: np.ndarray) -> np.ndarray:
    """Each column less its running mean."""
    return values - ndimage.uniform_filter1d(values, _FAST, axis=0)


def _weather_fit(daily: pd.DataFrame) -> tuple[np.ndarray, np.ndarray, float]:
    """Columns of the weather's departure from the season, heat last; their effects on ln rating;
    and the standard error of the last.

    Only day-to-day changes are regressed, so no trend, step or soiling can leak into the effects.
    """
    days, logs = daily.index.to_numpy(), np.log(daily["rating"].to_numpy())
    season = np.column_stack([np.ones(len(days)), season_columns(days, 2)])
    weather = np.column_stack([daily[name] for name in ("light", "heat") if name in daily])
    odd = weather - season @ np.linalg.lstsq(season, weather)[0]
    light = odd[:, :1]
    columns = np.hstack([light, light**2, light * harmonics(days / YEAR_DAYS, 1), odd[:, 1:]])
    departure = logs - running_median(logs, _FAST)
    usual = np.abs(departure) <= OUTLIER * spread(departure)
    design, change = _fast(columns[usual]), _fast(logs[usual])
    effects = robust_fit(design, change)
    error = spread(change - design @ effects) * np.sqrt(np.linalg.pinv(design.T @ design)[-1, -1])
    return columns, effects, float(error)


def weather_free(daily: pd.DataFrame) -> pd.Series:
    """The ratings as they would be in the season's usual irradiance and warmth."""
    if len(daily) < MIN_DAYS:
        return daily["rating"]
    columns, effects, _ = _weather_fit(daily)
    return daily["rating"] * np.exp(-columns @ effects)


def heat_effect(daily: pd.DataFrame) -> tuple[float, float]:
    """What is left of temperature's effect on the ratings [1/°C], and its standard error."""
    if len(daily) < MIN_DAYS:
        return 0.0, np.inf
    _, effects, error = _weather_fit(daily)
    return float(effects[-1]), error
