"""Readings that measure nothing: in the dark, from a dead sensor, stuck, or interpolated."""

from itertools import pairwise

import numpy as np
import pandas as pd

from pvdeg_lib.metrics.temperature import DEAD_HOURS
from pvdeg_lib.robust import runs, thinning, usual_peak
from pvdeg_lib.system.plant import Site
from pvdeg_lib.timeline import FINE_HOURS, MONTH_HOURS, clock_hours

POWER_HOURS = 15  # power is stuck after this time; clipping is flat too, but not for so long
POWER_FLOOR = 0.02  # share of its peak below which constant power is not stuck
LIGHT_HOURS = 5  # the same for irradiance, which no ceiling holds
LIGHT_FLOOR = 20  # W/m2


def stuck(series: pd.Series, hours: float, floor: float) -> np.ndarray:
    """Rows above ``floor`` that repeat, or lie on a line drawn across a gap, for ``hours``."""
    values, time = series.to_numpy(), clock_hours(series.index)
    mask = np.zeros(len(values), dtype=bool)
    straight = runs((np.abs(np.diff(values, 2)) <= 1e-6 * floor) & (values[1:-1] > floor))
    long = time[straight[:, 1] + 1] - time[straight[:, 0]] >= hours
    for start, stop in straight[long & (np.diff(straight)[:, 0] >= 3)]:
        mask[start : stop + 2] = True
    return mask


def stuck_power(power: pd.Series) -> np.ndarray:
    return stuck(power, POWER_HOURS, POWER_FLOOR * usual_peak(power))


def stuck_light(irradiance: pd.Series) -> np.ndarray:
    return stuck(irradiance, LIGHT_HOURS, LIGHT_FLOOR)


FOLLOW_THE_SUN = ("pac", "pdc", "i_mp", "poa_global", "ghi", "poa_rear")
LIT = 0.03  # share of a typical reading above which a reading claims irradiance
TYPICAL = 0.6  # quantile of its column that is a typical reading
DARK = -8
"""The sun's elevation below which nothing is produced [°]."""
SELDOM = 0.6
"""Without a witness, a time of day is dark if it is lit under this share of the month's most."""
RESTLESS = 0.03
"""A month has no night if this share of the rows claims irradiance even in its darkest three
hours."""
STUCK_HOURS = 20
"""A reading that stands still for longer than any night is left for the filter of stuck values."""
NIGHT_HOURS = 5  # a thermometer's commonest value is a filler if it lasts this long
FILLED = 0.15  # and if it fills this share of the rows
MIN_DEAD_ROWS = 10  # in a period in which a sensor is dead
MIN_VALUES = 5  # a column with no more different values is a constant


def by_sun(index: pd.DatetimeIndex, site: Site) -> np.ndarray:
    """The rows in which the sun is too low for any output."""
    from pvlib.solarposition import ephemeris

    return ephemeris(index, site.latitude, site.longitude)["elevation"].to_numpy() < DARK


def spikes_in_the_dark(power: pd.Series, hours: np.ndarray) -> np.ndarray:
    """The rows with output in an hour whose neighbours are dark on nearly all days of the month.

    Some loggers write the past day's total at midnight.
    """
    values, step = power.to_numpy(), max(round(float(np.median(hours[:1000]))), 1)
    if step > FINE_HOURS:
        return np.zeros(len(values), dtype=bool)
    sample = values[thinning(len(values), 50_000)]
    typical = np.quantile(sample[sample > 0], TYPICAL) if (sample > 0).any() else np.inf
    lit = np.flatnonzero((values > LIT * typical) & (hours <= FINE_HOURS))
    time = clock_hours(power.index[lit]).astype(int)
    month, hour = time // MONTH_HOURS - time[:1].sum() // MONTH_HOURS, time % 24
    count = np.bincount(month * 24 + hour, minlength=24 * (month.max(initial=0) + 1)).reshape(
        -1, 24
    )
    dark = count <= 0.1 * count.max(axis=1, keepdims=True)
    alone = np.roll(dark, step, axis=1) & np.roll(dark, -step, axis=1)
    # Around midnight two hours may have such a value, and at noon of a polar winter only one.
    alone |= (
        np.roll(dark, 2 * step, axis=1)
        & np.roll(dark, -2 * step, axis=1)
        & (dark.sum(axis=1, keepdims=True) < 18)
    )
    spikes = np.zeros(len(values), dtype=bool)
    spikes[lit] = suspect = alone[month, hour] & (values[lit] > typical / 2)
    if suspect.any():  # a battery gives power for hours on end
        beside = [np.isin(time + n * step, time) for n in (-2, -1, 1, 2)]
        spikes[lit] &= ~np.any([one & other for one, other in pairwise(beside)], axis=0)
    return spikes


def quiet_nights(frame: pd.DataFrame, site: Site, zone_known: bool) -> pd.DataFrame:
    """The record with zero in the dark, in the months where a column has no night of its own.

    The dark hours of such a month are those of a sound column; else of the sun, if the site and
    the clock are known; else those in which the column itself stands still or is seldom lit.
    """
    names = [name for name in FOLLOW_THE_SUN if name in frame and (frame[name] > 0).any()]
    if not names or frame["hours"].median() > FINE_HOURS:
        return frame
    time = clock_hours(frame.index)
    month, hour = ((time - time[0]) // MONTH_HOURS).astype(int), (time % 24).astype(int)
    size = frame[names].abs()
    peak = size.apply(lambda column: column[column > 0].drop_duplicates().quantile(TYPICAL))
    lit = (size > LIT * peak).astype(float).where(size.notna())
    blocks = lit.groupby([month, hour // 3]).mean().groupby(level=0)
    restless = blocks.min() > RESTLESS
    # A month with rows for a part of the day only may have its days, or its nights.
    sound = ~(restless & (restless & (blocks.count() == 24 // 3)).any())
    if sound.all(axis=None):
        return frame
    sound = sound.reindex(month).set_axis(frame.index)
    slot = [month, (time % 24 * 4).astype(int)]
    share = lit.groupby(slot).transform("mean")
    # A column that is dead, and so never lit, knows nothing of the day.
    awake = share.groupby(month).transform("max") > 0.5
    witness = share.fillna(0).where(sound & awake).max(axis=1)
    if site.located and zone_known:
        fallback = by_sun(frame.index, site)
    else:
        moving = (lit * (frame[names].diff() != 0)).groupby(slot).transform("mean")
        fallback = (moving < SELDOM * moving.groupby(month).transform("max")).any(axis=1).to_numpy()
    dark = np.where(witness.notna(), witness == 0, fallback)
    wrong = {n: dark & ~sound[n] & ~stuck(frame[n], STUCK_HOURS, LIT / 2 * peak[n]) for n in names}
    return frame.assign(**{name: frame[name].mask(wrong[name], 0) for name in names})


def dead_readings(temperature: pd.Series) -> tuple[np.ndarray, np.ndarray]:
    """The rows in which a thermometer stands still for days, and those of its filler at night.

    A column that never moves is a stated constant, and is left alone.
    """
    known = temperature.dropna()
    run = (known.diff() != 0).cumsum().to_numpy()
    time = pd.Series(clock_hours(known.index)).groupby(run)
    hours, rows = time.transform("max") - time.transform("min"), time.transform("size")
    varies = known.nunique() > MIN_VALUES
    dead = ((hours >= DEAD_HOURS) & (rows >= MIN_DEAD_ROWS)).to_numpy() & varies
    filler = (known == known.mode().max()).to_numpy() & (hours >= NIGHT_HOURS).to_numpy() & varies
    filler &= filler[~dead].sum() > FILLED * (~dead).sum()
    masks = np.zeros((2, len(temperature)), dtype=bool)
    masks[:, temperature.notna().to_numpy()] = dead, filler & ~dead
    return masks[0], masks[1]
