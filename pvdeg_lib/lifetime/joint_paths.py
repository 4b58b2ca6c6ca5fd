"""All units' degradation paths in one mixed model, and the lifetime distribution that follows.

``fit_together`` gives each test day a random effect. A day's calibration error is shared by every
unit tested on it, so more units do not average it away, and separate fits mistake it for a trend.

``fit_population`` gives no unit a failure time, and censors none for being slow. Each enters with
the likelihood of every lifetime that it might have. Integrals are sums on grids; nothing is drawn.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import ndtr

from pvdeg_lib.lifetime.distributions import Life
from pvdeg_lib.lifetime.paths import BELIED, FORMS, NEVER, PathFit
from pvdeg_lib.system.life import PathName

USUAL_ERROR = 1.0
"""The scale [% of power] of the half-Cauchy prior on a test day's error. Where no test is left
over to measure the scatter, it is also taken as a single test's error."""
LEAST_ERROR = 1e-3
"""No test is more exact [% of power]. It keeps a perfect fit finite."""
AGED_TESTS = 3
"""With this many tests after age zero, a path does without that one, and so needs no assumption
about an initial drop."""
MAX_DAYS = 300
"""More test days are pooled with their neighbours, to keep the algebra small."""
ODDS = {"linear": 1, "exponential": 20, "power": 1000, "logarithmic": 1000}
"""The likelihood ratio by which each path must beat the straight line. One in log age that noise
picks errs by centuries, and an exponential by a tenth."""
_RATIOS = np.geomspace(1e-3, 1e4, 141)
"""The values of τ/σ that are averaged over."""

FAMILIES = ("Weibull", "Lognormal")
SPREAD_PRIOR = 1.0
"""The scale of the half-normal prior on the standard deviation of ln life. Published rates, with
a median of 0.5 and a mean of 0.8 %/yr, have 0.97, and one batch should vary less than they do."""
STABLE = 0.01
"""The prior chance that a unit does not degrade at all. Without it, one such unit would stretch
the distribution of all the others."""
_MEDIANS = (1e-3, 1e4)
"""The first grid's limits of the median lifetime [years]."""
_SPREADS = (0.004, 3.0)
"""Its limits of the standard deviation of ln lifetime."""
_SHIFTS = np.sinh(np.linspace(-2.8, 2.8, 29))
"""The test days' shared error, in standard errors, as far out as a heavy tail reaches."""
_BINS = 160
"""The bins of lifetime over which each unit's likelihood is summed."""
_NEGLIGIBLE = 1e-4
"""The posterior probability that a finer grid may leave out on each side."""
_TINY = 1e-300


@dataclass(frozen=True)
class JointPaths:
    """The fitted paths, each a line y = ``mean`` + ``slope`` (x - ``centre``) in ``units``.

    x is age or its logarithm. y is power [%], or ``scale`` times its logarithm. ``units`` also has
    each one's number of ``tests``, ``sxx`` of x, and the variances
    and covariance that the test days give its line: ``day_mean``, ``day_slope``, ``day_both``.

    ``noise`` is σ and ``day_error`` the median of τ [% of power]; ``day_errors`` holds τ's
    posterior probabilities. ``days`` is each test day's ``age`` and ``effect``, and ``rows``
    are the tests used. ``freedom`` counts the residual degrees of freedom, and
    ``allows_drop`` says whether age zero was left out.
    """

    name: PathName
    scale: float
    units: pd.DataFrame
    noise: float
    day_error: float
    day_errors: pd.Series
    days: pd.DataFrame
    rows: pd.DataFrame
    freedom: int
    allows_drop: bool
    log_likelihood: float

    @property
    def fits(self) -> dict[str, PathFit]:
        """Each unit's path."""
        scale = self.scale if FORMS[self.name][1] else 1.0
        return {
            u.Index: PathFit(self.name, (u.mean - u.slope * u.centre) / scale, u.slope / scale)
            for u in self.units.itertuples()
        }

    def margins(self, ages: np.ndarray, level: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """How far each path lies above a level, and that distance's own and shared standard error.

        Both errors include that of the test which fixed the initial power.

        All three are in % of initial power, as is ``level``. They have a row for each unit, and a
        column for each of ``ages`` [years].
        """
        log_age, log_power = FORMS[self.name]
        u = {name: column.to_numpy()[:, None] for name, column in self.units.items()}
        x = (np.log(ages) if log_age else ages) - u["centre"]
        above = u["mean"] + u["slope"] * x - (self.scale * np.log(level) if log_power else level)
        start = self.scale / 100 if log_power else level / 100
        own = self.noise**2 * (start**2 + 1 / u["tests"] + x**2 / u["sxx"])
        shared = u["day_mean"] + 2 * x * u["day_both"] + x**2 * u["day_slope"]
        return above, np.sqrt(own), np.sqrt(np.maximum(shared, 0) + (start * self.day_error) ** 2)

    def worked_until(self, level: float) -> np.ndarray:
        """The last age [years] at which each unit was plainly above ``level`` [%], or else 0."""
        ages = self.rows["age"].where(self.rows["power"] > level + BELIED, 0)
        return ages.groupby(self.rows["unit"].astype(str)).max().to_numpy()

    def mean_reaches(self, level: float) -> float:
        """The age [years] at which the mean of the paths falls to ``level`` [% of initial]."""
        intercept, slope = np.mean([(f.intercept, f.slope) for f in self.fits.values()], axis=0)
        return PathFit(self.name, float(intercept), float(slope)).reaches(level)


def _test_days(rows: pd.DataFrame) -> np.ndarray:
    """Each row's test day from 0, by date or else by age; -1 if no other unit was tested then."""
    when = rows["time"].dt.floor("D") if "time" in rows else rows["age"]
    shared = (rows["unit"].groupby(when).transform("nunique") > 1).to_numpy()
    day = pd.factorize(when.where(shared), sort=True)[0]
    return np.where(day < 0, -1, day * MAX_DAYS // max(day.max() + 1, MAX_DAYS))


def _fit(rows: pd.DataFrame, name: PathName, allows_drop: bool) -> JointPaths:
    log_age, log_power = FORMS[name]
    unit, names = pd.factorize(rows["unit"].astype(str), sort=True)
    day, age, power = _test_days(rows), rows["age"].to_numpy(), rows["power"].to_numpy()
    # Box and Cox's scaling gives logarithms the unit of power, so that likelihoods compare.
    scale = float(np.exp(np.log(power).mean()))
    x = np.log(age) if log_age else age
    y = scale * np.log(power) if log_power else power
    tests = np.bincount(unit)
    centre = np.bincount(unit, x) / tests
    mean = np.bincount(unit, y) / tests
    x = x - centre[unit]
    sxx = np.bincount(unit, x**2)
    slope = np.bincount(unit, x * y) / sxx
    residuals, freedom = y - mean[unit] - slope[unit] * x, len(y) - 2 * len(names)

    # What an error of 1 on each day does to each unit's mean and slope, and leaves in residuals.
    on, n_days = day >= 0, day.max() + 1
    to_mean, to_slope = np.zeros((2, len(names), n_days))
    np.add.at(to_mean, (unit[on], day[on]), 1 / tests[unit[on]])
    np.add.at(to_slope, (unit[on], day[on]), (x / sxx[unit])[on])
    per_day = np.bincount(day[on])
    left = np.diag(per_day) - to_mean.T * tests @ to_mean - to_slope.T * sxx @ to_slope
    strengths, patterns = np.linalg.eigh(left)
    strengths = np.where(strengths > 1e-9, strengths, 0)
    seen = patterns.T @ np.bincount(day[on], residuals[on]) * (strengths > 0)

    # The restricted likelihood of each τ/σ, with σ at its best.
    shrink = 1 / (strengths + _RATIOS[:, None] ** -2)
    squares = residuals @ residuals - shrink @ seen**2
    noises = np.sqrt(np.maximum(squares / max(freedom, 1), LEAST_ERROR**2))
    noises = noises if freedom else np.full_like(noises, USUAL_ERROR)
    errors = _RATIOS * noises
    logs = -freedom * np.log(noises) - np.log1p(np.outer(_RATIOS**2, strengths)).sum(axis=1) / 2
    weights = np.exp(logs - logs.max()) * errors / (1 + (errors / USUAL_ERROR) ** 2)
    if not n_days:
        errors, weights = np.full_like(errors, LEAST_ERROR), np.ones_like(weights)
    middle = int(np.searchsorted(np.cumsum(weights), weights.sum() / 2))

    effects = patterns @ (shrink[middle] * seen)
    root = patterns * np.sqrt(shrink[middle]) * noises[middle]
    mean_root, slope_root = to_mean @ root, to_slope @ root
    units = {
        "mean": mean - to_mean @ effects,
        "slope": slope - to_slope @ effects,
        "centre": centre,
        "tests": tests,
        "sxx": sxx,
        "day_mean": (mean_root**2).sum(axis=1),
        "day_slope": (slope_root**2).sum(axis=1),
        "day_both": (mean_root * slope_root).sum(axis=1),
    }
    return JointPaths(
        name,
        scale,
        pd.DataFrame(units, names),
        noise=float(noises[middle]),
        day_error=float(errors[middle]),
        day_errors=pd.Series(weights / weights.sum(), errors),
        days=pd.DataFrame({"age": np.bincount(day[on], age[on]) / per_day, "effect": effects}),
        rows=rows,
        freedom=freedom,
        allows_drop=allows_drop,
        log_likelihood=float(logs.max()),
    )


def fit_together(rows: pd.DataFrame, path: PathName | None = None) -> JointPaths | None:
    """Fit every unit's path and every test day's error at once.

    For unit i on day j, on the scales that make the path straight:

        y_ij = α_i + β_i x_ij + d_j + ε_ij,    d_j ~ N(0, τ²),    ε_ij ~ N(0, σ²)

    The variances come from the restricted likelihood, and the lines by generalized least squares.
    The distribution of the slopes is left to ``fit_population``.

    Parameters
    ----------
    rows
        Each test's ``unit``, ``age`` [years], ``power`` [% of initial], and ``time`` if known.
    path
        One form for all units. By default the straight line, unless another beats it by its
        ``ODDS``.

    Returns
    -------
    The paths, or None if no unit has two usable tests.
    """
    rows = rows[rows["power"] > 0]
    aged = (rows["age"] > 0).groupby(rows["unit"], observed=True).transform("sum")
    # Age zero has no logarithm, so a path in log age always does without it.
    least = 2 if path and FORMS[path][0] else AGED_TESTS
    rows = rows[(rows["age"] > 0) | (aged < least)]
    if path and FORMS[path][0]:
        rows = rows[rows["age"] > 0]
    rows = rows[rows.groupby("unit", observed=True)["age"].transform("size") >= 2]
    if rows.empty:
        return None
    allows_drop = bool((rows["age"] > 0).all())
    names = [path] if path else [n for n, form in FORMS.items() if allows_drop or not form[0]]
    fits = (_fit(rows, name, allows_drop) for name in names)
    return max(fits, key=lambda fit: fit.log_likelihood - np.log(ODDS[fit.name]))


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

        ``of`` gives the quantity, as in ``lambda life: life.b10``, and may give several columns.
        Without a ``family``, each family counts by its probability.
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

    ``level`` is the failure level [% of initial]. ``ages`` [years] and ``failed`` describe further
    units, which failed at that age or are censored. Returns a grid of distributions [years] with
    their posterior probabilities.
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
