"""Rows with times as a series: one row per interval, at its middle, with power and not energy."""

from collections.abc import Collection

import numpy as np
import pandas as pd

from pvdeg_lib.errors import InputError
from pvdeg_lib.readers.counter import across_gaps, differences
from pvdeg_lib.readers.intervals import DAY, intervals
from pvdeg_lib.readers.notes import Notes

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
