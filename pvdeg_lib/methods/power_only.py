"""The rate of one system from its power or energy, without an irradiance sensor."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from pvdeg_lib.causes.usual import reported_shifts
from pvdeg_lib.errors import Skip
from pvdeg_lib.methods._early import early_rates, early_sentence
from pvdeg_lib.methods._method import POWER, Assumptions, Method, Need
from pvdeg_lib.metrics.clear_sky import reference_days
from pvdeg_lib.metrics.totals import Days
from pvdeg_lib.readers.dataset import Dataset, once
from pvdeg_lib.results import Finding, MethodResult, Rate, Trend
from pvdeg_lib.robust import spread
from pvdeg_lib.timeline import YEAR, YEAR_DAYS, day_numbers, on_rows, to_date
from pvdeg_lib.timeline import monthly as by_month
from pvdeg_lib.trend import reading
from pvdeg_lib.trend.evidence import rate_with
from pvdeg_lib.trend.findings import model_findings
from pvdeg_lib.trend.model.fit import fit_model
from pvdeg_lib.trend.model.result import Fit
from pvdeg_lib.trend.prepared import prepare_sensor
from pvdeg_lib.trend.production import Production, prepare_production
from pvdeg_lib.wording import number, sentence

REFERENCE = "reference irradiance"
ENVELOPE = "clear-day envelope"
TOTALS = "monthly totals"
_LABELS = {"reference": REFERENCE, "sky": ENVELOPE, "weather": TOTALS}
_BASES = {
    REFERENCE: "the rate compares output with the reference irradiance, as there is no sensor",
    ENVELOPE: "the rate compares output on clear days, as there is no sensor",
    TOTALS: "the rate compares monthly totals with no weather correction, as there is no sensor",
}
ERRATIC = {REFERENCE: 0.05, ENVELOPE: 0.05, TOTALS: 0.12}
"""Weather does not explain a larger spread of the months about the trend, as a share of it."""
LOW_MONTH = {REFERENCE: 0.08, ENVELOPE: 0.12, TOTALS: 0.3}
"""Weather does not explain a single month that is this far from the trend, as a share of it."""
ENOUGH_YEARS = 4.9
"""The shortest record that counts as five years long [years]."""


@dataclass(frozen=True)
class Normalized:
    """One way to correct for weather, and the model's fit to the corrected output."""

    fit: Fit
    production: Production

    @property
    def label(self) -> str:
        return _LABELS[self.fit.against]

    @cached_property
    def shifts(self) -> tuple[reading.Shift, ...]:
        return reported_shifts(self.fit, self.production.events)[0]

    @cached_property
    def rate(self) -> Rate:
        off = [code for code, on in self.production.switches if not on and code != "sensor_drift"]
        temporary = {"outage": np.exp(self.fit.parts["outage"])}
        return replace(rate_with(self.fit, self.shifts, off, temporary)[0], label=self.label)


def normalize(production: Production, reference: Days | None) -> list[Normalized]:
    """The model's fits, the main one first: to all references together, and to clear skies alone.

    ``reference`` is the irradiance [W/m2] by day from ``reference_days``, or None.
    """
    ratios, problem = [], None
    if reference:
        with suppress(Skip):
            ratios.append(production.against_reference(reference))
    try:
        ratios.append(production.against_sky())
    except Skip as skip:
        problem = skip
    if problem and not ratios:
        raise problem
    return [
        Normalized(fit_model(ratios[n:], production.known), production) for n in range(len(ratios))
    ]


def monthly(trend: Normalized) -> pd.DataFrame:
    """Each month's output and the fitted line [% of the initial level].

    ``Used`` says whether the month is within ``LOW_MONTH`` of the line.
    """
    fit = trend.fit
    temporary = np.exp(fit.parts["outage"])
    odd = np.exp(fit.odd) * on_rows(fit.trend, fit.odd.index.to_numpy())
    output = by_month(100 * pd.concat([fit.adjusted * temporary, odd]).sort_index())
    line = on_rows(100 * fit.trend, day_numbers(output.index))
    usual = np.abs(output / line - 1) < LOW_MONTH[trend.label]
    return pd.DataFrame({"Output (%)": output, "Fit (%)": line, "Used": usual}).rename_axis("Month")


def _findings(trends: list[Normalized], has_reference: bool) -> Iterator[Finding]:
    main, fit, months = trends[0], trends[0].fit, monthly(trends[0])
    yield from model_findings(fit, main.shifts, main.production.switches)
    apart = months["Output (%)"] / months["Fit (%)"] - 1
    if (scatter := spread(apart.to_numpy())) > ERRATIC[main.label]:
        yield Finding(
            "erratic",
            f"Output differs from its trend by {100 * scatter:.0f} % in a typical month, more than "
            "weather explains. The rate may reflect faults, soiling or changes to the system more "
            "than degradation.",
        )
    if fit.bend >= reading.SURE:
        first, middle, last = 100 * fit.trend.iloc[[0, len(fit.trend) // 2, -1]]
        spans = np.diff(fit.trend.index[[0, len(fit.trend) // 2, -1]]) / YEAR_DAYS
        early, late = (number(rate, "+.1f") for rate in np.diff([first, middle, last]) / spans)
        yield Finding(
            "nonlinear",
            f"The rate changes from about {early} %/yr in the first half of the record to {late} "
            "%/yr in the second. The reported rate is the average over the record.",
        )
    if has_reference and main.label != REFERENCE:
        yield Finding(
            "short_record", "The reference irradiance covers too little of the record to be used."
        )
    elif not _agree(trends):
        yield Finding(
            "sensor_drift",
            f"Without the reference irradiance the rate is {number(trends[-1].rate.rate, '+.2f')} "
            "%/yr. Either haze has changed or the reference drifts, and the interval "
            "allows for both.",
        )


def _agree(trends: list[Normalized]) -> bool:
    """Whether neither of two references is likely to have a trend of its own."""
    return len(trends) < 2 or sum(trends[0].fit.unsound.values()) < reading.SURE


def assumptions(production: Production, trends: list[Normalized]) -> Assumptions:
    """What the rate assumes, whether the record meets it, and the evidence."""
    years, gap = trends[0].fit.years, abs(trends[0].rate.rate - trends[-1].rate.rate)
    if production.hourly is None:
        clipping = "Energy totals cannot show clipping."
    elif production.clipped:
        clipping = "Hours with clipping or curtailment are left out."
    else:
        clipping = "No hours were left out for clipping or curtailment."
    return [
        (
            "The record covers five years or more.",
            years >= ENOUGH_YEARS,
            f"It spans {years:.1f} years.",
        ),
        (
            "The reference does not drift.",
            _agree(trends),
            f"The rates with and without it differ by {gap:.2f} %/yr.",
        )
        if trends[0].label == REFERENCE
        else (
            "Clear-sky irradiance has no trend.",
            None,
            "Increasing haze would look like degradation. A reference_irradiance block would "
            "check this.",
        ),
        (
            "Clipping hides no degradation.",
            None if production.hourly is None else True,
            clipping,
        ),
        (
            "Shade and soiling do not increase.",
            None,
            "Shade from a growing tree would count as degradation.",
        ),
    ]


def conclude(trends: list[Normalized], has_reference: bool) -> MethodResult:
    """The result, from the fits of ``normalize``.

    ``has_reference`` says whether the system has a reference irradiance, usable or not.
    """
    main, months = trends[0], monthly(trends[0]).query("Used")
    steps = [shift for shift in main.shifts if shift.cause != "loss"]
    removed = "season and steps" if main.shifts else "season"
    return MethodResult(
        summary=f"Output changes by {main.rate}, based on the {main.label}.",
        rates=(*(trend.rate for trend in trends), *early_rates(main.fit, main.rate)),
        values={
            "basis": sentence(_BASES[main.label]) + early_sentence(main.fit, main.rate),
            "months": len(months),
            "steps": [{"date": to_date(s.day), "factor": s.factor} for s in steps],
            "years": main.fit.years,
        },
        findings=tuple(_findings(trends, has_reference)),
        trend=Trend.of(
            "Output (% of initial)",
            f"Monthly output based on the {main.label}, corrected for {removed}, and its trend.",
            months["Output (%)"],
            months["Fit (%)"],
        ).beside(
            months["Output (%)"]
            * np.exp(on_rows(main.fit.parts["steps"], day_numbers(months.index)))
        ),
    )


@once
def trends_of(data: Dataset) -> list[Normalized]:
    return normalize(prepare_production(data), reference_days(data))


@once
def run(data: Dataset) -> MethodResult:
    return conclude(trends_of(data), reference_days(data) is not None)


def _no_sensor(data: Dataset) -> bool:
    """Whether ``poa_global`` is absent or unusable, or works for too little of the record."""
    if not data.has("timeseries", "poa_global"):
        return True
    try:
        years = prepare_sensor(data).years
    except Skip:
        return True
    frame = data.tables["timeseries"].frame
    times = frame.filter(["pac", "pdc", "i_mp"]).dropna(how="all").index
    return years < 2 and (times[-1] - times[0]) / YEAR > years + 1


METHOD = Method(
    "Rate from output alone",
    6,
    (*POWER, Need("a system without its own irradiance sensor", _no_sensor)),
    run,
    prepare_production,
    compare=True,
    supplies_headline=True,
)
