"""The rates of a fleet's members from their energy alone (pulver)."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from pvdeg_lib.fleet.published import Published, plain_relative_yield, published_rates
from pvdeg_lib.fleet.rates import (
    AbsoluteRates,
    Check,
    estimate,
    irradiance_checks,
    relative_rates,
    shift_of,
)
from pvdeg_lib.fleet.shift import UNLIKELY, Shift
from pvdeg_lib.fleet.technologies import Technologies, by_technology
from pvdeg_lib.fleet.yard import Yard, prepare_yard
from pvdeg_lib.methods._method import Assumptions, Method, block
from pvdeg_lib.metrics.clear_sky import reference_days
from pvdeg_lib.metrics.totals import spells
from pvdeg_lib.readers.dataset import Dataset
from pvdeg_lib.results import Finding, MethodResult, Rate, Trend
from pvdeg_lib.timeline import years_since
from pvdeg_lib.wording import count, interval_text, number, some_of

SMALL = 10
"""Among fewer members than this, it is too likely that none is nearly stable."""
ERRATIC = 0.03
"""A member whose monthly noise exceeds this share follows the yard average only loosely."""
_MIN_SPREAD = 0.25
"""Rates with a smaller standard deviation [%/yr] do not show where zero lies."""
_MIN_SPREAD_ERRORS = 1.5
"""Nor do rates whose standard deviation is under this many of their standard errors."""
_LIKELY = 0.5
"""From a prior of one half, the data support an assumption above this probability."""
_LOW_MONTHS = 2
"""Low output for fewer months in a row is common, and not worth a finding."""
_STOPPED_DAYS = 30
"""Nor is a stop of fewer days."""
_BEND_YEARS = 3.9
"""Four years, less some weeks: no shorter record is searched for a bend."""
_SURE_LOSS = -0.1
"""The summary names a member only if its whole interval lies below this [%/yr]."""


def member_table(yard: Yard, relative: list[Rate], found: AbsoluteRates) -> pd.DataFrame:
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


def check_table(found: AbsoluteRates, checks: dict[str, Check]) -> pd.DataFrame:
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
    """Each estimate of the shift [%/yr]."""
    rows = [
        ("Best member taken as stable", shift.best_stable, None),
        (f"Exponential, μ free ({number(shift.mu, '.2f')})", shift.free.peak, shift.free.deviation),
        ("Model form: spread of the six fixed-parameter peaks", None, shift.model_form),
        ("The paper’s estimate: both in quadrature", shift.free.peak, shift.uncertainty),
        ("Trend of the yard average on clear days", *(shift.direct or (None, None))),
        (shift.any_shape.label, shift.any_shape.quantile(0.5), shift.any_shape.deviation),
    ]
    return pd.DataFrame(rows, columns=["Estimate", "Shift (%/yr)", "Standard uncertainty"])


def published_table(
    relative: list[Rate], found: AbsoluteRates, published: Published
) -> pd.DataFrame:
    """Our rates beside those of the paper's recipe as printed."""
    columns = {
        "Relative, ours (%/yr)": {rate.label: rate.rate for rate in relative},
        "Relative, as printed (%/yr)": published.relative,
        "Twelve windows (±)": published.uncertainty,
        "Rate, ours (%/yr)": {rate.label: rate.rate for rate in found.rates},
        "Rate, as printed (%/yr)": published.absolute,
    }
    return pd.DataFrame(columns).rename_axis("Member")


def technology_table(technologies: Technologies) -> pd.DataFrame:
    """Each technology's mean rate."""
    rows = [
        (name, row["count"], row["mean"], interval_text(_interval(row)), row["mu"])
        for name, row in technologies.means.to_dict("index").items()
    ]
    headings = ["Technology", "Members", "Mean rate (%/yr)", "95 % interval", "μ (%/yr)"]
    return pd.DataFrame(rows, columns=headings)


def _interval(row: dict[str, float]) -> tuple[float, float] | None:
    return None if np.isnan(row["low"]) else (row["low"], row["high"])


def step_table(yard: Yard) -> pd.DataFrame:
    """Every step that was found."""
    rows = [(n, s.day, 100 * s.factor - 100) for n, fit in yard.fits.items() for s in fit.steps]
    return pd.DataFrame(rows, columns=["Member", "Around", "Change (%)"])


def formats(table: pd.DataFrame) -> dict[str, str]:
    """How to show the columns of a table of rates."""
    rates = {heading: "+.2f" for heading in table if heading.endswith("(%/yr)")}
    return rates | {heading: ".2f" for heading in table if "±" in heading} | {"Years": ".1f"}


def example(yard: Yard) -> str:
    """The member that figures show: of those that are not erratic, the one whose loss is surest."""
    fits = yard.fits
    return min(fits, key=lambda n: (fits[n].noise > ERRATIC, fits[n].slopes[1]))


def _spread(yard: Yard) -> tuple[float, float]:
    """The standard deviation of the relative rates, and their median standard error [%/yr]."""
    slopes, errors = yard.slopes
    return float(slopes.std(ddof=1)), float(np.median(errors))


def _uniform(yard: Yard) -> bool:
    spread, error = _spread(yard)
    return spread < max(_MIN_SPREAD, _MIN_SPREAD_ERRORS * error)


def _erratic(yard: Yard) -> list[str]:
    return [name for name, fit in yard.fits.items() if fit.noise > ERRATIC]


def record_findings(yard: Yard) -> Iterator[Finding]:
    """Members that are too short, stepped, interrupted or erratic."""
    if short := [name for name in yard.final if name not in yard.fits]:
        yield Finding(
            "short_record",
            f"No rate is given for {some_of(short)}: a member needs two years of data that "
            "overlap with the others.",
        )
    stepped = sorted(
        (
            (max(fit.steps, key=lambda step: abs(np.log(step.factor))), name)
            for name, fit in yard.fits.items()
            if fit.steps
        ),
        key=lambda pair: -abs(np.log(pair[0].factor)),
    )
    if stepped:
        told = [
            f"{n} ({number(100 * s.factor - 100, '+,.0f')} %, {s.day:%b %Y})" for s, n in stepped
        ]
        yield Finding(
            "data_shift",
            f"Output changes in a step at {some_of(told, 3)}. A step is a fault or a change of "
            "equipment, and is not counted in the rate.",
        )
    stopped = [
        name
        for name, fit in yard.fits.items()
        if spells(fit.ran_low, _LOW_MONTHS)
        or spells(yard.final[name][yard.average.notna()][fit.logs.index[0] :].isna(), _STOPPED_DAYS)
    ]
    if stopped:
        yield Finding(
            "outage",
            f"{some_of(stopped, 3)} had no output or low output for a month or more. Those periods "
            "are left out.",
        )
    if erratic := _erratic(yard):
        yield Finding(
            "erratic",
            f"The yield of {some_of(erratic)} varies by more than {100 * ERRATIC:.0f} % from "
            "month to month against the fleet. Such a rate may be due to faults, soiling or shade "
            "more than to degradation.",
        )


def shift_findings(yard: Yard, shift: Shift, best: float) -> Iterator[Finding]:
    """Reasons to doubt the shift, and with it every absolute rate."""
    if len(yard.fits) < SMALL:
        yield Finding(
            "small_fleet",
            f"With only {len(yard.fits)} rated members, even the best one may degrade clearly. The "
            "differences between the rates are more reliable than their common level.",
        )
    if _uniform(yard):
        yield Finding(
            "uniform_fleet",
            "The members’ rates are very similar, and comparing the members cannot show a loss "
            "that they all share. The common level of the rates is therefore based on clear days "
            "and on published rates.",
        )
    elif shift.unanchored:
        yield Finding(
            "uniform_fleet",
            "The method expects many members with a rate near zero, and this fleet has few. The "
            "common level of the rates is therefore based partly on clear days and on published "
            "rates.",
        )
    if shift.direct and shift.contradicts(best):
        yield Finding(
            "shift_check",
            f"The fleet’s output on clear days changes by {number(-shift.direct[0], '+.1f')} %/yr, "
            f"but the members’ rates imply {number(-best, '+.1f')} %/yr. The intervals cover both.",
        )


def rate_findings(rates: Sequence[Rate], with_irradiance: Sequence[Rate]) -> Iterator[Finding]:
    """Members that gain, and a disagreement with the rates found with irradiance."""
    if gaining := [rate.label for rate in rates if rate.interval and rate.interval[0] > 0]:
        yield Finding(
            "gain",
            f"Output appears to rise at {some_of(gaining)}. Modules rarely gain power, so check "
            "the meter and the maintenance records.",
        )
    without = {rate.label: rate.rate for rate in rates}
    apart = [
        rate.rate - without[rate.label]
        for rate in with_irradiance
        if rate.interval and not rate.interval[0] <= without[rate.label] <= rate.interval[1]
    ]
    if len(apart) > len(with_irradiance) / 2:
        yield Finding(
            "irradiance_check",
            f"With irradiance, most rates differ by {number(float(np.median(apart)), '+.1f')} "
            "%/yr. Either the irradiance record drifts, or all members share a loss that "
            "comparing them cannot show.",
        )


def _supported(probability: float) -> bool | None:
    if UNLIKELY <= probability <= _LIKELY:
        return None
    return probability > _LIKELY


def _one_law(technologies: Technologies | None) -> tuple[bool | None, str]:
    if not technologies or len(technologies.means) < 2:
        return None, "Energy alone does not show the types of module and inverter."
    return _supported(technologies.one_law), (
        f"Its probability is {100 * technologies.one_law:.0f} % against one distribution for each "
        "technology, from a prior of 50 %."
    )


def assumptions(yard: Yard, shift: Shift, technologies: Technologies | None = None) -> Assumptions:
    """The paper's four assumptions, then what they ask of the fleet."""
    n, (spread, error) = len(yard.fits), _spread(yard)
    erratic, bent = len(_erratic(yard)), sum(fit.bend for fit in yard.fits.values())
    long_enough = max(fit.years for fit in yard.fits.values()) >= _BEND_YEARS
    return [
        (
            "The relative rates’ uncertainties are right.",
            None if erratic else True,
            f"They allow for correlated months. Erratic members: {erratic} of {n}.",
        ),
        (
            "Each member’s rate is constant.",
            not bent if long_enough else None,
            f"Members whose rate changes: {bent} of {n}."
            if long_enough
            else "A change of rate needs four years of data to show.",
        ),
        ("All members’ rates come from one distribution.", *_one_law(technologies)),
        (
            "That distribution is exponential: no member gains, and some are nearly stable.",
            _supported(shift.exponential),
            f"Its probability is {100 * shift.exponential:.0f} %, from a prior of 50 %.",
        ),
        (
            f"There are {SMALL} members or more.",
            n >= SMALL,
            f"The fleet has {count(n, 'rated member')}; the paper had 20.",
        ),
        (
            "The rates differ by more than their errors.",
            not _uniform(yard),
            f"Their standard deviation is {spread:.2f} %/yr, and a typical error {error:.2f} %/yr.",
        ),
    ]


def _summary(rates: tuple[Rate, ...], clearest: Rate) -> str:
    low, median, high = np.quantile([rate.rate for rate in rates], [0, 0.5, 1])
    text = (
        f"The fleet’s {len(rates)} rated members change by a median of {number(median, '+.2f')} "
        f"%/yr, in a range from {number(low, '+.1f')} to {number(high, '+.1f')} %/yr"
    )
    if clearest.interval and clearest.interval[1] < _SURE_LOSS:
        return f"{text}; the clearest steady loss is that of {clearest.label}, {clearest}."
    return f"{text}, but no member shows a significant steady loss."


def conclude(
    yard: Yard,
    relative: list[Rate],
    shift: Shift,
    found: AbsoluteRates,
    checks: dict[str, Check],
    published: Published | None = None,
    technologies: Technologies | None = None,
) -> MethodResult:
    """The members' absolute rates [%/yr], the shift, and the findings."""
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
    if published:
        values["as_printed"] = {
            "shift": published.shift.peak,
            "shift_deviation": published.shift.deviation,
            "relative_rates": published.relative.to_dict(),
            "uncertainties": published.uncertainty.to_dict(),
            "rates": published.absolute.to_dict(),
        }
    if technologies:
        values["technologies"] = technologies.means.to_dict("index")
        values["shift_by_technology"] = technologies.shift.peak
        values["one_law_probability"] = technologies.one_law
    common = -found.shift / 100 * years_since(months.index)
    return MethodResult(
        summary=_summary(found.rates, next(r for r in found.rates if r.label == name)),
        rates=found.rates,
        values=values,
        findings=(
            *record_findings(yard),
            *shift_findings(yard, shift, found.shift),
            *rate_findings(found.rates, [c.seasonal for c in checks.values()]),
        ),
        trend=Trend.of(
            "Output (% of initial)",
            f"Monthly output of {name}, without seasonal variation and steps: its yield against "
            f"the yard average, plus that average’s change of {number(-found.shift, '+.2f')} %/yr.",
            100 * np.exp(months["value"] + common),
            100 * np.exp(months["line"] + common),
        ),
    )


def run(data: Dataset) -> MethodResult:
    yard = prepare_yard(data)
    relative, shift = relative_rates(yard), shift_of(yard)
    found = estimate(yard, relative, shift, data.system.options.relative_yield.shift)
    checks = irradiance_checks(yard, reference_days(data))
    published = published_rates(plain_relative_yield(yard)[list(yard.fits)])
    assert data.system.fleet is not None
    technologies = by_technology(yard, found, data.system.fleet.technology)
    return conclude(yard, relative, shift, found, checks, published, technologies)


METHOD = Method(
    "Relative yield",
    60,
    (block("fleet"),),
    run,
    prepare_yard,
    lead=50,
    settings=("options.relative_yield.shift",),
)
