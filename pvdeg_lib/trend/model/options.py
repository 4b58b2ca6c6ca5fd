"""The terms that may or may not be there: steps, spells, bends, a renewal and an early loss."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import Literal

import numpy as np

from pvdeg_lib.timeline import YEAR_DAYS
from pvdeg_lib.trend.model import priors
from pvdeg_lib.trend.model.ratio import Known, Party
from pvdeg_lib.trend.model.segments import LONG_GAP, Screened

SAME_DATE = 10
"""Dates that two ratios propose within this many days are one."""
NEAR_DECLARED = 30
"""No other step is sought within this many days of a declared one."""
LASTING, LASTING_YARDSTICK = 30, 120
"""A level that has fewer days of data at either end of the record is no step."""
HIDDEN_DAYS, MAX_HIDDEN = 120, 24
"""Without a sensor a step is also tried every so many days, or at this many dates."""
MAX_SPELL_DATES, DEEP_JUMP = 14, 10.0
"""Spells are sought among this many jumps. Those beyond the second [%] are mostly days of snow."""
MAX_BENDS, LAST_BEND = 12, 0.9
"""Bends are tried every half year, or at this many dates, up to so many years before the end."""


@dataclass(frozen=True)
class Option:
    """A term that may or may not be there, with its prior ``odds`` and ``deviation``.

    A ``declared`` step is there for certain, though whose it is may be open. ``jump`` is what the
    main ratio does on that day [%], and a ``hidden`` step shows none. A "spell" is a step that ends
    on the day ``until``. A "renewal" has no course of its own: it says that the sensor's steps undo
    its drift.
    """

    kind: Literal["step", "spell", "bend", "renewal", "early"]
    party: Party
    day: int
    odds: float
    deviation: float
    declared: bool = False
    jump: float = 0.0
    until: float = np.inf
    hidden: bool = False


def _declared_steps(own: Sequence[Party], known: Known) -> Iterator[Option]:
    for day, party in known.steps:
        for whose in [party] if party else own:
            yield Option("step", whose, day, 1.0, priors.STEP, declared=True)


def _without_sensor(main: Screened) -> bool:
    return main.ratio.lower in priors.YEARS


def _lasting_jumps(one: Screened, least: int) -> Iterator[tuple[int, int, float]]:
    """The day, the days since the value before, and the size [%] of each."""
    for cut, jump in zip(one.cuts, one.jumps, strict=True):
        if min(cut, len(one.days) - cut) * one.spacing >= least:
            yield int(one.days[cut]), one.days[cut] - one.days[cut - 1], jump


def _steps(series: Sequence[Screened], known: Known) -> Iterator[Option]:
    """The declared steps, and one for each party that could have made a ratio jump."""
    main = series[0]
    own = [party for party in (main.ratio.upper, main.ratio.lower) if party in ("array", "sensor")]
    yield from _declared_steps(own, known)
    taken: dict[Party, list[int]] = {party: [] for party in priors.STEPS_PER_YEAR}

    def is_new(one: Screened, party: Party, day: int) -> bool:
        if party in own and any(abs(day - other) < NEAR_DECLARED for other, _ in known.steps):
            return False
        if one is main:
            return True
        # The main ratio sees a jump of its sensor far better than a yardstick does.
        return party != main.ratio.lower and all(abs(day - d) >= SAME_DATE for d in taken[party])

    for one in () if known.stepless else series:
        for day, gap, jump in _lasting_jumps(one, LASTING if one is main else LASTING_YARDSTICK):
            for party in {one.ratio.upper, one.ratio.lower} & taken.keys():
                if is_new(one, party, day):
                    taken[party].append(day)
                    days = priors.STEP_DAYS[_without_sensor(main)] + gap
                    odds = priors.STEPS_PER_YEAR[party] * days / YEAR_DAYS
                    odds += priors.AFTER_GAP * (gap > LONG_GAP + one.spacing and party in own)
                    seen, size = jump if one.ratio.upper == "array" else 0.0, priors.STEP
                    if party == "array" and any(day - gap < d <= day for d in known.suspected):
                        odds, size = 1.0, priors.NEW_INVERTER
                    yield Option("step", party, day, odds, max(size, abs(jump)), jump=seen)


def _hidden_steps(main: Screened, steps: Sequence[Option]) -> Iterator[Option]:
    """Steps of the array between its other ``steps``, where weather could hide the jump."""
    first, last = main.days[[0, -1]]
    apart = max(HIDDEN_DAYS, (last - first) / MAX_HIDDEN)
    odds = priors.STEPS_PER_YEAR["array"] * apart / YEAR_DAYS
    dates = np.arange(first + apart, last - LASTING_YARDSTICK, apart)
    taken = np.array([step.day for step in steps if step.party == "array"])
    for day in np.unique(main.days[np.searchsorted(main.days, dates)]):
        if (np.abs(taken - day) > priors.STEP_DAYS[True]).all():
            yield Option("step", "array", int(day), odds, priors.STEP, hidden=True)


def _spells(main: Screened) -> Iterator[Option]:
    """Long stays off the line, between two of the largest jumps."""
    sizes = np.where(np.abs(main.jumps) < DEEP_JUMP, np.abs(main.jumps), 0)
    largest = np.sort(np.argsort(-sizes)[:MAX_SPELL_DATES])
    dated = zip(main.jumps[largest], main.days[main.cuts[largest]], strict=True)
    shortest, longest = 2 * priors.REPAIR_DAYS, priors.SPELL_SHARE * np.ptp(main.days)
    for (there, first), (back, last) in combinations(dated, 2):
        if there * back < 0 and shortest < last - first < longest:
            yield Option("spell", "array", int(first), priors.SPELL_ODDS, priors.STEP, until=last)


def options_for(series: Sequence[Screened], known: Known) -> tuple[Option, ...]:
    """Every option that these ratios suggest. The first is the main one."""
    first, last = series[0].days[[0, -1]]
    apart = max(YEAR_DAYS / 2, (last - first) / MAX_BENDS)
    knots = np.arange(first + YEAR_DAYS, last - LAST_BEND * YEAR_DAYS, apart)
    found = sorted(_steps(series, known), key=lambda option: (option.day, option.party))
    if _without_sensor(series[0]) and not known.stepless:
        found += list(_hidden_steps(series[0], found))
    found += [
        Option("bend", "array", int(k), priors.BEND_CHANCE / len(knots), priors.BEND) for k in knots
    ]
    found += _spells(series[0])
    if series[0].ratio.lower == "sensor" and not known.calibrated:
        found.append(Option("renewal", "sensor", int(last) + 1, priors.RENEWAL_ODDS, 1.0))
    if known.new:
        odds = priors.EARLY_CHANCE / (1 - priors.EARLY_CHANCE)
        found.append(Option("early", "array", int(first), odds, priors.EARLY))
    return tuple(found)
