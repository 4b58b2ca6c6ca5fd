"""Shade: places of the sun at which output is always low, or falls faster than at the others.

An hour of a calendar month stands for a place of the sun, so neither site nor tilt is needed.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from pvdeg_lib.metrics import clear_sky
from pvdeg_lib.robust import reweighted_fit
from pvdeg_lib.timeline import COARSE_HOURS, YEAR_DAYS, day_numbers, on_rows, sun_paths, sun_places

MIN_PACE = 0.006  # share that a shaded place loses each year, beyond the month's best place
MIN_SIGMAS = 5.0  # the same in standard errors
MIN_COST = 0.002
"""Shade that costs less of all energy each year is left alone."""
MIN_YEARS = 1.8  # the least time that a place's rows span
MIN_ROWS = 25  # the fewest rows of a place
STRONG = 0.5
"""A month's best place is one of those with this share of its brightest one's insolation."""
UNSHADED = 0.03
"""And one whose ratings lie within this of the highest, as a logarithm."""
WHOLE = 0.2  # days this far below the year's best, as a logarithm, are not used
YEARS_BEST = 0.9  # quantile that stands for the year's best
MIN_RECORD_ROWS = 2000
MIN_FIXED = 0.005
"""Fixed shade that takes less of the energy cannot be told from reflection at the glass."""
LOW_SUN = 0.35
"""A place with less than this share of the highest irradiance shows no shade by itself."""
REFLECTION = 0.25
"""Glass reflects about this share times (1 - G / highest G)³ more than a pyranometer's dome."""
IN_PLANE = 1.035
"""The sensor is in the array's plane if the best places exceed the usual ones by less."""
OVER_DULL = 1.15
"""An unshaded array is at most this many times as efficient in the sun as under an overcast sky."""
USUAL = 0.65  # an upper quantile, so that snow and outages on some of the days do not count
DIM = 80  # W/m2; dimmer rows are not compared
MIN_PLACES = 40
_SEASONS = 12
_PLACES = 24 * _SEASONS
_LIMIT = 0.7
"""Departures from the day's median are winsorized at this logarithm."""


@dataclass(frozen=True)
class Shade:
    """The ``rows`` at shaded places in any year, and the ``pace`` at which shade takes energy
    [%/yr].

    ``hours`` are the hours of the day that it costs most.
    """

    rows: np.ndarray
    pace: float
    hours: tuple[int, ...]


def find_shade(frame: pd.DataFrame, usable: np.ndarray) -> Shade | None:
    """Fit a line through each place's ratings, each relative to the median of its day.

    Parameters
    ----------
    frame
        With ``power`` [W], ``poa_global`` [W/m2] and ``temp_factor``.
    usable
        The rows in high irradiance and without another fault.
    """
    if usable.sum() < MIN_RECORD_ROWS or frame["hours"].median() > COARSE_HOURS / 4:
        return None
    days, place = day_numbers(frame.index), sun_places(frame.index)
    light = (frame["poa_global"] * frame["temp_factor"]).to_numpy()[usable]
    logs = pd.Series(np.log(frame["power"].to_numpy()[usable] / light), days[usable])
    daily = logs.groupby(level=0).median()
    apart = (logs - daily[logs.index]).clip(-_LIMIT, _LIMIT).to_numpy()
    # Under a deep loss the inverter runs at part load, which costs the dim hours most.
    years_best = daily.rolling(365, 1, center=True).quantile(YEARS_BEST)
    whole = (daily > years_best - WHOLE)[logs.index].to_numpy()
    usable, light, apart = np.flatnonzero(usable)[whole], light[whole], apart[whole]
    years = days[usable] / YEAR_DAYS - days[0] / YEAR_DAYS

    def total(values: np.ndarray) -> np.ndarray:
        return np.bincount(place[usable], values, _PLACES).reshape(_SEASONS, 24)

    count, insolation = total(years**0), total(light)
    with np.errstate(divide="ignore", invalid="ignore"):
        time, level = total(years) / count, total(apart) / count
        reach = total(years**2) / count - time**2
        slope = (total(years * apart) / count - time * level) / reach
        scatter = total(apart**2) / count - level**2 - slope**2 * reach
        # Rows of one hour of one day are not independent.
        error = np.sqrt(scatter / reach / count / frame["hours"].median())
    known = (count >= MIN_ROWS) & (reach >= MIN_YEARS**2 / 12)
    strong = known & (insolation >= STRONG * insolation.max(axis=1, keepdims=True))
    strong &= level >= np.where(strong, level, -np.inf).max(axis=1, keepdims=True) - UNSHADED
    best = np.where(strong, slope - error, -np.inf).max(axis=1, keepdims=True)
    excess = np.where(known & np.isfinite(best), best - slope, 0)
    # A place that is still as good as the best is only catching up less than that one.
    ends = np.where(known, level + slope * np.sqrt(3 * reach), -np.inf)
    excess *= ends < np.where(strong, ends, -np.inf).max(axis=1, keepdims=True) - MIN_PACE
    shaded = (excess > MIN_PACE) & (excess > MIN_SIGMAS * error)
    cost = np.where(shaded, excess * insolation, 0) / insolation.sum()
    if cost.sum() < MIN_COST:
        return None
    # Its edge: neighbouring hours that lean the same way, or are too dim to tell.
    beside = np.roll(shaded, 1, axis=1) | np.roll(shaded, -1, axis=1)
    shaded |= beside & ((excess > MIN_PACE / 2) | ~known)
    by_hour = cost.sum(axis=0)
    hours = tuple(map(int, np.flatnonzero(by_hour >= by_hour.max() / 2)))
    return Shade(shaded.ravel()[place], float(100 * cost.sum()), hours)


def _sunny_places(
    irradiance: pd.Series,
    clear: np.ndarray,
    ratio: np.ndarray,
    sunny: np.ndarray,
    usable: np.ndarray,
) -> pd.DataFrame:
    """For each place of the sun with enough sunny rows: the terms of ``_unshaded``, the clear
    sky's irradiance as ``sun``, and the usual ``ratio``.
    """
    place, rows = sun_paths(irradiance.index), sunny & usable
    oblique = (1 - clear / np.nanmax(clear)) ** 3
    terms = np.column_stack([oblique**0, oblique, clear_sky.turning_terms(irradiance, clear)])
    groups = (
        pd.DataFrame(terms[rows]).assign(sun=clear[rows], ratio=ratio[rows]).groupby(place[rows])
    )
    places = groups.median().assign(ratio=groups["ratio"].quantile(USUAL))
    # Where a limit holds most rows, the rest are those of bad days.
    produced = np.bincount(place[sunny & (ratio > 0.3)], minlength=_PLACES)
    return places[groups.size() >= np.maximum(MIN_ROWS / 4, 0.6 * produced[places.index])]


def _shaded_places(places: pd.DataFrame, dull: np.ndarray, depth: float) -> np.ndarray:
    """The share that shade takes at each place of the sun, from the ratio under a ``dull`` sky."""
    seen, sun = places["ratio"].to_numpy(), places["sun"].to_numpy()
    smooth = _unshaded(places.drop(columns=["sun", "ratio"]).to_numpy(), seen, sun)
    loss, sure, strength = np.zeros((3, _PLACES))
    loss[places.index] = 1 - seen / np.clip(smooth, 0.3, OVER_DULL * dull)
    sure[places.index] = np.minimum(loss[places.index], 1 - seen / dull + depth / 2)
    strength[places.index], shaded = sun, sure > depth
    # At a low sun alone, reflection and the inverter's start look the same.
    high = strength > LOW_SUN * sun.max()
    if (sure * strength)[shaded & high].sum() < MIN_FIXED / 2 * sun.sum():
        return np.zeros(_PLACES)
    for _ in range(3):  # its edge, at neighbouring hours and seasons
        beside = np.any([np.roll(shaded, step) for step in (1, -1, 24, -24)], axis=0)
        shaded |= beside & (loss > depth / 4)
    return np.where(shaded, loss, 0)


def fixed_shade(frame: pd.DataFrame, usable: np.ndarray, depth: float) -> np.ndarray:
    """The share that shade leaves in each row, where it takes direct irradiance at fixed places.

    A place is shaded if its sunny rows lie ``depth`` below two witnesses. One is the overcast rows
    of its season. The other is a smooth curve over all places, which falls at oblique angles and
    leans to one side if the sensor is not in the array's plane.
    """
    irradiance, none = frame["poa_global"].clip(lower=0), np.ones(len(frame))
    ratio = (frame["power"] / irradiance / frame["temp_factor"]).to_numpy()
    usable = usable & (irradiance > DIM).to_numpy() & (ratio > 0)
    if frame["hours"].median() > 2 or usable.sum() < MIN_RECORD_ROWS:
        return none
    days, place = day_numbers(frame.index), sun_paths(frame.index)
    daily = pd.Series(ratio[usable]).groupby(days[usable]).quantile(0.75)
    ratio = ratio / on_rows(daily.rolling(365, 1, center=True).quantile(0.75), days)
    clear = clear_sky.clear_sky(irradiance)
    direct = clear_sky.directness(irradiance, clear)
    sky = clear_sky.sky_classes(direct)
    places = _sunny_places(irradiance, clear, ratio, sky == clear_sky.SUNNY, usable)
    overcast = usable & (sky == clear_sky.OVERCAST)
    if len(places) < MIN_PLACES or overcast.sum() < 4 * MIN_ROWS:
        return none
    month = 2 * 24  # places of the sun
    dull = pd.Series(ratio[overcast]).groupby(place[overcast] // month).quantile(USUAL)
    dull = dull.reindex(places.index // month).fillna(np.quantile(ratio[overcast], USUAL))
    loss = _shaded_places(places, dull.to_numpy(), depth)[place]
    # Shade takes little under an overcast sky.
    dim, others = overcast & (loss > 0), overcast & (loss == 0)
    if min(dim.sum(), others.sum()) >= MIN_ROWS:
        under_cloud = 1 - np.median(ratio[dim]) / np.median(ratio[others])
        if under_cloud > 0.6 * np.median(loss[dim]):
            return none
    # A broken sky has more direct irradiance than its clearness suggests.
    return 1 - loss.clip(0, 0.95) * np.sqrt(direct)


def _unshaded(terms: np.ndarray, seen: np.ndarray, weight: np.ndarray) -> np.ndarray:
    """The smooth curve over the places of the sun, from a constant, obliqueness and two turns."""
    plain = 1 - REFLECTION * terms[:, 1]
    apart = seen / plain
    level, top = np.quantile(apart, [0.7, 0.95], weights=weight, method="inverted_cdf")
    if top < IN_PLANE * level:
        return level * plain

    def weigh(miss: np.ndarray) -> np.ndarray:
        """Places far below the curve do not pull it down."""
        return weight / (1 + (miss / np.where(miss < 0, 0.03, 0.1)) ** 4)

    return terms @ reweighted_fit(
        terms, seen, weigh, 8, weight * (0.01 + (apart > np.median(apart)))
    )
