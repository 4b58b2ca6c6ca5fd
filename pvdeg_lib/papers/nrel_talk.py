"""The numbers of NREL's talk that follow from its printed inputs, and its decay model."""

import numpy as np
import pandas as pd

from pvdeg_lib.lifetime.cycling import solder_damage
from pvdeg_lib.lifetime.reference_climates import reference_climates
from pvdeg_lib.lifetime.warranty import Lognormal, Normal, Path, chance_below
from pvdeg_lib.papers.claims import STANDARD_ERRORS, Claim, Paper
from pvdeg_lib.papers.nrel_talk_experiments import STAND_IN
from pvdeg_lib.robust import Z95
from pvdeg_lib.trend.arima import information_criteria
from pvdeg_lib.trend.decay import Decay, f_test, fit_decay, predict_from

ASSUMED_B2 = 0.3
"""The talk's b2 is illegible. This value takes 72 months nine tenths of the way down."""
MONTHS = np.arange(73.0)
DRAWS = 60
"""The records simulated from the decay model."""
PLAUSIBLE_DRAWS = 1000
"""A likely size of the talk's Monte Carlo simulation, which it does not state."""
MEDIAN_ERROR = np.sqrt(np.pi / 2)
"""A median's standard error over a mean's, for normal values."""
EARLY_MONTHS, EARLY_FACTOR = 12, 2
"""A fit to the first months predicts well if it errs at most this many times the full fit."""
TEST_CLIMATE = (35.2731, 38.484, 60)
"""The daily range [K], daily maximum [°C] and crossings for which pvdeg states the damage."""
READINGS = {
    "No gains, n − 1 years": Path("nrel_talk"),
    "Compounded": Path("compound"),
    "Linear": Path("linear"),
}


def literature(paper: Paper) -> list[Claim]:
    """The survey of rates, with a lognormal of the printed median and mean in place of its list.

    Parameters
    ----------
    paper
        The published numbers.
    """
    given = paper.inputs["literature"]
    rates = Lognormal(given["median"], given["mean"])
    default = round(100 * float(chance_below(rates, 80, 25, Path("nrel_talk"))))
    return [
        paper.unavailable("literature_median"),
        paper.unavailable("literature_mean"),
        paper.compare("share_below_1", 100 * (1 - float(rates.below(-1)))),
        paper.unavailable("default_before_2000", computed=default),
        paper.unavailable("default_after_2000", computed=default),
    ]


def warranty_table(paper: Paper) -> pd.DataFrame:
    """The chance of default [%] as published and by each of ``READINGS``, by claim.

    Parameters
    ----------
    paper
        The published numbers.
    """
    given = paper.inputs["warranty"]
    rows = {}
    for key, case in given["cases"].items():
        rates = Normal(given["rate"], case["uncertainty"])
        terms = (case["level"], case["years"])
        rows[key] = {
            "Warranty": f"{case['level']} % at {case['years']} years",
            "Uncertainty (%/yr)": case["uncertainty"],
            "Published": paper.published(key),
            **{n: 100 * float(chance_below(rates, *terms, path)) for n, path in READINGS.items()},
        }
    return pd.DataFrame.from_dict(rows, orient="index")


def warranty(paper: Paper, table: pd.DataFrame) -> list[Claim]:
    """The four chances of default, which rest on a law of rates that the talk does not state.

    Parameters
    ----------
    paper
        The published numbers.
    table
        From ``warranty_table``.
    """
    claims = []
    for key, computed in table[next(iter(READINGS))].items():
        error = Z95 * np.sqrt(computed * (100 - computed) / PLAUSIBLE_DRAWS)
        note = (
            "The talk states neither the law of its rates nor its number of draws. Ours is for the "
            f"closest reading, and {PLAUSIBLE_DRAWS:,} draws would err by up to {error:.1f} (95 %)."
        )
        claims.append(paper.unavailable(key, note, computed))
    return claims


def model_selection(paper: Paper) -> list[Claim]:
    """AIC = -2 ln L + 2 r and SBC = -2 ln L + r ln n, for r parameters and n values.

    Parameters
    ----------
    paper
        The published numbers.
    """
    claims = []
    for name, row in paper.inputs["models"]["rows"].items():
        aic, sbc = information_criteria(row["deviance"], row["n"] - row["dof"], row["n"])
        claims += [paper.check(f"aic_{name}", aic), paper.check(f"sbc_{name}", sbc)]
    return claims


def eight_methods(paper: Paper, ours: dict[str, float], name: str = STAND_IN) -> list[Claim]:
    """The table's summary, and each row beside ours. A user's record is checked against the rows.

    Parameters
    ----------
    paper
        The published numbers.
    ours
        Rates [%/yr], from ``seven_rates``.
    name
        From ``record_name``.
    """
    rows = pd.DataFrame(paper.inputs["eight_methods"]["rows"]).T
    claims = []
    other = f"We have no copy of the talk’s system. Ours is the same method on {name}."
    copy = f"On {name}. That this is the talk’s system, and its period, cannot be confirmed."
    for row, uncertainty in rows["uncertainty"].items():
        key = f"rate_{row}"
        if row not in ours:
            claims.append(paper.unavailable(key, "It needs the talk’s quarterly I-V measurements."))
        elif name == STAND_IN:
            claims.append(paper.unavailable(key, other, round(ours[row], 2)))
        else:
            claims.append(
                paper.compare(key, ours[row], copy, uncertainty, "the talk’s uncertainty")
            )
    return [
        *claims,
        paper.check("median_of_eight", rows["rate"].median()),
        paper.unavailable("pooled_deviation", computed=(rows["uncertainty"] ** 2).mean() ** 0.5),
    ]


def mean_square(paper: Paper) -> float:
    """The full model's residual mean square: the first test's extra sum of squares over its F.

    Parameters
    ----------
    paper
        The published numbers.
    """
    given = paper.inputs["f_tests"]
    return given["extra"]["lambda_1"] / given["f_lambda_1"]


def f_tests(paper: Paper) -> list[Claim]:
    """The F ratios, each an extra sum of squares over the mean square, and their p values.

    Parameters
    ----------
    paper
        The published numbers.
    """
    given = paper.inputs["f_tests"]
    tests = {
        key: f_test(key, extra, mean_square(paper), given["dof"])
        for key, extra in given["extra"].items()
    }
    months = np.arange(float(given["months"]))
    return [
        *(paper.check(f"f_{key}", tests[key].ratio) for key in ("lambda_half", "one_term")),
        *(paper.check(f"p_{key}", test.p_value) for key, test in tests.items()),
        paper.unavailable("f_dof", "", fit_decay(months, planted_decay(paper).predict(months)).dof),
    ]


def planted_decay(paper: Paper) -> Decay:
    given = {key: value for key, value in paper.inputs["decay"].items() if key != "source"}
    return Decay(b2=ASSUMED_B2, **given)


def simulate_decays(paper: Paper, seed: int) -> np.ndarray:
    """``DRAWS`` series of ``MONTHS`` from the printed model, with the noise of its F-tests.

    Parameters
    ----------
    paper
        The published numbers.
    seed
        Of the random draws.
    """
    noise = np.random.default_rng(seed).standard_normal((DRAWS, len(MONTHS)))
    return planted_decay(paper).predict(MONTHS) + np.sqrt(mean_square(paper)) * noise


def decay_parameters(paper: Paper, draws: np.ndarray) -> list[Claim]:
    """The median of each parameter over the draws: lambda left free, the rest with it at 0.5.

    Parameters
    ----------
    paper
        The published numbers.
    draws
        From ``simulate_decays``.
    """
    planted = planted_decay(paper)
    fits = pd.DataFrame(vars(fit_decay(MONTHS, values, planted.power)) for values in draws)
    fits["power"] = [fit_decay(MONTHS, values).power for values in draws]
    low, high = fits["power"].quantile([0.025, 0.975])
    spread = f"Single records give {low:.2f} to {high:.2f} (95 %); the talk’s gave 0.42."
    return [
        *(
            paper.simulate(
                f"decay_{key}",
                fits[key].median(),
                spread if key == "power" else "",
                tolerance=STANDARD_ERRORS * MEDIAN_ERROR * fits[key].std() / np.sqrt(len(draws)),
                basis=f"three standard errors of the median of {len(draws)} fits",
                planted=planted.power if key == "power" else None,
            )
            for key in ("b0", "b1", "power", "a1", "a2", "phi")
        ),
        paper.unavailable("decay_b2"),
    ]


def early_errors(months: np.ndarray, values: np.ndarray) -> tuple[float, float]:
    """The RMS errors after month 12 of the decay fitted to 12 months, and fitted to all.

    Parameters
    ----------
    months
        The time of each value [months].
    values
        Power [% of a reference].
    """
    later = months > EARLY_MONTHS
    fits = predict_from(months, values, EARLY_MONTHS)[0], predict_from(months, values, np.inf)[0]
    early, full = (float(np.sqrt(np.mean((fit - values)[later] ** 2))) for fit in fits)
    return early, full


def early_prediction(
    paper: Paper, draws: np.ndarray, real: tuple[float, float], name: str = STAND_IN
) -> Claim:
    """It holds if the early fit errs by at most twice as much as the fit to all months.

    Parameters
    ----------
    paper
        The published numbers.
    draws
        From ``simulate_decays``.
    real
        The ``early_errors`` of the record.
    name
        From ``record_name``.
    """
    early, full = np.array([early_errors(MONTHS, values) for values in draws]).T
    ratio = real[0] / real[1]
    verb = "holds" if ratio <= EARLY_FACTOR else "does not hold"
    note = (
        f"The talk’s record is unpublished. On {name} it {verb}: the errors are "
        f"{real[0]:.1f} % and {real[1]:.1f} %. On data simulated from the talk’s own model it "
        f"holds in {100 * np.mean(early <= EARLY_FACTOR * full):.0f} % of records, with median "
        f"errors of {np.median(early):.1f} and {np.median(full):.1f}."
    )
    return paper.unavailable("early_prediction", note, round(ratio, 1))


def thermal_damage(paper: Paper) -> list[Claim]:
    """The slide on thermal cycling, beside the solder damage of our reference climates.

    Parameters
    ----------
    paper
        The published numbers.
    """
    places = reference_climates()
    steppe = places["zone"].str.startswith("BS")
    damage = float(places.loc[steppe, "damage"].mean())
    ratio = damage / places.loc[~steppe, "damage"].median()
    note = (
        f"The talk’s weather data is not given. Of our {len(places)} reference places, "
        f"{(places['damage'] > damage).sum()} do more damage than the steppe climate of Golden."
    )
    return [
        paper.unavailable("thermal_damage", computed=solder_damage(*TEST_CLIMATE)),
        paper.unavailable("steppe_damage", note, round(ratio, 1)),
    ]
