"""The rates of a fleet's members from their energy alone (pulver)."""

from contextlib import suppress
from dataclasses import dataclass

import numpy as np
import pandas as pd

from pvdeg_lib.errors import Skip
from pvdeg_lib.fleet.shift import Z95, Shift, find_shift, in_quadrature
from pvdeg_lib.fleet.yard import Yard, prepare_yard
from pvdeg_lib.methods import _yard_notes
from pvdeg_lib.methods._method import Method, block
from pvdeg_lib.metrics.clear_sky import clear_day, reference_days, weather_corrected
from pvdeg_lib.metrics.totals import Days
from pvdeg_lib.readers.dataset import Dataset
from pvdeg_lib.results import MethodResult, Rate, Trend
from pvdeg_lib.timeline import years_since
from pvdeg_lib.trend.monthly_level import (
    NO_STEPS,
    REFERENCE_YEARS,
    fit_clear_days,
    fit_levels,
    linear_rate,
)
from pvdeg_lib.wording import interval_text, number


@dataclass(frozen=True)
class Check:
    """A member's rate with irradiance, by the paper's first and second approach."""

    cloudiness: Rate
    seasonal: Rate


@dataclass(frozen=True)
class Estimate:
    """The shift [%/yr] that the rates use, and the members' absolute rates."""

    shift: float
    interval: tuple[float, float]
    rates: tuple[Rate, ...]


def twelve_windows(series: pd.Series) -> np.ndarray:
    """The rates [%/yr] of twelve straight lines whose start and stop move on by a month each."""
    years, values = years_since(series.index), series.to_numpy()
    length = years[-1] - 11 / 12
    windows = [(years >= n / 12) & (years <= n / 12 + length) for n in range(12)]
    lines = np.array([np.polyfit(years[w], values[w], 1) for w in windows if w.sum() > 2])
    return 100 * lines[:, 0] / lines[:, 1].mean()


def relative_rates(yard: Yard) -> list[Rate]:
    """Each member's rate against the yard; ``paper_uncertainty`` is that of the twelve windows."""
    return [
        Rate(
            name,
            fit.slope,
            fit.slopes,
            float(twelve_windows(np.exp(fit.ordinary)).std(ddof=1)),
        )
        for name, fit in yard.fits.items()
    ]


def shift_of(yard: Yard) -> Shift:
    """The posteriors of the shift, from all members that have a rate.

    The trend of the yard average's own clear days measures the shift directly, if coarsely.
    """
    slopes, halves = np.array([(fit.slope, fit.half_width) for fit in yard.fits.values()]).T
    direct = None
    with suppress(Skip):
        clear = fit_clear_days(yard.average, yard.coarse, NO_STEPS)
        direct = -clear.slope, clear.half_width / Z95
    return find_shift(slopes, halves / Z95, direct)


def estimate(yard: Yard, relative: list[Rate], shift: Shift, law: str = "any_shape") -> Estimate:
    """Subtract the shift from each relative rate (eq. 5), adding uncertainties in quadrature."""
    if law == "exponential":
        best = shift.free.peak
        low, high = best - Z95 * shift.uncertainty, best + Z95 * shift.uncertainty
    else:
        low, best, high = map(shift.any_shape.quantile, (0.025, 0.5, 0.975))
    if shift.direct and shift.contradicts(best):
        low, high = min(low, shift.direct[0]), max(high, shift.direct[0])
    rates = []
    for member in relative:
        fit = yard.fits[member.label]
        slope = fit.slope - best
        ends = (
            slope - in_quadrature(fit.half_width, high - best),
            slope + in_quadrature(fit.half_width, best - low),
        )
        rates.append(
            Rate(
                member.label,
                linear_rate(slope, fit.years),
                (linear_rate(ends[0], fit.years), linear_rate(ends[1], fit.years)),
                in_quadrature(member.paper_uncertainty or 0.0, shift.uncertainty),
            )
        )
    return Estimate(best, (low, high), tuple(rates))


def irradiance_checks(yard: Yard, reference: Days | None) -> dict[str, Check]:
    """The paper's two rates with irradiance, for each member whose record it overlaps.

    Both use the days that the relative fit kept, without its steps. The first is the paper's as
    it stands: the mean of the twelve windows, with an interval from their spread.
    """
    if reference is None:
        return {}
    checks = {}
    for name, fit in yard.fits.items():
        final = (np.exp(fit.ordinary) * yard.average).reindex(yard.final.index)
        corrected = weather_corrected(final, reference, yard.coarse)
        with suppress(Skip):
            flat = (corrected / clear_day(final)).dropna()
            line = fit_levels(np.log(flat), steps=NO_STEPS).allowing_for_years(REFERENCE_YEARS)
            second = line.as_rate(name)
            first = twelve_windows(corrected.dropna())
            mean, spread = float(first.mean()), float(first.std(ddof=1))
            half = in_quadrature(Z95 * spread, line.half_width)
            checks[name] = Check(
                Rate(name, mean, (mean - half, mean + half), spread),
                Rate(name, second.rate, second.interval, float(twelve_windows(flat).std(ddof=1))),
            )
    return checks


def member_table(yard: Yard, relative: list[Rate], found: Estimate) -> pd.DataFrame:
    """The paper's Table 1, without irradiance."""
    rows = {
        rate.label: {
            "Nameplate (kW)": yard.pdc0[rate.label] / 1000,
            "Years": yard.fits[rate.label].years,
            "Relative (%/yr)": member.rate,
            "Twelve windows (±)": member.paper_uncertainty,
            "Rate (%/yr)": rate.rate,
            "95 % interval": interval_text(rate.interval),
            "Paper’s recipe (±)": rate.paper_uncertainty,
        }
        for member, rate in zip(relative, found.rates, strict=True)
    }
    table = pd.DataFrame.from_dict(rows, orient="index").dropna(axis=1, how="all")
    marked = {name: f"{name}*" for name in rows if name not in yard.averaged}
    return table.rename(marked).rename_axis("Member")


def check_table(found: Estimate, checks: dict[str, Check]) -> pd.DataFrame:
    """The rates without and with irradiance, side by side."""
    rows = [
        (
            rate.label,
            rate.rate,
            check.cloudiness.rate,
            check.cloudiness.paper_uncertainty,
            check.seasonal.rate,
            check.seasonal.paper_uncertainty,
        )
        for rate in found.rates
        if (check := checks.get(rate.label))
    ]
    headings = ["Member", "Without irradiance (%/yr)", "Cloudiness index (%/yr)"]
    headings += ["Cloudiness index (±)", "With seasonal model (%/yr)", "With seasonal model (±)"]
    return pd.DataFrame(rows, columns=headings)


def shift_table(shift: Shift) -> pd.DataFrame:
    """Each estimate of the shift."""
    rows = [
        ("Best member taken as stable", shift.best_stable, None),
        (f"Exponential, μ free ({number(shift.mu, '.2f')})", shift.free.peak, shift.free.deviation),
        ("Model form: spread of the six fixed-parameter peaks", None, shift.model_form),
        ("The paper’s estimate: both in quadrature", shift.free.peak, shift.uncertainty),
        ("The yard average’s own clear days", *(shift.direct or (None, None))),
        (shift.any_shape.label, shift.any_shape.quantile(0.5), shift.any_shape.deviation),
    ]
    return pd.DataFrame(rows, columns=["Estimate", "Shift (%/yr)", "Standard uncertainty"])


def step_table(yard: Yard) -> pd.DataFrame:
    """Every step that was found."""
    rows = [(n, s.day, 100 * s.factor - 100) for n, fit in yard.fits.items() for s in fit.steps]
    return pd.DataFrame(rows, columns=["Member", "Around", "Change (%)"])


def formats(table: pd.DataFrame) -> dict[str, str]:
    """How to show the columns of the members' tables."""
    rates = {heading: "+.2f" for heading in table if heading.endswith("(%/yr)")}
    return rates | {heading: ".2f" for heading in table if "±" in heading} | {"Years": ".1f"}


def example(yard: Yard) -> str:
    """The member that figures show: of those that are not erratic, the surest to lose."""
    fits = yard.fits
    return min(fits, key=lambda n: (fits[n].scatter > _yard_notes.ERRATIC, fits[n].slopes[1]))


def _summary(rates: tuple[Rate, ...], clearest: Rate) -> str:
    low, median, high = np.quantile([rate.rate for rate in rates], [0, 0.5, 1])
    text = (
        f"The fleet’s {len(rates)} rated members change by a median of {number(median, '+.2f')} "
        f"%/yr, in a range from {number(low, '+.1f')} to {number(high, '+.1f')}"
    )
    if clearest.interval and clearest.interval[1] < -0.1:
        return f"{text}; the clearest steady loss is that of {clearest.label}, {clearest}."
    return f"{text}, but none shows a steady loss beyond doubt."


def conclude(
    yard: Yard, relative: list[Rate], shift: Shift, found: Estimate, checks: dict[str, Check]
) -> MethodResult:
    name = example(yard)
    fit = yard.fits[name]
    months = fit.months[fit.months["kept"]]
    values = {
        "shift": found.shift,
        "shift_interval": found.interval,
        "shift_exponential": shift.free.peak,
        "shift_deviation": shift.free.deviation,
        "model_form_uncertainty": shift.model_form,
        "shift_best_stable": shift.best_stable,
        "mu": shift.mu,
        "relative_rates": {member.label: member.rate for member in relative},
    }
    if checks:
        values["cloudiness_rates"] = {n: check.cloudiness.rate for n, check in checks.items()}
        values["seasonal_model_rates"] = {n: check.seasonal.rate for n, check in checks.items()}
    common = -found.shift / 100 * years_since(months.index)
    return MethodResult(
        summary=_summary(found.rates, next(r for r in found.rates if r.label == name)),
        rates=found.rates,
        values=values,
        findings=(
            *_yard_notes.record_findings(yard),
            *_yard_notes.shift_findings(yard, shift, found.shift),
            *_yard_notes.rate_findings(found.rates, [c.seasonal for c in checks.values()]),
        ),
        trend=Trend.of(
            "Output (% of initial)",
            f"Monthly output of {name}, without its seasons and steps: its yield against the yard "
            f"average, and that average’s own change of {number(-found.shift, '+.2f')} %/yr.",
            100 * np.exp(months["value"] + common),
            100 * np.exp(months["line"] + common),
        ),
    )


assumptions = _yard_notes.assumptions


def run(data: Dataset) -> MethodResult:
    yard = prepare_yard(data)
    relative, shift = relative_rates(yard), shift_of(yard)
    found = estimate(yard, relative, shift, data.system.options.relative_yield.shift)
    return conclude(yard, relative, shift, found, irradiance_checks(yard, reference_days(data)))


METHOD = Method("Relative yield", 60, (block("fleet"),), run, prepare_yard, lead=50)
