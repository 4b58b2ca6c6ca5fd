"""Readings that stand still, or lie on a line that was drawn across a gap."""

import numpy as np
import pandas as pd

from pvdeg_lib.robust import runs
from pvdeg_lib.timeline import clock_hours


def stuck(series: pd.Series, hours: float, floor: float) -> np.ndarray:
    """Rows above ``floor`` that repeat, or lie on a line drawn across a gap, for ``hours``."""
    values, time = series.to_numpy(), clock_hours(series.index)
    mask = np.zeros(len(values), dtype=bool)
    straight = runs((np.abs(np.diff(values, 2)) <= 1e-6 * floor) & (values[1:-1] > floor))
    long = time[straight[:, 1] + 1] - time[straight[:, 0]] >= hours
    for start, stop in straight[long & (np.diff(straight)[:, 0] >= 3)]:
        mask[start : stop + 2] = True
    return mask


def stuck_power(frame: pd.DataFrame) -> np.ndarray:
    """Stuck rows of power. Clipping is flat too, but not for longer than a day's sunshine."""
    power = frame["power"]
    peak = float(power[power > 0].quantile(0.99))
    return stuck(power, 15, 0.02 * peak)
