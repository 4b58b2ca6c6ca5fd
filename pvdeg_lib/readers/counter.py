"""Energy from a meter's running total."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from pvdeg_lib.robust import runs
from pvdeg_lib.timeline import clock_hours

_REGISTERS = [*10.0 ** np.arange(3, 13), *2.0 ** np.array([15, 16, 24, 31, 32])]
_MODULI = np.sort(np.outer([1, 1e3], _REGISTERS).ravel())
"""Where a counter of Wh or kWh wraps around."""
GAP = 1.5
"""Readings this many intervals apart have one missing between them."""
STRONG = 0.9  # quantile of the rises that stands for a strong one
GLITCH = 10  # a rise of this many times a strong one is a glitch
JITTER = 0.002  # share of that bound; a smaller fall is rounding
ORDINARY = 0.2  # share of that bound that an interval gives at most
_SECOND = 1 / 3600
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


def across_gaps(
    counter: pd.Series, power: pd.Series, hours: np.ndarray, late: float
) -> pd.DataFrame:
    """What a counter [Wh] shows for the gaps in ``power`` [W], beyond the energy that was logged.

    Both are indexed by the middle of rows ``hours`` long, and the counter is read ``late`` rows
    after that. Returns the ``start`` and ``end`` of each gap in ``clock_hours``, and its ``energy``
    [Wh]. A gap in which the counter may have restarted is not listed.
    """
    time, read = clock_hours(counter.index), (counter > 0).to_numpy()
    # A logger that loses contact with its inverter may write zeros.
    logged = np.flatnonzero(power.fillna(0).to_numpy() != 0)
    at, readings = (time + late * hours)[read], counter.to_numpy()[read]
    if len(at) < 2 or len(logged) < 2:
        return pd.DataFrame(columns=["start", "end", "energy"], dtype=float)
    starts, ends = (time - hours / 2)[logged], (time + hours / 2)[logged]
    energy = power.to_numpy()[logged] * hours[logged]
    edges = np.maximum.accumulate(np.column_stack([starts, ends]).ravel())
    so_far = np.interp(at, edges, np.repeat(np.append(0, np.cumsum(energy)), 2)[1:-1])
    # From the last reading before each gap to the first after it at which the counter was awake.
    gaps = np.flatnonzero(starts[1:] - ends[:-1] > hours[logged][1:] / 2)
    before = np.searchsorted(at, ends[gaps] + _SECOND) - 1
    after = np.searchsorted(at, starts[gaps + 1] - _SECOND)
    stale = readings[after.clip(max=len(at) - 1)] == readings[before]
    after = after + (stale & (after + 1 < len(at)))
    inside = (before >= 0) & (after < len(at))
    opened, closed = (np.bincount(ends[inside], minlength=len(at)) for ends in (before, after))
    spanned = np.cumsum(opened - closed)[:-1] > 0
    rises, made = np.diff(readings), np.diff(so_far)
    sound = ~spanned & (rises >= 0) & (made > 0)
    # The counter may be in another unit than the power, or have a calibration of its own.
    close = sound & (rises <= GLITCH * np.quantile(rises[sound], 0.99)) if sound.any() else sound
    scale = made[close].sum() / rises[close].sum() if rises[close].sum() > 0 else 1.0
    first, last = runs(spanned).T
    extra = scale * (readings[last] - readings[first]) - (so_far[last] - so_far[first])
    # Rounding, and a counter that is read a little early or late, must not count in every night.
    noise = 3 * np.quantile(np.abs(scale * rises - made)[close], 0.99) if close.any() else 0
    extra = np.where(extra > noise + 1e-6, extra, 0)
    falls = np.append(0, np.cumsum(rises < -JITTER * readings[:-1]))
    most = 1.2 * np.quantile(np.abs(energy) / hours[logged], 0.999) * (at[last] - at[first])
    restarts = falls[-1] >= max(2, np.ptp(at) / 24 / RESTART_DAYS)
    known = (falls[last] == falls[first]) & (extra <= most)
    if restarts:
        known &= at[first] // 24 == at[last] // 24
    return pd.DataFrame({"start": at[first], "end": at[last], "energy": extra})[known]
