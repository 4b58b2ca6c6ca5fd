"""Kuitche's seasonal tables, computed again from the numbers that the slides print."""

import numpy as np
from scipy.constants import zero_Celsius

from pvdeg_lib.lifetime import paths
from pvdeg_lib.lifetime.seasonal_loss import (
    CELL_HOURS,
    DAYTIME,
    InverseTemperature,
    PowerLaw,
    accumulate,
)
from pvdeg_lib.methods import environmental_lifetime as lifetime
from pvdeg_lib.papers.claims import Claim, Paper
from pvdeg_lib.papers.kuitche_tables import aging_dataset
from pvdeg_lib.wording import number

MONTHS = {4: "april", 12: "december", 6: "june", 9: "september"}
POWER_ROUNDING, COARSE_UNITS = 5e-6, 0.75
"""Three of the four seasonal units have their shares of initial power to five decimals."""


def seasonal_prediction(paper: Paper) -> lifetime.Prediction:
    """The method ``environmental_lifetime`` on the printed tests and temperatures.

    Parameters
    ----------
    paper
        The published numbers.
    """
    stated = {
        "monthly_maximum": paper.inputs["monthly_maximum"]["celsius"],
        "typical_day": paper.inputs["typical_day"]["celsius"],
    }
    options = {"environmental_lifetime": stated}
    return lifetime.predict(
        aging_dataset(paper, "seasonal_power", aging={"initial": 1}, options=options)
    )


def average_claims(paper: Paper, model: lifetime.Model) -> list[Claim]:
    """The average share of initial power R at each test, and ln(1/R).

    Parameters
    ----------
    paper
        The published numbers.
    model
        The ``model`` of ``seasonal_prediction``.
    """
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
    """Each month's a and b in ln(1/R) = b t^a, and the constants of (a, b) = C1 + C2 / T.

    Parameters
    ----------
    paper
        The published numbers.
    model
        The ``model`` of ``seasonal_prediction``.
    """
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
    """Each two-hour cell's b = C1 + C2 / T, and its b^(1/a).

    Parameters
    ----------
    paper
        The published numbers.
    model
        The ``model`` of ``seasonal_prediction``.
    """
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
    """What the typical day predicts, in sentences.

    Parameters
    ----------
    paper
        The published numbers.
    found
        From ``seasonal_prediction``.
    """
    law = printed_prediction(paper, found.model)
    return (
        f"With the slides’ constants, power is {law.power(25):.0f} % after 25 years and reaches "
        f"50 % after {paths.years_text(law.life(50))} years. So small an exponent magnifies "
        f"every error: 1 % more in b takes {number(100 * (1 - 1.01 ** (-1 / law.a)), '.0f')} % off "
        "that life. A system’s report on the printed tests says:"
    )
