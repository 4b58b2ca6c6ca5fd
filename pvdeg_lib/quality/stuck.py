"""Readings that stand still, or lie on a line that was drawn across a gap."""

import numpy as np
import pandas as pd

from pvdeg_lib.robust import runs, usual_peak
from pvdeg_lib.timeline import clock_hours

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
