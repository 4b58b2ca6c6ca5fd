"""The rate of one system from its power or energy, without an irradiance sensor."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from pvdeg_lib.errors import Skip
from pvdeg_lib.methods._method import POWER, Method, Need
from pvdeg_lib.metrics import clear_sky
from pvdeg_lib.metrics.totals import Days
from pvdeg_lib.readers.dataset import Dataset, once
from pvdeg_lib.results import Finding, MethodResult, Rate, Trend
from pvdeg_lib.timeline import YEAR, YEAR_DAYS
from pvdeg_lib.trend.monthly_level import (
    CLEAR_YEARS,
    REFERENCE_YEARS,
    SURE_STEP,
    LevelFit,
    fit_clear_days,
    fit_levels,
)
from pvdeg_lib.trend.prepared import prepare_sensor
from pvdeg_lib.trend.production import Production, prepare_production
from pvdeg_lib.wording import count, listing, number, sentence

REFERENCE, ENVELOPE, TOTALS = "reference irradiance", "clear-day envelope", "monthly totals"
MIN_OVERLAP = 0.7
"""The reference must span this share of the record."""
ERRATIC = 0.05
_BASES = {
    REFERENCE: "the rate compares output with the reference irradiance, as there is no sensor",
    ENVELOPE: "the rate compares each month’s clear-sky output, as there is no sensor",
    TOTALS: "the rate compares monthly totals, weather and all, as there is no sensor",
}


@dataclass(frozen=True)
class Normalized:
    """One way to take the weather out, and the trend that is left."""

    label: str
    fit: LevelFit

    @property
    def rate(self) -> Rate:
        return self.fit.as_rate(self.label)


def by_envelope(production: Production) -> Normalized:
    """The trend of clear-sky output: of each hour where the record has hours, else of days.

    A month without one clear day still has a clear morning here and a clear noon there.
    """
    if production.hourly is None or production.clear is None:
        fit = fit_clear_days(production.energy, production.coarse, production.steps)
        return Normalized(TOTALS if production.coarse else ENVELOPE, fit)
    shares = (production.hourly / production.clear).clip(lower=1e-3).dropna(axis=1, how="all")
    steps = replace(production.steps, sure=SURE_STEP)
    fit = fit_levels(np.log(shares), clear_sky.CLEAR, production.clear[shares.columns], steps)
    return Normalized(ENVELOPE, fit.allowing_for_years(CLEAR_YEARS))


def by_reference(production: Production, reference: Days | None) -> Normalized | None:
    """The trend of energy over the cloudiness index; None without enough reference."""
    if reference is None:
        return None
    energy = production.energy
    if production.clipped and production.hourly is not None and production.clear is not None:
        clear = production.clear.where(production.hourly.notna())
        energy = production.hourly.where(clear.notna()).sum(axis=1) / clear.sum(axis=1)
    corrected = clear_sky.weather_corrected(energy, reference, production.coarse)
    steps = replace(production.steps, sure=0.6 * SURE_STEP)
    with suppress(Skip):
        fit = fit_levels(np.log(corrected), steps=steps)
        if fit.years >= max(MIN_OVERLAP * len(energy) / YEAR_DAYS, 1.8):
            return Normalized(REFERENCE, fit.allowing_for_years(REFERENCE_YEARS))
    return None


def normalize(production: Production, reference: Days | None) -> list[Normalized]:
    """The trends that the data supports, the main one first."""
    found = by_reference(production, reference)
    return [*filter(None, [found]), by_envelope(production)]


def main_rate(trends: list[Normalized]) -> Rate:
    """The first trend's rate. A reference can drift, so its interval also covers the envelope's."""
    main = trends[0].rate
    ends = [*(main.interval or ()), *(t.rate.rate for t in trends if t.label == ENVELOPE)]
    return replace(main, interval=(min(ends), max(ends)))


def monthly(trend: Normalized) -> pd.DataFrame:
    """Each month's output and the fitted line, in % of the initial level."""
    months = trend.fit.months
    return pd.DataFrame(
        {
            "Output (%)": 100 * np.exp(months["value"]),
            "Fit (%)": 100 * np.exp(months["line"]),
            "Used": months["kept"],
        }
    ).rename_axis("Month")


def _findings(trends: list[Normalized], has_reference: bool) -> Iterator[Finding]:
    main, fit = trends[0], trends[0].fit
    if fit.steps:
        told = [f"{number(100 * s.factor - 100, '+,.0f')} % in {s.day:%B %Y}" for s in fit.steps]
        yield Finding(
            "data_shift",
            f"Output steps by {listing(told)}. A step is a fault or a change of equipment, and is "
            "not counted in the rate.",
        )
    if fit.rival is not None:
        yield Finding(
            "data_shift",
            "A change of level could be either a step or the weather. The interval covers both.",
        )
    if low := int(fit.ran_low.sum()):
        yield Finding(
            "outage",
            f"Output is far below the trend in {count(low, 'month')}, as under snow, smoke or a "
            "fault. The rate leaves that out.",
        )
    if fit.scatter > ERRATIC * (2 if main.label == TOTALS else 1) and not fit.bend:
        yield Finding(
            "erratic",
            f"Output strays from its trend by {100 * fit.scatter:.0f} % in a typical month, more "
            "than weather explains. The rate may reflect faults, dirt or changes more than ageing.",
        )
    if fit.bend:
        early, late = (number(fit.slope + side * fit.bend / 2, "+.1f") for side in (-1, 1))
        yield Finding(
            "nonlinear",
            f"The trend bends, from about {early} %/yr in the first half to {late} in "
            "the second. The rate is their average.",
        )
    if has_reference and main.label != REFERENCE:
        yield Finding(
            "short_record", "The reference irradiance covers too little of the record to be used."
        )
    elif trends[-1].label == ENVELOPE and abs(fit.slope - trends[-1].fit.slope) > fit.half_width:
        yield Finding(
            "sensor_drift",
            f"Without the reference irradiance the rate is {number(trends[-1].rate.rate, '+.2f')} "
            "%/yr. The reference may drift, so the interval covers both.",
        )


def assumptions(
    production: Production, trends: list[Normalized]
) -> list[tuple[str, bool | None, str]]:
    fit, referenced = trends[0].fit, trends[0].label == REFERENCE
    gap = abs(fit.slope - trends[-1].fit.slope)
    return [
        (
            "The record covers five years or more.",
            fit.years >= 4.9,
            f"It spans {fit.years:.1f} years.",
        ),
        (
            "The reference does not drift.",
            gap <= fit.half_width,
            f"The rates with and without it differ by {gap:.2f} %/yr.",
        )
        if referenced
        else (
            "The sky has no trend of its own.",
            None,
            "Rising haze would look like ageing. A reference_irradiance block would check this.",
        ),
        (
            "The inverter’s limit hides no loss.",
            None if production.hourly is None else True,
            "Totals cannot show whether power is capped."
            if production.hourly is None
            else "Capped hours are left out."
            if production.clipped
            else "Power shows no cap.",
        ),
        ("Shade and dirt do not grow.", None, "A growing tree counts as a loss like any other."),
    ]


def conclude(trends: list[Normalized], has_reference: bool) -> MethodResult:
    main, rate = trends[0], main_rate(trends)
    months = monthly(main).query("Used")
    return MethodResult(
        summary=f"Output changes by {rate}, judged by the {main.label}.",
        rates=(rate, *(trend.rate for trend in trends[1:])),
        values={
            "basis": sentence(_BASES[main.label]),
            "months": len(months),
            "steps": [{"date": step.day.date(), "factor": step.factor} for step in main.fit.steps],
        },
        findings=tuple(_findings(trends, has_reference)),
        trend=Trend.of(
            "Output (% of initial)",
            f"Monthly output by the {main.label}, without its seasons"
            f"{' and steps' * bool(main.fit.steps)}, and the fitted trend.",
            months["Output (%)"],
            months["Fit (%)"],
        ),
    )


@once
def run(data: Dataset) -> MethodResult:
    reference = clear_sky.reference_days(data)
    trends = normalize(prepare_production(data), reference)
    return conclude(trends, reference is not None)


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
