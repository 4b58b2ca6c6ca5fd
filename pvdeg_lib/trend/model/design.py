"""The model's terms as regressors. For a party, in per cent and with t in years,

    array:  100 ln(1 + r t / 100) + early loss + bends + steps + loss[k] + dirt[k] (t - t[k])
    others: 100 ln(1 + r t / 100) + steps

where k numbers the stretches between proposed dates. A ratio is its upper party less its lower,
plus a constant, a season, wander and scatter of its own.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations
from typing import Literal

import numpy as np

from pvdeg_lib.timeline import YEAR_DAYS, harmonics_for, season_columns
from pvdeg_lib.trend.model import priors
from pvdeg_lib.trend.model.ratio import Known, Party, Ratio
from pvdeg_lib.trend.model.segments import LONG_GAP, Screened

BLOCK_DAYS, MAX_BLOCKS = 15, 170
"""Days are pooled into blocks of about this length, or longer if there would be more than this."""
SAME_DATE = 10
"""Dates that two ratios propose within this many days are one."""
NEAR_DECLARED = 30
"""No other step is sought within this many days of a declared one."""
MIN_WASHES, WASH = 3, 4.0
"""A sensor that recovers against its yardsticks less often by so much [%] is taken to be clean."""
LEAST_RISE = 0.8
"""A smaller rise [%] is no cleaning or repair."""
LASTING = 30
"""A level that has fewer days of data at either end of the record is no step. A yardstick needs
four times as many."""
MAX_SPELL_DATES, DEEP_JUMP = 14, 10.0
"""Spells are sought among this many jumps. Those beyond the second [%] are mostly days of snow."""
CONSTANT = 100.0
"""The prior deviation of a ratio's level [%]: as good as flat."""
_LOWEST_LEVEL = 0.1


@dataclass(frozen=True)
class Option:
    """A term that may or may not be there, with its prior ``odds`` and ``deviation``.

    A ``declared`` step is there for certain, though whose it is may be open. ``jump`` is what the
    main ratio does on that day [%]. A "spell" is a step that ends on the day ``until``.
    A "renewal" has no course of its own: it says that the sensor's
    steps undo its drift.
    """

    kind: Literal["step", "spell", "bend", "renewal", "early"]
    party: Party
    day: int
    odds: float
    deviation: float
    declared: bool = False
    jump: float = 0.0
    until: float = np.inf


def _steps(series: Sequence[Screened], known: Known) -> Iterator[Option]:
    main = series[0]
    own = [party for party in (main.ratio.upper, main.ratio.lower) if party in ("array", "sensor")]
    for day, party in known.steps:
        for whose in [party] if party else own:
            yield Option("step", whose, day, 1.0, priors.STEP, declared=True)
    taken: dict[Party, list[int]] = {party: [] for party in priors.STEPS_PER_YEAR}
    for one in () if known.stepless else series:
        for cut, jump in zip(one.cuts, one.jumps, strict=True):
            day, gap = int(one.days[cut]), one.days[cut] - one.days[cut - 1]
            if min(cut, len(one.days) - cut) * one.spacing < LASTING * (1 if one is main else 4):
                continue
            for party in {one.ratio.upper, one.ratio.lower} & taken.keys():
                # The main ratio sees a jump of its sensor far better than a yardstick does.
                seen = one is not main and party == main.ratio.lower
                near = [abs(day - other) < SAME_DATE for other in taken[party]] * (one is not main)
                near += [
                    abs(day - other) < NEAR_DECLARED for other, _ in known.steps if party in own
                ]
                if not seen and not any(near):
                    odds = priors.STEPS_PER_YEAR[party] * (priors.STEP_DAYS + gap) / YEAR_DAYS
                    odds += priors.AFTER_GAP * (gap > LONG_GAP + one.spacing and party in own)
                    taken[party].append(day)
                    yield Option(
                        "step",
                        party,
                        day,
                        odds,
                        max(priors.STEP, abs(jump)),
                        jump=jump * (one.ratio.upper == "array"),
                    )


def _spells(main: Screened) -> Iterator[Option]:
    """Long stays off the line, between two of the largest jumps."""
    largest = np.sort(
        np.argsort(-np.abs(main.jumps) * (np.abs(main.jumps) < DEEP_JUMP))[:MAX_SPELL_DATES]
    )
    for (there, first), (back, last) in combinations(
        zip(main.jumps[largest], main.days[main.cuts[largest]], strict=True), 2
    ):
        if there * back < 0 and 2 * priors.REPAIR_DAYS < last - first < priors.SPELL_SHARE * np.ptp(
            main.days
        ):
            yield Option("spell", "array", int(first), priors.SPELL_ODDS, priors.STEP, until=last)


def _options(series: Sequence[Screened], known: Known) -> tuple[Option, ...]:
    first, last = series[0].days[[0, -1]]
    knots = np.arange(
        first + YEAR_DAYS, last - 0.9 * YEAR_DAYS, max(YEAR_DAYS / 2, (last - first) / 12)
    )
    found = sorted(_steps(series, known), key=lambda option: (option.day, option.party))
    found += [
        Option("bend", "array", int(k), priors.BEND_CHANCE / len(knots), priors.BEND) for k in knots
    ]
    found += _spells(series[0])
    if series[0].ratio.lower == "sensor" and not known.calibrated:
        found.append(Option("renewal", "sensor", int(last) + 1, priors.RENEWAL_ODDS, 1.0))
    odds = priors.EARLY_CHANCE / (1 - priors.EARLY_CHANCE)
    return (*found, *[Option("early", "array", int(first), odds, priors.EARLY)] * known.new)


@dataclass(frozen=True)
class Stretches:
    """The stretches between a ratio's proposed dates, in each of which ``party`` may have a loss.

    Each begins with one of the ``jumps`` and sinks by one of the ``sags`` [%].
    """

    party: Party
    starts: np.ndarray
    spans: np.ndarray
    jumps: np.ndarray
    sags: np.ndarray

    @classmethod
    def of(cls, one: Screened) -> "Stretches":
        starts, lasts = one.days[[0, *one.cuts]], one.days[[*(one.cuts - 1), -1]]
        return cls(one.ratio.upper, starts, lasts - starts, np.append(np.inf, one.jumps), one.sags)

    @property
    def rises(self) -> np.ndarray:
        """Which of them begin with a rise, as at a cleaning or a repair."""
        return self.jumps > LEAST_RISE

    @property
    def last(self) -> np.ndarray:
        return self.starts[-1] + self.spans[-1]

    @property
    def waits(self) -> np.ndarray:
        """The days from each stretch's start to the next rise, for which a loss in it must last."""
        closing = np.flatnonzero(np.append(self.rises[1:], True))
        ends = closing[np.searchsorted(closing, np.arange(len(self.starts)))]
        so_far = np.cumsum(self.spans)
        return so_far[ends] - so_far + self.spans

    def place(self, days: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each day's stretch, and the days for which dirt has gathered in it."""
        number = (np.searchsorted(self.starts, days, side="right") - 1).clip(0)
        return number, (days - self.starts[number]).clip(0, priors.DIRT_DAYS)


@dataclass(frozen=True)
class Design:
    """The regressors that the ratios share: ``loss``, ``dirt``, ``slopes`` and ``optional``.

    The first ``stretches`` are the array's, net of any dirt on its sensor. The second are the
    sensor's, and enter only the ratios to its yardsticks. ``parties`` are those with a slope,
    which runs from the day number ``first``.
    """

    first: int
    stretches: tuple[Stretches, ...]
    parties: tuple[Party, ...]
    options: tuple[Option, ...]

    @cached_property
    def size(self) -> int:
        """The number of all stretches."""
        return sum(len(one.starts) for one in self.stretches)

    @cached_property
    def columns(self) -> dict[str, np.ndarray]:
        sizes = [self.size, self.size, len(self.parties), len(self.options)]
        places = np.split(np.arange(sum(sizes)), np.cumsum(sizes)[:-1])
        return dict(zip(("loss", "dirt", "slopes", "optional"), places, strict=True))

    def years(self, days: np.ndarray) -> np.ndarray:
        return (days - self.first) / YEAR_DAYS

    def level(self, days: np.ndarray, slope: float) -> np.ndarray:
        """1 + r t, for a ``slope`` r [%/yr]."""
        return np.maximum(1 + slope / 100 * self.years(days), _LOWEST_LEVEL)

    def shapes(self, days: np.ndarray) -> np.ndarray:
        """Each option's course over the days: 0 or 1, years since a bend, or the early loss."""
        since = (days[:, None] - [option.day for option in self.options]) / YEAR_DAYS
        kinds = np.array([option.kind for option in self.options])
        shapes = ((since >= 0) & (days[:, None] < [o.until for o in self.options])).astype(float)
        shapes[:, kinds == "bend"] = since[:, kinds == "bend"].clip(0)
        shapes[:, kinds == "early"] = -np.expm1(
            -since[:, kinds == "early"].clip(0) / priors.EARLY_YEARS
        )
        return shapes


def design_for(series: Sequence[Screened], known: Known) -> Design:
    """The terms for these ratios. The first is the main one, and has the array on top."""
    sides = [party for one in series for party in (one.ratio.upper, one.ratio.lower)]
    parties = tuple(party for party in dict.fromkeys(sides) if party != "peers")
    sharpest = max((s for s in series if s.ratio.upper == "array"), key=lambda one: len(one.cuts))
    stretches = [Stretches.of(sharpest)]
    if dirtiest := [
        s for s in series[1:] if s.ratio.upper == "sensor" and (s.jumps > WASH).sum() >= MIN_WASHES
    ]:
        stretches.append(Stretches.of(max(dirtiest, key=lambda one: len(one.cuts))))
    return Design(int(series[0].days[0]), tuple(stretches), parties, _options(series, known))


@dataclass(frozen=True)
class Pooled:
    """A ratio as means over blocks of days that span no proposed date.

    ``shared`` holds the regressors of the design, and ``own`` the constant and the season.
    ``errors`` are those of independent days.
    """

    ratio: Ratio
    days: np.ndarray
    values: np.ndarray
    errors: np.ndarray
    shared: np.ndarray
    own: np.ndarray

    def deviations(self, season: float) -> np.ndarray:
        """The priors of ``own`` [%], given that of the yearly harmonic."""
        return np.append(
            CONSTANT, season / np.tile(np.arange(1, self.own.shape[1] // 2 + 1), 2) ** 1.5
        )

    def own_covariance(self, season: float) -> np.ndarray:
        return self.own * self.deviations(season) ** 2 @ self.own.T


def own_terms(one: Screened) -> np.ndarray:
    """A ratio's constant and harmonics on each of its days."""
    most = harmonics_for(one.days) if one.spacing < 10 else 4
    return np.column_stack([np.ones(len(one.days)), season_columns(one.days, most)])


def _block_starts(one: Screened, coarser: int) -> np.ndarray:
    """Each stretch in equal parts: three or more, so that its slope shows, if it is long enough."""
    length = coarser * max(BLOCK_DAYS, np.ptp(one.days) / MAX_BLOCKS)
    edges = np.array([0, *one.cuts, len(one.days)])
    spans, counts = one.days[edges[1:] - 1] - one.days[edges[:-1]], np.diff(edges)
    parts = np.maximum(np.rint(spans / length), np.minimum(counts // 4, 3)).clip(1, counts)
    starts = [
        a + np.arange(n) * count // n for a, count, n in zip(edges, counts, parts, strict=False)
    ]
    return np.unique(np.concatenate(starts)).astype(int)


def pool(one: Screened, design: Design, coarser: int) -> Pooled:
    """Pool a ratio's days and regressors, with blocks ``coarser`` times the usual length."""
    starts, weights = _block_starts(one, coarser), one.errors**-2
    total = np.add.reduceat(weights, starts)
    block = np.searchsorted(starts, np.arange(len(weights)), side="right") - 1
    share = weights / total[block]

    def mean(columns: np.ndarray) -> np.ndarray:
        return np.add.reduceat(columns * share[:, None], starts)

    losses: list[np.ndarray] = []
    dirt: list[np.ndarray] = []
    for some in design.stretches:
        number, gathered = some.place(one.days)
        for tables, amount in ((losses, share), (dirt, share * gathered)):
            tables.append(np.zeros((len(starts), len(some.starts))))
            np.add.at(tables[-1], (block, number), amount * (some.party == one.ratio.upper))
    days, values = mean(np.column_stack([one.days, one.values])).T
    slopes = design.years(days)[:, None] * [one.ratio.sign(party) for party in design.parties]
    optional = mean(design.shapes(one.days)) * [one.ratio.sign(o.party) for o in design.options]
    shared = np.hstack([*losses, *dirt, slopes, optional])
    return Pooled(one.ratio, days, values, total**-0.5, shared, mean(own_terms(one)))


def linearized(pooled: Pooled, design: Design, about: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Regressors and values in which the slopes are linear, near the slopes ``about`` [%/yr].

    100 ln(1 + r t / 100) is about 100 ln L + (r - r0) t / L, with L = 1 + r0 t / 100.
    """
    shared, values = pooled.shared.copy(), pooled.values.copy()
    for party, column, slope in zip(design.parties, design.columns["slopes"], about, strict=True):
        level = design.level(pooled.days, slope)
        shared[:, column] /= level
        values -= 100 * pooled.ratio.sign(party) * np.log(level) - slope * shared[:, column]
    bends = design.columns["optional"][[option.kind == "bend" for option in design.options]]
    shared[:, bends] /= design.level(pooled.days, about[0])[:, None]
    return shared, values
