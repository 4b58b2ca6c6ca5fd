"""NREL's talk: its experiments rerun on another record, and the numbers that its slides imply."""

import numpy as np
import pandas as pd

from pvdeg_lib.errors import Skip
from pvdeg_lib.lifetime.cycling import reference_climates, solder_damage
from pvdeg_lib.lifetime.warranty import Lognormal, Normal, Path, chance_below
from pvdeg_lib.methods import arima
from pvdeg_lib.metrics.yields import yields
from pvdeg_lib.papers.claims import STANDARD_ERRORS, Claim, Paper
from pvdeg_lib.readers.dataset import Dataset
from pvdeg_lib.robust import MEDIAN_ERROR, Z95
from pvdeg_lib.timeline import PER_YEAR, YEAR, Period, whole_years
from pvdeg_lib.trend.arima import Order, fit_arima, information_criteria
from pvdeg_lib.trend.decay import Decay, f_test, fit_decay, predict_from
from pvdeg_lib.trend.decomposition import decompose, on_grid
from pvdeg_lib.trend.evidence import scale_factor
from pvdeg_lib.trend.line import fit_line
from pvdeg_lib.trend.prepared import prepare_sensor
from pvdeg_lib.trend.series import Performance, performance

METHODS = ["Straight line", "Decomposition", "ARIMA"]
TALK_MODEL = Order.parse("(1,0,0)(0,1,1)")
OUTLIER = 0.85
"""What an outlier leaves of a month's value. The talk does not print its own."""
TRIALS = 15
"""The random choices of months that are made outliers."""
MAX_OUTLIERS = 5
"""As in the talk."""
SHIFTS = range(-6, 7, 2)
"""The sizes of shift [%], over the range of the talk's figure."""
FALL = 4
"""The shift [%] that is tried at each date."""
CLEARLY_LESS = 0.9
"""One error counts as smaller than another if it is below this share of it."""
SHORTEST_WINDOW = 3
"""The years of the shortest window. A decomposition loses one, and needs two."""
STAND_IN = "PVDAQ 4"

ASSUMED_B2 = 0.3
"""The talk's b2 is illegible. This value takes 72 months nine tenths of the way down."""
MONTHS = np.arange(73.0)
DRAWS = 60
"""The records simulated from the decay model."""
PLAUSIBLE_DRAWS = 1000
"""A likely size of the talk's Monte Carlo simulation, which it does not state."""
EARLY_MONTHS = 12
"""The months that the early fit uses."""
EARLY_FACTOR = 2
"""The early fit predicts well if its error is at most this many times that of the full fit."""
TEST_CLIMATE = (35.2731, 38.484, 60)
"""The daily range [K], daily maximum [°C] and crossings for which pvdeg states the damage."""
READINGS = {
    "No gains, n − 1 years": Path("nrel_talk"),
    "Compounded": Path("compound"),
    "Linear": Path("linear"),
}


def _holds(holds: bool, name: str) -> str:
    verb = "holds" if holds else "does not hold"
    return f"The talk’s record is unpublished. On {name} it {verb}:"


def record_name(data: Dataset) -> str:
    """What the notes call the record: ``STAND_IN`` for the bundled one."""
    if data.system.name == "pvdaq_4":
        return STAND_IN
    return f"{data.system.name} (simulated data)" if data.system.simulated else data.system.name


def monthly_ratings(data: Dataset) -> pd.Series:
    """Whole years of monthly PVUSA ratings [kW], if they are enough for the experiments."""
    if not data.has("timeseries", "poa_global"):
        raise Skip("the talk’s tables need a timeseries with power and poa_global")
    values = performance(data, "pvusa", "monthly").values
    if values.index[-1] - values.index[0] < SHORTEST_WINDOW * YEAR:
        raise Skip(f"the talk’s tables need more than {SHORTEST_WINDOW} years of usable data")
    return whole_years(values)


def three_rates(values: pd.Series, period: Period = "monthly") -> pd.Series:
    """The rate [%/yr] by each of the talk's three ``METHODS``.

    Each is 100 slope / intercept of a line: through the values, through their centred moving
    average over a year, and through that average of their ARIMA(1,0,0)(0,1,1) model.
    """
    parts = decompose(values, period, interval=False)
    modelled = fit_arima(parts.observed, parts.filled, PER_YEAR[period], TALK_MODEL).modelled
    smoothed = decompose(modelled, period, interval=False)
    return pd.Series([fit_line(values).rate, parts.rate, smoothed.rate], METHODS)


def seven_rates(data: Dataset) -> dict[str, float]:
    """Our rate [%/yr] for each row of the table of eight methods but field I-V, in whole years."""
    prepared = prepare_sensor(data)
    daily = yields(whole_years(prepared.good), prepared.pdc0, "daily")["corrected"]
    pvusa = performance(data, "pvusa", "monthly")
    ratio = performance(data, "performance_ratio", "monthly")
    return {
        f"{prefix}_{method}": float(rate)
        for prefix, series in (("pvusa", pvusa), ("pr", ratio))
        for method, rate in zip(
            ("line", "decomposition", "arima"), three_rates(whole_years(series.values)), strict=True
        )
    } | {"pr_daily": fit_line(daily).rate}


def _with_outliers(values: pd.Series, places: np.ndarray) -> pd.Series:
    return values.mask(np.isin(np.arange(len(values)), places), OUTLIER * values)


def swayed_choices(values: pd.Series, seed: int) -> pd.Series:
    """In how many of ``TRIALS`` one outlier changes the model that each criterion picks."""

    def picks(series: pd.Series) -> pd.Series:
        fits = arima.fit_candidates(Performance("pvusa", "monthly", series))
        return arima.compare(fits)[["AIC", "SBC", "MAE (%)"]].idxmin()

    usual = picks(values)
    places = np.random.default_rng(seed).permutation(len(values))[:TRIALS]
    return pd.DataFrame([picks(_with_outliers(values, place)) != usual for place in places]).sum()


def mae_claim(paper: Paper, swayed: pd.Series, name: str = STAND_IN) -> Claim:
    """It holds if an outlier changes MAE's choice less often than AIC's."""
    aic, sbc, mae = swayed
    note = (
        f"{_holds(mae < aic, name)} one outlier changed MAE’s choice in {mae} of {TRIALS} trials, "
        f"AIC’s in {aic} and SBC’s in {sbc}. So few trials are weak evidence."
    )
    return paper.unavailable("mae_robust", note, round(mae / aic, 2) if aic else None)


def outlier_errors(values: pd.Series, seed: int) -> pd.DataFrame:
    """The mean absolute change of each rate [%/yr], by the number of months made outliers."""
    rng, clean = np.random.default_rng(seed), three_rates(values)
    orders = [rng.permutation(len(values)) for _ in range(TRIALS)]
    errors = {0: 0 * clean}
    for number in range(1, MAX_OUTLIERS + 1):
        found = pd.DataFrame([three_rates(_with_outliers(values, o[:number])) for o in orders])
        errors[number] = (found - clean).abs().mean()
    return pd.DataFrame(errors).T


def outlier_claim(paper: Paper, errors: pd.DataFrame, name: str = STAND_IN) -> Claim:
    """It holds if ARIMA's rate moves at least a tenth less than each other method's."""
    line, decomposed, modelled = errors.loc[1:].mean()
    holds = modelled < CLEARLY_LESS * min(line, decomposed)
    note = (
        f"{_holds(holds, name)} one to five outliers move the rate by {modelled:.2f} %/yr with "
        f"ARIMA, {decomposed:.2f} with decomposition and {line:.2f} with a straight line."
    )
    return paper.unavailable("outliers", note, round(modelled, 2))


def _scaled(values: pd.Series, start: pd.Timestamp, factor: float) -> pd.Series:
    return values.mask(values.index >= start, factor * values)


def shift_errors(values: pd.Series, start: pd.Timestamp) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Each rate's change [%/yr] by the size [%] of a shift from ``start``: raw, and corrected."""
    clean, left, corrected = three_rates(values), {}, {}
    for size in SHIFTS:
        shifted = _scaled(values, start, 1 + size / 100)
        left[size] = three_rates(shifted) - clean
        corrected[size] = three_rates(_scaled(shifted, start, scale_factor(shifted, start))) - clean
    return pd.DataFrame(left).T, pd.DataFrame(corrected).T


def shift_claim(paper: Paper, values: pd.Series, name: str = STAND_IN) -> Claim:
    """It holds if, wherever the shift is put, the corrected rate stays within its interval."""
    clean, half = three_rates(values), decompose(values, "monthly").half_width
    left, corrected = [], []
    year = PER_YEAR["monthly"]
    for start in values.index[year : 1 - year : year // 2]:
        shifted = _scaled(values, start, 1 - FALL / 100)
        repaired = _scaled(shifted, start, scale_factor(shifted, start))
        left.append((three_rates(shifted) - clean).abs().max())
        corrected.append((three_rates(repaired) - clean).abs().max())
    worst = max(corrected)
    note = (
        f"{_holds(worst < half, name)} a {FALL} % fall at any of {len(left)} dates moves a rate by "
        f"up to {max(left):.2f} %/yr. Corrected, it is off by {np.median(corrected):.2f} at the "
        f"median date and {worst:.2f} at the worst, against a 95 % interval of ±{half:.2f}. The "
        "factor also absorbs the record’s slowly varying error."
    )
    return paper.unavailable("induced_shift", note, round(worst, 2))


def window_errors(data: Dataset, period: Period) -> pd.DataFrame:
    """The RMS gap [%/yr] between the rates of windows and of the whole record, by their years.

    A window starts every half year.
    """
    grid = on_grid(performance(data, "pvusa", period).values, period)
    whole, per_year, errors = three_rates(grid.dropna(), period), PER_YEAR[period], {}
    for years in range(SHORTEST_WINDOW, int((grid.index[-1] - grid.index[0]) / YEAR) + 1):
        starts = range(0, len(grid) - years * per_year + 1, per_year // 2)
        windows = [grid.iloc[start : start + years * per_year].dropna() for start in starts]
        found = pd.DataFrame([three_rates(window, period) for window in windows])
        errors[years] = np.sqrt(((found - whole) ** 2).mean())
    return pd.DataFrame(errors).T


def weekly_claim(
    paper: Paper, monthly: pd.DataFrame, weekly: pd.DataFrame, name: str = STAND_IN
) -> Claim:
    """It holds if weekly ratings err at least a tenth less."""
    of_months, of_weeks = (float(errors.to_numpy().mean()) for errors in (monthly, weekly))
    note = (
        f"{_holds(of_weeks < CLEARLY_LESS * of_months, name)} windows of {monthly.index[0]} to "
        f"{monthly.index[-1]} years miss the whole record’s rate by {of_weeks:.2f} %/yr with weeks "
        f"and {of_months:.2f} with months."
    )
    return paper.unavailable("weekly", note, round(of_weeks / of_months, 2))


def literature(paper: Paper) -> list[Claim]:
    """The survey of rates, with a lognormal of the printed median and mean in place of its list."""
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
    """The chance of default [%] as published and by each of ``READINGS``, by claim."""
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
    """The four chances of default, which rest on a distribution that the talk does not state."""
    claims = []
    for key, computed in table[next(iter(READINGS))].items():
        error = Z95 * np.sqrt(computed * (100 - computed) / PLAUSIBLE_DRAWS)
        note = (
            "The talk states neither the distribution of its rates nor its number of draws. "
            "Ours is for the "
            f"closest interpretation, and {PLAUSIBLE_DRAWS:,} draws would have an error of up to "
            f"{error:.1f} (95 %)."
        )
        claims.append(paper.unavailable(key, note, computed))
    return claims


def model_selection(paper: Paper) -> list[Claim]:
    """AIC = -2 ln L + 2 r and SBC = -2 ln L + r ln n, for r parameters and n values."""
    claims = []
    for name, row in paper.inputs["models"]["rows"].items():
        aic, sbc = information_criteria(row["deviance"], row["n"] - row["dof"], row["n"])
        claims += [paper.check(f"aic_{name}", aic), paper.check(f"sbc_{name}", sbc)]
    return claims


def eight_methods(paper: Paper, ours: dict[str, float], name: str = STAND_IN) -> list[Claim]:
    """The table's summary, and each row beside our rate [%/yr] from ``seven_rates``.

    A user's record is checked against the rows.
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
    """The full model's residual mean square: the first test's extra sum of squares over its F."""
    given = paper.inputs["f_tests"]
    return given["extra"]["lambda_1"] / given["f_lambda_1"]


def f_tests(paper: Paper) -> list[Claim]:
    """The F ratios, each an extra sum of squares over the mean square, and their p values."""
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
    """``DRAWS`` series of ``MONTHS`` from the printed model, with the noise of its F-tests."""
    noise = np.random.default_rng(seed).standard_normal((DRAWS, len(MONTHS)))
    return planted_decay(paper).predict(MONTHS) + np.sqrt(mean_square(paper)) * noise


def decay_parameters(paper: Paper, draws: np.ndarray) -> list[Claim]:
    """Each parameter's median over the draws: lambda left free, the rest with it at 0.5."""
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

    ``values`` and the errors are in % of a reference power.
    """
    later = months > EARLY_MONTHS
    fits = predict_from(months, values, EARLY_MONTHS)[0], predict_from(months, values, np.inf)[0]
    early, full = (float(np.sqrt(np.mean((fit - values)[later] ** 2))) for fit in fits)
    return early, full


def early_prediction(
    paper: Paper, draws: np.ndarray, real: tuple[float, float], name: str = STAND_IN
) -> Claim:
    """It holds if the early fit errs by at most twice as much as the fit to all months.

    ``real`` holds the ``early_errors`` of the record called ``name``.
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
    """The slide on thermal cycling, beside the solder damage of our reference climates."""
    places = reference_climates()
    steppe = places["zone"].str.startswith("BS")
    damage = float(places.loc[steppe, "damage"].mean())
    ratio = damage / places.loc[~steppe, "damage"].median()
    note = (
        f"The talk’s weather data is not given. Of our {len(places)} reference places, "
        f"{(places['damage'] > damage).sum()} have more damage than the steppe climate of Golden."
    )
    return [
        paper.unavailable("thermal_damage", computed=solder_damage(*TEST_CLIMATE)),
        paper.unavailable("steppe_damage", note, round(ratio, 1)),
    ]
