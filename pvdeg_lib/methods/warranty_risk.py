"""The chance of falling below the warranty, lifetime energy and its cost (nrel_talk)."""

from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtri

from pvdeg_lib.lifetime.annual_energy import (
    MIN_HEALTH,
    initial_annual_energy,
    mended_record,
    yearly_variability,
)
from pvdeg_lib.lifetime.projection import (
    DEFAULT_STEPS,
    QUANTILES,
    RATE_CHANGE,
    Change,
    guarantee,
    mean_rates,
    project,
)
from pvdeg_lib.lifetime.warranty import Path, levelized_cost
from pvdeg_lib.methods._method import Method, Need
from pvdeg_lib.methods._rate_source import rate_source, suppliers
from pvdeg_lib.methods._warranty_tables import (
    CASES,
    Economics,
    Outlook,
    assumptions,
    basis_text,
    energy_table,
    exceedance_table,
    exceedance_text,
    risk_table,
    scenario_table,
)
from pvdeg_lib.readers.dataset import Dataset
from pvdeg_lib.results import Finding, MethodResult, Trend
from pvdeg_lib.system.outlook import WarrantyRiskOptions
from pvdeg_lib.timeline import YEAR
from pvdeg_lib.wording import count, listing, number

__all__ = [
    "assumptions", "basis_text", "energy_table", "exceedance_table", "exceedance_text",
    "risk_table", "scenario_table",
]  # fmt: skip

MODELS = {
    "linear": "in a straight line",
    "compound": "compounded each year",
    "nrel_talk": "by the talk’s convention",
}
SENSITIVITY = (0.0, -0.5, -1.0, -2.0)
"""Round rates [%/yr] to compare with."""
MIDDLE_TERM = 10
"""The year at which a linear warranty is also reported, and a stated rate is let change."""


def outlook(data: Dataset) -> Outlook:
    """Project the system's rate and steps over the years of its warranty.

    Parameters
    ----------
    data
        The system and its tables.
    """
    options, warranty = data.system.options.warranty_risk, data.system.warranty
    source, levels = rate_source(data), guarantee(warranty)
    record, end = source.record, int(levels.index[-1])
    steps = [((day - record.origin) / YEAR, f) for day, f in record.steps] if record else []
    path = Path(options.model, options.initial_loss, tuple(steps))
    usual = RATE_CHANGE if record else 0.0
    change = Change(
        record.age if record else min(MIDDLE_TERM, end // 2),
        deviation=usual if options.rate_change is None else options.rate_change,
    )
    terms = {1, min(MIDDLE_TERM, end), end} if warranty.linear else warranty.steps or DEFAULT_STEPS
    given = warranty.steps is not None or warranty.linear is not None
    years = project(source.rates, levels, path, change)
    return Outlook(source, path, years, tuple(sorted(terms)), bool(warranty.linear), given, change)


def economics(data: Dataset, found: Outlook) -> Economics:
    """Lifetime energy and its cost at our rate, at the ends of its range, and at round rates.

    A year's P90 energy adds the shortfalls from ageing and from a variability v in quadrature:

        P90 = P50 - sqrt[(P50 - P90_ageing)² + (1.28 v P50)²]

    Parameters
    ----------
    data
        The system and its tables.
    found
        The result of ``outlook``.
    """
    options, costs, path = data.system.options.warranty_risk, data.system.costs, found.path
    lifetime, source = options.lifetime or found.terms[-1], found.source
    ours = mean_rates(source.rates, path, found.change, np.arange(1, lifetime + 1))
    now = mean_rates(source.rates, path, Change(), [0]).iloc[0]
    annual, variability = options.annual_energy, options.energy_variability
    if "timeseries" in data.tables:
        logged = mended_record(data), now["median"], source.record.steps if source.record else ()
        if not annual and (first := initial_annual_energy(*logged)):
            # The record starts after the initial loss, and after any years before its first day.
            before = source.record.age - source.record.years if source.record else 0.0
            left = float(Path("linear", path.initial_loss).power(now["median"], before)) / 100
            annual = first / max(left, MIN_HEALTH)
        variability = yearly_variability(*logged) if variability is None else variability

    rows = []
    for rates in (ours["median"], ours["low"], ours["high"], *SENSITIVITY):
        shares = path.yearly_energy(rates, lifetime)
        lcoe = levelized_cost(costs, annual * shares) if costs and annual else np.nan
        rows.append((np.ravel(rates)[-1], shares.sum(), shares.sum() * (annual or np.nan), lcoe))
    names = [*CASES, *["For comparison"] * len(SENSITIVITY)]
    p50, aged = (path.yearly_energy(ours[name], lifetime) for name in ("median", "p90"))
    weather = ndtri(QUANTILES["p90"]) * (variability or 0) / 100 * p50
    p90 = np.maximum(p50 - np.hypot(p50 - aged, weather), 0)
    lack = "The cost of energy needs a year’s energy: set options.warranty_risk.annual_energy."
    return Economics(
        lifetime,
        annual or np.nan,
        pd.DataFrame(rows, names, ["rate", "years", "kwh", "lcoe"]),
        (Finding("costs", lack),) if costs and not annual else (),
        pd.DataFrame({"p50": p50, "p90": p90}, ours.index),
        variability,
        pd.DataFrame([now, ours.iloc[-1]], ["now", "lifetime"])[["median", "p90"]],
    )


def _summary(found: Outlook) -> str:
    rows, record, end = found.years, found.source.record, found.terms[-1]
    if found.linear:
        chance = found.percent(rows["ever"][end])
        risk = f"the linear warranty within {count(end, 'year')} is {chance}"
    else:
        levels = listing([f"{rows['guarantee'][year]:g} % at year {year}" for year in found.terms])
        chances = [found.percent(rows["chance"][year]) for year in found.terms]
        alike = len(chances) > 1 and len(set(chances)) == 1
        which = "the warranty" if found.terms_given else "a typical warranty"
        risk = (
            f"{which} ({levels}) is {f'{chances[0]} at each term' if alike else listing(chances)}"
        )
    if not record:
        later = " that may change later" * bool(found.change)
        return f"For {found.source.text}{later}, the chance of falling below {risk}."
    net = 100 * np.prod([factor for _, factor in record.steps]) - 100
    steps = f", with steps of {number(net, '+.0f')} % in all" if record.steps else ""
    later = (
        f"allows for the rate to change by about {found.change.deviation:g} %/yr, but not for"
        if found.change
        else "assumes that the rate holds, and does not allow for"
    )
    return (
        f"On {record.years:.1f} years of record{steps}, the chance of falling below {risk}. That "
        f"{later} a new fault, and a system’s loss includes more than its modules’."
    )


def _with_interval(name: str, cases: pd.Series) -> dict[str, Any]:
    return {name: cases.iloc[0], f"{name}_interval": sorted(cases.iloc[1 : len(CASES)])}


def conclude(found: Outlook, money: Economics) -> MethodResult:
    """The chances at the warranty's terms, and the energy.

    Parameters
    ----------
    found
        The result of ``outlook``.
    money
        The result of ``economics``.
    """
    rows, cases, record = found.years, money.cases, found.source.record
    held = found.under(found.path, Change())
    values: dict[str, Any] = {
        "source": found.source.kind,
        "warranty_given": found.terms_given,
        "probability": rows["ever"].iloc[-1],
        "terms": [
            {
                "year": year,
                "guarantee": rows["guarantee"][year],
                "probability": rows["chance"][year],
                "probability_if_rate_holds": held["chance"][year],
                "power": rows["median"][year],
                "power_interval": [rows["low"][year], rows["high"][year]],
            }
            for year in found.terms
        ],
        "scenarios": {name: years["ever"].iloc[-1] for name, years in found.scenarios.items()},
        "rate_change": found.change.deviation,
        "p50_rate": money.rates["median"]["now"],
        "p90_rate": money.rates["p90"]["now"],
        "lifetime": money.lifetime,
        "lifetime_energy_ratio": cases["years"].iloc[0] / money.lifetime,
    }
    if record:
        values["years"] = record.years
        values["steps"] = [{"date": day.date(), "factor": factor} for day, factor in record.steps]
    if np.isfinite(money.annual_energy):
        values["annual_energy"] = money.annual_energy
        values["energy_variability"] = money.variability
        values |= {f"{p}_energy": money.annual_energy * money.yearly[p] for p in ("p50", "p90")}
        values |= _with_interval("lifetime_energy", cases["kwh"])
    if cases["lcoe"].notna().any():
        values |= _with_interval("lcoe", cases["lcoe"])
    return MethodResult(
        summary=_summary(found),
        values=values,
        findings=money.findings,
        trend=Trend(
            "Power (% of initial)",
            "The median of the projected power.",
            tuple(map(float, rows.index)),
            fit=tuple(rows["median"].tolist()),
            x_label="Years",
        ),
    )


def run(data: Dataset) -> MethodResult:
    found = outlook(data)
    return conclude(found, economics(data, found))


_RATE = Need(
    "a headline rate or a 'degradation' block",
    lambda data: bool(data.system.degradation or data.system.rate_population or suppliers(data)),
)
_SETTINGS = tuple(f"options.warranty_risk.{key}" for key in WarrantyRiskOptions.model_fields)
METHOD = Method(
    "Warranty risk", 22, (_RATE,), run, rate_source, lead=10, on_first_page=True, settings=_SETTINGS
)
