"""The interval that each row of a series stands for, despite gaps, jitter and changes of it."""

import numpy as np
import pandas as pd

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
