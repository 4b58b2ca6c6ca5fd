"""What a reader should know about a fleet: its findings, and the paper's assumptions."""

from collections.abc import Iterator, Sequence

import numpy as np

from pvdeg_lib.fleet.shift import UNLIKELY, Shift
from pvdeg_lib.fleet.technologies import Technologies
from pvdeg_lib.fleet.yard import Yard
from pvdeg_lib.methods._method import Assumptions
from pvdeg_lib.metrics.totals import spells
from pvdeg_lib.results import Finding, Rate
from pvdeg_lib.wording import count, number, some_of

SMALL = 10
"""Among fewer members than this, it is too likely that none is nearly stable."""
ERRATIC = 0.03
"""A member whose months scatter by more than this follows the yard only loosely."""
_MIN_SPREAD, _MIN_SPREAD_ERRORS = 0.25, 1.5
"""Rates that spread by less than this [%/yr], or this many errors, do not show where zero lies."""
_LIKELY = 0.5
"""From a prior of one half, the data support an assumption above this probability."""
_LOW_MONTHS, _STOPPED_DAYS = 2, 30
"""Shorter interruptions are common, and not worth a finding."""
_BEND_YEARS = 3.9
"""Four years, less some weeks: no shorter record is searched for a bend."""


def _spread(yard: Yard) -> tuple[float, float]:
    """The standard deviation of the relative rates, and their median standard error [%/yr]."""
    slopes, errors = yard.slopes
    return float(slopes.std(ddof=1)), float(np.median(errors))


def _uniform(yard: Yard) -> bool:
    spread, error = _spread(yard)
    return spread < max(_MIN_SPREAD, _MIN_SPREAD_ERRORS * error)


def _erratic(yard: Yard) -> list[str]:
    return [name for name, fit in yard.fits.items() if fit.scatter > ERRATIC]


def record_findings(yard: Yard) -> Iterator[Finding]:
    """Members that are too short, stepped, interrupted or erratic."""
    if short := [name for name in yard.final if name not in yard.fits]:
        yield Finding(
            "short_record",
            f"No rate is given for {some_of(short)}: a member needs two years of data alongside "
            "the others.",
        )
    stepped = sorted(
        (
            (max(fit.steps, key=lambda step: abs(np.log(step.factor))), name)
            for name, fit in yard.fits.items()
            if fit.steps
        ),
        key=lambda pair: -abs(np.log(pair[0].factor)),
    )
    if stepped:
        told = [
            f"{n} ({number(100 * s.factor - 100, '+,.0f')} %, {s.day:%b %Y})" for s, n in stepped
        ]
        yield Finding(
            "data_shift",
            f"Output steps at {some_of(told, 3)}. A step is a fault or a change of equipment, and "
            "is not counted in the rate.",
        )
    stopped = [
        name
        for name, fit in yard.fits.items()
        if spells(fit.ran_low, _LOW_MONTHS)
        or spells(yard.final[name][yard.average.notna()][fit.logs.index[0] :].isna(), _STOPPED_DAYS)
    ]
    if stopped:
        yield Finding(
            "outage",
            f"{some_of(stopped, 3)} stopped or ran low for a month or more. That time is left out.",
        )
    if erratic := _erratic(yard):
        yield Finding(
            "erratic",
            f"The yield of {some_of(erratic)} wanders by more than {100 * ERRATIC:.0f} % from "
            "month to month. Such a rate may reflect faults, dirt or shade more than ageing.",
        )


def shift_findings(yard: Yard, shift: Shift, best: float) -> Iterator[Finding]:
    """Reasons to doubt the shift, and with it every absolute rate."""
    if len(yard.fits) < SMALL:
        yield Finding(
            "small_fleet",
            f"With only {len(yard.fits)} rated members, the best may be far from stable. Trust the "
            "differences between the rates more than their common level.",
        )
    if _uniform(yard):
        yield Finding(
            "uniform_fleet",
            "The members’ rates are too alike to show where zero lies, and a loss that they all "
            "share does not show. Their common level rests on clear days and published rates.",
        )
    elif shift.unanchored:
        yield Finding(
            "uniform_fleet",
            "The members’ rates do not crowd towards zero as the method expects, so their common "
            "level rests partly on clear days and published rates.",
        )
    if shift.direct and shift.contradicts(best):
        yield Finding(
            "shift_check",
            f"The yard’s clear days change by {number(-shift.direct[0], '+.1f')} %/yr, where the "
            f"members’ rates imply {number(-best, '+.1f')}. The intervals cover both.",
        )


def rate_findings(rates: Sequence[Rate], with_irradiance: Sequence[Rate]) -> Iterator[Finding]:
    """Members that gain, and a disagreement with the rates found with irradiance."""
    if gaining := [rate.label for rate in rates if rate.interval and rate.interval[0] > 0]:
        yield Finding(
            "gain",
            f"Output appears to rise at {some_of(gaining)}. Modules rarely gain, so check the "
            "meter and the history.",
        )
    without = {rate.label: rate.rate for rate in rates}
    apart = [
        rate.rate - without[rate.label]
        for rate in with_irradiance
        if rate.interval and not rate.interval[0] <= without[rate.label] <= rate.interval[1]
    ]
    if len(apart) > len(with_irradiance) / 2:
        yield Finding(
            "irradiance_check",
            f"With irradiance, most rates differ by {number(float(np.median(apart)), '+.1f')} "
            "%/yr. Either the irradiance drifts, or the members share a hidden loss.",
        )


def _supported(probability: float) -> bool | None:
    return True if probability > _LIKELY else False if probability < UNLIKELY else None


def _one_law(technologies: Technologies | None) -> tuple[bool | None, str]:
    if not technologies or len(technologies.means) < 2:
        return None, "Energy alone does not show the types of module and inverter."
    told = "Against a law for each technology, the rates move its probability from 50 to"
    return _supported(technologies.one_law), f"{told} {100 * technologies.one_law:.0f} %."


def assumptions(yard: Yard, shift: Shift, technologies: Technologies | None = None) -> Assumptions:
    """The paper's four assumptions, then what they ask of the fleet.

    Parameters
    ----------
    yard
        From ``prepare_yard``.
    shift
        From ``shift_of``.
    technologies
        From ``by_technology``.
    """
    n, (spread, error) = len(yard.fits), _spread(yard)
    erratic, bent = len(_erratic(yard)), sum(fit.bend for fit in yard.fits.values())
    long_enough = max(fit.years for fit in yard.fits.values()) >= _BEND_YEARS
    return [
        (
            "The relative rates’ uncertainties are right.",
            None if erratic else True,
            f"They allow for correlated months. Erratic members: {erratic} of {n}.",
        ),
        (
            "Each member’s rate is constant.",
            not bent if long_enough else None,
            f"Members whose trend bends: {bent} of {n}."
            if long_enough
            else "It takes four years to see a bend.",
        ),
        ("One law of rates holds for all members.", *_one_law(technologies)),
        (
            "That law is exponential: no member gains, and some are nearly stable.",
            _supported(shift.exponential),
            f"The rates move its probability from 50 to {100 * shift.exponential:.0f} %.",
        ),
        (
            f"There are {SMALL} members or more.",
            n >= SMALL,
            f"The fleet has {count(n, 'rated member')}; the paper had 20.",
        ),
        (
            "The rates differ by more than their errors.",
            not _uniform(yard),
            f"They spread by {spread:.2f} %/yr, with a typical error of {error:.2f}.",
        ),
    ]
