"""Fitting the model."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy import linalg

from pvdeg_lib.errors import Skip
from pvdeg_lib.trend.model import priors
from pvdeg_lib.trend.model.design import Design, design_for
from pvdeg_lib.trend.model.inference import Posterior, Sites, marginalize, propagate
from pvdeg_lib.trend.model.pooling import Pooled, linearized, pool
from pvdeg_lib.trend.model.priors import Mixture
from pvdeg_lib.trend.model.ratio import Known, Party, Ratio
from pvdeg_lib.trend.model.result import Fit
from pvdeg_lib.trend.model.search import Model, Search, prior_precision
from pvdeg_lib.trend.model.segments import screen
from pvdeg_lib.trend.model.summary import Solution, quantities, summarize
from pvdeg_lib.trend.model.wander import Noise, first_guess, learn_noise

MIN_VALUES = 12
MIN_BESIDE_STEP = 10
"""A declared step needs this many days on each side."""
MAX_ROUNDS, SETTLED = 4, 0.3
"""Searching and learning the noise take turns, until no slope moves by this much [%/yr]."""
_LEARNING_ROUNDS, _PROPAGATION_ROUNDS = 3, 4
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
    """The priors of the losses and then of the dirt.

    ``shares`` holds what is known of each one's components. A stretch learns from the others of its
    party; for its loss, from those that also begin with a rise, or also do not.
    """
    k, size = design.size, len(priors.LOSS.weights)
    spans = np.concatenate([some.spans for some in design.stretches])[:, None]
    party = np.repeat(range(len(design.stretches)), [len(s.starts) for s in design.stretches])
    kind = 2 * party + np.concatenate([some.rises for some in design.stretches])
    rows = np.zeros((3, 2, k, size))
    weights, means, deviations = rows
    deviations[:] = 1
    for n, (mixture, group) in enumerate(((priors.LOSS, kind), (priors.DIRT, party))):
        rows[:, n, :, : len(mixture.weights)] = np.array(mixture)[:, None]
        alike = (group[:, None] == group) & ~np.eye(k, dtype=bool)
        weights[n] += alike @ shares[n * k : (n + 1) * k] * (weights[n] > 0) * (means[n] <= 0)
    sags = np.concatenate([some.sags for some in design.stretches]).clip(0)[:, None]
    deviations[0] = np.hypot(deviations[0], priors.UNEVEN * sags)
    weights[0] *= np.exp(-spans / priors.RISE_DAYS * (means[0] > 0))
    waits = np.concatenate([some.waits for some in design.stretches])[:, None]
    weights[0, :, 1:] *= _unless_overdue(waits - priors.REPAIR_DAYS)
    weights[1, :, 1:] *= _unless_overdue(waits - priors.CLEANING_DAYS)
    weights /= weights.sum(axis=-1, keepdims=True)
    return Mixture(*rows.reshape(3, 2 * k, size))


def _learn_losses(
    design: Design, gram: np.ndarray, moment: np.ndarray, model: Model, shares: np.ndarray
) -> tuple[np.ndarray, Posterior, np.ndarray]:
    """One model's columns and posterior with losses and dirt, and their components' shares.

    That is learnt by expectation maximization: a record in which many stretches slope downward
    is one where the next probably does too.
    """
    optional = design.columns["optional"]
    own = np.append(np.arange(design.columns["slopes"][-1] + 1), optional[sorted(model)])
    sites = Sites(prior_precision(design)[own], np.zeros(len(own)))
    for _ in range(_LEARNING_ROUNDS):
        mixture = _stretch_priors(design, shares)
        found = propagate(gram[np.ix_(own, own)], moment[own], sites, mixture, _PROPAGATION_ROUNDS)
        sites, shares = found.sites, found.shares
    return own, found, shares


def _usable(known: Known, days: np.ndarray, sides: set[Party]) -> Known:
    """Without the declared steps that these days and parties cannot show."""
    steps, since = [], 0
    least = max(2, round(MIN_BESIDE_STEP / np.median(np.diff(days))))
    for day, party in sorted(known.steps, key=lambda step: step[0]):
        at = int(np.searchsorted(days, day))
        if party in {*sides, None} and at - since >= least and len(days) - at >= least:
            steps.append((day, party))
            since = at
    return replace(known, steps=tuple(steps))


def _slope_priors(design: Design, known: Known) -> list[Mixture]:
    """Those of the trends of the parties other than the array."""
    beliefs = dict(priors.SLOPES)
    if known.calibrated:
        beliefs["sensor"] = priors.CALIBRATED
    if "reference" in design.parties:
        beliefs["sky"] = priors.JUNIOR_SKY
    return [beliefs[party] for party in design.parties[1:]]


def _relearn_noise(
    pooled: Pooled, design: Design, about: np.ndarray, own: np.ndarray, sites: Sites, last: Noise
) -> Noise:
    """A ratio's noise, with the columns ``own`` integrated over their ``sites``."""
    shared, values = linearized(pooled, design, about)
    shared, variances = shared[:, own], 1 / sites.precision
    residuals = values - shared @ (variances * sites.shift)
    return learn_noise(pooled, residuals, shared * variances @ shared.T, last)


def fit_model(ratios: Sequence[Ratio], known: Known = NOTHING_KNOWN) -> Fit:
    """Fit ratios together, and average over what is unsure by its probability.

    In per cent and with t in years, a ratio of two parties is the difference of

        array:  100 ln(1 + r t / 100) + bends + steps + passing losses
        others: 100 ln(1 + d t / 100) + steps

    plus a season, wander and scatter of its own. Passing losses only ever lower the array, and then
    recover: dirt that gathers until a cleaning, and strings that are out until a repair.

    Parameters
    ----------
    ratios
        The first has the array on top and is the most precise. The others are yardsticks.
    known
        Declared steps, and what else is known of the array and its sensor.

    Raises
    ------
    Skip
        If the first ratio has too few values to tell the terms apart.
    """
    days = ratios[0].logs.index.to_numpy()
    if len(days) < MIN_VALUES:
        raise Skip("too few days are usable for a trend")
    sides = {party for ratio in ratios for party in (ratio.upper, ratio.lower)}
    known = _usable(known, days, sides)
    series = [
        screen(ratio, [*(day for day, _ in known.steps), *known.suspected]) for ratio in ratios
    ]
    design = design_for(series, known)
    pooled = [pool(one, design, 2 if n else 1) for n, one in enumerate(series)]
    slopes = _slope_priors(design, known)
    k, dirt, wanted = design.size, design.columns["dirt"], quantities(design, series[0])

    declared = {option.day: n for n, option in enumerate(design.options) if option.declared}
    model, shares = Model(declared.values()), np.zeros((2 * k, 1))
    noises = [first_guess(one) for one in pooled]
    about = np.zeros(len(design.parties))
    for turn in range(1, MAX_ROUNDS + 1):
        linear = [linearized(one, design, about) for one in pooled]
        gram, moment = _likelihood(pooled, linear, noises)
        own, found, shares = _learn_losses(design, gram, moment, model, shares)
        dirt_sites = Sites(*(part[dirt] for part in found.sites))
        losses = Mixture(*(part[:k] for part in _stretch_priors(design, shares)))
        # Two ratios with the array on top share its unresolved losses, and so repeat each other.
        repeats = sum(ratio.upper == "array" for ratio in ratios)
        crowding = 1 + (1 - shares[: len(design.stretches[0].starts), 0]).sum() / priors.CROWDED
        power = 1 / (repeats * crowding)
        without_dirt = marginalize(gram, moment, dirt, dirt_sites)
        search = Search(design, *without_dirt, losses, slopes, wanted, power)
        model = search.climb(model)
        found_slopes = np.zeros(len(about)) if known.compound else search.slopes_of(model)
        if turn == MAX_ROUNDS or (turn > 1 and np.abs(found_slopes - about).max() < SETTLED):
            break
        about = found_slopes
        own, found, shares = _learn_losses(design, gram, moment, model, shares)
        noises = [
            _relearn_noise(one, design, about, own, found.sites, last)
            for one, last in zip(pooled, noises, strict=True)
        ]
    solution = Solution(
        series, design, pooled, linear, noises, about, gram, moment, dirt_sites, search, crowding
    )
    return summarize(solution)
