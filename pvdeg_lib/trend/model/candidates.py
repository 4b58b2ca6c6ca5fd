"""The terms that may or may not be there: steps, bends, a renewal and an early loss."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from pvdeg_lib.timeline import YEAR_DAYS
from pvdeg_lib.trend.model import priors
from pvdeg_lib.trend.model.ratio import Component, Known
from pvdeg_lib.trend.model.segments import LONG_GAP, Screened

SAME_DATE = 10
"""Dates that two ratios propose within this many days are one."""
NEAR_DECLARED = 30
"""No other step is sought within this many days of a declared one."""
LASTING = 30
"""A level that has fewer days of data at either end of the record is no step."""
LASTING_REFERENCE = 120  # days; the same in the noisier ratios to a reference
HIDDEN_DAYS = 120  # without a sensor, a step is also tried this often
MAX_HIDDEN = 24  # but on no more dates than this
MAX_BENDS = 12  # dates; on a shorter record a bend is tried every half year
LAST_BEND = 0.9  # years before the end of the record


@dataclass(frozen=True)
class Candidate:
    """A term that may or may not be there, with its prior ``odds`` and ``deviation``.

    A ``declared`` step is there for certain, though whose it is may be open. ``jump`` is what the
    main ratio does on that day [%], ``lasting`` the part of it that stays, and a ``hidden`` step
    shows none. A "renewal" has no course of its own: it says that the sensor's steps undo its
    drift.
    """

    kind: Literal["step", "bend", "renewal", "early"]
    component: Component
    day: int
    odds: float
    deviation: float
    declared: bool = False
    jump: float = 0.0
    hidden: bool = False
    lasting: float = 0.0


def _declared_steps(own: Sequence[Component], known: Known) -> Iterator[Candidate]:
    for day, component in known.steps:
        for whose in [component] if component else own:
            yield Candidate("step", whose, day, 1.0, priors.STEP, declared=True)


def _without_sensor(main: Screened) -> bool:
    return main.ratio.lower in priors.YEARS


def _lasting_jumps(one: Screened, least: int) -> Iterator[tuple[int, int, float, float]]:
    """The day, the days since the value before, the size [%] and its lasting part, of each."""
    for cut, jump, lasting in zip(one.cuts, one.jumps, one.lasting, strict=True):
        if min(cut, len(one.days) - cut) * one.spacing >= least:
            yield int(one.days[cut]), one.days[cut] - one.days[cut - 1], jump, lasting


def _steps(series: Sequence[Screened], known: Known) -> Iterator[Candidate]:
    """The declared steps, and one for each component that could have made a ratio jump."""
    main = series[0]
    own = [
        component
        for component in (main.ratio.upper, main.ratio.lower)
        if component in ("array", "sensor")
    ]
    yield from _declared_steps(own, known)
    taken: dict[Component, list[int]] = {component: [] for component in priors.STEPS_PER_YEAR}

    def is_new(one: Screened, component: Component, day: int) -> bool:
        if component in own and any(abs(day - other) < NEAR_DECLARED for other, _ in known.steps):
            return False
        if one is main:
            return True
        # The main ratio sees a jump of its sensor far better than a reference does.
        return component != main.ratio.lower and all(
            abs(day - d) >= SAME_DATE for d in taken[component]
        )

    for one in () if known.stepless else series:
        least = LASTING if one is main else LASTING_REFERENCE
        for day, gap, jump, lasting in _lasting_jumps(one, least):
            for component in sorted({one.ratio.upper, one.ratio.lower} & taken.keys()):
                if not is_new(one, component, day):
                    continue
                taken[component].append(day)
                days = priors.STEP_DAYS_BLURRED if _without_sensor(main) else priors.STEP_DAYS
                odds = priors.STEPS_PER_YEAR[component] * (days + gap) / YEAR_DAYS
                if gap > LONG_GAP + one.spacing and component in own:
                    odds += priors.AFTER_GAP
                size = priors.STEP
                if component == "array" and any(day - gap < d <= day for d in known.suspected):
                    odds, size = 1.0, priors.NEW_INVERTER
                yield Candidate(
                    "step",
                    component,
                    day,
                    odds,
                    max(size, abs(jump)),
                    jump=jump if one.ratio.upper == "array" else 0.0,
                    lasting=lasting if one is main else 0.0,
                )


def _hidden_steps(main: Screened, steps: Sequence[Candidate]) -> Iterator[Candidate]:
    """Steps of the array between its other ``steps``, where weather could hide the jump."""
    first, last = main.days[[0, -1]]
    apart = max(HIDDEN_DAYS, (last - first) / MAX_HIDDEN)
    odds = priors.STEPS_PER_YEAR["array"] * apart / YEAR_DAYS
    dates = np.arange(first + apart, last - LASTING_REFERENCE, apart)
    taken = np.array([step.day for step in steps if step.component == "array"])
    for day in np.unique(main.days[np.searchsorted(main.days, dates)]):
        if (np.abs(taken - day) > priors.STEP_DAYS_BLURRED).all():
            yield Candidate("step", "array", int(day), odds, priors.STEP, hidden=True)


def candidates_for(series: Sequence[Screened], known: Known) -> tuple[Candidate, ...]:
    """Every term that these ratios suggest. The first is the main one."""
    first, last = series[0].days[[0, -1]]
    apart = max(YEAR_DAYS / 2, (last - first) / MAX_BENDS)
    knots = np.arange(first + YEAR_DAYS, last - LAST_BEND * YEAR_DAYS, apart)
    found = sorted(_steps(series, known), key=lambda term: (term.day, term.component))
    if _without_sensor(series[0]) and not known.stepless:
        found += list(_hidden_steps(series[0], found))
    found += [
        Candidate("bend", "array", int(k), priors.BEND_CHANCE / len(knots), priors.BEND)
        for k in knots
    ]
    if series[0].ratio.lower == "sensor" and not known.calibrated:
        found.append(Candidate("renewal", "sensor", int(last) + 1, priors.RENEWAL_ODDS, 1.0))
    if known.new:
        odds = priors.EARLY_CHANCE / (1 - priors.EARLY_CHANCE)
        found.append(Candidate("early", "array", int(first), odds, priors.EARLY))
    return tuple(found)
