"""Rows with times as a series: one row per interval, at its middle, with power from any energy."""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np
import pandas as pd

from pvdeg_lib.errors import InputError
from pvdeg_lib.readers.notes import Notes
from pvdeg_lib.robust import runs
from pvdeg_lib.timeline import clock_hours

DAY = 86400.0
MONTH = 30.4375 * DAY
_MINUTES = (1, 2, 3, 5, 10, 15, 30, 60, 120, 180, 360, 720)
_USUAL = (1, 2, 5, 10, 15, 30, *(60 * m for m in _MINUTES), DAY, 7 * DAY, MONTH, 12 * MONTH)
REGULAR = 0.7
"""Readings are regular if this share of them lie the same number of days apart."""
MISSED = 1.6
"""A bill is missing between two that lie this many usual periods apart."""
MIN_RUN = 6
"""So many like steps in a row are an interval; fewer are gaps."""
_LIKE = 1.4  # steps within this factor are alike
_SAME = 0.1  # a step within this logarithm of a usual interval is that interval
_TYPICAL = 0.4
"""The quantile of the steps that stands for the interval: below the median, as gaps are longer."""
_ON_GRID = 0.6
"""Times jitter about a grid if their phases agree this well, from 0 to 1."""
_NEAR_WHOLE = 0.2  # a grid's phase below this share of an interval is none
_NEAR_HALF = 0.4  # one above this share is half an interval


def _nominal(steps: np.ndarray) -> np.ndarray:
    """Each step [s] as the logger's interval at that time."""
    candidates = np.array(_USUAL, dtype=float)
    typical = float(np.quantile(steps, _TYPICAL, method="lower"))
    if np.abs(np.log(candidates / typical)).min() > _SAME:
        near = steps[np.abs(np.log(steps / typical)) < np.log(_LIKE)]
        candidates = np.sort(np.append(candidates, np.median(near)))
    edges = np.sqrt(candidates[1:] * candidates[:-1])
    nearest = candidates[np.searchsorted(edges, steps)]
    nearest[(steps > _LIKE * nearest) | (steps < nearest / _LIKE)] = np.nan
    starts = np.flatnonzero(np.append(True, nearest[1:] != nearest[:-1]))
    lengths = np.diff(starts, append=len(steps))
    runs = pd.Series(np.where(lengths >= MIN_RUN, nearest[starts], np.nan))
    # Between two runs the shorter interval holds, so that a gap never lengthens a row.
    around = np.fmin(runs.ffill(), runs.bfill()).fillna(candidates[np.searchsorted(edges, typical)])
    return np.repeat(around.to_numpy(), lengths)


def _steadied(seconds: np.ndarray, interval: np.ndarray) -> np.ndarray:
    """Times that jitter about a grid, moved onto it. Others stay as they are."""
    if not (seconds % interval).any() or interval.max() > DAY:
        return seconds
    turn = np.exp(2j * np.pi * (seconds % interval) / interval).mean()
    phase = np.angle(turn) / (2 * np.pi)
    if abs(turn) > 1 - 1e-9 or abs(turn) < _ON_GRID:
        return seconds
    if not _NEAR_WHOLE <= abs(phase) <= _NEAR_HALF:
        phase = round(2 * phase) / 2
    origin = interval * phase
    grid = np.round((seconds - origin) / interval) * interval + origin
    return grid if (np.diff(grid) > 0).all() else seconds


def _irregular(index: pd.DatetimeIndex, steps: np.ndarray) -> bool:
    """Whether readings a day or more apart keep to no calendar, as on bills or in a notebook."""
    days = np.rint(steps / DAY)
    if np.median(steps) < 0.9 * DAY:
        return False
    by_month = np.median(days) >= 28 and (index.is_month_end.all() or index.day.nunique() == 1)
    return not by_month and np.unique(days, return_counts=True)[1].max() < REGULAR * len(days)


def intervals(
    index: pd.DatetimeIndex, label: str, counter: bool = False
) -> tuple[pd.DatetimeIndex, np.ndarray]:
    """Increasing times without their jitter, and the length of each row's interval [s]."""
    clock = index.tz_localize(None).to_numpy("datetime64[us]").astype(np.int64)
    steps = np.diff(clock) / 1e6
    if (steps == steps[0]).all() and steps[0] < 28 * DAY:
        return index, np.full(len(index), steps[0])
    if (counter and np.median(steps) > _LIKE * DAY) or _irregular(index, steps):
        # A counter's rise is of all the time that elapsed. In a list of bills, one may be missing.
        days = np.rint(steps / DAY) * DAY
        steps = np.where(np.abs(steps - days) == 3600, days, steps)  # daylight saving
        usual = np.median(steps)
        regular_bills = not counter and np.quantile(steps, 0.8) < _LIKE * usual
        steps = np.where(regular_bills & (steps > MISSED * usual), usual, steps)
        return index, np.append(usual, steps) if label == "end" else np.append(steps, usual)
    nominal = _nominal(steps)
    interval = np.append(nominal[0], nominal) if label == "end" else np.append(nominal, nominal[-1])
    if (monthly := interval == MONTH).any():
        inside = index + pd.Timedelta(days=-2 if label == "end" else 2)
        interval = np.where(monthly, inside.days_in_month * DAY, interval)
    seconds = clock / 1e6
    moved = _steadied(seconds, interval)
    if moved is not seconds:
        index = index + np.round((moved - seconds) * 1e3).astype("timedelta64[ms]")
    return index, interval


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


SUM = " per interval"
"""Ends the name of a column that holds insolation, until it is divided by the interval."""
PART = "\x1f"
"""Joins a quantity's name to that of one of its inverters or sensors."""
_MIDDLE = {"start": 0.5, "end": -0.5, "instant": 0.0}
SAME = 1e-3
"""Two values of one time within this share of each other are a repeat."""
MAX_CLASHES = 12  # more times with different values are of several systems
CLASH_SHARE = 0.1  # if they are also this share of all times
CLEARLY = 0.7
"""A counter's rise moves to another row if that leaves this share of its misfit with the
irradiance."""


def _one_row_per_time(frame: pd.DataFrame, source: str, notes: Notes) -> pd.DataFrame:
    if not frame.index.is_monotonic_increasing:
        frame = frame.sort_index(kind="stable")
    repeated = frame.index.duplicated(keep=False)
    if not repeated.any():
        return frame
    groups = frame[repeated].groupby(level=0)
    high, low = groups.max(), groups.min()
    clashes = high.index[((high - low) > SAME * high.abs()).any(axis=1)]
    if len(clashes) > max(MAX_CLASHES, CLASH_SHARE * frame.index.nunique()):
        raise InputError(
            f"{source}: {len(clashes):,} times, the first {clashes[0]:%Y-%m-%d %H:%M}, have more "
            "than one row with different values. If the time of day has its own column, list both "
            "under 'time'. If the rows are of several inverters, name their column under "
            "columns.inverter; if of several systems, use a 'fleet' block, or pick one file "
            "or 'sheet'."
        )
    if len(clashes):
        kind = "doubled_hour" if (clashes.hour < 4).all() else "clashes"
        notes.add(kind, len(clashes), f"{clashes[0]:%Y-%m-%d %H:%M}")
    return pd.concat([frame[~repeated], groups.first()]).sort_index()


def _counter_energy(
    frame: pd.DataFrame, counter: str, seconds: np.ndarray, label: str, notes: Notes
) -> tuple[pd.Series, str]:
    """Each row's energy [Wh], and where in its row the counter is read, as a ``label``.

    A counter is read at the timestamp, so a row that starts there gets the rise that follows.
    Some loggers store the total after the row's interval instead; irradiance shows which.
    """
    found = differences(frame[counter], seconds)
    notes.add("counter", found.dropped)
    following = pd.Series(np.append(found.energy, np.nan), frame.index)
    leading = following.shift(1)
    energy = {"start": following, "end": leading, "instant": (following + leading) / 2}
    light = next((frame[c] for c in frame if c.startswith(("poa_global", "ghi"))), None)
    if light is None or light.nunique() < 10 or following.nunique() < 10:
        return energy[label], label
    best = max((label, "start", "end"), key=lambda one: light.corr(energy[one]))
    if 1 - light.corr(energy[best]) < CLEARLY * (1 - light.corr(energy[label])):
        notes.add("counter_shift", 1, f"{best}s")
        return energy[best], best
    return energy[label], label


def _as_irradiance(frame: pd.DataFrame, seconds: np.ndarray) -> pd.DataFrame:
    """The frame with its insolations as mean irradiance."""
    columns = dict(frame.items())
    for name in [column for column in frame if column.endswith(SUM)]:
        ours, mean = name.removesuffix(SUM), columns.pop(name) / (seconds / 3600)
        columns[ours] = mean.fillna(columns.get(ours, np.nan))
    return pd.DataFrame(columns, frame.index, copy=False)


def _middles(index: pd.DatetimeIndex, seconds: np.ndarray, label: str) -> pd.DatetimeIndex:
    return index + (seconds * _MIDDLE[label] * 1e6).astype("timedelta64[us]")


def _power_beside(columns: Collection[str], target: str, counters: list[str], own: str) -> str:
    """The column of a counter's power. Lists of powers and counters pair up by their order."""
    powers = [name for name in columns if name.startswith(f"pac{PART}")]
    if target in columns:
        return target
    return powers[counters.index(own)] if len(powers) == len(counters) else ""


def _as_power(frame: pd.DataFrame, seconds: np.ndarray, label: str, notes: Notes) -> pd.DataFrame:
    """The frame with each row's ``hours``, and its energies and counters as mean power, unless
    power was logged too.
    """

    def named(*quantities: str) -> list[str]:
        return [name for ours in quantities for name in frame if name.partition(PART)[0] == ours]

    columns, hours = dict(frame.items()), seconds / 3600
    logged = any(frame[name].notna().any() for name in named("pac"))
    inverters = any(PART in name for name in named("pac", "pdc"))
    for name in named("energy", "energy_counter"):
        ours, mark, part = name.partition(PART)
        # One energy beside the powers of several inverters is that of the plant's meter.
        target = "meter" if inverters and not mark else f"pac{mark}{part}"
        empty = target not in columns or columns[target].isna().all()
        energy, read_at = frame[name], label
        if empty and (target == "meter" or not logged):
            if ours == "energy_counter":
                energy, read_at = _counter_energy(frame, name, seconds, label, notes)
            columns[target] = energy / hours
        if ours == "energy_counter" and (
            power := _power_beside(columns, target, named(ours), name)
        ):
            middle = _middles(frame.index, seconds, label)
            counter, output = frame[name].set_axis(middle), columns[power].set_axis(middle)
            gaps = across_gaps(counter, output, hours, -_MIDDLE[read_at])
            notes.counted_in_gaps[power.partition(PART)[2]] = gaps
        if not (mark and ours == "energy_counter"):  # read_data gives the inverters' counters
            del columns[name]
    return pd.DataFrame({**columns, "hours": hours}, frame.index, copy=False)


def as_series(frame: pd.DataFrame, label: str, source: str, notes: Notes) -> pd.DataFrame:
    """Rows with a ``time`` column as a series ``Table`` has them; empty if there is one time."""
    frame = _one_row_per_time(frame.set_index("time"), source, notes)
    if len(frame) < 2:
        return frame.iloc[:0]
    outputs = {name.partition(PART)[0] for name in frame} & {"pac", "energy", "energy_counter"}
    index, seconds = intervals(frame.index, label, counter=outputs == {"energy_counter"})
    if label == "instant" and outputs == {"energy_counter"} and np.median(seconds) > 2 * DAY:
        label = "start"  # half of two unequal periods is no period
    frame = _as_power(_as_irradiance(frame.set_axis(index), seconds), seconds, label, notes)
    middle = _middles(index, seconds, label)
    frame = frame.set_axis(middle.rename("time"))
    if not middle.is_monotonic_increasing or not middle.is_unique:  # where the interval changes
        frame = frame[~middle.duplicated()].sort_index()
    return frame
