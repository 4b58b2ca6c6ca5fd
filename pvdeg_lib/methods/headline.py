"""The system's one rate, with an interval that counts what could mislead it."""

from contextlib import suppress
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import optimize, special

from pvdeg_lib.errors import Skip
from pvdeg_lib.methods._method import SENSOR, Method
from pvdeg_lib.metrics.ratings import daily_ratings
from pvdeg_lib.readers.dataset import Dataset, once
from pvdeg_lib.results import MethodResult, Rate, Trend
from pvdeg_lib.robust import Z95
from pvdeg_lib.timeline import YEAR_DAYS, in_words, monthly, spans_two_years
from pvdeg_lib.trend.choices import fit_days, other_choices
from pvdeg_lib.trend.drift import TYPICAL_DRIFT
from pvdeg_lib.trend.prepared import Prepared, prepare_sensor
from pvdeg_lib.trend.wander import TrendFit
from pvdeg_lib.wording import count, listing, number

MIN_YEARS = 2.0
MIN_MONTHS = 15
_SOURCES = ("noise", "drift", "shifts", "soiling", "choices")
_CORRECTED = {"sensor_drift": "sensor drift", "data_shift": "steps", "soiling": "soiling"}


@dataclass(frozen=True)
class Estimate:
    """The ``fit`` to the ``daily`` ratings, with a free step on each day of ``steps``."""

    daily: pd.DataFrame
    steps: list[int]
    fit: TrendFit


@dataclass(frozen=True)
class Budget:
    """Each source's 95 % half-width [%/yr], and the interval from all of them."""

    noise: float
    drift: float
    shifts: float
    soiling: float
    choices: float
    interval: tuple[float, float]


def estimate(prepared: Prepared) -> Estimate:
    """Fit the trend. Raises Skip for a record of under two years."""
    daily = daily_ratings(prepared.good)
    years = (daily.index[-1] + 1 - daily.index[0]) / YEAR_DAYS
    months = len(np.unique(daily.index // (YEAR_DAYS / 12)))
    if not spans_two_years(daily.index):
        raise Skip(
            f"the usable record spans {np.floor(10 * years) / 10:.1f} years, and a rate needs two",
            code="short_record",
        )
    if months < MIN_MONTHS or len(daily) < 100:
        raise Skip(
            f"only {count(len(daily), 'day')} in {count(months, 'month')} are usable, too few for "
            "a rate",
            code="short_record",
        )
    steps = [shift.day for shift in prepared.scaled]
    return Estimate(daily, steps, fit_days(daily, steps))


def choices(prepared: Prepared, found: Estimate) -> pd.Series:
    """The rate with one choice of filter, metric or aggregation changed at a time."""
    return other_choices(prepared.good, found.daily, found.steps, found.fit)


def _with_drift(prepared: Prepared, half: float) -> tuple[float, float]:
    """The ends of the error's 95 % interval, once the sensor's possible drift is added to ``half``.

    Either the sensor is sound, or it drifts by about what its test measured. The two cases are
    mixed by their probability, so a drift too faint to correct stretches one end only.
    """
    drift = prepared.calibration.drift
    if not drift or not prepared.switches.sensor_drift:
        return -half, half
    share = np.array([1 - drift.probability, drift.probability])
    if drift.found:
        centres, error = np.array([-drift.rate, 0]), drift.error
    else:
        shrink = TYPICAL_DRIFT**2 / (TYPICAL_DRIFT**2 + drift.error**2)
        centres, error = np.array([0, shrink * drift.rate]), np.sqrt(shrink) * drift.error
    scales = np.hypot(half / Z95, [0, error])
    reach = 10 * (scales[1] + abs(drift.rate))
    low, high = (
        optimize.brentq(
            lambda x, p=p: share @ special.ndtr((x - centres) / scales) - p, -reach, reach
        )
        for p in (0.025, 0.975)
    )
    return min(low, -half), max(high, half)


def budget(prepared: Prepared, found: Estimate, others: pd.Series) -> Budget:
    """Add up the uncertainties."""
    fit = found.fit
    noise = (
        min(fit_days(found.daily, []).half_width, fit.half_width) if found.steps else fit.half_width
    )
    chosen = Z95 * float(np.median(np.abs(others - fit.rate)))
    dirt = Z95 * prepared.soiling.error if prepared.soiling and prepared.switches.soiling else 0.0
    doubt = 0.0
    if prepared.doubtful_steps:
        with suppress(Skip):
            doubt = fit_days(found.daily, [*found.steps, *prepared.doubtful_steps]).rate - fit.rate
    half = float(np.linalg.norm([fit.half_width, doubt, dirt, chosen]))
    low, high = _with_drift(prepared, half)
    return Budget(
        noise=noise,
        drift=float(np.sqrt(((high - low) / 2) ** 2 - half**2)),
        shifts=float(np.sqrt(fit.half_width**2 - noise**2 + doubt**2)),
        soiling=dirt,
        choices=chosen,
        interval=(fit.rate + low, fit.rate + high),
    )


def budget_table(prepared: Prepared, found: Estimate, parts: Budget) -> pd.DataFrame:
    fit, drift = found.fit, prepared.calibration.drift
    if not drift or not prepared.switches.sensor_drift:
        sensor = "not counted: " + ("the correction is off" if drift else "no test was possible")
    elif drift.found:
        sensor = "the uncertainty of the drift that was corrected"
    else:
        sensor = "a drift too small for the test to show"
    steps = [f"the size of {count(len(found.steps), 'corrected step')}"] * bool(found.steps)
    steps += [f"a possible step on {in_words(day)}" for day in prepared.doubtful_steps[:3]]
    rows = {
        "Noise": (
            parts.noise,
            f"daily scatter, and a wander of {100 * fit.wander:.1f} % that lasts about "
            f"{count(max(1, round(12 * fit.memory)), 'month')}",
        ),
        "Sensor drift": (parts.drift, sensor),
        "Steps": (parts.shifts, listing(steps) or "none was found"),
        "Soiling": (
            parts.soiling,
            "the dirt that cleanings leave" if parts.soiling else "none was corrected",
        ),
        "Choices": (parts.choices, "how far other filters, metrics and aggregations move the rate"),
        "Together": ((parts.interval[1] - parts.interval[0]) / 2, "the root of the sum of squares"),
    }
    table = pd.DataFrame.from_dict(rows, "index", columns=["95 % (± %/yr)", "What it covers"])
    return table.rename_axis("Source")


def convergence(found: Estimate) -> pd.DataFrame:
    """The ``rate`` and its ``half_width`` from noise and steps, by years of record used."""
    first, span = found.daily.index[0], np.ptp(found.daily.index) / YEAR_DAYS
    rows = {}
    for years in np.arange(MIN_YEARS, span - 0.25, max(1, span // 8)):
        with suppress(Skip):
            fit = fit_days(found.daily.loc[: int(first + years * YEAR_DAYS)], found.steps)
            rows[float(years)] = fit.rate, fit.half_width
    rows[span] = found.fit.rate, found.fit.half_width
    return pd.DataFrame.from_dict(rows, "index", columns=["rate", "half_width"])


def assumptions(prepared: Prepared, found: Estimate) -> list[tuple[str, bool | None, str]]:
    fit, drift = found.fit, prepared.calibration.drift
    quarters = (fit.adjusted / fit.trend).groupby(fit.trend.index // 91).median()
    furthest = 100 * float((quarters - 1).abs().max())
    sound, test = None, "It could not be tested."
    if drift:
        sound = prepared.switches.sensor_drift or not drift.found
        test = f"Against {drift.against} it moves by {number(drift.rate, '+.2f')} %/yr."
    return [
        (
            "The record covers three years or more.",
            prepared.years >= 3,
            f"It spans {prepared.years:.1f} years, with {count(len(found.daily), 'usable day')}.",
        ),
        (
            "One straight line describes the loss. If not, the rate is an average.",
            furthest < 4,
            f"No quarter of a year lies more than {furthest:.1f} % from the line.",
        ),
        ("The irradiance sensor is stable, or was corrected.", sound, test),
    ]


def conclude(prepared: Prepared, found: Estimate, parts: Budget) -> MethodResult:
    fit = found.fit
    rate = Rate("headline", fit.rate, parts.interval)
    corrected = [words for code, words in _CORRECTED.items() if code in prepared.factors]
    basis = f"It is the trend in daily performance over {prepared.years:.1f} years"
    basis += f", corrected for {listing(corrected)}." if corrected else "."
    level = 100 / fit.trend.iloc[0]
    return MethodResult(
        summary=f"The system’s performance changes by {rate}.",
        rates=(rate,),
        values={
            "basis": basis,
            "years": prepared.years,
            "budget": {name: getattr(parts, name) for name in _SOURCES},
            "gamma_pdc": prepared.gamma_pdc if "temp_cell" in prepared.frame else None,
            "pdc0": prepared.pdc0,
        },
        trend=Trend.of(
            "Performance (% of initial)",
            "Monthly performance without weather, season and corrected faults, and its trend.",
            monthly(level * fit.adjusted),
            monthly(level * fit.trend),
        ),
    )


@once
def run(data: Dataset) -> MethodResult:
    prepared = prepare_sensor(data)
    found = estimate(prepared)
    return conclude(prepared, found, budget(prepared, found, choices(prepared, found)))


METHOD = Method(
    "Headline rate", 5, SENSOR, run, prepare_sensor, compare=True, supplies_headline=True
)
