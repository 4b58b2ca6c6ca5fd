"""The system's one rate, with an interval that counts what could mislead it."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from pvdeg_lib.errors import Skip
from pvdeg_lib.methods._early import early_rates, early_sentence
from pvdeg_lib.methods._method import FILTERS, SENSOR, Assumptions, Method
from pvdeg_lib.readers.dataset import Dataset, once
from pvdeg_lib.results import MethodResult, Rate, Trend
from pvdeg_lib.robust import Z95, spread
from pvdeg_lib.timeline import YEAR_DAYS, in_words, monthly, spans_two_years, to_date
from pvdeg_lib.trend.choices import low_irradiance_change, other_choices
from pvdeg_lib.trend.evidence import prepared_rate
from pvdeg_lib.trend.model.result import Fit
from pvdeg_lib.trend.prepared import Prepared, prepare_sensor
from pvdeg_lib.trend.reading import REFERENCES, SURE, doubtful_steps
from pvdeg_lib.wording import count, listing, number

MIN_MONTHS = 15
MIN_DAYS = 100
"""Fewer months or days with data cannot tell a trend from the seasons."""
_CORRECTED = {"sensor_drift": "sensor drift", "data_shift": "steps", "soiling": "soiling"}
_PARTS = {
    "trend": "Degradation",
    "early": "Early loss",
    "steps": "Steps in the array",
    "soiling": "Soiling",
    "outage": "Partial outages",
    "drift": "Sensor drift",
    "exchanges": "Steps in the sensor",
}
SHOWN = 0.05
"""A part that does less [%, %/yr] is not listed."""
MAX_LENGTHS = 8
"""About how many lengths of a long record are tried."""


@dataclass(frozen=True)
class Headline:
    """The ``model``, and as ``fit`` its rate with whatever the system file wants left in.

    ``low_irradiance`` is what the rows with too little irradiance would add to that rate [%/yr]: 0
    unless it is significant, and NaN if the record cannot tell.
    """

    model: Fit
    fit: Rate
    low_irradiance: float = 0.0


@dataclass(frozen=True)
class Budget:
    """Each source's 95 % half-width [%/yr], and the interval from all of them."""

    noise: float
    drift: float
    shifts: float
    soiling: float
    choices: float
    interval: tuple[float, float]


def estimate(prepared: Prepared, model: Fit | None = None) -> Headline:
    """The rate of a record of two years or more. Raises Skip for a shorter one."""
    model = model or prepared.fit
    days = model.parts.index
    months = len(np.unique(days // (YEAR_DAYS / 12)))
    if not spans_two_years(prepared.ratios[0].logs.index):
        span = f"{np.floor(10 * model.years) / 10:.1f} years"
        if model.years < 1:
            span = count(int(np.ptp(days)) + 1, "day")
        raise Skip(
            f"the usable record spans {span}, and a rate needs two years", code="short_record"
        )
    if months < MIN_MONTHS or len(days) < MIN_DAYS:
        raise Skip(
            f"only {count(len(days), 'day')} in {count(months, 'month')} are usable, too few "
            "for a rate",
            code="short_record",
        )
    added, half_width = low_irradiance_change(prepared.frame)
    if abs(added) < max(half_width, SHOWN):
        added = 0.0
    return Headline(model, prepared_rate(replace(prepared, fit=model))[0], added)


def choices(prepared: Prepared, found: Headline) -> pd.Series:
    """The rate [%/yr] with one choice of filter, metric or aggregation changed at a time."""
    return found.fit.rate + other_choices(prepared.good, found.model)


def budget(prepared: Prepared, found: Headline, others: pd.Series) -> Budget:
    """The model's uncertainty, and in quadrature that of the choices.

    The latter is 1.96 times the median move of ``others``, or the effect of low irradiance.
    """
    moves = [np.median(np.abs(others - found.fit.rate)), abs(found.low_irradiance)]
    chosen = Z95 * float(np.nanmax(moves))
    rate, terms = prepared_rate(replace(prepared, fit=found.model), extra=chosen)
    assert rate.interval
    return Budget(**terms, interval=rate.interval)


def ratio_table(prepared: Prepared) -> pd.DataFrame:
    """The extent of each daily ratio, and its noise from one value to the next [%]."""
    names = REFERENCES | {"array": "output", "sensor": "the sensor"}
    rows = {
        f"{names[ratio.upper].capitalize()} over {names[ratio.lower]}": {
            "From": to_date(ratio.logs.index[0]),
            "To": to_date(ratio.logs.index[-1]),
            "Values": len(ratio.logs),
            "Noise (%)": 100 * spread(np.diff(ratio.logs)) / np.sqrt(2),
        }
        for ratio in prepared.ratios
    }
    return pd.DataFrame.from_dict(rows, "index").rename_axis("Ratio")


def parts_table(found: Headline) -> pd.DataFrame:
    """What each fitted part does to the daily ratio [%], and to a plain line through it [%/yr]."""
    model, shares = found.model, np.exp(found.model.parts[list(_PARTS)])
    table = pd.DataFrame(
        {
            "Mean (%)": 100 * shares.mean() - 100,
            "At the end (%)": 100 * shares.iloc[-1] - 100,
            "Trend (%/yr)": [
                model.rate.value,
                *(model.tilt(shares[name]) for name in list(_PARTS)[1:]),
            ],
        }
    )
    table = table[(table.abs().max(axis=1) >= SHOWN) | (table.index == "trend")]
    return table.rename(index=_PARTS).rename_axis("Part")


def budget_table(prepared: Prepared, found: Headline, parts: Budget) -> pd.DataFrame:
    """The budget [%/yr], with what each source covers."""
    model, drift = found.model, prepared.calibration.drift
    if not prepared.switches.sensor_drift:
        sensor = "not counted: the correction is off"
    elif prepared.known.calibrated:
        sensor = "the error that remains after calibration"
    elif drift:
        sensor = (
            "the uncertainty of the drift"
            if drift.found
            else "a drift too small for the test to show"
        )
    else:
        sensor = "the usual drift of sensors, because no test was possible"
    steps = [f"the size of {count(len(prepared.scaled), 'step')}"] if prepared.scaled else []
    steps += [f"a possible step on {in_words(step.day)}" for step in doubtful_steps(model)[:3]]
    memory = count(max(1, round(12 * model.memory)), "month")
    rows = {
        "Noise": (
            parts.noise,
            f"day-to-day noise, and a slow error of {model.wander:.1f} % that lasts about {memory}",
        ),
        "Sensor drift": (parts.drift, sensor),
        "Steps": (parts.shifts, listing(steps) or "none is likely"),
        "Temporary losses": (
            parts.soiling,
            "soiling and faults that remain even on the best days",
        ),
        "Analysis settings": (
            parts.choices,
            "how far other filters, metrics and aggregations move the rate",
        ),
        "Combined": (
            (parts.interval[1] - parts.interval[0]) / 2,
            "the square root of the sum of squares",
        ),
    }
    table = pd.DataFrame.from_dict(rows, "index", columns=["95 % (± %/yr)", "What it covers"])
    return table.rename_axis("Source")


def convergence(found: Headline) -> pd.DataFrame:
    """The ``rate`` and its ``half_width`` from noise alone [%/yr], by years of record used."""
    span = found.model.years
    lengths = [*np.arange(2, span - 1 / 4, max(1, span // MAX_LENGTHS)), span]
    table = pd.DataFrame(
        [found.model.line(years) for years in lengths], lengths, ["rate", "half_width"]
    )
    return table.assign(rate=table["rate"] - table["rate"].iloc[-1] + found.fit.rate).dropna()


def _low_irradiance(found: Headline) -> str:
    if np.isnan(found.low_irradiance):
        return "It could not be tested."
    if not found.low_irradiance:
        return "The hours of low irradiance show the same trend."
    return (
        "Output at low irradiance has another trend. With those hours, the rate of the yearly "
        f"energy would be about {number(found.fit.rate + found.low_irradiance, '+.2f')} %/yr."
    )


def assumptions(prepared: Prepared, found: Headline) -> Assumptions:
    """What the rate assumes, whether the record meets it, and the evidence."""
    model, drift = found.model, prepared.calibration.drift
    sound, test = None, "It could not be tested."
    if drift:
        sound = prepared.switches.sensor_drift or not drift.found
        test = f"Against {drift.against} it changes by {number(drift.rate, '+.2f')} %/yr."
    return [
        (
            "The record covers three years or more.",
            prepared.years >= 3,
            f"It spans {prepared.years:.1f} years, with {count(len(model.parts), 'usable day')}.",
        ),
        (
            "One straight line describes the loss. If not, the rate is an average.",
            model.bend < SURE,
            f"The probability that the rate changes within the record is {100 * model.bend:.0f} %.",
        ),
        ("The irradiance sensor is stable, or was corrected.", sound, test),
        (
            "The loss is the same at low irradiance, which the rate leaves out.",
            None if np.isnan(found.low_irradiance) else not found.low_irradiance,
            _low_irradiance(found),
        ),
    ]


def conclude(prepared: Prepared, found: Headline, parts: Budget) -> MethodResult:
    """The result in numbers and words."""
    model, rate = found.model, Rate("headline", found.fit.rate, parts.interval)
    corrected = [words for code, words in _CORRECTED.items() if code in prepared.factors]
    basis = f"This is the trend of daily performance over {prepared.years:.1f} years"
    basis += f", corrected for {listing(corrected)}." if corrected else "."
    if abs(found.low_irradiance) > 0:
        basis += f" {_low_irradiance(found)}"
    left_out = ["steps", "exchanges", "soiling", "outage"]
    return MethodResult(
        summary=f"The degradation rate is {rate}.",
        rates=(rate, *early_rates(model, rate)),
        values={
            "basis": basis + early_sentence(model, rate),
            "years": prepared.years,
            "budget": {name: half for name, half in vars(parts).items() if name != "interval"},
            "gamma_pdc": prepared.gamma_pdc if "temp_cell" in prepared.frame else None,
            "pdc0": prepared.pdc0,
        },
        trend=Trend.of(
            "Output (% of initial)",
            "Monthly output, corrected for weather, season and faults, and its trend.",
            monthly(100 * model.adjusted),
            monthly(100 * model.trend),
        ).beside(monthly(100 * model.adjusted * np.exp(model.parts[left_out].sum(axis=1)))),
    )


@once
def run(data: Dataset) -> MethodResult:
    prepared = prepare_sensor(data)
    found = estimate(prepared)
    return conclude(prepared, found, budget(prepared, found, choices(prepared, found)))


METHOD = Method(
    "Headline rate",
    5,
    SENSOR,
    run,
    prepare_sensor,
    compare=True,
    supplies_headline=True,
    settings=FILTERS,
)
