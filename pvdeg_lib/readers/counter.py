"""Energy from a meter's running total."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

_REGISTERS = [*10.0 ** np.arange(3, 13), *2.0 ** np.array([15, 16, 24, 31, 32])]
_MODULI = np.sort(np.outer([1, 1e3], _REGISTERS).ravel())
"""Where a counter of Wh or kWh wraps around."""
GAP = 1.5
"""Readings this many intervals apart have one missing between them."""
STRONG, GLITCH = 0.9, 10
"""A rise of this many times that quantile of the rises is a glitch."""
JITTER, ORDINARY = 0.002, 0.2
"""As shares of that bound: the fall that is mere rounding, and the most that an interval gives."""
RESTART_DAYS = 40
"""A counter that restarts at least this often does so by design."""


@dataclass(frozen=True)
class Differences:
    """The energy [Wh] from each reading to the next, and how many steps were left out."""

    energy: np.ndarray
    dropped: int


def differences(counter: pd.Series, interval: np.ndarray) -> Differences:
    """Difference a counter [Wh] whose readings are ``interval`` [s] apart where none is missing.

    What was counted across a gap belongs to no one interval, so it is left out. So is the step
    of a lone reset or glitch. A counter that restarts regularly, such as each day, loses nothing.
    """
    readings = counter.to_numpy()
    before, after = readings[:-1], readings[1:]
    elapsed = np.diff(counter.index.tz_localize(None).to_numpy()) / np.timedelta64(1, "s")
    adjacent = elapsed <= GAP * np.maximum(interval[:-1], interval[1:])
    rise = np.where(adjacent, after - before, np.nan)
    rising = (rise / elapsed)[rise > 0]
    most = (GLITCH * np.quantile(rising, STRONG, method="lower") if len(rising) else 0.0) * elapsed
    fell = rise < -JITTER * most
    register = np.searchsorted(_MODULI, np.nan_to_num(before), "right")
    modulus = _MODULI[register.clip(max=len(_MODULI) - 1)]
    restarted = fell & (after <= ORDINARY * most) & ~(np.append(rise[1:], 0) > most)
    often = restarted.sum() >= max(2, elapsed.sum() / (RESTART_DAYS * 86400))
    regular = often and np.ptp(before[restarted]) > 0
    wrapped = fell & (rise + modulus <= ORDINARY * most)
    if regular and 2 * wrapped.sum() < restarted.sum():
        rise, wrapped = np.where(restarted, after, rise), np.zeros_like(wrapped)
    rise = np.where(wrapped, rise + modulus, rise)
    odd = (rise < -JITTER * most) | (rise > most)
    return Differences(np.where(odd, np.nan, rise), int(odd.sum()))
