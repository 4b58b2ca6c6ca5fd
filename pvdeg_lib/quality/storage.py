"""Homes whose logged power is not the array's: it passes a battery, or depends on the load."""

import numpy as np
import pandas as pd

from pvdeg_lib.metrics.clear_sky import DAYLIGHT, hours_from_noon, seasonal_quantile
from pvdeg_lib.metrics.totals import by_day
from pvdeg_lib.quality.night import by_sun
from pvdeg_lib.readers.draft import vocabulary
from pvdeg_lib.results import Finding
from pvdeg_lib.robust import runs, usual_peak
from pvdeg_lib.system import System
from pvdeg_lib.timeline import (
    FINE_HOURS,
    YEAR_DAYS,
    clock_hours,
    dates_in_words,
    day_numbers,
    period,
)

NIGHT_HOURS = 4
"""The hours on each side of the record's own midnight that are dark outside polar regions."""
NIGHT_POWER = 0.02
"""A battery gives the house more than this share of the array's peak power, as a night's mean."""
EVENING = 1.15  # a battery gives this many times more before midnight than after it
MOST_LOAD = 0.2  # or else its output at night is below this share of the peak
UNEVEN = 0.08
"""A load changes from row to row by more than this share. A value that a logger holds does not."""
MIN_NIGHTS = 12  # on which a battery runs
WINDOW_NIGHTS = 30  # among this many nights
LONGER_DAY = 15  # hours with output on a usual day with a battery
OFTEN_ZERO = 0.04  # share of bright days on which a site uses all its power in some hour
BLOCK_DAYS = 120
"""Output is tested for following the load in blocks of this many days."""
SAME_WEATHER = 0.2
"""Weather gives a day's morning and afternoon a higher rank correlation than this."""
NOON_OVER_MORNING = 1.1
"""After a clear morning, a fixed array gives more than this many times as much around noon."""
HIGH_LATITUDE = 55  # °; beyond it, summer nights are not dark for many hours
HIDDEN = {
    "battery": (
        "the logged power passes through a battery",
        "There is output in most nights, and it changes from hour to hour as a load does.",
        "The array’s own DC power (pdc) would show it.",
    ),
    "curtailment": (
        "output follows the load, as when export is not allowed",
        "After a clear morning, output at noon is no higher, and does not depend on the weather.",
        "In-plane irradiance (poa_global) or the set point (power_limit) would show the hours "
        "without a limit.",
    ),
    "input": (
        "the logged power is the export to the grid, after the site’s own use",
        "Its header says export, and it is often zero in the middle of bright days.",
        "The PV production would show the array.",
    ),
}
"""By a finding's code: why the power is not the array's, the evidence, and what would help."""
Hidden = tuple[int, int, str]
"""A period's first and last day number, and its key in ``HIDDEN``."""


def battery_period(
    power: pd.Series, hours: np.ndarray, dark: np.ndarray | None
) -> tuple[int, int] | None:
    """The first and last day number on which the power passes a battery, if it does.

    ``dark`` marks the rows in which the sun is down, where that is known.
    """
    if np.median(hours) > FINE_HOURS or len(power) < 100:
        return None
    from_noon, values = hours_from_noon(power), power.to_numpy()
    night = (np.abs(from_noon) > 12 - NIGHT_HOURS) & np.isfinite(values)
    if dark is not None and dark[night].mean() > 0.3:  # else the clock is wrong
        night &= dark
    peak = usual_peak(values)
    if not night.any() or np.quantile(values[night], 0.97) < NIGHT_POWER * peak:
        return None
    # A house draws most in the evening, and seldom much of the array's peak. Noise knows no hour.
    early, late = (values[night & (side * from_noon > 0)].mean() for side in (1, -1))
    if not (early > EVENING * late or 0 < np.median(values[night]) < MOST_LOAD * peak):
        return None
    evening = ((clock_hours(power.index) - from_noon + 12 * np.sign(from_noon))[night] - 12) // 24
    nights = pd.DataFrame(
        {"mean": values[night], "bend": np.abs(np.diff(values[night], 2, prepend=0, append=0))}
    )
    nights = nights.groupby(evening.astype(int)).agg({"mean": "mean", "bend": "median"})
    runs_down = (nights["mean"] > NIGHT_POWER * peak) & (nights["bend"] > UNEVEN * nights["mean"])
    steady = runs_down & (runs_down.rolling(WINDOW_NIGHTS, 1, center=True).sum() >= MIN_NIGHTS)
    days = steady.index[steady]
    # The midnight sun shines for a few months of the year only.
    if len(days) < MIN_NIGHTS or (
        dark is None and len(np.unique(days % YEAR_DAYS // 30)) < min(6, len(nights) // 40)
    ):
        return None
    # A clock that jumps by many hours moves output into the night, but does not add hours to it.
    producing = pd.Series(np.where(values > NIGHT_POWER * peak / 4, hours, 0))
    if producing.groupby(day_numbers(power.index)).sum().reindex(days).median() < LONGER_DAY:
        return None
    # In winter a battery is empty before the night.
    first, last = day_numbers(power.index[[0, -1]])
    return (
        int(first if days[0] - first < WINDOW_NIGHTS else days[0]),
        int(last if last - days[-1] < YEAR_DAYS / 2 else days[-1] + 1),
    )


def load_following_period(power: pd.Series, hours: pd.Series) -> tuple[int, int] | None:
    """The first and last day number on which output ignores the sun, as when export is forbidden.

    Around noon it is then no higher than in the morning, and a clear morning says nothing of the
    afternoon.
    """
    if not (power > 0).any() or (hourly := by_day(power, hours).by_hour) is None:
        return None
    days, table = day_numbers(hourly.index), hourly.to_numpy()
    blocks = np.array_split(np.arange(len(days)), max(len(days) // BLOCK_DAYS, 1))
    follows = np.zeros(len(blocks), dtype=bool)
    for n, rows in enumerate(blocks):
        some = np.nan_to_num(table[rows][np.nansum(table[rows], axis=1) > 0])
        if len(some) < BLOCK_DAYS / 3:
            follows[n] = follows[n - 1]
            continue
        usual = some.mean(axis=0)
        lit = np.flatnonzero(usual > 0.1 * usual.max())
        if len(lit) < 7:
            continue
        morning, noon, afternoon = (
            some[:, part].mean(axis=1) for part in np.array_split(lit[1:-1], 3)
        )
        parts = pd.DataFrame({"morning": morning, "later": noon + afternoon})
        parts /= parts.rolling(21, 1, center=True).median()
        clear = (parts["morning"] >= 1).to_numpy()
        flat = np.median(noon[clear]) < NOON_OVER_MORNING * np.median(morning[clear])
        follows[n] = flat and parts.corr("spearman").iloc[0, 1] < SAME_WEATHER
    # In winter the array may never exceed the load, so one block in each year is enough.
    if follows.sum() < min(2, len(blocks)) or not len(found := runs(follows)):
        return None
    start, stop = found[0, 0], found[-1, 1]
    if 3 * follows.sum() < stop - start:
        return None
    start, stop = (
        (0 if start <= 2 else start - 1),
        (len(blocks) if stop >= len(blocks) - 2 else stop + 1),
    )
    return int(days[blocks[start][0]]), int(days[blocks[stop - 1][-1]])


def stops_in_daylight(power: pd.Series, hours: pd.Series) -> bool:
    """Whether power is often zero in the middle of bright summer days.

    The export of a site that uses its own power is. An array's output hardly ever is.
    """
    if not (power > 0).any() or (hourly := by_day(power, hours).by_hour) is None:
        return False
    clear = seasonal_quantile(hourly)
    shares = hourly / clear.where(clear.gt(DAYLIGHT * clear.max(axis=1), axis=0))
    summer = clear.sum(axis=1) >= clear.sum(axis=1).median()
    return bool((shares.min(axis=1) <= 0)[summer & (shares.max(axis=1) > 0.5)].mean() > OFTEN_ZERO)


def _named_export(system: System) -> bool:
    columns = system.timeseries.columns if system.timeseries else {}
    header = columns.get("pac") or columns.get("energy") or columns.get("energy_counter")
    return isinstance(header, str) and vocabulary.flow(header) == "export"


def hidden_period(
    frame: pd.DataFrame, source: str, system: System, zone_known: bool
) -> Hidden | None:
    """The period in which the column ``source`` does not show the array, if there is one."""
    power, hours, site = frame[source], frame["hours"], system.site
    polar = site.located and zone_known and abs(site.latitude or 0) > HIGH_LATITUDE
    if found := battery_period(
        power, hours.to_numpy(), by_sun(frame.index, site) if polar else None
    ):
        return (*found, "battery")
    if source == "pac" and _named_export(system) and stops_in_daylight(power, hours):
        first, last = day_numbers(frame.index[[0, -1]]).tolist()
        return first, last, "input"
    if {"power_limit", "poa_global"} & set(frame):  # they show the hours without a limit
        return None
    return (*found, "curtailment") if (found := load_following_period(power, hours)) else None


def hidden_finding(hidden: Hidden, by_dc: bool) -> Finding:
    """``by_dc`` says that the DC power shows the array, and is used."""
    first, last, code = hidden
    why, evidence, fix = HIDDEN[code]
    dates = dates_in_words(first, last)
    done = f"The rate and the losses leave that period out. {fix}"
    if by_dc:
        done = "The rate uses the DC power."
    message = f"{dates[0].upper()}{dates[1:]}, {why}. {done}"
    return Finding(code, message, **period(first, last), evidence=evidence)
