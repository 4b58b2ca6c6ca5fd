"""Which steps and bends are there? Every set of options is a model, weighted by its evidence.

There are too many to try. The search climbs from model to model by adding, dropping or exchanging
one option, and keeps all that it met: the Occam's window of Madigan and Raftery (1994).
"""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from scipy import special

from pvdeg_lib.timeline import YEAR_DAYS
from pvdeg_lib.trend.model import priors
from pvdeg_lib.trend.model.design import Design
from pvdeg_lib.trend.model.inference import Narrowed, Posterior, Sites, narrow, propagate
from pvdeg_lib.trend.model.options import SAME_DATE
from pvdeg_lib.trend.model.priors import Mixture
from pvdeg_lib.trend.model.ratio import Party

Model = frozenset[int]
ROUNDS = 10
"""Of expectation propagation, for each model."""
MAX_MOVES = 12
PROMISING = 4
"""How many additions are tried in full, of those that a quick score ranks first."""
HOPELESS = 12.0
"""A model whose quick score is this far below the best's log evidence is not tried."""
PLAIN_JUMP = 1.2
"""A smaller jump [%] does not start a search."""
FIRST_LOSS, FIRST_DIRT = 2.0, 0.05
"""The deviations of a stretch's loss [%] and dirt [%/day] that each model's fit starts from."""
EXCHANGES = (2, 3, 4, 5)
"""The numbers of steps with which the search for a renewed sensor starts."""


@dataclass(frozen=True)
class Tried:
    """A model's posterior over the design's ``columns``, with the ``sites`` of its losses.

    ``chances`` is each stretch's of a loss. The free slopes are those before they are narrowed.
    """

    columns: np.ndarray
    log_posterior: float
    narrowed: Narrowed
    sites: Sites
    chances: np.ndarray
    free_slopes: np.ndarray
    free_covariance: np.ndarray


class Search:
    """The models tried on one likelihood, whose dirt is already integrated out.

    Parameters
    ----------
    design, gram, moment
        The terms, and the likelihood's A and h over all their columns.
    losses
        The prior of each stretch's loss.
    slopes
        The prior of each party's slope but the array's.
    wanted
        A row of coefficients for each quantity whose variance is wanted.
    power
        To which each model's evidence is raised: below 1 where it is less sure than it seems.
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
        self.log_odds = np.log([option.odds for option in design.options])
        self.renewal = {n for n, option in enumerate(design.options) if option.kind == "renewal"}
        self.tried: dict[Model, Tried] = {}

    def _columns(self, model: Model) -> np.ndarray:
        return np.append(self.always, self.design.columns["optional"][sorted(model)])

    def _log_prior(self, model: Model) -> float:
        """An array that fell once, or a sensor that was changed, is likelier to do so again.

        An array that rises again and again is rather one that is cleaned.
        """
        found = [
            o for n in model if (o := self.design.options[n]).kind == "step" and not o.declared
        ]
        counts = Counter("rises" if o.party == "array" and o.jump > 0 else o.party for o in found)
        again = sum(special.gammaln(n + 1) for kind, n in counts.items() if kind != "rises")
        bends = sum(self.design.options[n].kind == "bend" for n in model)
        again += max(bends - 1, 0) * np.log(priors.BEND_AGAIN)
        rises = max(counts["rises"] - 1, 0) * np.log(priors.RISE_AGAIN)
        return self.log_odds[list(model)].sum() + again + rises

    def _plausible(self, own: np.ndarray, narrowed: Narrowed) -> float:
        """The log density of a model's rate among those that arrays have."""
        shares = special.softmax(narrowed.log_weight)
        rates = narrowed.mean @ self.wanted[0, own]
        weights, means, deviations = priors.PLAUSIBLE
        if len(self.design.parties) == 1:  # among peers, it is the difference of two such rates
            means, deviations = 0 * means, np.sqrt(2 * deviations**2 + (means - means[0]) ** 2)
        variances = deviations**2 + shares @ narrowed.variances[:, 0]
        miss = shares @ rates - means
        return np.logaddexp.reduce(np.log(weights) - (np.log(variances) + miss**2 / variances) / 2)

    def _exchanges(self, model: Model) -> list[int]:
        options = self.design.options
        return [
            n for n in sorted(model) if (options[n].kind, options[n].party) == ("step", "sensor")
        ]

    def _renew(self, model: Model, gram: np.ndarray, precision: np.ndarray) -> None:
        """Give each sensor step the prior N(-d × years since the last, RECALIBRATION²)."""
        drift, since = self.design.size + 1, self.design.first
        for n in self._exchanges(model):
            step = len(self.always) + sorted(model).index(n)
            day = self.design.options[n].day
            age, since = max((day - since) / YEAR_DAYS, 1), day
            precision[step] = priors.RECALIBRATION**-2
            cells = [step, drift, drift], [drift, step, drift]
            gram[cells] += precision[step] * np.array([age, age, age**2])

    def _allowed(self, model: Model) -> bool:
        """A step is one party's, declared ones are there, and a renewal takes a sensor's step."""
        dates = [o.day for n in model if (o := self.design.options[n]).kind == "step"]
        together = (np.diff(sorted(dates)) < SAME_DATE / 2).any()
        if together or (model & self.renewal and not self._exchanges(model)):
            return False
        days = {option.day for option in self.design.options if option.declared}
        taken = [o.day for n in model if (o := self.design.options[n]).declared]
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
        """The nth of a batch of posteriors, with its slopes narrowed and its prior counted."""
        own, k = self._columns(model), self.design.size
        mean = found.mean[n, : len(own)]
        covariance = found.covariance[n, : len(own), : len(own)]
        slopes = [priors.RENEWED, *self.slopes[1:]] if model & self.renewal else self.slopes
        places = k + np.arange(1, len(self.design.parties))
        narrowed = narrow(mean, covariance, places, slopes, self.wanted[:, own])
        evidence = found.log_evidence[n] + np.logaddexp.reduce(narrowed.log_weight)
        score = self.power * evidence + self._log_prior(model) + self._plausible(own, narrowed)
        sites = Sites(*(part[n, :k] for part in found.sites))
        free = slice(k, len(self.always))
        chances = 1 - found.shares[n, :, 0]
        return Tried(own, score, narrowed, sites, chances, mean[free], covariance[free, free])

    def slopes_of(self, model: Model) -> np.ndarray:
        """Each party's slope [%/yr] in a model that was tried, under its likeliest components."""
        tried = self.tried[model]
        mean = tried.narrowed.mean[tried.narrowed.log_weight.argmax()]
        return self.wanted[: len(self.design.parties), tried.columns] @ mean

    def _promising(self, model: Model, sites: Sites, most: int) -> list[Model]:
        """The additions with the best Bayes factors while the losses keep these normal priors."""
        own, others = self._columns(model), self.design.columns["optional"]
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
        """The model with one step, or with all of one party's, put down to another party."""
        options = self.design.options
        found = []
        for party in self.design.parties:
            dated = {
                o.day: n for n, o in enumerate(options) if (o.kind, o.party) == ("step", party)
            }
            swaps = {
                n: dated[options[n].day]
                for n in model
                if options[n].kind == "step" and options[n].day in dated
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

    def _largest(self, party: Party, sign: int, most: int = 3) -> Model:
        """The party's steps at the main ratio's largest rises, or falls. Each alone may not pay."""
        sizes = np.array([sign * o.jump * (o.party == party) for o in self.design.options])
        return Model(int(n) for n in np.argsort(-sizes)[:most] if sizes[n] > PLAIN_JUMP)

    def _lag(self, model: Model) -> float:
        return self.tried[self.best].log_posterior - self.tried[model].log_posterior

    def climb(self, start: Model) -> Model:
        """Search from ``start``, and return the best model.

        Hidden steps are each unlikely and together are not, so all are tried. A renewed sensor
        differs in all its steps at once, so it gets a climb of its own.
        """
        plain = start - self.renewal
        self._ascend(
            [plain, plain | self._largest("array", 1), plain | self._largest("array", -1)],
            renewed=False,
        )
        if hidden := [n for n, option in enumerate(self.design.options) if option.hidden]:
            self._ascend([self.best | {n} for n in hidden], renewed=False)
        if self.renewal:
            leading = sorted(self.tried, key=self._lag)[:PROMISING]
            seeds = [m | self.renewal for one in leading for m in (one, *self._reassigned(one))]
            declared = Model(n for n in start if self.design.options[n].declared)
            seeds += [declared | self.renewal | self._largest("sensor", -1, n) for n in EXCHANGES]
            self._ascend([start, *seeds], renewed=True)
        return self.best


def prior_precision(design: Design) -> np.ndarray:
    """Of every column's normal prior; for losses and dirt, that which a fit starts from."""
    k = design.size
    short = design.years(design.stretches[0].last) < priors.SHORT_YEARS
    slopes = [
        priors.SHORT_RATE if short else priors.RATE,
        *[priors.ANY_SLOPE] * (len(design.parties) - 1),
    ]
    optional = [option.deviation for option in design.options]
    return (
        np.concatenate([np.full(k, FIRST_LOSS), np.full(k, FIRST_DIRT), slopes, optional]) ** -2.0
    )
