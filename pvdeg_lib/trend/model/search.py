"""Which steps and bends are there? Every set of candidates is a model, weighted by its evidence.

There are too many to try. The search climbs from model to model by adding, dropping or exchanging
one term, and keeps all that it met: the Occam's window of Madigan and Raftery (1994).
"""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from scipy import special

from pvdeg_lib.timeline import YEAR_DAYS
from pvdeg_lib.trend.model import priors
from pvdeg_lib.trend.model.candidates import SAME_DATE
from pvdeg_lib.trend.model.design import Design
from pvdeg_lib.trend.model.inference import Posterior, Reweighted, Sites, propagate, reweight
from pvdeg_lib.trend.model.priors import Mixture

Model = frozenset[int]
ROUNDS = 10
"""Of expectation propagation, for each model."""
MAX_MOVES = 12
PROMISING = 4
"""How many additions are tried in full, of those that a quick score ranks first."""
HOPELESS = 12.0
"""A model whose quick score is this far below the best's log evidence is not tried."""
PLAIN_JUMP = 1.5
"""A smaller jump [%] does not start a search."""
FIRST_LOSS = 2.0  # %; the deviation of a stretch's loss that each model's fit starts from
FIRST_SOILING = 0.05  # %/day; the same for its soiling rate
LEADING = 3  # lasting jumps, from which the search starts
LEADING_DAYS = 60  # the least time between two of them
EXCHANGES = (2, 3, 4, 5)
"""The numbers of steps with which the search for a renewed sensor starts."""


@dataclass(frozen=True)
class Tried:
    """A model's posterior over the design's ``columns``, with the ``sites`` of its losses.

    ``chances`` is each stretch's of a loss. The free slopes are those before they are reweighted.
    """

    columns: np.ndarray
    log_posterior: float
    reweighted: Reweighted
    sites: Sites
    chances: np.ndarray
    free_slopes: np.ndarray
    free_covariance: np.ndarray


class Search:
    """The models tried on one likelihood, whose soiling is already integrated out.

    ``gram`` and ``moment`` are the likelihood's A and h over all columns of the ``design``.
    ``losses`` and ``slopes`` are the priors of each stretch's loss and of each slope but the
    array's. ``wanted`` has a row of coefficients for each quantity whose variance is wanted. Each
    model's evidence is raised to the ``power`` β.
    """

    def __init__(
        self,
        design: Design,
        gram: np.ndarray,
        moment: np.ndarray,
        losses: Mixture,
        slopes: list[Mixture],
        wanted: np.ndarray,
        power: float,
    ) -> None:
        self.power = power
        self.design, self.losses, self.slopes, self.wanted = design, losses, slopes, wanted
        # One more column, of nothing, pads models to one size.
        self.gram, self.moment = np.pad(gram, (0, 1)), np.append(moment, 0)
        self.always = np.append(design.columns["loss"], design.columns["slopes"])
        self.precision = np.append(prior_precision(design), 1)
        self.log_odds = np.log([term.odds for term in design.candidates])
        self.renewal = {n for n, term in enumerate(design.candidates) if term.kind == "renewal"}
        self.tried: dict[Model, Tried] = {}

    def _columns(self, model: Model) -> np.ndarray:
        return np.append(self.always, self.design.columns["candidates"][sorted(model)])

    def _log_prior(self, model: Model) -> float:
        """A component that stepped once is likelier to do so again, and so is a rate that bent.

        But an array that rises again and again is rather one that is cleaned or repaired.
        """
        terms = [self.design.candidates[n] for n in model]
        steps = [term for term in terms if term.kind == "step" and not term.declared]
        rises = [step for step in steps if step.component == "array" and step.jump > 0]
        others = Counter(step.component for step in steps if step not in rises)
        again = sum(special.gammaln(n + 1) for n in others.values())
        again += max(len(rises) - 1, 0) * np.log(priors.RISE_AGAIN)
        bends = sum(term.kind == "bend" for term in terms)
        again += max(bends - 1, 0) * np.log(priors.BEND_AGAIN)
        return self.log_odds[list(model)].sum() + again

    def _plausible(self, own: np.ndarray, reweighted: Reweighted) -> float:
        """The log density of a model's rate among those that arrays have."""
        shares = special.softmax(reweighted.log_weight)
        rates = reweighted.mean @ self.wanted[0, own]
        weights, means, deviations = priors.PLAUSIBLE
        if len(self.design.components) == 1:  # among peers, it is the difference of two such rates
            means, deviations = 0 * means, np.sqrt(2 * deviations**2 + (means - means[0]) ** 2)
        variances = deviations**2 + shares @ reweighted.variances[:, 0]
        miss = shares @ rates - means
        return np.logaddexp.reduce(np.log(weights) - (np.log(variances) + miss**2 / variances) / 2)

    def _exchanges(self, model: Model) -> list[int]:
        candidates = self.design.candidates
        return [
            n
            for n in sorted(model)
            if (candidates[n].kind, candidates[n].component) == ("step", "sensor")
        ]

    def _renew(self, model: Model, gram: np.ndarray, precision: np.ndarray) -> None:
        """Give each sensor step the prior N(-d × years since the last, RECALIBRATION²)."""
        drift, since = self.design.size + 1, self.design.first
        for n in self._exchanges(model):
            step = len(self.always) + sorted(model).index(n)
            day = self.design.candidates[n].day
            age, since = max((day - since) / YEAR_DAYS, 1), day
            precision[step] = priors.RECALIBRATION**-2
            cells = [step, drift, drift], [drift, step, drift]
            gram[cells] += precision[step] * np.array([age, age, age**2])

    def _allowed(self, model: Model) -> bool:
        """A date has one step, declared ones are there, and a renewal takes a sensor's step."""
        dates = [o.day for n in model if (o := self.design.candidates[n]).kind == "step"]
        together = (np.diff(sorted(dates)) < SAME_DATE / 2).any()
        if together or (model & self.renewal and not self._exchanges(model)):
            return False
        days = {term.day for term in self.design.candidates if term.declared}
        taken = [o.day for n in model if (o := self.design.candidates[n]).declared]
        return sorted(taken) == sorted(days)

    def attempt(self, models: Iterable[Model]) -> None:
        new = [m for m in dict.fromkeys(models) if m not in self.tried and self._allowed(m)]
        if not new:
            return
        columns = [self._columns(model) for model in new]
        width = max(map(len, columns))
        padded = np.array([np.append(c, np.full(width - len(c), -1)) for c in columns])
        gram = self.gram[padded[:, :, None], padded[:, None, :]]
        start = Sites(self.precision[padded], np.zeros(padded.shape))
        for n, model in enumerate(new):
            if model & self.renewal:
                self._renew(model, gram[n], start.precision[n])
        found = propagate(gram, self.moment[padded], start, self.losses, ROUNDS)
        for n, model in enumerate(new):
            self.tried[model] = self._judged(model, found, n)

    def _judged(self, model: Model, found: Posterior, n: int) -> Tried:
        """The nth of a batch of posteriors, with its slopes reweighted and its prior counted."""
        own, k = self._columns(model), self.design.size
        mean = found.mean[n, : len(own)]
        covariance = found.covariance[n, : len(own), : len(own)]
        slopes = [priors.RENEWED, *self.slopes[1:]] if model & self.renewal else self.slopes
        places = k + np.arange(1, len(self.design.components))
        reweighted = reweight(mean, covariance, places, slopes, self.wanted[:, own])
        evidence = found.log_evidence[n] + np.logaddexp.reduce(reweighted.log_weight)
        score = self.power * evidence + self._log_prior(model) + self._plausible(own, reweighted)
        sites = Sites(*(part[n, :k] for part in found.sites))
        free = slice(k, len(self.always))
        chances = 1 - found.shares[n, :, 0]
        return Tried(own, score, reweighted, sites, chances, mean[free], covariance[free, free])

    def slopes_of(self, model: Model) -> np.ndarray:
        """Each component's slope [%/yr] in a model that was tried, under its likeliest modes."""
        tried = self.tried[model]
        mean = tried.reweighted.mean[tried.reweighted.log_weight.argmax()]
        return self.wanted[: len(self.design.components), tried.columns] @ mean

    def _promising(self, model: Model, sites: Sites, most: int) -> list[Model]:
        """The additions with the best Bayes factors while the losses keep these normal priors."""
        own, others = self._columns(model), self.design.columns["candidates"]
        precision, shift, k = self.precision[own], np.zeros(len(own)), len(sites.shift)
        precision[:k], shift[:k] = sites
        link = self.gram[np.ix_(own, others)]
        solved = np.linalg.solve(self.gram[np.ix_(own, own)] + np.diag(precision), link)
        information = (
            self.gram[others, others] - (link * solved).sum(axis=0) + self.precision[others]
        )
        pull = self.moment[others] - (self.moment[own] + shift) @ solved
        score = (pull**2 / information - np.log(information / self.precision[others])) / 2
        score += self.log_odds
        score[list(model | self.renewal)] = -np.inf
        return [model | {int(n)} for n in np.argsort(-score)[:most] if score[n] > -HOPELESS]

    def _reassigned(self, model: Model) -> list[Model]:
        """The model with one step, or with all of one component's, given to another component."""
        candidates = self.design.candidates
        found = []
        for component in self.design.components:
            dated = {
                o.day: n
                for n, o in enumerate(candidates)
                if (o.kind, o.component) == ("step", component)
            }
            swaps = {
                n: dated[candidates[n].day]
                for n in model
                if candidates[n].kind == "step" and candidates[n].day in dated
            }
            found += [model - {old} | {new} for old, new in swaps.items()]
            found.append(model.difference(swaps).union(swaps.values()))
        return found

    def _neighbours(self, model: Model) -> list[Model]:
        # A loss can hide a step, so additions are also scored as if losses were all small.
        k, sites = self.design.size, self.tried[model].sites
        small = Sites(np.maximum(sites.precision, FIRST_LOSS**-2), np.zeros(k))
        found = [
            *self._promising(model, sites, PROMISING),
            *self._promising(model, small, PROMISING),
        ]
        for n in model:
            found += [model - {n}, *self._promising(model - {n}, sites, 2)]
        return found + self._reassigned(model)

    @property
    def best(self) -> Model:
        return max(self.tried, key=lambda model: self.tried[model].log_posterior)

    def _ascend(self, starts: list[Model], renewed: bool) -> None:
        """Climb among the models with a renewal, or among those without."""
        model = None
        for _ in range(MAX_MOVES):
            self.attempt(m for m in starts if bool(m & self.renewal) == renewed)
            own = [m for m in self.tried if bool(m & self.renewal) == renewed]
            top = max(own, key=lambda m: self.tried[m].log_posterior, default=None)
            if top is None or top == model or self._lag(top) > HOPELESS:
                return
            model, starts = top, self._neighbours(top)

    def _largest_falls(self, most: int) -> Model:
        """The sensor's steps at the main ratio's largest falls. Each alone may not pay."""
        sizes = np.array(
            [-o.jump if o.component == "sensor" else 0 for o in self.design.candidates]
        )
        return Model(int(n) for n in np.argsort(-sizes)[:most] if sizes[n] > PLAIN_JUMP)

    def _lag(self, model: Model) -> float:
        return self.tried[self.best].log_posterior - self.tried[model].log_posterior

    def climb(self, start: Model) -> Model:
        """Search from ``start``, and return the best model.

        Hidden steps are each unlikely and together are not, so all are tried. A renewed sensor
        differs in all its steps at once, so it gets a climb of its own.
        """
        plain = start - self.renewal
        steps = leading_steps(self.design)
        self._ascend([plain, *(plain | {n} for n in steps), plain | set(steps)], renewed=False)
        if hidden := [n for n, term in enumerate(self.design.candidates) if term.hidden]:
            self._ascend([self.best | {n} for n in hidden], renewed=False)
        if self.renewal:
            leading = sorted(self.tried, key=self._lag)[:PROMISING]
            seeds = [m | self.renewal for one in leading for m in (one, *self._reassigned(one))]
            declared = Model(n for n in start if self.design.candidates[n].declared)
            seeds += [declared | self.renewal | self._largest_falls(n) for n in EXCHANGES]
            self._ascend([start, *seeds], renewed=True)
        return self.best


def leading_steps(design: Design) -> list[int]:
    """The array's steps at the largest lasting jumps, from the largest down."""
    candidates = design.candidates
    found: list[int] = []
    for n in np.argsort([-abs(term.lasting) for term in candidates], kind="stable"):
        apart = all(abs(candidates[n].day - candidates[m].day) > LEADING_DAYS for m in found)
        if apart and candidates[n].component == "array" and abs(candidates[n].lasting) > PLAIN_JUMP:
            found.append(int(n))
    return found[:LEADING]


def prior_precision(design: Design) -> np.ndarray:
    """Of every column's normal prior; for losses and soiling, that which a fit starts from."""
    k = design.size
    short = design.years(design.stretches[0].last) < priors.SHORT_YEARS
    slopes = [
        priors.SHORT_RATE if short else priors.RATE,
        *[priors.ANY_SLOPE] * (len(design.components) - 1),
    ]
    optional = [term.deviation for term in design.candidates]
    return (
        np.concatenate([np.full(k, FIRST_LOSS), np.full(k, FIRST_SOILING), slopes, optional])
        ** -2.0
    )
