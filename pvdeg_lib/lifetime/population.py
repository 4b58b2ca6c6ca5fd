"""The distribution of life behind uncertain paths: the random slopes of the joint model.

No unit is given a failure time, and none is censored for being slow. Each enters with the
likelihood of every life that it might have. Integrals are sums on grids; nothing is drawn.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr

from pvdeg_lib.lifetime.distributions import Life
from pvdeg_lib.lifetime.joint_paths import JointPaths
from pvdeg_lib.lifetime.paths import NEVER

FAMILIES = ("Weibull", "Lognormal")
SPREAD_PRIOR = 1.0
"""The scale of the half-normal prior on the standard deviation of ln life. Published rates, with
a median of 0.5 and a mean of 0.8 %/yr, have 0.97, and one batch should vary less than they do."""
STABLE = 0.01
"""The prior chance that a unit does not degrade at all. Without it, one such unit would stretch
the distribution of all the others."""
_MEDIANS, _SPREADS = (1e-3, 1e4), (0.004, 3.0)
"""The limits of the first grid: the median life [years], and the deviation of ln life."""
_SHIFTS = np.sinh(np.linspace(-2.8, 2.8, 29))
"""The test days' shared error, in standard errors, as far out as a heavy tail reaches."""
_BINS = 160
_NEGLIGIBLE = 1e-4
"""The posterior probability that a finer grid may leave out on each side."""
_TINY = 1e-300


def _family(name: str, log_median: np.ndarray, spread: np.ndarray) -> Life:
    """Distributions in a column, from the median and standard deviation of ln life."""
    if name == "Lognormal":
        return Life(log_median[:, None], spread[:, None], 0.0)
    sigma = spread[:, None] * np.sqrt(6) / np.pi
    return Life(log_median[:, None] - sigma * np.log(np.log(2)), sigma, 1.0)


@dataclass(frozen=True)
class Population:
    """A grid of distributions in each of ``FAMILIES``, and the posterior ``weights`` of each.

    ``stable`` names the units that more likely than not lie outside it, and do not degrade.
    """

    lives: dict[str, Life]
    weights: dict[str, np.ndarray]
    stable: tuple[str, ...]

    @property
    def probabilities(self) -> dict[str, float]:
        return {name: float(weights.sum()) for name, weights in self.weights.items()}

    def estimate(self, of: Callable[[Life], Any], family: str | None = None) -> np.ndarray:
        """The posterior median and 95 % bounds of a quantity, in three rows.

        Parameters
        ----------
        of
            The quantity, such as ``lambda life: life.b10``. It may have several columns.
        family
            The one to assume. By default each counts by its probability.
        """
        names = [family] if family else FAMILIES
        weights = np.concatenate([self.weights[name] for name in names])
        columns = []
        for column in np.vstack([of(self.lives[name]) for name in names]).T:
            values, place = np.unique(column, return_inverse=True)
            mass = np.bincount(place, weights)
            below = (np.cumsum(mass) - mass / 2) / max(mass.sum(), _TINY)
            columns.append(np.interp([0.5, 0.025, 0.975], below, values))
        return np.transpose(columns).squeeze()


def _mean_density(z: np.ndarray) -> np.ndarray:
    """The mean of exp(-z²/2) between neighbours on the last axis, however far apart they are."""
    tail, width = ndtr(-np.abs(z)), np.abs(np.diff(z))
    across = z[..., 1:] * z[..., :-1] < 0
    mass = np.where(across, 1 - tail[..., 1:] - tail[..., :-1], np.abs(np.diff(tail)))
    level = np.exp(-(z[..., 1:] ** 2) / 2)
    return np.where(width > 1e-6, np.sqrt(2 * np.pi) * mass / np.maximum(width, 1e-6), level)


def _shift_weights(paths: JointPaths) -> np.ndarray:
    """The prior probability of each of ``_SHIFTS``: normal, averaged over the uncertain τ."""
    edges = np.r_[-np.inf, (_SHIFTS[1:] + _SHIFTS[:-1]) / 2, np.inf]
    scales = paths.day_errors.index.to_numpy()[:, None] / paths.day_error
    return paths.day_errors.to_numpy() @ np.diff(ndtr(edges / scales))


def _posterior(
    paths: JointPaths,
    level: float,
    known: tuple[np.ndarray, np.ndarray],
    log_medians: np.ndarray,
    spreads: np.ndarray,
) -> Population:
    """The posterior on one grid, which is even in ln median and in ln spread."""
    log_median, spread = (part.ravel() for part in np.meshgrid(log_medians, spreads))
    lives = {name: _family(name, log_median, spread) for name in FAMILIES}
    # Bins of life are finest where this grid's distributions lie.
    centre, fine = log_medians.mean(), np.ptp(log_medians) / 8 + np.median(spreads)
    ends = np.arcsinh((np.log([1 / NEVER, NEVER]) - centre) / fine)
    ages = np.exp(centre + fine * np.sinh(np.linspace(ends[0], ends[1], _BINS + 1)))
    in_bin = -np.diff(np.vstack([life.reliability(ages) for life in lives.values()])).T

    above, own, shared = paths.margins(ages, level)
    possible = ages[1:] > paths.worked_until(level)[:, None]
    logs, outside = [], []
    for shift in _SHIFTS:
        z = (above + shift * shared) / own
        stable = STABLE * np.exp(-(np.minimum(z.min(axis=1, keepdims=True), 0) ** 2) / 2)
        likelihood = (1 - STABLE) * (possible * _mean_density(z)) @ in_bin + stable + _TINY
        logs.append(np.log(likelihood).sum(axis=0))
        outside.append((stable / likelihood)[:, logs[-1].argmax()])
    # Beyond the tests the prior is flat in the median rate, which is what they measure there.
    prior = np.log(spread) - (spread / SPREAD_PRIOR) ** 2 / 2
    prior -= np.logaddexp(log_median, np.log(paths.rows["age"].max()))
    rest = np.concatenate([prior + life.log_likelihood(*known) for life in lives.values()])
    total = np.array(logs) + rest + np.log(_shift_weights(paths) + _TINY)[:, None]
    weights = np.exp(total - total.max())
    weights /= weights.sum()
    return Population(
        lives,
        dict(zip(FAMILIES, weights.sum(axis=0).reshape(len(FAMILIES), -1), strict=True)),
        tuple(paths.units.index[weights.sum(axis=1) @ np.array(outside) > 0.5]),
    )


def _held(grid: np.ndarray, mass: np.ndarray) -> tuple[float, float]:
    """The part of a grid that holds nearly all of ``mass``, and one point more on each side."""
    first, last = np.searchsorted(np.cumsum(mass), [_NEGLIGIBLE, 1 - _NEGLIGIBLE])
    return grid[max(first - 1, 0)], grid[min(last + 1, len(grid) - 1)]


def fit_population(
    paths: JointPaths, level: float, ages: ArrayLike = (), failed: ArrayLike = ()
) -> Population:
    """The posterior distribution of the units' distribution of life, f.

    Unit i fails at T if its path ŷ_i meets the level there. With the path's own standard error
    s_i, and the error c_i δ that it shares with the others through the test days:

        L(f) = ∫ p(δ) Π_i ∫ exp(-z_i² / 2) f(T) dT dδ,    z_i = (ŷ_i(T) + c_i(T) δ - level) / s_i(T)

    f is Weibull or lognormal, at even prior odds.

    Parameters
    ----------
    paths
        The jointly fitted paths.
    level
        The failure level [% of initial].
    ages, failed
        Further units, each with an age [years] and whether it failed then or is censored.
    """
    known = np.asarray(ages, dtype=float), np.asarray(failed, dtype=bool)
    medians, spreads = tuple(np.log(_MEDIANS)), _SPREADS
    while True:
        grid = np.linspace(medians[0], medians[1], 28), np.geomspace(*spreads, 14)
        weights = _posterior(paths, level, known, *grid).weights
        mass = np.sum(list(weights.values()), axis=0).reshape(len(grid[1]), -1)
        before, medians = np.ptp(medians), _held(grid[0], mass.sum(axis=0))
        # A coarse grid of medians overstates the spread, so that is narrowed last.
        if np.ptp(medians) > before / 2:
            break
    spreads = _held(grid[1], mass.sum(axis=1))
    fine = np.linspace(medians[0], medians[1], 60), np.geomspace(*spreads, 24)
    return _posterior(paths, level, known, *fine)
