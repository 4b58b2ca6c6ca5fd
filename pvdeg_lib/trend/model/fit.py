"""Fitting the model."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy import linalg

from pvdeg_lib.errors import Skip
from pvdeg_lib.trend.model import priors
from pvdeg_lib.trend.model.design import Design, Pooled, design_for, linearized, pool
from pvdeg_lib.trend.model.inference import Posterior, Sites, marginalize, propagate
from pvdeg_lib.trend.model.noise import Noise, first_guess, learn_noise
from pvdeg_lib.trend.model.priors import Mixture
from pvdeg_lib.trend.model.ratio import Component, Known, Ratio
from pvdeg_lib.trend.model.result import Fit
from pvdeg_lib.trend.model.search import Model, Search, leading_steps, prior_precision
from pvdeg_lib.trend.model.segments import Screened, screen
from pvdeg_lib.trend.model.summary import Solution, quantities, summarize

MIN_VALUES = 12
MIN_BESIDE_STEP = 10
"""A declared step needs this many days on each side."""
COST_SCALES = {
    "sensor": (0.72, 1.4, 1.0),
    # Weather blurs a step over weeks, which a set with fewer dates cannot follow.
    "reference": (0.72, 1.0),
    "sky": (0.72, 1.0),
    "weather": (0.72, 1.0),
    # A plant has such a ratio for each inverter, and several fits of each would be too slow.
    "peers": (1.0,),
}
"""By what output is compared with: dates are proposed at each of these multiples of ``CUT_COST``,
and the rate is averaged over those sets. The last counts twice, and gives all other results."""
SETTLED = 2.5
"""The trends are linearized again while a slope moves by more than this [%/yr]."""
SAME_TERM = 30
"""Terms of two sets of dates are the same if they are at most this many days apart."""
_LEARNING_ROUNDS = 3
_PROPAGATION_ROUNDS = 4
NOTHING_KNOWN = Known()


def _likelihood(
    pooled: Sequence[Pooled],
    linear: Sequence[tuple[np.ndarray, np.ndarray]],
    noises: Sequence[Noise],
) -> tuple[np.ndarray, np.ndarray]:
    """A = X'C⁻¹X and h = X'C⁻¹y over all ratios, each one's constant and season integrated out."""
    total = 0.0
    for one, (shared, values), noise in zip(pooled, linear, noises, strict=True):
        root = linalg.cholesky(noise.covariance + one.own_covariance(noise.season), lower=True)
        white = linalg.solve_triangular(root, np.column_stack([shared, values]), lower=True)
        total = total + white.T @ white
    table = np.asarray(total)
    return table[:-1, :-1], table[:-1, -1]


def _unless_overdue(days: np.ndarray) -> np.ndarray:
    """A normal tail, which far out turns exponential."""
    overdue = days.clip(0) / priors.REPAIR_DELAY
    return np.exp(-np.minimum(overdue**2, priors.LONG_OVERDUE * overdue))


def _stretch_priors(design: Design, shares: np.ndarray) -> Mixture:
    """The priors of the losses and then of the soiling.

    ``shares`` holds what is known of each one's modes. A stretch learns from the others of its
    component; for its loss, from those that also begin with a rise, or also do not.
    """
    k, size = design.size, len(priors.LOSS.weights)
    component = np.repeat(range(len(design.stretches)), [len(s.starts) for s in design.stretches])
    kind = 2 * component + np.concatenate([some.rises for some in design.stretches])
    rows = np.zeros((3, 2, k, size))
    weights, means, deviations = rows
    deviations[:] = 1
    for n, (mixture, group) in enumerate(((priors.LOSS, kind), (priors.SOILING, component))):
        rows[:, n, :, : len(mixture.weights)] = np.array(mixture)[:, None]
        alike = (group[:, None] == group) & ~np.eye(k, dtype=bool)
        weights[n] += alike @ shares[n * k : (n + 1) * k] * (weights[n] > 0) * (means[n] <= 0)
    sags = np.concatenate([some.sags for some in design.stretches]).clip(0)[:, None]
    deviations[0] = np.hypot(deviations[0], priors.UNEVEN * sags)
    spans = np.concatenate([some.spans for some in design.stretches])[:, None]
    weights[0] *= np.exp(-spans / priors.RISE_DAYS * (means[0] > 0))
    waits = np.concatenate([some.waits for some in design.stretches])[:, None]
    weights[0, :, 1:] *= _unless_overdue(waits - priors.REPAIR_DAYS)
    weights[1, :, 1:] *= _unless_overdue(waits - priors.CLEANING_DAYS)
    weights /= weights.sum(axis=-1, keepdims=True)
    return Mixture(*rows.reshape(3, 2 * k, size))


def _learn_losses(
    design: Design, gram: np.ndarray, moment: np.ndarray, model: Model, shares: np.ndarray
) -> tuple[np.ndarray, Posterior, np.ndarray]:
    """One model's columns and posterior with losses and soiling, and their modes' shares.

    That is learnt by expectation maximization: a record in which many stretches slope downward
    is one where the next probably does too.
    """
    optional = design.columns["candidates"]
    # A step that the model still lacks would be learnt as noise, and then never be found. Among
    # peers, steps are large against the noise.
    if len(design.components) > 1:
        model |= set(leading_steps(design)[:1])
    own = np.append(np.arange(design.columns["slopes"][-1] + 1), optional[sorted(model)])
    sites = Sites(prior_precision(design)[own], np.zeros(len(own)))
    for _ in range(_LEARNING_ROUNDS):
        mixture = _stretch_priors(design, shares)
        found = propagate(gram[np.ix_(own, own)], moment[own], sites, mixture, _PROPAGATION_ROUNDS)
        sites, shares = found.sites, found.shares
    return own, found, shares


def _usable(known: Known, days: np.ndarray, sides: set[Component]) -> Known:
    """Without the declared steps that these days and components cannot show."""
    steps, since = [], 0
    least = max(2, round(MIN_BESIDE_STEP / np.median(np.diff(days))))
    for day, component in sorted(known.steps, key=lambda step: step[0]):
        at = int(np.searchsorted(days, day))
        if component in {*sides, None} and at - since >= least and len(days) - at >= least:
            steps.append((day, component))
            since = at
    return replace(known, steps=tuple(steps))


def _slope_priors(design: Design, known: Known) -> list[Mixture]:
    """Those of the trends of the components other than the array."""
    beliefs = dict(priors.SLOPES)
    if known.calibrated:
        beliefs["sensor"] = priors.CALIBRATED
    if "reference" in design.components:
        beliefs["sky"] = priors.JUNIOR_SKY
    return [beliefs[component] for component in design.components[1:]]


def _relearn_noise(
    pooled: Pooled,
    linear: tuple[np.ndarray, np.ndarray],
    last: Noise,
    own: np.ndarray,
    sites: Sites,
) -> Noise:
    """A ratio's noise, with the columns ``own`` integrated over their ``sites``."""
    shared, values = linear
    shared, variances = shared[:, own], 1 / sites.precision
    residuals = values - shared @ (variances * sites.shift)
    return learn_noise(pooled, residuals, shared * variances @ shared.T, last)


def _slopes(solution: Solution, known: Known) -> np.ndarray:
    """The slopes [%/yr] about which the trends are next linearized."""
    slopes = solution.search.slopes_of(solution.search.best)
    return np.zeros_like(slopes) if known.compound else slopes


def _same_terms(last: Solution, design: Design) -> Model:
    """The best model of an earlier solution, among the terms of another set of dates."""
    found = set()
    for old in (last.design.candidates[n] for n in last.search.best):
        apart = {
            n: abs(new.day - old.day)
            for n, new in enumerate(design.candidates)
            if (new.kind, new.component, new.declared) == (old.kind, old.component, old.declared)
        }
        if min(apart.values(), default=np.inf) <= SAME_TERM:
            found.add(min(apart, key=apart.__getitem__))
    return Model(found)


def _solve(series: list[Screened], known: Known, last: Solution | None = None) -> Solution:
    """Search the models of one set of dates. With a ``last`` solution, first learn the noise."""
    design = design_for(series, known)
    pooled = [pool(one, design, 2 if n else 1) for n, one in enumerate(series)]
    if last is None:
        declared = {term.day: n for n, term in enumerate(design.candidates) if term.declared}
        model, about = Model(declared.values()), np.zeros(len(design.components))
        noises = [first_guess(one) for one in pooled]
    else:
        model, about = _same_terms(last, design), _slopes(last, known)
        noises = [noise.on(one) for noise, one in zip(last.noises, pooled, strict=True)]
    k, soiling = design.size, design.columns["soiling"]
    linear = [linearized(one, design, about) for one in pooled]
    gram, moment = _likelihood(pooled, linear, noises)
    own, found, shares = _learn_losses(design, gram, moment, model, np.zeros((2 * k, 1)))
    if last is not None:
        noises = [
            _relearn_noise(*given, own, found.sites)
            for given in zip(pooled, linear, noises, strict=True)
        ]
        gram, moment = _likelihood(pooled, linear, noises)
        _, found, shares = _learn_losses(design, gram, moment, model, shares)

    soiling_sites = Sites(*(part[soiling] for part in found.sites))
    losses = Mixture(*(part[:k] for part in _stretch_priors(design, shares)))
    tempering = 1 + (1 - shares[: len(design.stretches[0].starts), 0]).sum() / priors.TEMPERING
    # Two ratios with the array on top share its unresolved losses, and so repeat each other.
    repeats = sum(one.ratio.upper == "array" for one in series)
    search = Search(
        design,
        *marginalize(gram, moment, soiling, soiling_sites),
        losses,
        _slope_priors(design, known),
        quantities(design, series[0]),
        power=1 / (repeats * tempering),
    )
    search.climb(model)
    return Solution(
        series,
        design,
        pooled,
        linear,
        noises,
        about,
        gram,
        moment,
        soiling_sites,
        search,
        tempering,
    )


def fit_model(ratios: Sequence[Ratio], known: Known = NOTHING_KNOWN) -> Fit:
    """Fit ratios together, and average over what is unsure by its probability (docs/model.md).

    In per cent and with t in years, a ratio is the difference of two of

        array:  100 ln(1 + r t / 100) + bends + steps + temporary losses
        others: 100 ln(1 + d t / 100) + steps

    plus a season and noise of its own. Temporary losses only lower the array, and then recover:
    soiling until a cleaning, and strings that are out until a repair.

    The first of the ``ratios`` has the array on top and is the most precise. Raises Skip if it has
    too few values to tell the terms apart.
    """
    days = ratios[0].logs.index.to_numpy()
    if len(days) < MIN_VALUES:
        raise Skip("too few days are usable for a trend")
    sides = {component for ratio in ratios for component in (ratio.upper, ratio.lower)}
    known = _usable(known, days, sides)
    declared = [*(day for day, _ in known.steps), *known.suspected]
    scales = COST_SCALES[ratios[0].lower]
    screened = [
        screen(ratio, declared, scales)
        if ratio.upper == "array"
        else screen(ratio, declared, scales[-1:]) * len(scales)
        for ratio in ratios
    ]
    date_sets = [list(series) for series in zip(*screened, strict=True)]

    last = _solve(date_sets[-1], known)
    for _ in range(2):
        if np.abs(_slopes(last, known) - last.about).max() > SETTLED:
            last = _solve(date_sets[-1], known, last)
    solutions: list[Solution] = []
    solved: dict[tuple, Solution] = {}
    for series in date_sets:
        dates = tuple(tuple(one.cuts) for one in series)
        if dates not in solved:
            solved[dates] = last = _solve(series, known, last)
        solutions.append(solved[dates])
    return summarize([*solutions, solutions[-1]])
