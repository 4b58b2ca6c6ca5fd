"""Units that change in the middle of a record."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np
import pandas as pd

from pvdeg_lib.quality.proof import proves
from pvdeg_lib.robust import find_jumps, robust_fit, usual_peak
from pvdeg_lib.system.sensor import Event
from pvdeg_lib.system.units import KELVIN, UNITS, WARMEST_CLIMATE, WARMEST_DAY
from pvdeg_lib.timeline import COARSE_HOURS, day_numbers, in_words, season_apart, season_columns
from pvdeg_lib.wording import number

MIN_DAYS = 14
"""The shortest stretch in another unit; twice that within a record."""
_WINDOW = 15
"""The days on each side by which a jump is judged."""
MIN_DECADES = 0.7
"""The smallest jump of a day's peak that may be a change of units, in powers of ten."""
BRIGHT_AND_USUAL = (0.85, 0.5)
"""The quantiles of the days' peaks by which two stretches are compared."""
SHORT_DAYS = 120  # a shorter period is compared only with the same season of other years
SEASON_DAYS = 30  # the half-width of that season
SEASON_LEAD = 20  # days from the period's start to that season's middle
NEAR_SIXTY = 0.06  # powers of ten by which its bright days may miss a factor of 60
NEAR_DECADE = 0.2  # the same for a power of ten
SAME_SHAPE = 0.15  # powers of ten by which its usual days may miss the bright ones
NEAR_WITHOUT_WITNESS = 0.08
"""The same without a witness, in powers of ten: an enlarged plant seldom comes this near."""
SAME_LEVEL = 0.05
"""A difference from the witness that is none, as a logarithm. Small values are rounded so much."""
DAILY_MEAN = 0.25
"""A bright day's mean, as a share of its peak."""
MIN_LEVELS = 40
"""A stretch with fewer distinct values was rounded too coarsely to be converted."""
TOP = 0.995  # quantile that stands for the highest temperature
MIN_WARMING = 14  # °C; the least jump that starts a search
MIN_CONVERSION = 15  # °C; the least that converting must change
MAX_MISS = 5  # °C by which the result may differ from the season
MIN_GAIN = 40
"""The least gain in log likelihood for which a stretch of temperatures is converted."""
_GRID = 80
_SIXTY = float(np.log10(60))
_SCALES = {"°F": UNITS["temperature"]["degF"], "K": UNITS["temperature"]["K"]}


@dataclass(frozen=True)
class UnitChange:
    """From day number ``first`` to ``last``, the true value is ``scale * logged + offset``.

    ``unit`` names what a temperature was logged in, and ``miss`` is by how much the converted
    bright days differ from the others, in powers of ten.
    """

    column: str
    first: int
    last: int
    scale: float
    offset: float = 0.0
    unit: str = ""
    miss: float = field(default=0.0, compare=False)

    def __str__(self) -> str:
        size = "small" if self.scale > 1 else "large"
        times = number(max(self.scale, 1 / self.scale), ",.0f")
        how = f"in {self.unit}" if self.unit else f"{times} times too {size}"
        return f"{self.column} is {how} from {in_words(self.first)} to {in_words(self.last)}"


def _in_either_unit(logged: np.ndarray, scale: float, peak: float) -> np.ndarray:
    """Of two days in which the unit changes once, each row in its own: the larger that can be."""
    small, large = logged * min(scale, 1), logged * max(scale, 1)
    too_large = np.flatnonzero(large > 1.5 * peak)
    if not len(too_large):
        return large
    rows = np.arange(len(logged))
    early = too_large.mean() < np.flatnonzero(logged > 0).mean()
    dark = np.flatnonzero(~(logged > 0))
    # The unit holds from that end of the two days to the night beyond the last such row.
    stop = (
        dark[dark > too_large[-1]][:1].sum() or len(rows)
        if early
        else dark[dark < too_large[0]][-1:].sum()
    )
    return np.where(rows < stop if early else rows > stop, small, large)


def convert(series: pd.Series, changes: list[UnitChange], blank: bool = True) -> pd.Series:
    """The series in one unit.

    The days next to a change may hold both units, and are blanked. Without ``blank``, each of their
    rows is taken in the unit that suits the days around.
    """
    days = day_numbers(series.index)
    values = series.to_numpy(dtype=float, copy=True)
    known = days[np.isfinite(values)]
    for change in changes:
        within = (days >= change.first) & (days <= change.last)
        values[within] = change.scale * values[within] + change.offset
        if (
            blank
            and change.scale > 1
            and len(np.unique(values[within])) < min(MIN_LEVELS, within.sum() / 4)
        ):
            values[within] = np.nan  # rounding to the larger unit has left too few digits
        for edge in (change.first, change.last + 1):
            if known[0] + 1 < edge < known[-1]:
                rows = (days == edge) | (days == edge - 1)
                around = values[(np.abs(days - edge) < _WINDOW) & ~rows]
                values[rows] = (
                    np.nan
                    if blank
                    else _in_either_unit(series.to_numpy()[rows], change.scale, usual_peak(around))
                )
    return pd.Series(values, series.index, name=series.name)


def _by_day(series: pd.Series) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The days that have values, those values, and where each day's start."""
    values = series.to_numpy(dtype=float)
    known = np.isfinite(values)
    days = day_numbers(series.index)[known]
    first = np.flatnonzero(np.diff(days, prepend=days[:1] - 1))
    return days[first], values[known], first


def _stretches(days: np.ndarray, cuts: list[int]) -> list[tuple[int, int]]:
    """First and last day of each stretch between positions, with the gap after it."""
    return [
        (int(days[a]), int(days[b] - 1 if b < len(days) else days[-1])) for a, b in pairwise(cuts)
    ]


def find_rescalings(series: pd.Series, peak: float | None = None) -> list[UnitChange]:
    """Stretches of power, irradiance, voltage or current that are off by 60 or a power of ten.

    A stretch counts if it starts or ends abruptly and, once rescaled, its bright days match those
    of the rest. Snow and a dead channel are as low, but not that regular.

    Parameters
    ----------
    peak
        What a bright day should reach, such as the nameplate. It picks the stretch that is right;
        without it that is the longest.
    """
    days, values, first = _by_day(series)
    high = np.maximum.reduceat(values, first)
    low = np.minimum.reduceat(values, first)
    # A channel that is dead or on standby has no daily arch.
    live = (high > 0) & ((high > 2 * np.abs(low)) | (np.diff(first, append=len(values)) == 1))
    if live.sum() < 3 * MIN_DAYS:
        return []
    days, logs = days[live], np.log10(high[live])
    cuts = [0, *find_jumps(logs, _WINDOW, MIN_DECADES), len(logs)]
    if len(cuts) == 2:
        return []
    parts = [logs[a:b] for a, b in pairwise(cuts)]
    levels = np.array([np.quantile(part, BRIGHT_AND_USUAL[0]) for part in parts])
    lengths = np.diff(cuts)
    main = int(lengths.argmax())
    powers, misses = np.zeros((2, len(parts)))
    for n, part in enumerate(parts):
        # Against the same time of year in the longest stretch, where that has it.
        apart = season_apart(days[cuts[main] : cuts[main + 1]] - days[cuts[n]] - SEASON_LEAD)
        same = parts[main][apart < SEASON_DAYS] if len(part) < SHORT_DAYS else parts[main]
        same = same if len(same) >= MIN_DAYS else parts[main]
        gap = np.quantile(same, BRIGHT_AND_USUAL) - np.quantile(part, BRIGHT_AND_USUAL)
        # Energy per minute in place of power makes a factor of 60.
        power = (
            np.sign(gap[0]) * _SIXTY if abs(abs(gap[0]) - _SIXTY) < NEAR_SIXTY else round(gap[0])
        )
        regular = abs(gap[0] - power) < NEAR_DECADE and abs(gap[1] - gap[0]) < SAME_SHAPE
        interior = 0 < n < len(parts) - 1
        if regular and len(part) >= (2 * MIN_DAYS if interior else MIN_DAYS):
            powers[n], misses[n] = power, abs(gap[0] - power)
    if peak:
        options = np.unique(powers)
        powers -= options[np.abs(levels[main] - options - np.log10(peak)).argmin()]
    return [
        UnitChange(str(series.name), first, last, float(10**power), miss=miss or misses.max())
        for (first, last), power, miss in zip(_stretches(days, cuts), powers, misses, strict=True)
        if power
    ]


def proven_rescalings(
    series: pd.Series,
    witness: pd.Series | None,
    peak: float | None,
    events: Sequence[Event],
    hours: pd.Series,
) -> list[UnitChange]:
    """Those of ``find_rescalings`` after which the series agrees with its ``witness``.

    Power and irradiance witness each other. Without a witness, the series' own bright days must
    match closely. A change of the plant that ``events`` declare is no change of unit.
    """
    peak = (peak or 0) * (DAILY_MEAN if hours.iloc[len(hours) // 2] > COARSE_HOURS else 1)
    declared = [event for event in events if event.kind not in ("meter", "sensor")]
    changes = [
        change
        for change in find_rescalings(series, peak)
        if not any(
            event.explains(change.first)
            or event.explains(change.last)
            or (
                event.is_period
                and event.days[0] <= (change.first + change.last) / 2 <= event.days[1]
            )
            for event in declared
        )
    ]
    if not changes:
        return []
    days, ratio = day_numbers(series.index), pd.Series(dtype=float)
    converted = convert(series, changes)
    if witness is not None:
        witness = convert(witness, find_rescalings(witness))
        rows = ((witness > 0.1 * usual_peak(witness)) & (converted > 0)).to_numpy()
        ratio = pd.Series(np.log((converted / witness).to_numpy()[rows]), days[rows])
    sound = ratio[
        ~np.any([(ratio.index >= c.first) & (ratio.index <= c.last) for c in changes], axis=0)
    ]
    proven = []
    for change in changes:
        # Against the sound year nearest to it, so that degradation does not count.
        near = sound.iloc[
            np.argsort(
                np.minimum(np.abs(sound.index - change.first), np.abs(sound.index - change.last))
            )[: max(len(sound) // 4, 3000)]
        ]
        after = ratio.loc[change.first : change.last].to_numpy() - near.median()
        verdict = proves(
            after - np.log(change.scale), after, near.to_numpy() - near.median(), SAME_LEVEL
        )
        if verdict or (verdict is None and change.miss < NEAR_WITHOUT_WITNESS):
            proven.append(change)
    return proven


def _best_stretch(
    basis: np.ndarray, values: np.ndarray, scale: float, offset: float
) -> tuple[float, int, int]:
    """The stretch whose conversion most raises the likelihood of a seasonal curve: gain, ends."""
    n, converted = len(values), scale * values + offset
    moved = np.cumsum(np.vstack([0 * basis[0], basis * (converted - values)[:, None]]), axis=0)
    squares = np.cumsum(np.append(0, converted**2 - values**2))

    def search(starts: np.ndarray, stops: np.ndarray) -> tuple[float, int, int]:
        a, b = starts[:, None], stops[None, :]
        explained = ((basis.T @ values + moved[b] - moved[a]) ** 2).sum(axis=-1)
        left = np.maximum(values @ values + squares[b] - squares[a] - explained, 1e-9)
        before = max(values @ values - ((basis.T @ values) ** 2).sum(), 1e-9)
        gain = n / 2 * np.log(before / left) + (b - a) * np.log(scale)
        gain = np.where(b - a >= MIN_DAYS, gain, -np.inf)
        i, j = np.unravel_index(gain.argmax(), gain.shape)
        return float(gain[i, j]), int(starts[i]), int(stops[j])

    coarse = np.linspace(0, n, _GRID).astype(int)
    _, start, stop = search(coarse, coarse)
    reach = n // (_GRID - 1) + 1
    near = np.arange(-reach, reach + 1)
    return search((start + near).clip(0, n), (stop + near).clip(0, n))


def find_temperature_units(series: pd.Series) -> list[UnitChange]:
    """Stretches of a temperature that are in °F or kelvin, which may be the whole record."""
    days, values, starts = _by_day(series)
    values = np.add.reduceat(values, starts) / np.diff(starts, append=len(values))
    if len(days) < 3 * MIN_DAYS:
        return []
    if values.max() < WARMEST_DAY and not find_jumps(values, _WINDOW, MIN_WARMING):
        return []
    design = np.column_stack([np.ones(len(days)), season_columns(days, 2)])
    basis = np.linalg.qr(design)[0]
    changes: list[UnitChange] = []
    for _ in range(4):
        unit = "K" if np.quantile(values, TOP) > KELVIN[0] else "°F"
        scale, offset = _SCALES[unit]
        gain, start, stop = _best_stretch(basis, values, scale, offset)
        after = values.copy()
        after[start:stop] = scale * values[start:stop] + offset
        # A heat wave gains a little too, but once converted lies far below the season.
        miss = np.median((after - design @ robust_fit(design, after))[start:stop])
        apart = np.median((values - after)[start:stop]) > MIN_CONVERSION and abs(miss) < MAX_MISS
        if gain < MIN_GAIN or not apart or stop - start > len(days) - MIN_DAYS:
            if changes or np.median(values) < (KELVIN[0] if unit == "K" else WARMEST_CLIMATE):
                break
            start, stop, after = 0, len(days), scale * values + offset
        first, last = _stretches(days, [start, stop])[0]
        first = int(days[0]) if start < 3 else first
        changes.append(UnitChange(str(series.name), first, last, scale, offset, unit))
        values = after
    return changes
