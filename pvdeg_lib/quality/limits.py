"""The rows that a limit holds, and whose it is: the inverters' ceiling, or the grid's."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from pvdeg_lib.robust import PEAK, running_level, spread, usual_peak
from pvdeg_lib.timeline import day_numbers, sun_places

BLOCK_DAYS = 60  # a ceiling is sought in blocks, because a new meter or inverter moves it
MIN_BLOCK_ROWS = 50
FLAT = 0.01
"""Rows within this share of a top are on it."""
MIN_ON_TOP = 12
PILE = 3  # the top holds this many times the rows of a band as wide below it
PILE_WITHOUT_LIGHT = 5  # the same without irradiance
MIN_LEVELS = 10  # different values near the top; a logger that rounds coarsely has fewer
NEAR_TOP = 0.4  # share of the top within which they are counted
MORE_LIGHT = 1.06  # factor by which the rows on a ceiling differ in irradiance
DECILES = (0.1, 0.9)  # quantiles between which that is measured
_BANDS = (2, 10)
"""The bands below the top that it is compared with, in units of ``FLAT``."""


def pile_up(power: np.ndarray, top: float) -> tuple[np.ndarray, float]:
    """The rows that lie on ``top``, and the mean number of rows in a band somewhat below it."""
    below, (near, far) = 1 - power / top, _BANDS
    under = ((below > near * FLAT) & (below < far * FLAT)).sum() / (far - near)
    return np.abs(below) < FLAT, float(under)


def _is_ceiling(top: float, power: np.ndarray, light: np.ndarray | None) -> bool:
    on, under = pile_up(power, top)
    piled = on.sum() >= max(MIN_ON_TOP, (PILE_WITHOUT_LIGHT if light is None else PILE) * under)
    levels = np.unique(power[(power < top) & (power > (1 - NEAR_TOP) * top)])
    if not piled or len(levels) < MIN_LEVELS:
        return False
    if light is None:
        return True
    dim, bright = np.quantile(light[on], DECILES)
    return bool(bright > MORE_LIGHT * dim)


def ceilings(days: np.ndarray, power: np.ndarray, light: np.ndarray | None = None) -> np.ndarray:
    """The ceiling on each row's power [W], or infinity. Give only rows with output.

    A block of days has one if its rows pile up at the top although their ``light``, in any unit,
    differs.
    """
    found = np.full(len(days), np.inf)
    if not len(days):
        return found
    cuts = np.flatnonzero(np.diff((days - days[0]) // BLOCK_DAYS)) + 1
    blocks = [rows for rows in np.split(np.arange(len(days)), cuts) if len(rows) >= MIN_BLOCK_ROWS]
    tops = np.array([np.quantile(power[rows], PEAK) for rows in blocks])
    flat = np.zeros(len(blocks), dtype=bool)
    for n, rows in enumerate(blocks):
        flat[n] = _is_ceiling(tops[n], power[rows], None if light is None else light[rows])
    # One block alone may be chance; a real ceiling shows at the same height again.
    flat &= (np.abs(np.subtract.outer(tops, tops[flat])) < FLAT * tops[:, None]).sum(axis=1) >= 2
    for n, rows in enumerate(blocks if flat.any() else ()):
        nearest = tops[flat][np.abs(np.flatnonzero(flat) - n).argmin()]
        if tops[n] < (1 + 2 * FLAT) * nearest:
            found[rows] = nearest
    return found


SAG = 0.04  # share by which a row lies below its day's best if it sags
SAG_SIGMAS = 4.0  # the same in standard deviations of the other rows
MIN_HOURS = 1.5
"""A day is curtailed if its brighter rows sag, or stand still, for this long."""
MIN_DAYS = 0.03  # share of the days that sag in a curtailed record
LOPSIDED = 4.0  # times as many days sag as bulge
FLAT_SAG = 0.002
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
    on_top = pd.Series(np.where(power > (1 - FLAT_SAG) * top, hours, 0))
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
        if level < LOWER * distinct[-1]:
            distinct.append(level)
    return (limits < LOWER * levels[-1]) & (len(distinct) >= LEVELS)


NEAR_LIMIT = 0.93  # share of a limit; a row expected above it may be limited part of the time
AT_LIMIT = 0.99  # a row that is measured above this share is at the limit
CLEAR_OF = 0.9  # a row below this share shows what the array can do
ALIKE = 0.07  # an inverter's ceiling falls with the day's performance to within this share
DEEP = 0.85  # a ceiling below this share needs half that fall, because soiling blurs it
RARE = 0.015
"""So are lower ceilings that hold in under this share of the rows."""
TODAY = 3  # days over which the present performance is taken
LATELY = 15  # the same for the recent performance
USUALLY = 361  # the same for the usual performance
MIN_DISTINCT = 16
"""A week with fewer different values of power is coarsely logged."""
MIN_ROWS = 500
"""A limit that the record does not state is sought if this many rows are clear of the others."""


@dataclass(frozen=True)
class Limited:
    """Masks of the rows near the grid's limit and near any limit, and the ``ceiling`` [W]."""

    curtailed: np.ndarray
    clipped: np.ndarray
    ceiling: float | None


@dataclass(frozen=True)
class _Rows:
    """Each row's ``power`` [W], what is ``expected`` in any unit, and whether it is ``usable``."""

    days: np.ndarray
    power: np.ndarray
    expected: np.ndarray
    usable: np.ndarray

    def clear_of(self, limit: np.ndarray) -> np.ndarray:
        return self.usable & (self.power < CLEAR_OF * limit)

    def level(self, free: np.ndarray, window: int) -> np.ndarray:
        """Power over ``expected`` in the ``free`` rows of the days around; NaN without any."""
        if not free.any():
            return np.full(len(self.days), np.nan)
        return running_level(
            self.days[free], self.power[free] / self.expected[free], self.days, window
        )

    def near(self, limit: np.ndarray, lowest: np.ndarray) -> np.ndarray:
        """They are chosen by expected power too: measured power alone keeps those that read low."""
        able = self.expected * self.level(self.clear_of(lowest), LATELY)
        return self.usable & ((able > NEAR_LIMIT * limit) | (self.power > AT_LIMIT * limit))


def _coarsely_logged(days: np.ndarray, power: np.ndarray, usable: np.ndarray) -> np.ndarray:
    """The weeks whose power is rounded so much that each of its few values looks like a limit."""
    weeks = pd.Series(power[usable]).groupby(days[usable] // 7)
    distinct = weeks.nunique()
    coarse = (distinct < MIN_DISTINCT) & (weeks.size() > 2 * distinct) & (distinct > 3)
    # A record that is always so has no better weeks to be judged by.
    return np.isin(days // 7, coarse.index[coarse]) & (coarse.mean() < 0.5)


def _seen_ceilings(rows: _Rows, free: np.ndarray) -> np.ndarray:
    """Each usable row's ceiling [W] or infinity, from the rows that are ``free`` of the grid."""
    found = ceilings(rows.days[free], rows.power[free], rows.expected[free])
    # In a winter, a few rows may pile up by chance far below what the other seasons reach.
    on_top = rows.power[free] > AT_LIMIT * found
    if on_top.mean() < RARE / 3 and found[on_top].max(initial=0) < CLEAR_OF * usual_peak(
        rows.power
    ):
        found[:] = np.inf
    by_day = pd.Series(found).groupby(rows.days[free]).min()
    return np.where(rows.usable, by_day.reindex(rows.days, method="nearest"), np.inf)


def _daily_limits(frame: pd.DataFrame, rows: _Rows, known: np.ndarray) -> np.ndarray:
    """Each day's limit [W] or infinity, from the rows that no ``known`` limit holds."""
    left = rows.usable & ~rows.near(known, known)
    if left.sum() <= MIN_ROWS:
        return np.full(len(frame), np.inf)
    flat = plateaus(rows.days[left], rows.power[left], frame["hours"].to_numpy()[left])
    found = pd.Series(np.minimum(sags(frame, rows.expected, left), flat))
    return found.groupby(rows.days[left]).min().reindex(rows.days, fill_value=np.inf).to_numpy()


def _below_the_ceiling(frame: pd.DataFrame, rows: _Rows, ceiling: np.ndarray) -> np.ndarray:
    """The limit [W] of each day that could reach the ceiling, and stays well below for hours."""
    low = rows.usable & (
        rows.expected * rows.level(rows.clear_of(ceiling), USUALLY) < CLEAR_OF * ceiling
    )
    dim = low & (
        rows.expected
        < pd.Series(np.where(low, rows.expected, np.nan))
        .groupby(rows.days)
        .transform("median")
        .to_numpy()
        + 1e-9
    )
    able = rows.expected * rows.level(dim, TODAY)
    held = (
        rows.usable
        & np.isfinite(ceiling)
        & (able > NEAR_LIMIT * ceiling)
        & (rows.power < DEEP * np.minimum(able, ceiling))
    )
    by_day = pd.DataFrame(
        {"hours": frame["hours"].to_numpy() * held, "power": np.where(held, rows.power, np.inf)}
    ).groupby(rows.days)
    long = by_day["hours"].transform("sum") >= np.maximum(MIN_HOURS, 2 * frame["hours"].to_numpy())
    return np.where(long, by_day["power"].transform("min"), np.inf)


def _partly_out(rows: _Rows, limit: np.ndarray, full: np.ndarray | float) -> np.ndarray:
    """The rows whose lower ``limit`` is that of fewer inverters, and so not the grid's.

    With some inverters out the rest clip sooner, and the whole day is lower by as much. Under the
    grid's limit, the hours below it are as good as ever.
    """
    free = rows.clear_of(np.minimum(limit, full))
    working = rows.level(free, TODAY) / rows.level(free, USUALLY)
    with np.errstate(invalid="ignore"):
        share = limit / full
        alike = np.abs(share / working - 1) < ALIKE
        return (working < LOWER) & (alike | ((share < DEEP) & (working < np.sqrt(share))))


def find_limits(
    frame: pd.DataFrame,
    expected: np.ndarray,
    usable: np.ndarray,
    knee: float | None,
    pac0: float | None,
) -> Limited | None:
    """The rows near a limit; None if the grid's stated limit holds them all.

    Parameters
    ----------
    frame
        With ``power`` [W], ``hours`` and any ``power_limit`` [W].
    expected
        Each row's temperature-weighted irradiance, in any unit.
    usable
        A mask of the rows to judge.
    knee, pac0
        Where a plant's inverters begin to clip, and the stated AC limit [W].
    """
    days, power = day_numbers(frame.index), frame["power"].to_numpy()
    rows = _Rows(days, power, expected, usable & ~_coarsely_logged(days, power, usable))
    stated = "power_limit" in frame
    grid = frame["power_limit"].fillna(np.inf).to_numpy() if stated else np.full(len(frame), np.inf)
    if not (free := rows.clear_of(grid)).any():
        return None
    own = _seen_ceilings(rows, free)
    highest = own[np.isfinite(own)].max(initial=0)
    lowered = set_by_grid(np.where(_partly_out(rows, own, highest or np.inf), np.inf, own), pac0)
    grid, own = np.where(lowered, np.minimum(grid, own), grid), np.where(lowered, highest, own)
    if pac0 and lowered.any():
        own = np.full(len(frame), np.inf)
    ceiling = float(np.median(own[np.isfinite(own)])) if np.isfinite(own).any() else None
    own = np.minimum(own, min(knee or np.inf, pac0 or np.inf))

    theirs = grid < LOWER * own
    if not stated:
        grid = np.minimum(grid, _daily_limits(frame, rows, np.minimum(own, grid)))
        grid = np.minimum(grid, _below_the_ceiling(frame, rows, own))
        theirs = (grid < LOWER * own) & ~_partly_out(rows, grid, own)
        theirs &= theirs[usable].mean() > RARE
    lowest = np.minimum(own, grid)
    curtailed = rows.near(np.where(theirs, grid, np.inf), lowest)
    held = rows.near(lowest, lowest)
    if not ceiling and (clipped := held & ~curtailed & np.isfinite(own)).any():
        ceiling = float(np.median(own[clipped]))
    if not ceiling and not curtailed.any():  # a few days that sag are noise
        held = curtailed
    return Limited(curtailed, held, ceiling)
