"""Limits that the grid sets, found from the data: by the day, by the hour, or by the year."""

import numpy as np
import pandas as pd

from pvdeg_lib.robust import spread
from pvdeg_lib.timeline import day_numbers, sun_places

SAG = 0.04  # share by which a row lies below its day's best if it sags
SAG_SIGMAS = 4.0  # the same in standard deviations of the other rows
MIN_HOURS = 1.5
"""A day is curtailed if its brighter rows sag, or stand still, for this long."""
MIN_DAYS = 0.03  # share of the days that sag in a curtailed record
LOPSIDED = 4.0  # times as many days sag as bulge
FLAT = 0.002
"""Power this near the day's highest is on a plateau."""
LEVELS = 3  # a ceiling with this many levels is the grid's, not an inverter's
LOWER = 0.97  # a new level is below this share of the last
PRODUCING = 0.15
"""Below this share of the peak, power says nothing of a limit."""
DAY_BEST = 0.8  # quantile that stands for a day's unlimited rows
PLACE_USUAL = 0.7  # the same for the rows at one place of the sun


def plateaus(days: np.ndarray, power: np.ndarray, hours: np.ndarray) -> np.ndarray:
    """For each row the level [W] at which its day stands still for hours, or infinity.

    Under a clear sky only two hours can be equally near noon, so it takes three.
    """
    top = pd.Series(power).groupby(days).transform("max").to_numpy()
    on_top = pd.Series(np.where(power > (1 - FLAT) * top, hours, 0))
    flat_hours = on_top.groupby(days).transform("sum").to_numpy()
    limited = flat_hours >= np.maximum(MIN_HOURS, 3 * hours)
    limited &= top > PRODUCING * np.nanmax(top, initial=0)
    common = len(np.unique(days[limited])) >= MIN_DAYS * len(np.unique(days))
    return np.where(limited & common, top, np.inf)


def sags(frame: pd.DataFrame, expected: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """For each of ``rows``, the lowest limit [W] that its day shows, or infinity.

    Soiling and faults lower all of a day alike, and shade its dim hours. A limit lowers its bright
    hours, whether or not it stays the same from one to the next.

    Parameters
    ----------
    frame
        With ``power`` [W] and ``hours``.
    expected
        The temperature-weighted irradiance [suns].
    rows
        Those in high irradiance, without clipping or another fault.
    """
    power = frame["power"].to_numpy()[rows]
    hours = frame["hours"].to_numpy()[rows]
    light = expected[rows]
    days = day_numbers(frame.index[rows])
    places = sun_places(frame.index[rows])
    logs = pd.Series(np.log(np.maximum(power, 1e-9) / light))
    below_best = logs - logs.groupby(days).transform("quantile", DAY_BEST)
    logs -= below_best.groupby(places).transform("quantile", PLACE_USUAL)
    by_day, scatter = logs.groupby(days), spread(np.diff(logs)) / np.sqrt(2)
    brighter = light > pd.Series(light).groupby(days).transform("mean").to_numpy()
    found = []
    sag = by_day.transform("quantile", DAY_BEST) - logs
    bulge = logs - by_day.transform("quantile", 1 - DAY_BEST)
    for apart in (sag, bulge):
        far = apart.to_numpy() > max(SAG, SAG_SIGMAS * scatter)
        lean = pd.Series(hours * far * np.where(brighter, 1, -1)).groupby(days).transform("sum")
        found.append(far & (lean.to_numpy() >= MIN_HOURS))
    low, high = (len(np.unique(days[some])) for some in found)
    if low < max(MIN_DAYS * len(np.unique(days)), LOPSIDED * high):
        return np.full(len(days), np.inf)
    return pd.Series(np.where(found[0], power, np.inf)).groupby(days).transform("min").to_numpy()


def set_by_grid(limits: np.ndarray, pac0: float | None) -> np.ndarray:
    """Which of these ceilings [W] are not the inverter's, whose own limit may be ``pac0``."""
    levels = np.unique(limits[np.isfinite(limits)])
    if pac0 or not len(levels):
        return limits < LOWER * (pac0 or 0)
    distinct = [levels[-1]]
    for level in levels[::-1]:
        distinct += [level] * bool(level < LOWER * distinct[-1])
    return (limits < LOWER * levels[-1]) & (len(distinct) >= LEVELS)
