"""The rates of a fleet's members from their energy alone (pulver)."""

import numpy as np
import pandas as pd

from pvdeg_lib.fleet.published import Published, plain_relative_yield, published_rates
from pvdeg_lib.fleet.rates import (
    Check,
    Estimate,
    estimate,
    irradiance_checks,
    relative_rates,
    shift_of,
)
from pvdeg_lib.fleet.shift import Shift
from pvdeg_lib.fleet.technologies import Technologies, by_technology
from pvdeg_lib.fleet.yard import Yard, prepare_yard
from pvdeg_lib.methods._method import Method, block
from pvdeg_lib.methods._yard_notes import (
    ERRATIC,
    assumptions,  # noqa: F401  (the notebook finds it here)
    rate_findings,
    record_findings,
    shift_findings,
)
from pvdeg_lib.metrics.clear_sky import reference_days
from pvdeg_lib.readers.dataset import Dataset
from pvdeg_lib.results import MethodResult, Rate, Trend
from pvdeg_lib.timeline import years_since
from pvdeg_lib.wording import interval_text, number

_SURE_LOSS = -0.1
"""The summary names a member only if its whole interval lies below this [%/yr]."""


def member_table(yard: Yard, relative: list[Rate], found: Estimate) -> pd.DataFrame:
    """The paper's Table 1, without irradiance.

    Parameters
    ----------
    yard
        From ``prepare_yard``.
    relative
        From ``relative_rates`` [%/yr].
    found
        From ``estimate``.
    """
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
    """The rates without and with irradiance, side by side.

    Parameters
    ----------
    found
        From ``estimate``.
    checks
        From ``irradiance_checks``.
    """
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
    """Each estimate of the shift [%/yr].

    Parameters
    ----------
    shift
        From ``shift_of``.
    """
    rows = [
        ("Best member taken as stable", shift.best_stable, None),
        (f"Exponential, μ free ({number(shift.mu, '.2f')})", shift.free.peak, shift.free.deviation),
        ("Model form: spread of the six fixed-parameter peaks", None, shift.model_form),
        ("The paper’s estimate: both in quadrature", shift.free.peak, shift.uncertainty),
        ("The yard average’s own clear days", *(shift.direct or (None, None))),
        (shift.any_shape.label, shift.any_shape.quantile(0.5), shift.any_shape.deviation),
    ]
    return pd.DataFrame(rows, columns=["Estimate", "Shift (%/yr)", "Standard uncertainty"])


def published_table(relative: list[Rate], found: Estimate, published: Published) -> pd.DataFrame:
    """Our rates beside those of the paper's recipe as printed.

    Parameters
    ----------
    relative
        From ``relative_rates`` [%/yr].
    found
        From ``estimate``.
    published
        From ``published_rates``.
    """
    columns = {
        "Relative, ours (%/yr)": {rate.label: rate.rate for rate in relative},
        "Relative, as printed (%/yr)": published.relative,
        "Twelve windows (±)": published.uncertainty,
        "Rate, ours (%/yr)": {rate.label: rate.rate for rate in found.rates},
        "Rate, as printed (%/yr)": published.absolute,
    }
    return pd.DataFrame(columns).rename_axis("Member")


def technology_table(technologies: Technologies) -> pd.DataFrame:
    """Each technology's mean rate.

    Parameters
    ----------
    technologies
        From ``by_technology``.
    """
    rows = [
        (name, row["count"], row["mean"], interval_text(_interval(row)), row["mu"])
        for name, row in technologies.means.to_dict("index").items()
    ]
    headings = ["Technology", "Members", "Mean rate (%/yr)", "95 % interval", "μ (%/yr)"]
    return pd.DataFrame(rows, columns=headings)


def _interval(row: dict[str, float]) -> tuple[float, float] | None:
    return None if np.isnan(row["low"]) else (row["low"], row["high"])


def step_table(yard: Yard) -> pd.DataFrame:
    """Every step that was found.

    Parameters
    ----------
    yard
        From ``prepare_yard``.
    """
    rows = [(n, s.day, 100 * s.factor - 100) for n, fit in yard.fits.items() for s in fit.steps]
    return pd.DataFrame(rows, columns=["Member", "Around", "Change (%)"])


def formats(table: pd.DataFrame) -> dict[str, str]:
    """How to show the columns of a table of rates.

    Parameters
    ----------
    table
        One of this module's.
    """
    rates = {heading: "+.2f" for heading in table if heading.endswith("(%/yr)")}
    return rates | {heading: ".2f" for heading in table if "±" in heading} | {"Years": ".1f"}


def example(yard: Yard) -> str:
    """The member that figures show: of those that are not erratic, the surest to lose.

    Parameters
    ----------
    yard
        From ``prepare_yard``.
    """
    fits = yard.fits
    return min(fits, key=lambda n: (fits[n].scatter > ERRATIC, fits[n].slopes[1]))


def _summary(rates: tuple[Rate, ...], clearest: Rate) -> str:
    low, median, high = np.quantile([rate.rate for rate in rates], [0, 0.5, 1])
    text = (
        f"The fleet’s {len(rates)} rated members change by a median of {number(median, '+.2f')} "
        f"%/yr, in a range from {number(low, '+.1f')} to {number(high, '+.1f')}"
    )
    if clearest.interval and clearest.interval[1] < _SURE_LOSS:
        return f"{text}; the clearest steady loss is that of {clearest.label}, {clearest}."
    return f"{text}, but none shows a steady loss beyond doubt."


def conclude(
    yard: Yard,
    relative: list[Rate],
    shift: Shift,
    found: Estimate,
    checks: dict[str, Check],
    published: Published | None = None,
    technologies: Technologies | None = None,
) -> MethodResult:
    """The members' absolute rates [%/yr], the shift, and the findings.

    Parameters
    ----------
    yard
        From ``prepare_yard``.
    relative
        From ``relative_rates`` [%/yr].
    shift
        From ``shift_of``.
    found
        From ``estimate``.
    checks
        From ``irradiance_checks``.
    published, technologies
        From ``published_rates`` and ``by_technology``.
    """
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
            f"Monthly output of {name}, without its seasons and steps: its yield against the yard "
            f"average, and that average’s own change of {number(-found.shift, '+.2f')} %/yr.",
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
