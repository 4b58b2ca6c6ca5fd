"""Faults of a logger's clock, seen in the time of each day's noon."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pandas as pd

from pvdeg_lib.quality.proof import proves
from pvdeg_lib.robust import find_jumps, running_median
from pvdeg_lib.system.plant import Site
from pvdeg_lib.timeline import (
    COARSE_HOURS,
    DEGREES_AN_HOUR,
    FINE_HOURS,
    MONTH_HOURS,
    YEAR_DAYS,
    clock_hours,
    in_words,
    mean_hour,
    row_hours,
    to_date,
    wrapped,
)
from pvdeg_lib.wording import count, number

MIN_ROWS = 100
NIGHT = 0.01
"""A reading below this share of its day's highest is not irradiance."""
EDGES = (0.01, 0.99)
"""The shares of a day's total at which it is taken to begin and to end."""
DAY_LENGTHS = (3, 21)
"""The shortest and the longest day that shows its noon [h]."""
NEIGHBOURS = 21  # days; a day counts if it is as long as these, to within an hour
BRIGHT = 0.6  # and if it has this share of their total
DEAD = 0.02
"""A day with less than this share of a good day's total shows only the logger's noise."""
_ROUGH_DAYS = 9


def _solar_days(time: np.ndarray, calendar: np.ndarray, energy: np.ndarray) -> np.ndarray:
    """Each row's day number, with days cut at the darkest hour wherever the clock puts it."""
    turn = np.pi / 12 * (time % 24)
    cosine, sine = (np.bincount(calendar, energy * wave(turn)) for wave in (np.cos, np.sin))
    lit = np.flatnonzero(cosine + 1j * sine)
    centres = np.arctan2(sine[lit], cosine[lit]) * 12 / np.pi
    usual = mean_hour(centres) % 24
    rough = usual + running_median(wrapped(centres - usual), _ROUGH_DAYS)
    return np.maximum.accumulate((time - np.interp(calendar, lit, rough) + 12) // 24).astype(int)


def daily_noons(series: pd.Series, hours: np.ndarray | None = None) -> pd.DataFrame:
    """The middle of each bright day's output, in clock hours less the equation of time.

    ``noon`` is halfway between the day's ``EDGES``, which clouds and the array's direction move
    little. ``centre`` is the centre of mass, and ``length`` the time between the edges.
    """
    from pvlib.solarposition import equation_of_time_spencer71

    hours = row_hours(series) if hours is None else hours
    values = series.to_numpy(dtype=float)
    known = np.isfinite(values) & (hours <= FINE_HOURS)
    time, values, hours = clock_hours(series.index)[known], values[known], hours[known]
    if len(values) < MIN_ROWS or not values.max() > 0:
        return pd.DataFrame({"noon": [], "centre": [], "length": []}, np.array([], dtype=int))
    calendar = (time // 24 - time[0] // 24).astype(int)
    peak = np.zeros(calendar[-1] + 1)
    np.maximum.at(peak, calendar, values)
    energy = np.where(values > NIGHT * peak[calendar], values, 0) * hours
    day = _solar_days(time, calendar, energy)

    first = np.flatnonzero(np.diff(day, prepend=day[0] - 1))
    total = np.add.reduceat(energy, first)
    # Scaled day by day, so that a change of units costs no precision.
    energy = energy / np.repeat(np.where(total > 0, total, 1), np.diff(first, append=len(day)))
    so_far = np.cumsum(energy)

    def reached(share: float) -> np.ndarray:
        target = so_far[first] - energy[first] + share
        row = np.searchsorted(so_far, target).clip(max=len(day) - 1)
        left = (so_far[row] - target) / np.maximum(energy[row], 1e-12)
        return time[row] + hours[row] * (0.5 - left)

    dawn, dusk = map(reached, EDGES)
    middles = {"noon": (dawn + dusk) / 2, "centre": np.add.reduceat(energy * time, first)}
    sun = equation_of_time_spencer71(day[first] % YEAR_DAYS + 1) / 60 - 24 * day[first]
    length = np.where(total > 0, dusk - dawn, 0)
    whole = np.abs(length - running_median(length, NEIGHBOURS)) < 1
    whole &= (length > DAY_LENGTHS[0]) & (length < DAY_LENGTHS[1])
    bright = total > BRIGHT * running_median(total, NEIGHBOURS)
    bright &= total > DEAD * np.quantile(total, 0.9)
    return pd.DataFrame(middles, day[first]).add(sun, axis=0).assign(length=length)[whole & bright]


MIN_JUMP = 0.42  # h; the smallest jump that counts
MIN_SIGMAS = 5  # the same in standard deviations of the contrast
WINDOW = 11  # days on each side of that contrast
LASTING = 8  # days that a clock's setting must last
LASTING_IF_SMALL = 120  # the same for half an hour, which a season of shade can resemble
MIN_DAYS = 20
WHOLE_HOUR = 0.3
"""A jump this near a whole hour is one; others are rounded to half hours."""
HALF_ROW = 1.5
"""An offset below this [h] may come from what the times label."""
MIN_OFFSET = 0.75
"""How far noon may lie from the sun's before the zone is doubted [h]."""
LOCAL = 2.5
"""On a local clock, noon lies within this many hours of 12:00."""
_DAYLIGHT_SAVING_MONTHS = {3, 4, 9, 10, 11}
_MOSTLY = 0.6  # share of the jumps that must be of one hour, in those months
CLEARLY_WORSE = 0.99
"""Two channels are in step if shifting one lowers their product to this share in every month."""
SAME_CLOUDS = 0.8  # correlation of their changes that closing a lag must reach
BETTER = 0.1  # by how much it must raise that correlation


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


def _settings(noon: pd.Series, least: float = MIN_JUMP) -> pd.Series:
    """The usual noon of each stretch between jumps, by the stretch's first day."""
    values = noon.to_numpy()
    cuts = [0, *find_jumps(values, WINDOW, least, MIN_SIGMAS), len(values)]
    while True:
        levels = np.array([np.median(values[a:b]) for a, b in pairwise(cuts)])
        lengths, steps = np.diff(cuts), np.abs(np.diff(levels))
        needed = np.where(steps < MIN_OFFSET, LASTING_IF_SMALL, LASTING)
        steps[np.minimum(lengths[1:], lengths[:-1]) < needed] = 0
        if steps.min(initial=np.inf) >= least:
            return pd.Series(levels, noon.index[cuts[:-1]])
        del cuts[1 + int(steps.argmin())]


def _proven(ahead: pd.Series, days: pd.DataFrame) -> pd.Series:
    """The settings whose repair puts both dawn and dusk where the sound days have them.

    A new roof or a shadow moves only one of the two.
    """
    shift = ahead.reindex(days.index, method="ffill").to_numpy()
    edges = days["noon"].to_numpy()[:, None] + np.outer(days["length"], [-0.5, 0.5])
    sound, season = shift == 0, days.index.to_numpy() % YEAR_DAYS // 15
    usual = pd.DataFrame(edges[sound]).groupby(season[sound]).median().reindex(season).to_numpy()
    for size in np.unique(shift[~sound]):
        own, before = shift == size, edges - usual
        worst = [
            np.abs(wrapped(some)).max(axis=1)
            for some in (before[own], before[own] - size, before[sound])
        ]
        if proves(worst[0], worst[1], worst[2], abs(size) / 4) is False:
            ahead = ahead.mask(ahead == size, 0.0)
    return ahead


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
    if sum(seasonal) >= max(2, _MOSTLY * len(jumps)):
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
    mirrored = abs(wrapped(noon - (12 + utc_offset + longitude / DEGREES_AN_HOUR)))
    if mirrored < min(MIN_OFFSET, abs(offset) / 2):
        return (
            f"{seen} The sign of site.longitude looks wrong (east is positive, so it would be "
            f"{number(-longitude, '.6g')}), or else site.timezone is."
        )
    keys = "site.timezone and timeseries.label" if abs(offset) < HALF_ROW else "site.timezone"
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
    if len(noon) < MIN_DAYS:
        return Clock(noon, pd.Series(dtype=float))
    levels = _settings(noon)
    lengths = np.diff(levels.index, append=noon.index[-1])
    base, expected, problems = float(levels.iloc[lengths.argmax()]), None, []
    if zone_known and site.longitude is not None:
        utc_offset = series.index[0].utcoffset().total_seconds() / 3600
        expected = float((12 + utc_offset - site.longitude / DEGREES_AN_HOUR) % 24)
        misses = np.abs(wrapped(levels.to_numpy() - expected))
        if misses.min() < min(MIN_OFFSET, abs(wrapped(base - expected)) - MIN_JUMP):
            base = float(levels.iloc[misses.argmin()])
    apart = levels - base
    whole = (apart - apart.round()).abs() < WHOLE_HOUR
    ahead = apart.round().where(whole, (2 * apart).round() / 2) + 0.0
    ahead = _proven(ahead, days)
    if ahead.any():
        problems.append(_jump_problem(ahead))

    local = abs(base - 12) < LOCAL
    if expected is None or site.longitude is None:
        return Clock(noon, ahead + (0 if local else round(base - 12)), None, tuple(problems))
    offset = float(wrapped(base - expected))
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
    month = (clock_hours(power.index) // MONTH_HOURS).astype(int)
    ours = np.nan_to_num(power.to_numpy())
    theirs = np.nan_to_num(irradiance.to_numpy())
    same, early, late = (
        np.bincount(month - month.min(), ours * np.roll(theirs, shift))
        for shift in (0, max(rows, 1), -max(rows, 1))
    )
    return bool((np.maximum(early, late) <= CLEARLY_WORSE * same).all())


def channel_lag(power: pd.Series, irradiance: pd.Series, hours: np.ndarray) -> np.ndarray:
    """How far the power's clock is ahead of the sensor's at each row [h]; mostly all zero.

    A gap between their noons counts only if closing it makes them follow the same clouds.
    """
    lag = np.zeros(len(power))
    if np.median(hours) > COARSE_HOURS or _in_step(power, irradiance, round(1 / np.median(hours))):
        return lag
    gap = (daily_noons(power, hours)["noon"] - daily_noons(irradiance, hours)["noon"]).dropna()
    if len(gap) < MIN_DAYS:
        return lag
    levels = _settings(gap.map(wrapped).astype(float))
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
            if max(fits) > max(fits[0] + BETTER, SAME_CLOUDS):
                lag[a:b] = tried[np.argmax(fits)]
    return lag
