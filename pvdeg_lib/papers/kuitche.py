"""Kuitche's failure times and Weibull, computed again from the numbers that the slides print."""

from collections.abc import Callable
from itertools import product
from operator import attrgetter, methodcaller
from typing import Any

import numpy as np
import pandas as pd

from pvdeg_lib.lifetime.distributions import Life, fisher_bounds, fit_life, rank_regression
from pvdeg_lib.methods import time_to_failure
from pvdeg_lib.papers.claims import Claim, Paper
from pvdeg_lib.papers.kuitche_seasons import (
    average_claims,
    parameter_claims,
    prediction_text,
    printed_prediction,
    seasonal_prediction,
    typical_day_claims,
)
from pvdeg_lib.papers.kuitche_tables import aging_dataset, printed_table
from pvdeg_lib.simulate.record import dataset

__all__ = [
    "average_claims", "parameter_claims", "prediction_text", "printed_prediction",
    "seasonal_prediction", "typical_day_claims",
]  # fmt: skip
"""The notebooks reach the seasonal half here."""

HAZARD_AGE = 100
"""The age [years] at which the printed Weibull's hazard is the printed failure rate."""
FIRST_FITTED_ROW, SLIDE_YEAR_DAYS = 2, 365
"""The slides state neither. With them, one failure time follows to all its seven digits."""
FAILURE_LEVEL = 80
"""The power [% of initial] at which a unit has failed."""
BOUNDS_LEVEL = 0.9
"""Our guess at the confidence of the slide's bounds."""
QUANTITIES: dict[str, Callable[[Life], Any]] = {
    "shape": attrgetter("shape"),
    "scale": attrgetter("scale"),
    "mean_life": attrgetter("mean"),
    "failure_rate": methodcaller("hazard", HAZARD_AGE),
}


def tracker_lives(paper: Paper) -> time_to_failure.Lives:
    """The four printed series of power, as the method ``time_to_failure`` reads them.

    Parameters
    ----------
    paper
        The published numbers.
    """
    return time_to_failure.lives(aging_dataset(paper, "tracker_power"))


def printed_lives(paper: Paper, group: str) -> time_to_failure.Lives:
    """The printed failure times of a group of units.

    Parameters
    ----------
    paper
        The published numbers.
    group
        "latitude" or "tracker".
    """
    times = list(paper.inputs["failure_times"][group].values())
    return time_to_failure.lives(dataset({}, failure_times={"failed": times}))


def line_failure_time(days: np.ndarray, power: np.ndarray) -> float:
    """The years to ``FAILURE_LEVEL`` on a straight line: (80 - b) / a, where power = a t + b.

    As the slides' results imply, the first two tests are left out, and a year has 365 days.

    Parameters
    ----------
    days
        The age at each test [days].
    power
        The power at each test [% of initial].
    """
    fitted = slice(FIRST_FITTED_ROW, None)
    slope, level = np.polyfit(days[fitted] / SLIDE_YEAR_DAYS, power[fitted], 1)
    return float((FAILURE_LEVEL - level) / slope)


def failure_time_claims(paper: Paper, lives: time_to_failure.Lives) -> list[Claim]:
    """The 17 failure times, of which the four with printed power are computed again.

    Parameters
    ----------
    paper
        The published numbers.
    lives
        From ``tracker_lives``, for our own estimate beside each.
    """
    claims, best = [], lives.units.set_index("unit")["life"]
    allowed = 1 / SLIDE_YEAR_DAYS, "one day, the resolution of the dates"
    for unit, rows in printed_table(paper, "tracker_power").groupby("unit", sort=False):
        key, dates = f"life_{unit}", pd.to_datetime(rows["date"])
        life = line_failure_time((dates - dates.min()).dt.days.to_numpy(), rows["power"].to_numpy())
        days = abs(life - paper.published(key)) * SLIDE_YEAR_DAYS
        note = f"The gap is {days:.2f} days. Our best path through all rows gives {best[unit]:.2f}."
        claims.append(paper.check(key, life, note, *allowed))
    done = {claim.key for claim in claims}
    rest = [key for key in paper.claims if key.startswith("life_") and key not in done]
    return claims + [paper.unavailable(key, "The unit’s power is not printed.") for key in rest]


def _rounding(paper: Paper, name: str) -> float:
    """How far a quantity moves within the rounding of the printed pair, plus its own."""
    pair = np.array([paper.published("shape"), paper.published("scale")])
    of = QUANTITIES[name]
    steps = product(*((-paper.rounding(key), paper.rounding(key)) for key in ("shape", "scale")))
    corners = [of(Life.weibull(*pair + step)) for step in steps]
    return float(np.ptp(corners) / 2 + paper.rounding(name))


def weibull_claims(paper: Paper, lives: time_to_failure.Lives) -> list[Claim]:
    """The Weibull table: R(t) = exp(-(t / c)^m), its mean life, its hazard and their bounds.

    Parameters
    ----------
    paper
        The published numbers.
    lives
        From ``printed_lives``, for the group "latitude".
    """
    ages = lives.times[0]
    fitted, ranked = fit_life("Weibull", ages).life, rank_regression(ages)
    printed = Life.weibull(paper.published("shape"), paper.published("scale"))
    note = (
        f"This is rank regression on X; maximum likelihood gives {fitted.shape:.3f} and "
        f"{fitted.scale:.2f}. The printed times average {ages.mean():.1f} years against the "
        f"published mean life of {printed.mean:.1f}, which points to other or further units "
        "rather than to an error in the fit."
    )
    carried = "the rounding of the printed shape and scale, carried through"
    claims = [
        paper.check("shape", ranked.shape, note),
        paper.check("scale", ranked.scale, "By rank regression on X, like the shape."),
        paper.check(
            "mean_life", printed.mean, "From the printed shape and scale.",
            _rounding(paper, "mean_life"), carried,
        ),
        paper.check(
            "failure_rate", float(printed.hazard(HAZARD_AGE)),
            f"The printed Weibull’s hazard at {HAZARD_AGE} years, an age that the slide omits.",
            _rounding(paper, "failure_rate"), carried,
        ),
        paper.check(
            "failures_per_year", float(len(ages) / printed.mean),
            "The slide reads that hazard as a count of modules. Five modules with this mean life "
            "fail at the rate computed here.",
        ),
    ]  # fmt: skip
    note = (
        "The slide states neither its confidence level nor its sample. Ours is a two-sided "
        f"{100 * BOUNDS_LEVEL:.0f} % Fisher-matrix bound from the five printed times."
    )
    for name, of in QUANTITIES.items():
        bounds = fisher_bounds(printed, ages, of, BOUNDS_LEVEL)
        for side, bound in zip(("lower", "upper"), bounds, strict=True):
            claims.append(paper.unavailable(f"{name}_{side}", note, bound))
    return claims
