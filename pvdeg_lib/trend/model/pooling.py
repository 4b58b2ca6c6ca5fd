"""A ratio and its regressors as means over blocks of days, which keeps the algebra small."""

from dataclasses import dataclass

import numpy as np

from pvdeg_lib.timeline import harmonics_for, season_columns
from pvdeg_lib.trend.model import priors
from pvdeg_lib.trend.model.design import Design
from pvdeg_lib.trend.model.ratio import Ratio
from pvdeg_lib.trend.model.segments import SPARSE, Screened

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
