"""The model's terms as regressors, and their means over blocks of days.

array:  100 ln(1 + r t / 100) + early loss + bends + steps + loss[k] + soiling[k] (t - t[k])
    others: 100 ln(1 + r t / 100) + steps

where k numbers the stretches between proposed dates. A ratio is its upper component less its lower,
plus a constant, a season and noise of its own.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pvdeg_lib.timeline import YEAR_DAYS, harmonics_for, season_columns
from pvdeg_lib.trend.model import priors
from pvdeg_lib.trend.model.candidates import Candidate, candidates_for
from pvdeg_lib.trend.model.ratio import Component, Known, Ratio
from pvdeg_lib.trend.model.segments import SPARSE, Screened

WASH = 4.0  # %; a rise of the sensor against a reference that may be a cleaning
MIN_WASHES = 3  # a sensor with fewer such rises is taken to be clean
LEAST_RISE = 0.8
"""A smaller rise [%] is no cleaning or repair."""
_LOWEST_LEVEL = 0.1


@dataclass(frozen=True)
class Stretches:
    """The stretches between a ratio's proposed dates, in which ``component`` may have a loss.

    Each begins with one of the ``jumps`` and sinks by one of the ``sags`` [%].
    """

    component: Component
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
        return (self.starts + self.spans)[ends] - self.starts

    def place(self, days: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each day's stretch, and the days for which soiling has gathered in it."""
        number = (np.searchsorted(self.starts, days, side="right") - 1).clip(0)
        return number, (days - self.starts[number]).clip(0, priors.SOILING_DAYS)


@dataclass(frozen=True)
class Design:
    """The regressors that the ratios share: ``loss``, ``soiling``, ``slopes`` and ``candidates``.

    The first ``stretches`` are the array's, net of any soiling on its sensor. The second are the
    sensor's, and enter only the ratios to its references. ``components`` are those with a slope,
    which runs from the day number ``first``.
    """

    first: int
    stretches: tuple[Stretches, ...]
    components: tuple[Component, ...]
    candidates: tuple[Candidate, ...]

    @cached_property
    def size(self) -> int:
        """The number of all stretches."""
        return sum(len(one.starts) for one in self.stretches)

    @cached_property
    def columns(self) -> dict[str, np.ndarray]:
        sizes = [self.size, self.size, len(self.components), len(self.candidates)]
        places = np.split(np.arange(sum(sizes)), np.cumsum(sizes)[:-1])
        return dict(zip(("loss", "soiling", "slopes", "candidates"), places, strict=True))

    def years(self, days: np.ndarray) -> np.ndarray:
        return (days - self.first) / YEAR_DAYS

    def level(self, days: np.ndarray, slope: float) -> np.ndarray:
        """1 + r t, for a ``slope`` r [%/yr]."""
        return np.maximum(1 + slope / 100 * self.years(days), _LOWEST_LEVEL)

    def shapes(self, days: np.ndarray) -> np.ndarray:
        """Each term's course over the days: 0 or 1, years since a bend, or the early loss."""
        since = (days[:, None] - [term.day for term in self.candidates]) / YEAR_DAYS
        kinds = np.array([term.kind for term in self.candidates])
        shapes = (since >= 0).astype(float)
        bends, early = kinds == "bend", kinds == "early"
        shapes[:, bends] = since[:, bends].clip(0)
        shapes[:, early] = -np.expm1(-since[:, early].clip(0) / priors.EARLY_YEARS)
        return shapes


def design_for(series: Sequence[Screened], known: Known) -> Design:
    """The terms for these ratios. The first is the main one, and has the array on top."""
    sides = [component for one in series for component in (one.ratio.upper, one.ratio.lower)]
    components = tuple(component for component in dict.fromkeys(sides) if component != "peers")
    sharpest = max((s for s in series if s.ratio.upper == "array"), key=lambda one: len(one.cuts))
    stretches = [Stretches.of(sharpest)]
    sensors = [one for one in series[1:] if one.ratio.upper == "sensor"]
    if soiled := [one for one in sensors if (one.jumps > WASH).sum() >= MIN_WASHES]:
        stretches.append(Stretches.of(max(soiled, key=lambda one: len(one.cuts))))
    return Design(
        int(series[0].days[0]), tuple(stretches), components, candidates_for(series, known)
    )


BLOCK_DAYS = 15
MAX_BLOCKS = 170  # a longer record has longer blocks
CONSTANT = 100.0
"""The prior deviation of a ratio's level [%]: as good as flat."""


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
        orders = np.tile(np.arange(1, self.own.shape[1] // 2 + 1), 2)
        return np.append(CONSTANT, season / orders**priors.SEASON_DECAY)

    def own_covariance(self, season: float) -> np.ndarray:
        return self.own * self.deviations(season) ** 2 @ self.own.T


def own_terms(one: Screened) -> np.ndarray:
    """A ratio's constant and harmonics on each of its days."""
    most = harmonics_for(one.days) if one.spacing < SPARSE else 4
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
    soiling: list[np.ndarray] = []
    for some in design.stretches:
        number, gathered = some.place(one.days)
        for tables, amount in ((losses, share), (soiling, share * gathered)):
            tables.append(np.zeros((len(starts), len(some.starts))))
            np.add.at(tables[-1], (block, number), amount * (some.component == one.ratio.upper))
    days, values = mean(np.column_stack([one.days, one.values])).T
    slopes = design.years(days)[:, None] * [
        one.ratio.sign(component) for component in design.components
    ]
    optional = mean(design.shapes(one.days)) * [
        one.ratio.sign(o.component) for o in design.candidates
    ]
    shared = np.hstack([*losses, *soiling, slopes, optional])
    return Pooled(one.ratio, days, values, total**-0.5, shared, mean(own_terms(one)))


def linearized(pooled: Pooled, design: Design, about: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Regressors and values in which the slopes are linear, near the slopes ``about`` [%/yr].

    100 ln(1 + r t / 100) is about 100 ln L + (r - r0) t / L, with L = 1 + r0 t / 100.
    """
    shared, values = pooled.shared.copy(), pooled.values.copy()
    for component, column, slope in zip(
        design.components, design.columns["slopes"], about, strict=True
    ):
        level = design.level(pooled.days, slope)
        shared[:, column] /= level
        values -= 100 * pooled.ratio.sign(component) * np.log(level) - slope * shared[:, column]
    bends = design.columns["candidates"][[term.kind == "bend" for term in design.candidates]]
    shared[:, bends] /= design.level(pooled.days, about[0])[:, None]
    return shared, values
