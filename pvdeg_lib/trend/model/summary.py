"""From the models that a search tried to their average: Bayesian model averaging."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import special

from pvdeg_lib.robust import Z95
from pvdeg_lib.trend.model.design import Design, Pooled, own_terms
from pvdeg_lib.trend.model.inference import Sites, shortest_interval
from pvdeg_lib.trend.model.noise import Noise
from pvdeg_lib.trend.model.ratio import Component
from pvdeg_lib.trend.model.result import Estimate, Fit, ReferenceTest, Step
from pvdeg_lib.trend.model.search import Search
from pvdeg_lib.trend.model.segments import Screened

WINDOW = 9.0
"""Models whose log posterior lies further below the best's are left out: odds of 8,000 to one."""
ONE_STEP_DAYS = 120
"""Rival dates within this many days are counted as one step, at the likeliest."""
SOILED = 1.0  # %; a record is soiled if its stretches gather this much on average
SUDDEN = 3.0  # %; a larger fall at once is a fault, not soiling
_POINTS = 200
"""The dates through which a bent trend's line is fitted."""
WORTH_TELLING = 0.2
"""The least probability of a step that is listed."""


@dataclass(frozen=True)
class Solution:
    """The state in which ``fit_model`` ends. ``tempering`` multiplies every variance."""

    series: list[Screened]
    design: Design
    pooled: list[Pooled]
    linear: list[tuple[np.ndarray, np.ndarray]]
    noises: list[Noise]
    about: np.ndarray
    gram: np.ndarray
    moment: np.ndarray
    soiling: Sites
    search: Search
    tempering: float


def quantities(design: Design, main: Screened) -> np.ndarray:
    """Rows of coefficients for the rate, each other component's slope, and each term's size.

    Where the trend bends, the rate is the slope of a least-squares line through it.
    """
    columns = design.columns
    wanted = np.eye(sum(map(len, columns.values())))[columns["slopes"][0] :]
    days = np.linspace(main.days[0], main.days[-1], _POINTS)
    years = design.years(days) - design.years(days).mean()
    bends = [term.kind == "bend" for term in design.candidates]
    wanted[0, columns["candidates"]] = years @ design.shapes(days) / (years @ years) * bends
    return wanted


def _mixed(weights: np.ndarray, means: np.ndarray, variances: np.ndarray) -> Estimate:
    """The summary of a mixture of normal distributions."""
    shares = weights / weights.sum()
    mean = float(shares @ means)
    error = float(np.sqrt(shares @ (variances + (means - mean) ** 2)))
    return Estimate(mean, error, shortest_interval(shares, means, variances))


class _Average:
    """Every model under every combination of the slopes' modes, a row for each."""

    def __init__(self, solution: Solution) -> None:
        search, self.design = solution.search, solution.design
        top = search.tried[search.best].log_posterior
        tried = {m: t for m, t in search.tried.items() if t.log_posterior > top - WINDOW}
        weights = [
            t.log_posterior + special.log_softmax(t.reweighted.log_weight) for t in tried.values()
        ]
        self.shares, each = special.softmax(np.concatenate(weights)), len(weights[0])
        self.modes = np.vstack([t.reweighted.modes for t in tried.values()])
        self.variances = solution.tempering * np.vstack(
            [t.reweighted.variances for t in tried.values()]
        )
        self.means = np.zeros((len(self.shares), len(solution.moment)))
        self.has = np.zeros((len(self.shares), len(self.design.candidates)), dtype=bool)
        for n, (model, one) in enumerate(tried.items()):
            self.means[n * each : (n + 1) * each, one.columns] = one.reweighted.mean
            self.has[n * each : (n + 1) * each, list(model)] = True
        self.values = self.means @ search.wanted.T
        self.mean = self.shares @ self.means
        soiling, gram = self.design.columns["soiling"], solution.gram
        information = gram[np.ix_(soiling, soiling)] + np.diag(solution.soiling.precision)
        pull = solution.moment[soiling] + solution.soiling.shift - gram[soiling] @ self.mean
        self.mean[soiling] = np.linalg.solve(information, pull)

    def estimate(self, row: int, among: np.ndarray | np.bool | bool = True) -> Estimate:
        """Of a row of ``quantities``, perhaps ``among`` some models only."""
        shares = (self.shares + 1e-300) * among
        return _mixed(shares, self.values[:, row], self.variances[:, row])

    def steps(self, signs: dict[Component, int]) -> Iterator[Step]:
        """The steps of these components, with how each shows."""
        candidates, first = self.design.candidates, len(self.design.components)
        chance = self.shares @ self.has
        left = [
            n
            for n, o in enumerate(candidates)
            if o.kind == "step" and o.component in signs and chance[n]
        ]
        while left:
            lead = max(left, key=lambda n: chance[n])
            together = self.shares * self.has[:, lead] @ self.has > chance / 2
            near = [
                n for n in left if abs(candidates[n].day - candidates[lead].day) <= ONE_STEP_DAYS
            ]
            rivals = [n for n in near if n == lead or not together[n]]
            left = [n for n in left if n not in rivals]
            shares = self.shares * self.has[:, rivals].any(axis=1)
            if (probability := shares.sum()) >= WORTH_TELLING:
                rows = np.add(rivals, first)
                sizes = self.values[:, rows] @ [signs[candidates[n].component] for n in rivals]
                size = shares @ sizes / probability
                variance = shares @ (self.variances[:, rows].sum(axis=1) + (sizes - size) ** 2)
                whose = {
                    p: sum(chance[n] for n in rivals if candidates[n].component == p) for p in signs
                }
                yield Step(
                    candidates[lead].day,
                    float(np.exp(size / 100)),
                    float(np.sqrt(variance / probability) / 100),
                    float(probability),
                    {component: float(p / sum(whose.values())) for component, p in whose.items()},
                    candidates[lead].declared,
                )


def _courses(
    solution: Solution, mean: np.ndarray, component: Component, days: np.ndarray
) -> dict[str, np.ndarray]:
    """A component's ``trend``, ``early`` loss and ``steps`` [%]."""
    design = solution.design
    terms = design.shapes(days) * mean[design.columns["candidates"]]
    own = [term.kind if term.component == component else "" for term in design.candidates]
    sums = {kind: terms @ [one == kind for one in own] for kind in ("step", "bend", "early")}
    trend = np.zeros(len(days))
    if component in design.components:
        place = design.components.index(component)
        about, slope = solution.about[place], mean[design.columns["slopes"][place]]
        level = design.level(days, about)
        trend = 100 * np.log(level) + ((slope - about) * design.years(days) + sums["bend"]) / level
    return {"trend": trend, "early": sums["early"], "steps": sums["step"]}


def _own_course(solution: Solution, mean: np.ndarray, n: int) -> tuple[float, np.ndarray]:
    """The constant and the daily season of the nth ratio [%], by generalized least squares."""
    pooled, (shared, values) = solution.pooled[n], solution.linear[n]
    weighted = np.linalg.solve(solution.noises[n].covariance, pooled.own).T
    information = weighted @ pooled.own + np.diag(
        pooled.deviations(solution.noises[n].season) ** -2
    )
    terms = np.linalg.solve(information, weighted @ (values - shared @ mean))
    return float(terms[0]), own_terms(solution.series[n])[:, 1:] @ terms[1:]


def _stretches(solution: Solution, mean: np.ndarray) -> pd.DataFrame:
    """Of a loss at a stretch's start, as much is soiling as the stretch before ended with."""
    design, own = solution.design, solution.design.stretches[0]
    loss, pace = (mean[design.columns[name][: len(own.starts)]] for name in ("loss", "soiling"))
    last = own.starts + own.spans
    gathered = pace * own.place(last)[1]
    usual = float(np.average(gathered, weights=own.spans + 1))
    carried, left, broken = np.zeros(len(loss)), min(usual, 0), False
    for n in range(len(loss)):
        # Among soiling, a fault shows by its sudden fall, and lasts until a rise makes up for it.
        broken = broken or own.jumps[n] < -SUDDEN or usual > -SOILED
        carried[n] = np.clip(loss[n], left if broken else -np.inf, 0)
        left = min(carried[n] + gathered[n], 0)
        broken = loss[n] - carried[n] < -SUDDEN
    table = {"last": last, "loss": loss, "carried": carried, "pace": pace}
    chance = solution.search.tried[solution.search.best].chances[: len(loss)]
    return pd.DataFrame(table | {"chance": chance}, own.starts)


def _parts(solution: Solution, mean: np.ndarray, stretches: pd.DataFrame) -> pd.DataFrame:
    main = solution.series[0]
    own, other = (_courses(solution, mean, p, main.days) for p in ("array", main.ratio.lower))
    level, season = _own_course(solution, mean, 0)
    number, gathered = solution.design.stretches[0].place(main.days)
    loss, carried, pace = stretches[["loss", "carried", "pace"]].to_numpy()[number].T
    parts = own | {
        "season": season,
        "soiling": carried + pace * gathered,
        "outage": loss - carried,
    }
    parts |= {"drift": -other["trend"], "exchanges": -other["steps"]}
    centre = float(np.median(main.ratio.logs))
    table = pd.DataFrame(parts, main.days) / 100
    return table.assign(
        level=centre + level / 100, observed=centre + main.values / 100, weight=main.errors**-2
    )


def _references(solution: Solution, mean: np.ndarray) -> Iterator[ReferenceTest]:
    design, tried = solution.design, solution.search.tried[solution.search.best]
    for n, one in enumerate(solution.series[1:], 1):
        level, season = _own_course(solution, mean, n)
        sides = [_courses(solution, mean, p, one.days) for p in (one.ratio.upper, one.ratio.lower)]
        fitted = sum(sides[0].values()) - sum(sides[1].values())
        # What the data say before any component's trend is assumed to be small.
        signs = np.array([one.ratio.sign(component) for component in design.components])
        slope = signs @ tried.free_slopes
        error = np.sqrt(signs @ tried.free_covariance @ signs)
        yield ReferenceTest(
            one.ratio.lower,
            pd.Series(np.exp((one.values - level - season) / 100), one.days),
            pd.Series(np.exp(fitted / 100), one.days),
            Estimate(float(slope), float(error), (slope - Z95 * error, slope + Z95 * error)),
        )


def _budget(solution: Solution, average: _Average, rate: Estimate) -> dict[str, float]:
    """What each source adds to the half-width as it is let in, in this order.

    The choice of dates counts with the temporary losses, because most dates are theirs.
    """
    search, columns = solution.search, solution.design.columns
    best = search.tried[search.best]
    sound = ~average.modes.any(axis=1)
    precision = search.precision[:-1].copy()
    precision[columns["loss"]] = best.sites.precision
    precision[columns["soiling"]] = solution.soiling.precision
    bends = [n for n in search.best if solution.design.candidates[n].kind != "step"]
    free = np.append(columns["slopes"][0], columns["candidates"][bends])
    halves = []
    stepped = np.append(columns["slopes"][0], columns["candidates"][sorted(search.best)])
    for own in (free, stepped, np.concatenate([stepped, columns["loss"], columns["soiling"]])):
        information = solution.gram[np.ix_(own, own)] + np.diag(precision[own])
        row = search.wanted[0, own]
        halves.append(Z95 * np.sqrt(row @ np.linalg.solve(information, row)))
    halves[2] *= np.sqrt(solution.tempering)
    # A slope that is known to be sound still has a small spread, which belongs under drift.
    floor = Z95 * min((slope.deviations[0] for slope in search.slopes), default=0)
    steady = np.ptp(np.array(average.estimate(0, sound).interval)) / 2
    alone, total = np.ptp(average.estimate(0).interval) / 2, np.ptp(rate.interval) / 2
    halves += [np.sqrt(max(steady**2 - floor**2, 0)), alone, total]
    squares = np.maximum.accumulate(np.minimum(halves, total)) ** 2
    noise, steps, losses, other_steps, drift, dates = np.diff(squares, prepend=0)
    added = np.sqrt([noise, losses + dates, steps + other_steps, drift])
    return dict(zip(("noise", "soiling", "shifts", "drift"), map(float, added), strict=True))


def summarize(solutions: list[Solution]) -> Fit:
    """Average each solution's models by their probability, and the solutions' rates equally."""
    averages = [_Average(one) for one in solutions]
    rate = _mixed(*np.hstack([[a.shares, a.values[:, 0], a.variances[:, 0]] for a in averages]))
    solution, average = solutions[-1], averages[-1]
    design, main = solution.design, solution.series[0]
    stretches = _stretches(solution, average.mean)
    kinds = np.array([term.kind for term in design.candidates])
    others = list(enumerate(design.components[1:]))
    own = {
        component: main.ratio.sign(component)
        for component in ("array", "sensor")
        if component in design.components
    }
    steps = sorted(average.steps(own), key=lambda step: step.day)  # type: ignore[arg-type]
    return Fit(
        rate=rate,
        against=main.ratio.lower,
        parts=_parts(solution, average.mean, stretches),
        odd=main.odd / 100,
        stretches=stretches,
        steps=tuple(steps),
        slopes={component: average.estimate(n + 1) for n, component in others},
        unsound={
            component: float(average.shares @ (average.modes[:, n] > 0)) for n, component in others
        },
        shifts=tuple(
            (component, step.day, step.factor)
            for _, component in others
            for step in average.steps({component: 1})
            if component != "sensor" and step.probability > 0.5
        ),
        yardsticks=tuple(_references(solution, average.mean)),
        early=average.estimate(-1) if "early" in kinds else None,
        bend=float(average.shares @ average.has[:, kinds == "bend"].any(axis=1)),
        budget=_budget(solution, average, rate),
        wander=solution.noises[0].slow,
        memory=solution.noises[0].memory,
    )
