"""Kuitche's tables, computed again from the numbers that the slides print."""

from collections.abc import Callable
from itertools import product
from operator import attrgetter, methodcaller
from typing import Any

import numpy as np
import pandas as pd
from scipy.constants import zero_Celsius

from pvdeg_lib.lifetime import paths
from pvdeg_lib.lifetime.distributions import Life, fisher_bounds, fit_life, rank_regression
from pvdeg_lib.lifetime.seasonal_model import InverseTemperature, PowerLaw, accumulate
from pvdeg_lib.lifetime.weather import CELL_HOURS, DAYTIME
from pvdeg_lib.methods import environmental_lifetime as lifetime
from pvdeg_lib.methods import time_to_failure
from pvdeg_lib.papers.claims import Claim, Paper
from pvdeg_lib.readers.dataset import Dataset
from pvdeg_lib.simulate.record import dataset
from pvdeg_lib.timeline import YEAR_DAYS
from pvdeg_lib.wording import number

HAZARD_AGE = 100
"""The age [years] at which the printed Weibull's hazard is the printed failure rate."""
FIRST_FITTED_ROW = 2
"""Not stated in the slides. From this row on, one failure time follows to all its seven digits."""
SLIDE_YEAR_DAYS = 365
"""The days in a year that the same failure time implies."""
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

MONTHS = {4: "april", 12: "december", 6: "june", 9: "september"}
POWER_ROUNDING = 5e-6
"""Half a unit of the fifth decimal, to which shares of initial power are printed."""
COARSE_UNITS = 0.75
"""The share of the four seasonal units that are printed to only five decimals."""


def printed_table(paper: Paper, name: str) -> pd.DataFrame:
    """A printed table of power with a row for each unit and date."""
    table = paper.inputs[name]
    keys = ["date", "days"][: len(table["rows"][0]) - len(table["units"])]
    wide = pd.DataFrame(table["rows"], columns=[*keys, *table["units"]])
    return wide.melt(keys, var_name="unit", value_name="power")


def aging_dataset(paper: Paper, name: str, **settings: Any) -> Dataset:
    """That table as the ``aging`` block of a system with these ``settings``."""
    rows = printed_table(paper, name)
    rows["time"] = pd.to_datetime(rows.pop("date"), utc=True)
    if "days" in rows:
        rows["age"] = rows.pop("days") / YEAR_DAYS
    return dataset({"aging": rows}, **settings)


def tracker_lives(paper: Paper) -> time_to_failure.Lives:
    """The four printed series of power, as the method ``time_to_failure`` reads them."""
    return time_to_failure.lives(aging_dataset(paper, "tracker_power"))


def printed_lives(paper: Paper, group: str) -> time_to_failure.Lives:
    """The printed failure times [years] of the ``group`` "latitude" or "tracker"."""
    times = list(paper.inputs["failure_times"][group].values())
    return time_to_failure.lives(dataset({}, failure_times={"failed": times}))


def line_failure_time(days: np.ndarray, power: np.ndarray) -> float:
    """The years to ``FAILURE_LEVEL`` on a straight line: (80 - b) / a, where power = a t + b.

    As the slides' results imply, the first two tests are left out, and a year has 365 days.

    ``power`` [% of initial] is that at the age of each of ``days``.
    """
    fitted = slice(FIRST_FITTED_ROW, None)
    slope, level = np.polyfit(days[fitted] / SLIDE_YEAR_DAYS, power[fitted], 1)
    return float((FAILURE_LEVEL - level) / slope)


def failure_time_claims(paper: Paper, lives: time_to_failure.Lives) -> list[Claim]:
    """The 17 failure times, of which the four with printed power are computed again."""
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
    """The Weibull table: R(t) = exp(-(t / c)^m), its mean life, its hazard and their bounds."""
    ages = lives.times[0]
    fitted, ranked = fit_life("Weibull", ages).life, rank_regression(ages)
    printed = Life.weibull(paper.published("shape"), paper.published("scale"))
    note = (
        f"This is rank regression on X; maximum likelihood gives {fitted.shape:.3f} and "
        f"{fitted.scale:.2f}. The printed times average {ages.mean():.1f} years against the "
        f"published mean lifetime of {printed.mean:.1f}, which points to other or further units "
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
            "The slide reads that hazard as a count of modules. Five modules with this mean "
            "lifetime "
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


def seasonal_prediction(paper: Paper) -> lifetime.Prediction:
    """The method ``environmental_lifetime`` on the printed tests and temperatures."""
    stated = {
        "monthly_maximum": paper.inputs["monthly_maximum"]["celsius"],
        "typical_day": paper.inputs["typical_day"]["celsius"],
    }
    options = {"environmental_lifetime": stated}
    return lifetime.predict(
        aging_dataset(paper, "seasonal_power", aging={"initial": 1}, options=options)
    )


def average_claims(paper: Paper, model: lifetime.Model) -> list[Claim]:
    """The average share of initial power R at each test, and ln(1/R)."""
    basis = "the rounding of the printed powers and of the result"
    means, losses, carried = [], [], COARSE_UNITS * POWER_ROUNDING
    for test in model.tests.itertuples():
        share, mean, loss = test.power / 100, f"mean_r_{test.days:.0f}", f"loss_{test.days:.0f}"
        means.append(paper.check(mean, share, "", carried + paper.rounding(mean), basis))
        # A spreadsheet drops trailing zeros, so the column's five decimals hold for "0.291" too.
        losses.append(paper.check(loss, test.loss, "", carried / share + POWER_ROUNDING, basis))
    return means + losses


def _parameters(paper: Paper, model: lifetime.Model, name: str) -> list[float]:
    """``a`` or ``b`` by month: unrounded where the tests are printed, else as published."""
    return [
        model.seasons[name].get(month % 12 // 3, paper.published(f"{name}_{month_name}"))
        for month, month_name in MONTHS.items()
    ]


def parameter_claims(paper: Paper, model: lifetime.Model) -> list[Claim]:
    """Each month's a and b in ln(1/R) = b t^a, and the constants of (a, b) = C1 + C2 / T."""
    claims = []
    for month, month_name in MONTHS.items():
        for name in "ab":
            key, value = f"{name}_{month_name}", model.seasons[name].get(month % 12 // 3)
            if value is None:
                claims.append(paper.unavailable(key, "September’s tests are not printed."))
            elif key == "a_december":
                note = (
                    "The slide, or our copy of it, has lost a digit. The calculation is sound: "
                    "the constants below follow only from the longer value."
                )
                claims.append(paper.check(key, value, note))
            else:
                claims.append(paper.check(key, value))
    celsius = [paper.inputs["monthly_maximum"]["celsius"][month] for month in MONTHS]
    basis = "the rounding of September’s printed parameter, carried through, and of the result"
    note = "From the three unrounded fits and September’s printed values, with T in kelvin."
    for name in "ab":
        moved = InverseTemperature.fit(celsius, [0, 0, 0, paper.rounding(f"{name}_september")])
        line = InverseTemperature.fit(celsius, _parameters(paper, model, name))
        for constant in ("c2", "c1"):
            key = f"{constant}_{name}"
            tolerance = abs(getattr(moved, constant)) + paper.rounding(key)
            claims.append(paper.check(key, getattr(line, constant), note, tolerance, basis))
    return claims


def _typical_day(paper: Paper, model: lifetime.Model) -> tuple[float, np.ndarray]:
    """The mean exponent, and each cell's ``b`` from the printed constants."""
    line = InverseTemperature(paper.published("c1_b"), paper.published("c2_b"))
    cells = line(paper.inputs["typical_day"]["celsius"])
    return float(np.mean(_parameters(paper, model, "a"))), cells


def typical_day_claims(paper: Paper, model: lifetime.Model) -> list[Claim]:
    """Each two-hour cell's b = C1 + C2 / T, and its b^(1/a)."""
    a, factors = _typical_day(paper, model)
    kelvin = np.add(paper.inputs["typical_day"]["celsius"], zero_Celsius)
    printed = np.array([paper.published(f"day_b_{hour}") for hour in DAYTIME])
    note = f"From the printed constants. The largest gap is {np.abs(factors - printed).max():.5f}."
    basis = "the rounding of the printed C1 and C2, carried through"
    carried = paper.rounding("c1_b") + paper.rounding("c2_b") / kelvin
    claims = [
        paper.check(f"day_b_{hour}", b, note, tolerance, basis)
        for hour, b, tolerance in zip(DAYTIME, factors, carried, strict=True)
    ]
    note = f"From the printed b. The slide omits a; this is with the four months’ mean, {a:.3f}."
    basis = "the rounding of September’s a, carried through, and of the result"
    for hour, b in zip(DAYTIME, printed, strict=True):
        key, root = f"day_root_{hour}", b ** (1 / a)
        moved = abs(b ** (1 / (a + paper.rounding("a_september") / len(MONTHS))) - root)
        claims.append(paper.check(key, root, note, moved + paper.rounding(key), basis))
    return claims


def printed_prediction(paper: Paper, model: lifetime.Model) -> PowerLaw:
    """What the typical day predicts, which the slides stop short of."""
    a, factors = _typical_day(paper, model)
    return accumulate(a, factors, CELL_HOURS / 24)


def prediction_text(paper: Paper, found: lifetime.Prediction) -> str:
    """What the typical day predicts, in sentences."""
    law = printed_prediction(paper, found.model)
    return (
        f"With the slides’ constants, power is {law.power(25):.0f} % after 25 years and reaches "
        f"50 % after {paths.years_text(law.life(50))} years. Such a small exponent magnifies "
        "every error: a b that is 1 % larger shortens that lifetime by "
        f"{number(100 * (1 - 1.01 ** (-1 / law.a)), '.0f')} %. "
        "The method’s own result for the printed tests is:"
    )
