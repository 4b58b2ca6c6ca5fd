"""Faults of a logger's clock, seen in the time of each day's noon. Power alone is enough."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pandas as pd

from pvdeg_lib.robust import find_jumps, running_median
from pvdeg_lib.system.plant import Site
from pvdeg_lib.timeline import (
    COARSE_HOURS,
    YEAR_DAYS,
    clock_hours,
    in_words,
    mean_hour,
    row_hours,
    to_date,
)
from pvdeg_lib.wording import count, number

MIN_JUMP = 0.42
"""The smallest jump that counts [h]: a little under half an hour."""
MIN_OFFSET = 0.75
"""How far noon may lie from the sun's before the zone is doubted [h]."""
LOCAL = 2.5
"""On a local clock, noon lies within this many hours of 12:00."""
_DAYLIGHT_SAVING_MONTHS = {3, 4, 9, 10, 11}


@dataclass(frozen=True)
class Clock:
    """What the days' noons say about the clock. Series are by day number, and times in hours.

    ``noon`` is the clock time of each day's middle, less the equation of time. ``ahead`` is how
    far the clock runs ahead from each of its days until the next. ``expected`` is the clock time
    of the mean sun's noon, if the site and zone are known. ``problems`` are sentences.
    """

    noon: pd.Series
    ahead: pd.Series
    expected: float | None = None
    problems: tuple[str, ...] = ()

    def error(self, index: pd.Index) -> np.ndarray:
        """How far each time is ahead [h]."""
        if not self.ahead.any():
            return np.zeros(len(index))
        # A new setting starts in the night before its first day.
        nights = 24 * self.ahead.index + self.noon[self.ahead.index].to_numpy() - 12
        setting = np.searchsorted(nights[1:], clock_hours(index), side="right")
        return self.ahead.to_numpy()[setting]

    def correct(self, frame: pd.DataFrame) -> pd.DataFrame:
        """The rows at their right times. Where a jump makes them overlap, the earlier stay."""
        if not self.ahead.any():
            return frame
        moved = frame.index - pd.to_timedelta(np.round(3600 * self.error(frame.index)), "s")
        hours = clock_hours(moved)
        onward = np.diff(np.maximum.accumulate(hours), prepend=-np.inf) > 0
        return frame.set_axis(moved.rename(frame.index.name))[onward]


def _wrapped(hours: np.ndarray | float) -> np.ndarray:
    return (np.asarray(hours) + 12) % 24 - 12


def daily_noons(series: pd.Series, hours: np.ndarray | None = None) -> pd.DataFrame:
    """The middle of each bright day's output, in clock hours less the equation of time.

    ``noon`` is halfway between the times at which 1 % and 99 % of the day's total are reached,
    which clouds and the array's direction move little. ``centre`` is the centre of mass.
    """
    from pvlib.solarposition import equation_of_time_spencer71

    hours = row_hours(series) if hours is None else hours
    values = series.to_numpy(dtype=float)
    known = np.isfinite(values) & (hours <= 3)
    time, values, hours = clock_hours(series.index)[known], values[known], hours[known]
    if len(values) < 100 or not values.max() > 0:
        return pd.DataFrame({"noon": [], "centre": []}, np.array([], dtype=int))
    # What the inverter or the sensor reads at night is not light.
    calendar = (time // 24 - time[0] // 24).astype(int)
    peak = np.zeros(calendar[-1] + 1)
    np.maximum.at(peak, calendar, values)
    energy = np.where(values > 0.01 * peak[calendar], values, 0) * hours

    # Days are cut at the darkest hour, wherever the clock puts it.
    turn = np.pi / 12 * (time % 24)
    phase = np.bincount(calendar, energy * np.cos(turn)) + 1j * np.bincount(
        calendar, energy * np.sin(turn)
    )
    lit = np.flatnonzero(phase)
    centres = np.angle(phase[lit]) * 12 / np.pi
    usual = mean_hour(centres) % 24
    rough = usual + running_median(_wrapped(centres - usual), 9)
    day = np.maximum.accumulate((time - np.interp(calendar, lit, rough) + 12) // 24).astype(int)

    first = np.flatnonzero(np.diff(day, prepend=day[0] - 1))
    total = np.add.reduceat(energy, first)
    # Scaled day by day, so that a change of units costs no precision.
    energy = energy / np.repeat(np.where(total > 0, total, 1), np.diff(first, append=len(day)))
    so_far = np.cumsum(energy)
    edges = []
    for share in (0.01, 0.99):
        target = so_far[first] - energy[first] + share
        row = np.searchsorted(so_far, target).clip(max=len(day) - 1)
        left = (so_far[row] - target) / np.maximum(energy[row], 1e-12)
        edges.append(time[row] + hours[row] * (0.5 - left))
    sun = equation_of_time_spencer71(day[first] % YEAR_DAYS + 1) / 60 - 24 * day[first]
    table = pd.DataFrame(
        {"noon": (edges[0] + edges[1]) / 2, "centre": np.add.reduceat(energy * time, first)},
        day[first],
    ).add(sun, axis=0)
    length = np.where(total > 0, edges[1] - edges[0], 0)
    whole = np.abs(length - running_median(length, 21)) < 1.0
    return table[whole & (length > 3) & (length < 21) & (total > 0.6 * running_median(total, 21))]


def _settings(noon: pd.Series, least: float = MIN_JUMP) -> pd.Series:
    """The usual noon of each stretch between jumps, by the stretch's first day."""
    values = noon.to_numpy()
    cuts = [0, *find_jumps(values, 11, least, 5), len(values)]
    while True:
        levels = np.array([np.median(values[a:b]) for a, b in pairwise(cuts)])
        lengths, steps = np.diff(cuts), np.abs(np.diff(levels))
        # A season of shade or afternoon cloud can pass for half an hour.
        steps[np.minimum(lengths[1:], lengths[:-1]) < np.where(steps < MIN_OFFSET, 120, 8)] = 0
        if steps.min(initial=np.inf) >= least:
            return pd.Series(levels, noon.index[cuts[:-1]])
        del cuts[1 + int(steps.argmin())]


def _hours(value: float) -> str:
    return "1 hour" if abs(value) == 1 else f"{number(abs(value))} hours"


def _jump_problem(ahead: pd.Series) -> str:
    jumps = ahead.diff().iloc[1:]
    jumps = jumps[jumps != 0]
    first = in_words(jumps.index[0])
    seasonal = [
        abs(size) == 1 and to_date(day).month in _DAYLIGHT_SAVING_MONTHS
        for day, size in jumps.items()
    ]
    if sum(seasonal) >= max(2, 0.6 * len(jumps)):
        return (
            f"The clock jumps {count(len(jumps), 'time')} from {first} on, as if it kept a "
            "daylight saving time that the time zone does not state."
        )
    if len(jumps) > 1:
        return f"The clock jumps {count(len(jumps), 'time')} from {first} on."
    way = "forward" if jumps.iloc[0] > 0 else "back"
    return f"The clock jumps {way} by {_hours(jumps.iloc[0])} around {first}."


def _zone_problem(offset: float, noon: float, utc_offset: float, longitude: float) -> str:
    seen = (
        f"Output peaks about {_hours(round(2 * offset) / 2)} {'after' if offset > 0 else 'before'} "
        "the site’s solar noon."
    )
    mirrored = abs(_wrapped(noon - (12 + utc_offset + longitude / 15)))
    if mirrored < min(MIN_OFFSET, abs(offset) / 2):
        return (
            f"{seen} The sign of site.longitude looks wrong (east is positive, so it would be "
            f"{number(-longitude, '.6g')}), or else site.timezone is."
        )
    keys = "site.timezone and timeseries.label" if abs(offset) < 1.5 else "site.timezone"
    return f"{seen} The clock seems to be in another zone: check {keys}, and site.longitude."


def check_clock(
    series: pd.Series, site: Site, zone_known: bool = True, hours: np.ndarray | None = None
) -> Clock:
    """Find a wrong zone or longitude, unannounced daylight saving and jumps.

    Parameters
    ----------
    series
        Power or irradiance, indexed by the middle of each row.
    zone_known
        Whether the index's zone was stated. If not, only jumps can be found, and a clock far
        from local time is moved so that days are whole.
    hours
        Each row's length; by default, the usual spacing.
    """
    days = daily_noons(series, hours)
    noon = days["noon"]
    if len(noon) < 20:
        return Clock(noon, pd.Series(dtype=float))
    levels = _settings(noon)
    lengths = np.diff(levels.index, append=noon.index[-1])
    base, expected, problems = float(levels.iloc[lengths.argmax()]), None, []
    if zone_known and site.longitude is not None:
        utc_offset = series.index[0].utcoffset().total_seconds() / 3600
        expected = float((12 + utc_offset - site.longitude / 15) % 24)
        misses = np.abs(_wrapped(levels.to_numpy() - expected))
        if misses.min() < min(MIN_OFFSET, abs(_wrapped(base - expected)) - MIN_JUMP):
            base = float(levels.iloc[misses.argmin()])
    apart = levels - base
    ahead = apart.round().where((apart - apart.round()).abs() < 0.3, (2 * apart).round() / 2) + 0.0
    if ahead.any():
        problems.append(_jump_problem(ahead))

    local = abs(base - 12) < LOCAL
    if expected is None or site.longitude is None:
        return Clock(noon, ahead + (0 if local else round(base - 12)), None, tuple(problems))
    offset = float(_wrapped(base - expected))
    # An array that faces east or west moves its own noon a little, and its centre much more.
    lean = float((days["centre"] - noon).median())
    if abs(offset) > MIN_OFFSET + (abs(lean) if lean * offset > 0 else 0):
        problems.insert(0, _zone_problem(offset, base, utc_offset, site.longitude))
        # A clock that already reads local time is right, and the stated site or zone is not.
        if abs(expected - 12) < LOCAL or not local:
            ahead += round(offset if abs(expected - 12) < LOCAL else base - 12)
    return Clock(noon, ahead, expected, tuple(problems))


def _in_step(power: pd.Series, irradiance: pd.Series, rows: int) -> bool:
    """Whether in every month the two agree clearly better as they are than ``rows`` apart."""
    month = (clock_hours(power.index) // 730).astype(int)
    ours, theirs = np.nan_to_num(power.to_numpy()), np.nan_to_num(irradiance.to_numpy())
    same, early, late = (
        np.bincount(month - month.min(), ours * np.roll(theirs, shift))
        for shift in (0, max(rows, 1), -max(rows, 1))
    )
    return bool((np.maximum(early, late) <= 0.99 * same).all())


def channel_lag(power: pd.Series, irradiance: pd.Series, hours: np.ndarray) -> np.ndarray:
    """How far the power's clock is ahead of the sensor's at each row [h]; mostly all zero.

    A gap between their noons counts only if closing it makes them follow the same clouds.
    """
    lag = np.zeros(len(power))
    if np.median(hours) > COARSE_HOURS or _in_step(power, irradiance, round(1 / np.median(hours))):
        return lag
    gap = (daily_noons(power, hours)["noon"] - daily_noons(irradiance, hours)["noon"]).dropna()
    if len(gap) < 20:
        return lag
    levels = _settings(gap.map(_wrapped).astype(float))
    time, step = clock_hours(power.index), max(float(np.median(hours)), 0.5)
    cuts = [0, *np.searchsorted(time, 24 * levels.index[1:]), len(time)]
    for (a, b), level in zip(pairwise(cuts), levels, strict=True):
        if abs(level) > MIN_JUMP:
            tried = np.array([0, step * np.floor(level / step), step * np.ceil(level / step)])
            light = irradiance.iloc[a:b].diff().reset_index(drop=True)
            fits = [
                pd.Series(np.interp(time[a:b] + shift, time, power)).diff().corr(light)
                for shift in tried
            ]
            if max(fits) > max(fits[0] + 0.1, 0.8):
                lag[a:b] = tried[np.argmax(fits)]
    return lag
