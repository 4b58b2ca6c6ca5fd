"""A record at any interval as hours, whole days, and each day's performance.

Nothing here needs a location or a time zone: the record itself shows when the sun is up.
"""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import ndimage

from pvdeg_lib.metrics.temperature import G_STC, sunlight
from pvdeg_lib.robust import robust_fit, running_median, runs, spread
from pvdeg_lib.system.sensor import Exclusion
from pvdeg_lib.timeline import (
    YEAR_DAYS,
    Daily,
    clock_hours,
    day_numbers,
    harmonics,
    mean_hour,
    season_columns,
)

DAY_LONG = 20
"""A row of this many hours or more says nothing about the time of day."""
MIN_CHANGES = 4
"""A day whose power changes less often from hour to hour was logged too coarsely to show a
shape."""
MAX_MISSING = 0.15
"""A day counts if its missing hours usually hold less than this share of its energy."""
BEST_DAYS = 0.9
"""The quantile of the days that must have ``MIN_CHANGES``, and their share that must have parts."""
COVERED = 0.45
"""An hour or a day needs rows for this share of its time: half, less jitter."""
SEVERAL_DAYS = 36
"""A longer row [h] is of a week or a month."""
_DATE_LINE = 0.75
"""Noon is taken as no earlier than this many hours before midnight, so that UTC+12 is ahead."""


@dataclass(frozen=True)
class Days:
    """A record by calendar day. Both tables have a row for every day from the first to the last.

    ``hourly`` holds the mean of each hour from 0 to 23, and is all NaN on days that were not
    logged in parts. ``whole`` holds the totals [Wh or Wh/m2] of days that were logged as one, and
    ``coarse`` says that most of those are even shares of a week or a month.
    """

    hourly: pd.DataFrame
    whole: pd.Series
    coarse: bool

    @property
    def by_hour(self) -> pd.DataFrame | None:
        """``hourly``, if nearly all days were logged in parts that show the course of a day."""
        parts, whole = self.hourly.notna().any(axis=1).sum(), self.whole.count()
        changes = (self.hourly.diff(axis=1).abs() > 0).sum(axis=1)
        changing = changes.quantile(BEST_DAYS) >= MIN_CHANGES
        return self.hourly if parts > BEST_DAYS * (parts + whole) and changing else None

    def totals(self) -> pd.Series:
        """Daily totals [Wh or Wh/m2], scaled up for a few missing hours; NaN with more."""
        usual = self.hourly.fillna(0).groupby(self.hourly.index.month).transform("sum")
        usual.loc[usual.sum(axis=1) == 0] = self.hourly.sum().to_numpy()  # a month of zeros
        present = usual.where(self.hourly.notna()).sum(axis=1) / usual.sum(axis=1)
        summed = self.hourly.sum(axis=1) / present
        return summed.where(present > 1 - MAX_MISSING).fillna(self.whole)


def noon_offset(values: pd.Series, hours: pd.Series) -> int:
    """The hours to add to a clock that is far from solar time, as UTC is in Australia; else 0."""
    lit = values[(values > 0).to_numpy() & (hours < DAY_LONG).to_numpy()]
    if lit.empty:
        return 0
    # Capped, so that neither a wild value nor a large member decides.
    weights = np.minimum(lit.to_numpy(), lit.median())
    noon = mean_hour(clock_hours(lit.index), weights)
    offset = round(12 - ((noon + _DATE_LINE) % 24 - _DATE_LINE))
    return offset if abs(offset) > 2 else 0


def _pieces(
    middle: np.ndarray, length: np.ndarray, values: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Cut intervals into pieces about one unit long: each one's unit, length and value."""
    parts = np.maximum(np.rint(length), 1).astype(int)
    row = np.repeat(np.arange(len(parts)), parts)
    place = np.arange(len(row)) - (np.cumsum(parts) - parts)[row]
    size = (length / parts)[row]
    centre = (middle - length / 2)[row] + (place + 0.5) * size
    return np.floor(centre + 1e-6).astype(int), size, values[row]


def _means(cell: np.ndarray, size: np.ndarray, values: np.ndarray, *, cells: int) -> np.ndarray:
    covered = np.bincount(cell, size, cells)
    return np.bincount(cell, size * values, cells) / np.where(covered > COVERED, covered, np.nan)


def by_day(mean: pd.Series, hours: pd.Series, offset: int | None = None) -> Days:
    """Arrange mean power or irradiance, indexed by the middle of intervals ``hours`` long.

    Days run from one solar midnight to the next: ``offset`` is by default the record's own
    ``noon_offset``. There must be at least one value.
    """
    known = np.isfinite(mean.to_numpy(dtype=float))
    values = np.maximum(mean.to_numpy(dtype=float)[known], 0)
    middle = clock_hours(mean.index)[known]
    length = hours.to_numpy(dtype=float)[known]
    short = length < DAY_LONG
    offset = noon_offset(mean, hours) if offset is None else offset
    hour, *hourly = _pieces(middle[short] + offset, length[short], values[short])
    day, *whole = _pieces(middle[~short] / 24, length[~short] / 24, 24 * values[~short])
    numbers = np.concatenate([hour // 24, day])
    first, count = numbers.min(), np.ptp(numbers) + 1
    index = pd.date_range(np.datetime64(int(first), "D"), periods=count, name="day", unit="us")
    return Days(
        pd.DataFrame(_means(hour - 24 * first, *hourly, cells=24 * count).reshape(-1, 24), index),
        pd.Series(_means(day - first, *whole, cells=count), index),
        coarse=bool(length[length > SEVERAL_DAYS].sum() > length.sum() / 2),
    )


def leave_out(daily: Daily, periods: Iterable[Exclusion]) -> Daily:
    """A table by day, with NaN in the periods that the system file excludes."""
    kept = daily.copy()
    for period in periods:
        kept.loc[period.start : period.end] = np.nan
    return kept


def spells(flags: pd.Series, least: int) -> list[tuple[pd.Timestamp, pd.Timestamp]]:
    """The first and last label of each run of at least ``least`` true flags."""
    return [
        (flags.index[start], flags.index[stop - 1])
        for start, stop in runs(flags.to_numpy(dtype=bool))
        if stop - start >= least
    ]


def daily_sums(rates: pd.DataFrame, hours: pd.Series) -> pd.DataFrame:
    """Each column integrated over each day, by day number; NaN where a day has no value.

    ``rates`` holds mean values by time, and ``hours`` each row's length [h]. So power [W] becomes
    energy [Wh].
    """
    amounts = pd.DataFrame(rates.to_numpy() * hours.to_numpy()[:, None], columns=rates.columns)
    return amounts.groupby(day_numbers(rates.index)).sum(min_count=1)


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
