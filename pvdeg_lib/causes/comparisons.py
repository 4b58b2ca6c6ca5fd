"""The table of days that ``diagnose`` takes, from a sensor, from neighbours or from clear days."""

import numpy as np
import pandas as pd

from pvdeg_lib.metrics.clear_sky import DAYLIGHT, HIGH_SUN, clear_day, seasonal_quantile
from pvdeg_lib.robust import robust_fit, running_median, spread, usual_peak
from pvdeg_lib.system.plant import Site
from pvdeg_lib.timeline import (
    COARSE_HOURS,
    YEAR_DAYS,
    by_number,
    dated,
    day_numbers,
    harmonics,
    spans_two_years,
)
from pvdeg_lib.trend.model.result import Fit

LIT = 0.12
"""Output is judged in rows that are expected above this share of the peak."""
STOPPED = 0.005
"""A row with less than this share of its expected power has no output."""
FEW_FREE = 0.05  # share of a day's energy; fewer free hours do not show its level
DARK = 0.025
"""No weather leaves less than this share of a clear day's energy for two days."""
BEST_HOURS = 3  # without a sensor, a day is judged by this many hours
EVEN = 0.04  # logarithm; under a clear sky those hours differ by less
OVERCAST = 0.08  # logarithm; a day this far below brighter ones on both sides is not clear
BESIDE = 4  # days on each side that are looked at for that
LEAST_LEVEL = 0.15  # share of a clear sky's power; an even overcast may give less
WEEKS_VALUES = 15  # clear days in a running median
BEST_WEEKS = 0.8  # the quantile of those medians that is the level without losses
FAR_BELOW = 0.25  # logarithm; weeks this far below the best say nothing of the season
LEAST_SHORTFALL = {"sensor": 1.5, "peers": 2.0, "reference": 3.0, "sky": 6.0, "weather": 25.0}
"""The smallest shortfall that is ever named [%], by what output is compared with."""
SNOWLESS_LATITUDE = 29  # °; no snow lies nearer the equator
SNOWLESS_ALTITUDE = 1500  # m; except above this altitude
SEASON_DAYS = 31


def is_snowless(site: Site) -> bool:
    tropical = site.latitude is not None and abs(site.latitude) < SNOWLESS_LATITUDE
    return tropical and (site.altitude or 0) < SNOWLESS_ALTITUDE


def least_shortfall(fit: Fit) -> float:
    """The smallest shortfall that the fit's slowly varying error cannot make [%]."""
    return max(
        LEAST_SHORTFALL[fit.against], min(2.5 * fit.wander, 2 * LEAST_SHORTFALL[fit.against])
    )


def usual_by_season(values: pd.Series, days: np.ndarray) -> np.ndarray:
    """The mean of ``values``, by day number, at the time of year of each of ``days``."""
    if values.empty:
        return np.full(len(days), np.nan)
    dates = np.arange(int(YEAR_DAYS) + 1)
    near = (dates[:, None] - dates + SEASON_DAYS // 2) % len(dates) < SEASON_DAYS
    date = (values.index.to_numpy() % YEAR_DAYS).astype(int)
    total, count = (near @ np.bincount(date, w, len(dates)) for w in (values, None))
    return np.interp(days, dates[count > 0], total[count > 0] / count[count > 0], period=YEAR_DAYS)


def weather_by_day(frame: pd.DataFrame) -> pd.DataFrame:
    """Each day's ``coldest`` and ``mean`` air temperature [°C] and its ``rain`` [mm], if logged."""
    days, found = day_numbers(frame.index), {}
    # A module under snow is as cold as the air.
    air = frame.get("temp_air", pd.Series(np.nan, frame.index))
    air = air.fillna(frame["temp_module"]) if "temp_module" in frame else air
    found["mean"] = air.groupby(days).mean()
    found["coldest"] = air.groupby(days).min() - (
        4 if frame["hours"].median() > COARSE_HOURS else 0
    )
    if "rain" in frame:
        found["rain"] = frame["rain"].groupby(days).sum(min_count=1)
    return pd.DataFrame(found)


def against_expected(
    days: np.ndarray, power: np.ndarray, expected: np.ndarray, hours: np.ndarray, free: np.ndarray
) -> pd.DataFrame:
    """The days of rows whose ``expected`` power [W] is known. ``free`` rows are under no limit."""
    known = np.isfinite(power + expected)
    dates, day = np.unique(days[known], return_inverse=True)
    power, expected, hours, free = power[known].clip(0), expected[known], hours[known], free[known]

    def total(values: np.ndarray, rows: np.ndarray | bool = True) -> np.ndarray:
        return np.bincount(day, np.where(rows, values * hours, 0), len(dates))

    lit = (expected > LIT * usual_peak(expected)) | (hours > COARSE_HOURS)
    stopped = lit & (power < STOPPED * expected) & (expected > 2 * LIT * usual_peak(expected))
    free = free & lit & ~stopped
    table = pd.DataFrame(
        {"output": total(power), "expected": total(expected), "stopped": total(expected, stopped)},
        dates,
    )
    typical = np.median(table["expected"])
    given, due = total(power, free), total(expected, free)
    with np.errstate(divide="ignore", invalid="ignore"):
        level = given / due
        shown = (level > 0.05) & (due > FEW_FREE * table["expected"])
        apart = np.abs(power - level[day] * expected)
        table["uneven"] = total(np.nan_to_num(apart), free) / given
        table["level"] = 100 * np.log(np.where(shown, level, np.nan))
    table["weight"] = np.minimum(due / typical, 1)
    # On the dullest days an inverter may not start.
    table["ratio"] = (table["output"] / table["expected"]).where(table["expected"] > 0.1 * typical)
    table["clearness"] = table["expected"] / by_number(clear_day(dated(table["expected"])))
    change = table["ratio"].diff().where(table["ratio"] > 0.5)
    bright = (table["expected"] > 0.6 * typical).rolling(2).min() == 1
    usual, dull = (
        spread(change[rows].dropna().to_numpy()) / np.sqrt(2) for rows in (bright, ~bright)
    )
    table["noise"] = np.where(
        table["expected"] > 0.6 * typical,
        usual,
        max(usual, dull) * np.sqrt(0.5 * typical / table["expected"].clip(lower=1e-9)).clip(1),
    )
    return table


def _best_hours(hourly: pd.DataFrame) -> pd.Series:
    """The level of each day whose best hours were clear, as a logarithm, by day number.

    Clouds lower those hours unevenly, or else far below the days on both sides.
    """
    lit = hourly.loc[:, hourly.max() > DAYLIGHT * hourly.max().max()]
    clear = seasonal_quantile(lit)
    clear = clear * seasonal_quantile(lit / clear)  # see ``clear_day``
    shares = lit / clear.where(clear.gt(HIGH_SUN * clear.max(axis=1), axis=0))
    ranked = -np.sort(-np.log(shares.clip(lower=DARK).to_numpy()), axis=1)[:, :BEST_HOURS]
    level = pd.Series(ranked.mean(axis=1), day_numbers(hourly.index))
    before, after = (side.rolling(BESIDE, 1).max().shift(1) for side in (level, level[::-1]))
    between = np.minimum(before, after[::-1]) - level > OVERCAST
    return level[(np.ptp(ranked, axis=1) < EVEN) & ~between & (level > np.log(LEAST_LEVEL))]


def _below_its_best(level: pd.Series) -> pd.Series:
    """A ``level`` by day number, less that of its best weeks at the same time of year."""
    if len(level) < WEEKS_VALUES:
        return level.iloc[:0]
    days, weeks = level.index.to_numpy(), running_median(level.to_numpy(), WEEKS_VALUES)
    usual = weeks > np.quantile(weeks, BEST_WEEKS) - FAR_BELOW
    design = np.ones((len(days), 1))
    if spans_two_years(level.index):
        design = np.column_stack([design, harmonics(days / YEAR_DAYS, 2)])
    return level - design @ robust_fit(design[usual], weeks[usual], BEST_WEEKS)


def against_clear_days(
    energy: pd.Series, hourly: pd.DataFrame | None, fit: Fit | None, lasting: np.ndarray
) -> pd.DataFrame:
    """The days of a record without irradiance, from ``energy`` [Wh] and ``hourly`` power by date.

    ``lasting`` is each day's factor by degradation and lasting steps. Weather hides the level of
    most days. It shows in clear hours, or by the ratio to a daily reference, and a day that is
    darker than any weather shows too.
    """
    days, energy = day_numbers(energy.index), energy / lasting
    of_clear = (energy / clear_day(energy).interpolate(limit_direction="both")).to_numpy()
    dark = of_clear < DARK
    table = pd.DataFrame(
        {"output": energy.to_numpy() * lasting, "least": of_clear, "clearness": of_clear}, days
    )
    table["expected"] = usual_by_season(by_number(energy[~dark & energy.notna()]), days) * lasting
    table["ratio"], table["noise"] = np.where(dark, of_clear.clip(max=0.019), np.nan), 1.0
    level = pd.Series(dtype=float)
    if fit and (fit.against == "reference" or hourly is None):
        level = fit.parts["observed"] - fit.fitted + fit.parts["soiling"] + fit.parts["outage"]
        if fit.against == "reference":
            level = pd.concat([level, fit.odd[fit.odd < 0]]).sort_index()
    elif hourly is not None:
        level = _below_its_best(_best_hours(hourly.div(lasting, axis=0)))
    table["level"] = 100 * level
    return table.dropna(subset="output")
