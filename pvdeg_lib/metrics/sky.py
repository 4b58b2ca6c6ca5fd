"""The sky and the sun as a record shows them, without a site or a time zone."""

import numpy as np
import pandas as pd

from pvdeg_lib.timeline import YEAR_DAYS, clock_hours, day_numbers, mean_hour, wrapped

CLEAR = 0.9
"""The quantile of days, or of one hour of the day, that stands for a clear sky."""
DIRECT_FROM = 0.45  # clearness below which there is no direct irradiance
DIRECT_TO = 0.92  # clearness from which it is a clear sky's
OVERCAST, BROKEN, SUNNY = range(3)
"""The classes of sky."""
_SEASONS = 24


def clear_sky(values: pd.Series) -> np.ndarray:
    """What irradiance or power reaches under a clear sky at each row's time of day and year."""
    time = clock_hours(values.index)
    slot = np.rint(time % 24 * 4).astype(int) % 96
    season = day_numbers(values.index) % YEAR_DAYS * _SEASONS / YEAR_DAYS
    cell = season.astype(int) * 96 + slot
    table = pd.Series(values.to_numpy()).groupby(cell).quantile(CLEAR)
    table = table.reindex(range(_SEASONS * 96)).to_numpy()
    # A line between the two nearest seasons follows the days as they lengthen.
    earlier, share = np.divmod(season - 0.5, 1)
    one, other = (table[(earlier.astype(int) + n) % _SEASONS * 96 + slot] for n in (0, 1))
    between = (1 - share) * one + share * other
    return np.where(np.isnan(between), table[cell], between)


def directness(values: pd.Series, clear: np.ndarray) -> np.ndarray:
    """Each row's direct irradiance as a share of a clear sky's, from 0 to 1."""
    with np.errstate(divide="ignore", invalid="ignore"):
        clearness = np.nan_to_num(values.to_numpy() / clear, posinf=0, neginf=0)
    return np.clip((clearness - DIRECT_FROM) / (DIRECT_TO - DIRECT_FROM), 0, 1)


def sky_classes(direct: np.ndarray) -> np.ndarray:
    """``OVERCAST``, ``BROKEN`` or ``SUNNY`` for each value of ``directness``."""
    return np.digitize(direct, [0.15, 0.8])


def hours_from_noon(values: pd.Series) -> np.ndarray:
    """Each row's time after the record's own noon [h], from -12 to 12."""
    time = clock_hours(values.index)
    return wrapped(time - mean_hour(time, np.nan_to_num(values.to_numpy()).clip(0)))


def turning_terms(irradiance: pd.Series, clear: np.ndarray) -> np.ndarray:
    """The relative change of each row's irradiance if its plane turns by one radian.

    There is a column for a turn to the west and one for a change of tilt. With s the sun's
    direction and B the direct normal irradiance, a turn by the small vector d adds B (d · s) to G.
    The plane's normal is fitted to the ``clear`` sky's irradiance, and both turns are at right
    angles to it. The declination is Cooper's (1969).
    """
    declination = np.radians(23.45) * np.sin(
        2 * np.pi * (day_numbers(irradiance.index) + 285) / YEAR_DAYS
    )
    angle = np.radians(15) * hours_from_noon(irradiance)
    sun = np.column_stack(
        [
            np.cos(declination) * np.sin(angle),
            np.cos(declination) * np.cos(angle),
            np.sin(declination),
        ]
    )
    high = clear > 0.3 * np.nanmax(clear)
    normal = np.linalg.lstsq(sun[high], clear[high])[0]
    strength = np.linalg.norm(normal)
    turns = np.linalg.qr(np.column_stack([normal, [1, 0, 0], [0, 0, 1]]))[0][:, 1:]
    beam = 0.87 * strength * directness(irradiance, clear)  # the rest of a clear sky is diffuse
    return (beam / np.fmax(irradiance.to_numpy(), 0.1 * strength))[:, None] * (sun @ turns)
