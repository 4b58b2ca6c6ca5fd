"""The rate under the other choices that an analyst might reasonably have made."""

from collections.abc import Iterator
from contextlib import suppress

import numpy as np
import pandas as pd

from pvdeg_lib.errors import Skip
from pvdeg_lib.metrics.ratings import daily_ratings, tamed, weather_free
from pvdeg_lib.metrics.temperature import sunlight
from pvdeg_lib.timeline import YEAR_DAYS, season_columns
from pvdeg_lib.trend.wander import TrendFit, fit_trend

_COLUMNS = ["power", "pac", "pdc", "poa_global", "hours", "temp_factor", "temp_cell"]


def fit_days(
    daily: pd.DataFrame, steps: list[int], noise: tuple[float, float] | None = None
) -> TrendFit:
    """The headline's model on a table of ``daily_ratings``. Steps outside it are passed over."""
    if daily.empty:
        raise Skip("no day is usable")
    # Of steps with no day between them, one is enough.
    places = np.unique(np.searchsorted(daily.index, steps))
    within = [int(daily.index[at]) for at in places if 0 < at < len(daily)]
    return fit_trend(tamed(weather_free(daily)), daily["weight"], within, noise=noise)


def _pooled_line(daily: pd.DataFrame, length: float) -> float:
    """The rate of a least-squares line, with seasons, through means of ``length`` days."""
    days = daily.index.to_numpy()
    years = (days - days[0]) / YEAR_DAYS
    table = np.column_stack([years**0, years, season_columns(days, 2), daily["rating"]])
    first = np.flatnonzero(np.diff((days - days[0]) // length, prepend=-1))
    sums = np.add.reduceat(table * daily["weight"].to_numpy()[:, None], first)
    means = sums / sums[:, :1]
    level, slope = np.linalg.lstsq(means[:, :-1], means[:, -1])[0][:2]
    return float(100 * slope / level)


def _tables(rows: pd.DataFrame, daily: pd.DataFrame) -> Iterator[tuple[str, str, pd.DataFrame]]:
    light = sunlight(rows)
    middle = round(float(np.median(light)), -1)
    yield "Filter", f"above {middle:g} W/m²", daily_ratings(rows[light > middle])
    yield "Filter", "below 800 W/m²", daily_ratings(rows[light < 800])
    yield "Filter", "sunnier half of the days", daily[daily["weight"] == 1]
    if "temp_cell" in rows:
        plain = daily_ratings(rows.drop(columns="temp_cell").assign(temp_factor=1.0))
        yield "Metric", "no temperature correction", plain
    for name, side in (("pac", "AC"), ("pdc", "DC")):
        if name in rows and not rows[name].equals(rows["power"]):
            yield "Metric", f"{side} power", daily_ratings(rows[rows[name] > 0], name)


def other_choices(
    rows: pd.DataFrame, daily: pd.DataFrame, steps: list[int], main: TrendFit
) -> pd.Series:
    """The rate [%/yr] with one choice changed at a time, by kind of choice and its description.

    A choice that leaves much of the record without data is passed over.
    """
    rows, rates = rows[rows.columns.intersection(_COLUMNS)], {}
    months = len(np.unique(daily.index // 30))
    for kind, label, table in _tables(rows, daily):
        if len(np.unique(table.index // 30)) >= 0.6 * months:
            with suppress(Skip):
                rates[kind, label] = fit_days(table, steps, main.noise).rate
    raw = fit_trend(daily["rating"], daily["weight"], steps, noise=main.noise)
    rates["Metric", "weather left in"] = raw.rate
    for label, length in (("daily", 1), ("weekly", 7), ("monthly", YEAR_DAYS / 12)):
        rates["Aggregation", f"{label} least squares"] = _pooled_line(daily, length)
    return pd.Series(rates)
