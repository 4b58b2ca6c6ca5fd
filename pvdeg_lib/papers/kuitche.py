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
from pvdeg_lib.lifetime.seasonal_loss import (
    CELL_HOURS,
    DAYTIME,
    InverseTemperature,
    PowerLaw,
    accumulate,
)
from pvdeg_lib.methods import environmental_lifetime as lifetime
from pvdeg_lib.methods import time_to_failure
from pvdeg_lib.papers.claims import Claim, Paper
from pvdeg_lib.readers.dataset import Dataset
from pvdeg_lib.simulate.record import dataset
from pvdeg_lib.timeline import YEAR_DAYS
from pvdeg_lib.wording import number

MONTHS = {4: "april", 12: "december", 6: "june", 9: "september"}
HALF_DIGIT = 5e-5
"""The rounding of the printed Weibull shape and scale."""
ROOT_DIGITS = (5e-15, 5e-11, 5e-10, 5e-10, 5e-11)
"""The rounding of each printed b^(1/a)."""
HAZARD_AGE = 100
QUANTITIES: dict[str, Callable[[Life], Any]] = {
    "shape": attrgetter("shape"),
    "scale": attrgetter("scale"),
    "mean_life": attrgetter("mean"),
    "failure_rate": methodcaller("hazard", HAZARD_AGE),
}


def printed_table(paper: Paper, name: str) -> pd.DataFrame:
    """A printed table of power with a row for each unit and date."""
    table = paper.inputs[name]
    keys = ["date", "days"][: len(table["rows"][0]) - len(table["units"])]
    wide = pd.DataFrame(table["rows"], columns=[*keys, *table["units"]])
    return wide.melt(keys, var_name="unit", value_name="power")


def _aging(paper: Paper, name: str, **settings: Any) -> Dataset:
    rows = printed_table(paper, name)
    rows["time"] = pd.to_datetime(rows.pop("date"), utc=True)
    if "days" in rows:
        rows["age"] = rows.pop("days") / YEAR_DAYS
    return dataset({"aging": rows}, **settings)


def tracker_lives(paper: Paper) -> time_to_failure.Lives:
    return time_to_failure.lives(_aging(paper, "tracker_power"))


def printed_lives(paper: Paper, group: str) -> time_to_failure.Lives:
    """The printed failure times of the group "latitude" or "tracker"."""
    times = list(paper.inputs["failure_times"][group].values())
    return time_to_failure.lives(dataset({}, failure_times={"failed": times}))


def seasonal_prediction(paper: Paper) -> lifetime.Prediction:
    stated = {
        "monthly_maximum": paper.inputs["monthly_maximum"]["celsius"],
        "typical_day": paper.inputs["typical_day"]["celsius"],
    }
    options = {"environmental_lifetime": stated}
    return lifetime.predict(_aging(paper, "seasonal_power", aging={"initial": 1}, options=options))


def failure_time_claims(paper: Paper, lives: time_to_failure.Lives) -> list[Claim]:
    claims = []
    for unit in (
        lives.units.set_index("unit").loc[paper.inputs["tracker_power"]["units"]].itertuples()
    ):
        times = [getattr(unit, name) for name in paths.FORMS]
        nearest = min(times, key=lambda time: abs(time - paper.published(f"life_{unit.Index}")))
        note = f"The nearest path gives {nearest:.2f}. The printed series is called a sample."
        allowed = 1 / YEAR_DAYS, "one day, the resolution of the dates"
        claims.append(paper.check(f"life_{unit.Index}", unit.life, note, *allowed))
    done = {claim.key for claim in claims}
    rest = [key for key in paper.claims if key.startswith("life_") and key not in done]
    return claims + [paper.unavailable(key, "The unit’s power is not printed.") for key in rest]


def _rounding(paper: Paper, name: str) -> float:
    """How far a quantity moves within the rounding of the printed pair, plus its own."""
    pair, of = np.array([paper.published("shape"), paper.published("scale")]), QUANTITIES[name]
    corners = [
        of(Life.weibull(*pair + step)) for step in product((-HALF_DIGIT, HALF_DIGIT), repeat=2)
    ]
    return float(np.ptp(corners) / 2 + HALF_DIGIT)


def weibull_claims(paper: Paper, lives: time_to_failure.Lives) -> list[Claim]:
    ages = lives.times[0]
    fitted, ranked = fit_life("Weibull", ages).life, rank_regression(ages)
    printed = Life.weibull(paper.published("shape"), paper.published("scale"))
    sixth = min(
        np.arange(30, 60, 0.1),
        key=lambda age: abs(rank_regression([*ages, age]).shape - printed.shape),
    )
    six = rank_regression([*ages, sixth])
    note = (
        f"This is rank regression on X; maximum likelihood gives {fitted.shape:.3f} and "
        f"{fitted.scale:.2f}. The printed times average {ages.mean():.1f} years against the "
        f"published {printed.mean:.1f}, which points to other or further units: a sixth at "
        f"{sixth:.1f} years would give {six.shape:.2f} and {six.scale:.1f}."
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
    note = "A two-sided 90 % Fisher-matrix bound. The slide’s level and sample are unknown."
    for name, of in QUANTITIES.items():
        bounds = fisher_bounds(printed, ages, of, 0.9)
        for side, bound in zip(("lower", "upper"), bounds, strict=True):
            claims.append(paper.check(f"{name}_{side}", bound, note))
    return claims


def average_claims(paper: Paper, model: lifetime.Model) -> list[Claim]:
    """The average R and ln(1/R) of each test."""
    rounding = 5e-6  # three of the four units have five decimals
    basis = "the rounding of the printed powers and of the result"
    tests = list(model.tests.itertuples())
    return [
        paper.check(f"mean_r_{t.days:.0f}", t.power / 100, "", 0.75 * rounding + 5e-7, basis)
        for t in tests
    ] + [
        paper.check(f"loss_{t.days:.0f}", t.loss, "", rounding * (1 + 75 / t.power), basis)
        for t in tests
    ]


def _parameters(paper: Paper, model: lifetime.Model, name: str) -> list[float]:
    """``a`` or ``b`` by month: unrounded where the tests are printed, else as published."""
    return [
        model.seasons[name].get(month % 12 // 3, paper.published(f"{name}_{month_name}"))
        for month, month_name in MONTHS.items()
    ]


def parameter_claims(paper: Paper, model: lifetime.Model) -> list[Claim]:
    claims = []
    for month, month_name in MONTHS.items():
        for name in "ab":
            key, value = f"{name}_{month_name}", model.seasons[name].get(month % 12 // 3)
            if value is None:
                claims.append(paper.unavailable(key, "September’s tests are not printed."))
            elif key == "a_december":
                note = "The printed value looks cut short: the constants below need the longer one."
                claims.append(paper.check(key, value, note))
            else:
                claims.append(paper.check(key, value))
    celsius = [paper.inputs["monthly_maximum"]["celsius"][month] for month in MONTHS]
    basis = "the rounding of September’s printed parameter, carried through, and of the result"
    moved = InverseTemperature.fit(celsius, [0, 0, 0, 0.0005])
    note = "From the three unrounded fits and September’s printed values, with T in kelvin."
    for name, digit in (("a", 0.005), ("b", 0.05)):
        line = InverseTemperature.fit(celsius, _parameters(paper, model, name))
        claims += [
            paper.check(f"c2_{name}", line.c2, note, abs(moved.c2) + digit, basis),
            paper.check(f"c1_{name}", line.c1, note, abs(moved.c1) + 0.0005, basis),
        ]
    return claims


def _typical_day(paper: Paper, model: lifetime.Model) -> tuple[float, np.ndarray]:
    """The mean exponent, and each cell's ``b`` from the printed constants."""
    line = InverseTemperature(paper.published("c1_b"), paper.published("c2_b"))
    return float(np.mean(_parameters(paper, model, "a"))), line(
        paper.inputs["typical_day"]["celsius"]
    )


def typical_day_claims(paper: Paper, model: lifetime.Model) -> list[Claim]:
    a, factors = _typical_day(paper, model)
    kelvin = np.add(paper.inputs["typical_day"]["celsius"], zero_Celsius)
    printed = np.array([paper.published(f"day_b_{hour}") for hour in DAYTIME])
    note = f"From the printed constants. The largest gap is {np.abs(factors - printed).max():.5f}."
    basis = "the rounding of the printed C1 and C2, carried through"
    claims = [
        paper.check(f"day_b_{hour}", b, note, 0.0005 + 0.05 / temperature, basis)
        for hour, b, temperature in zip(DAYTIME, factors, kelvin, strict=True)
    ]
    note = f"From the printed b. The slide omits a; this is with the four months’ mean, {a:.3f}."
    basis = "the rounding of September’s a, carried through, and of the result"
    for hour, b, digit in zip(DAYTIME, printed, ROOT_DIGITS, strict=True):
        root = b ** (1 / a)
        moved = abs(b ** (1 / (a + 0.0005 / len(MONTHS))) - root)
        claims.append(paper.check(f"day_root_{hour}", root, note, moved + digit, basis))
    return claims


def printed_prediction(paper: Paper, model: lifetime.Model) -> PowerLaw:
    """What the typical day predicts, which the slides stop short of."""
    a, factors = _typical_day(paper, model)
    return accumulate(a, factors, CELL_HOURS / 24)


def prediction_text(paper: Paper, found: lifetime.Prediction) -> str:
    law = printed_prediction(paper, found.model)
    return (
        f"With the slides’ constants, power is {law.power(25):.0f} % after 25 years and reaches "
        f"50 % after {paths.years_text(law.life(50))} years. So small an exponent magnifies "
        f"every error: 1 % more in b takes {number(100 * (1 - 1.01 ** (-1 / law.a)), '.0f')} % off "
        "that life. A system’s report on the printed tests says:"
    )
