"""The rate under the other choices that an analyst might reasonably have made."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from pvdeg_lib.metrics.temperature import sunlight
from pvdeg_lib.metrics.totals import daily_ratings, weather_free
from pvdeg_lib.robust import MEDIAN_ERROR, Z95, spread
from pvdeg_lib.timeline import MONTH_DAYS, WEEK_DAYS, YEAR_DAYS, day_numbers
from pvdeg_lib.trend.model.result import Fit, line_rate

_COLUMNS = ["power", "pac", "pdc", "poa_global", "hours", "temp_factor", "temp_cell"]
DIM = 800
"""The irradiance [W/m2] below which hardly any inverter clips."""
DUSK = 20  # W/m2; below it, the offsets of sensor and meter outweigh the signal
MIN_COVERAGE = 0.6
"""A choice that leaves a smaller share of the months with data is passed over."""
WINSOR = 3
"""A day on which a choice makes more deviations of difference is pulled in to them."""


def _series(rows: pd.DataFrame, daily: pd.DataFrame) -> Iterator[tuple[str, str, pd.Series]]:
    light = sunlight(rows)
    middle = round(float(np.median(light)), -1)
    yield "Filter", f"above {middle:g} W/m²", weather_free(daily_ratings(rows[light > middle]))
    yield "Filter", f"below {DIM} W/m²", weather_free(daily_ratings(rows[light < DIM]))
    yield "Filter", "sunnier half of the days", weather_free(daily[daily["weight"] == 1])
    if "temp_cell" in rows:
        plain = daily_ratings(rows.drop(columns="temp_cell").assign(temp_factor=1.0))
        yield "Metric", "no temperature correction", weather_free(plain)
    for name, side in (("pac", "AC"), ("pdc", "DC")):
        if name in rows and not rows[name].equals(rows["power"]):
            yield "Metric", f"{side} power", weather_free(daily_ratings(rows[rows[name] > 0], name))
    yield "Metric", "weather left in", daily["rating"]


def other_choices(rows: pd.DataFrame, fit: Fit) -> pd.Series:
    """By how much the rate moves [%/yr] with one choice changed, by its kind and description.

    Each is the change in a least-squares line through the days of the good ``rows``, with the
    fit's other parts as they are.
    """
    rows, adjusted = rows[rows.columns.intersection(_COLUMNS)], fit.adjusted
    daily = daily_ratings(rows)
    usual = weather_free(daily)
    adjusted = adjusted[adjusted.index.isin(usual.index)]
    line, months, moves = line_rate(adjusted), len(np.unique(adjusted.index // MONTH_DAYS)), {}
    for kind, label, series in _series(rows, daily):
        change = np.log(series / usual).reindex(adjusted.index).dropna()
        if len(np.unique(change.index // MONTH_DAYS)) >= MIN_COVERAGE * months:
            change -= change.median()
            limit = WINSOR * spread(change.to_numpy())
            moves[kind, label] = (
                line_rate((adjusted * np.exp(change.clip(-limit, limit))).dropna()) - line
            )
    for label, length in (("daily", 1), ("weekly", WEEK_DAYS), ("monthly", YEAR_DAYS / 12)):
        period = (adjusted.index - adjusted.index[0]) // length
        middles = adjusted.index.to_series().groupby(period).mean()
        pooled = adjusted.groupby(period).mean().set_axis(middles)
        moves["Aggregation", f"{label} least squares"] = line_rate(pooled) - line_rate(fit.trend)
    return pd.Series(moves)


def low_irradiance_change(frame: pd.DataFrame) -> tuple[float, float]:
    """What the rows with too little irradiance would add to the rate, and its 95 % half-width.

    Both are in %/yr. It is their share of the energy, times the median year-on-year change of their
    performance relative to that of the good rows. Both are NaN if there are too few such rows.
    """
    light = sunlight(frame)
    low = frame["removed"].eq("irradiance") & (frame["power"] > 0) & (light > DUSK) & (light < DIM)
    energy, weeks = frame["power"] * frame["hours"], day_numbers(frame.index) // WEEK_DAYS
    due = frame["poa_global"] * frame["temp_factor"] * frame["hours"]
    low &= due.notna()
    dim, bright = (
        energy[rows].groupby(weeks[rows]).sum() / due[rows].groupby(weeks[rows]).sum()
        for rows in (low.to_numpy(), frame["keep"].to_numpy())
    )
    relative = 100 * dim / bright
    changes = (relative - relative.set_axis(relative.index + 52)).dropna()
    if len(changes) < 52:
        return np.nan, np.nan
    share = due[low].sum() / due[frame["power"] > 0].sum()
    error = MEDIAN_ERROR * spread(changes.to_numpy()) / np.sqrt(len(changes))
    return float(share * changes.median()), float(share * Z95 * error)
