"""The chance of falling below the warranty, lifetime energy and its cost (nrel_talk)."""

from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from pvdeg_lib.errors import InputError, Skip
from pvdeg_lib.lifetime.annual_energy import initial_annual_energy, mended_record
from pvdeg_lib.lifetime.warranty import (
    Lognormal,
    Normal,
    Path,
    Rates,
    Sample,
    chance_below,
    levelized_cost,
)
from pvdeg_lib.methods import get_method, method_names
from pvdeg_lib.methods._method import Method, Need
from pvdeg_lib.readers.dataset import Dataset, once
from pvdeg_lib.results import Finding, MethodResult, Trend
from pvdeg_lib.system.outlook import Warranty, WarrantyRiskOptions, population_problem
from pvdeg_lib.timeline import YEAR_DAYS
from pvdeg_lib.wording import count, listing, number, rate_text

DEFAULT_STEPS = {10: 90.0, 25: 80.0}
SHARES = (0.5, 0.025, 0.975)
CASES = ("Median", "Fast end of the 95 % range", "Slow end of the 95 % range")
MODELS = {
    "linear": "in a straight line",
    "compound": "compounded each year",
    "nrel_talk": "by the talk’s convention",
}
SENSITIVITY = (0.0, -0.5, -1.0, -2.0)


@dataclass(frozen=True)
class Source:
    """The rates to project: the ``headline``, a ``stated`` one or a ``population``."""

    kind: str
    rates: Rates
    text: str


@dataclass(frozen=True)
class Outlook:
    """By year from 0: the ``guarantee`` and power's ``median``, ``low`` and ``high`` [%], the
    ``chance`` of being below the guarantee, and that of having been so by then, ``ever``.

    ``terms`` are the years to report on.
    """

    source: Source
    path: Path
    years: pd.DataFrame
    terms: tuple[int, ...]
    linear: bool
    terms_given: bool


@dataclass(frozen=True)
class Economics:
    """By case: the ``rate``, lifetime energy as undegraded ``years`` and in ``kwh``, and ``lcoe``.

    ``annual_energy`` [kWh], and what rests on it or on costs, is NaN where unknown.
    """

    lifetime: int
    annual_energy: float
    cases: pd.DataFrame
    findings: tuple[Finding, ...]


def _suppliers(data: Dataset) -> list[Method]:
    methods = sorted(map(get_method, method_names()), key=lambda method: method.order)
    return [method for method in methods if method.supplies_headline and not method.unmet(data)]


def _population(rates: tuple[float, ...]) -> Source:
    text = f"{count(len(rates), 'rate')} with a median of {rate_text(float(np.median(rates)))}"
    return Source("population", Sample(rates), f"a population of {text}")


@once
def rate_source(data: Dataset) -> Source:
    """What the system file states, or else the system's headline."""
    if stated := data.system.degradation:
        if stated.rate is not None and stated.uncertainty:
            text = f"the stated rate of {number(stated.rate)} ± {number(stated.uncertainty)} %/yr"
            return Source("stated", Normal(stated.rate, stated.uncertainty), text)
        if stated.median and stated.mean:
            text = (
                f"a lognormal population of rates with median {number(stated.median)} "
                f"and mean {number(stated.mean)} %/yr"
            )
            return Source("population", Lognormal(stated.median, stated.mean), text)
        return _population(stated.rates or ())
    if data.system.rate_population:
        rates = tuple(data.tables["rate_population"].frame["rate"].dropna().tolist())
        if problem := population_problem(rates):
            raise InputError(f"{data.system.file} (rate_population): {problem}.")
        return _population(rates)
    for method in _suppliers(data):
        with suppress(Skip):
            main = next(iter(method.run(data).rates), None)
            if main and main.interval:
                spread = Normal.from_interval(main.rate, main.interval)
                return Source("headline", spread, f"the headline rate of {main}")
    raise Skip("there is no headline rate to project")


def guarantee(warranty: Warranty) -> pd.Series:
    """The power [%] guaranteed at the end of each year, from year 0."""
    if terms := warranty.linear:
        after_first = np.maximum(np.arange(terms.years + 1) - 1, 0)
        return pd.Series(terms.first_year - terms.annual_loss * after_first)
    steps = pd.Series(warranty.steps or DEFAULT_STEPS).sort_index()
    return steps.reindex(range(steps.index[-1] + 1)).bfill()


def project(source: Source, warranty: Warranty, path: Path) -> Outlook:
    levels = guarantee(warranty)
    years = levels.index.to_numpy()
    median, low, high = (path.power(r, years) for r in path.admitted(source.rates).quantile(SHARES))
    chance = chance_below(source.rates, levels, years, path)
    table = pd.DataFrame(
        {"guarantee": levels, "median": median, "low": low, "high": high, "chance": chance}
    )
    # The same rate holds in every year, so the strictest year so far decides.
    table["ever"] = table["chance"].cummax()
    end = int(years[-1])
    terms = {1, min(10, end), end} if warranty.linear else set(warranty.steps or DEFAULT_STEPS)
    given = bool(warranty.steps or warranty.linear)
    return Outlook(source, path, table, tuple(sorted(terms)), bool(warranty.linear), given)


def outlook(data: Dataset) -> Outlook:
    options = data.system.options.warranty_risk
    path = Path(options.model, options.initial_loss)
    return project(rate_source(data), data.system.warranty, path)


def percent(chance: float) -> str:
    """No tail is known well enough to call a chance 0 or 100 %."""
    if 0.01 <= chance <= 0.99:
        return f"{100 * chance:.0f} %"
    return "under 1 %" if chance < 0.01 else "over 99 %"


def risk_table(found: Outlook) -> pd.DataFrame:
    rows = found.years.loc[list(found.terms)].rename_axis("Year")
    critical = found.path.critical_rate(rows["guarantee"], rows.index)
    table = pd.DataFrame(
        {
            "Guaranteed (%)": rows["guarantee"],
            "Median power (%)": rows["median"],
            "95 % from": rows["low"],
            "95 % to": rows["high"],
            "Break-even rate (%/yr)": critical,
            "Chance below": rows["chance"].map(percent),
        }
    )
    if found.path.model != "nrel_talk":
        talk = replace(found.path, model="nrel_talk")
        chances = chance_below(found.source.rates, rows["guarantee"], rows.index, talk)
        table["By the talk’s convention"] = [percent(chance) for chance in chances]
    return table


def economics(data: Dataset, found: Outlook) -> Economics:
    """Lifetime energy and its cost at our rate, at the ends of its range, and at round rates."""
    options, costs = data.system.options.warranty_risk, data.system.costs
    lifetime = options.lifetime or found.terms[-1]
    ours = found.path.admitted(found.source.rates).quantile(SHARES)
    annual = options.annual_energy
    if annual is None and "timeseries" in data.tables:
        annual = initial_annual_energy(mended_record(data), float(ours[0]))
    rows = []
    for rate in (*ours, *SENSITIVITY):
        shares = found.path.yearly_energy(rate, lifetime)
        lcoe = levelized_cost(costs, annual * shares) if costs and annual else np.nan
        rows.append((rate, shares.sum(), shares.sum() * (annual or np.nan), lcoe))
    names = [*CASES, *["For comparison"] * len(SENSITIVITY)]
    lack = "The cost of energy needs a year’s energy: set options.warranty_risk.annual_energy."
    return Economics(
        lifetime,
        annual or np.nan,
        pd.DataFrame(rows, names, ["rate", "years", "kwh", "lcoe"]),
        (Finding("costs", lack),) if costs and not annual else (),
    )


def energy_table(data: Dataset, money: Economics) -> pd.DataFrame:
    cases, costs = money.cases, data.system.costs
    unit = f"{costs.currency}/kWh" if costs and costs.currency else "per kWh"
    table = pd.DataFrame(
        {
            "Rate (%/yr)": cases["rate"],
            "Energy lost (%)": 100 * (1 - cases["years"] / money.lifetime),
            "Lifetime energy (MWh)": cases["kwh"] / 1000,
            f"Cost ({unit})": cases["lcoe"],
            "Above no loss (%)": 100 * (cases["lcoe"] / cases["lcoe"].iloc[len(CASES)] - 1),
        }
    )
    return table.dropna(axis="columns", how="all").rename_axis("Case")


def assumptions(data: Dataset, found: Outlook) -> list[tuple[str, bool | None, str]]:
    end, measured = found.terms[-1], found.source.kind == "headline"
    evidence = "The rate is taken as given."
    if measured and "timeseries" in data.tables:
        index = data.tables["timeseries"].frame.index
        evidence = f"The record spans {(index[-1] - index[0]).days / YEAR_DAYS:.1f} years."
    given = found.terms_given
    return [
        (f"The rate holds for {end} years.", None, f"{evidence} Wear-out would add to the risk."),
        (
            "The rate is that of the modules alone.",
            False if measured else None,
            "A system’s rate also includes inverter, wiring, soiling and shading losses.",
        ),
        (
            "Power starts at the warranted rating.",
            None,
            f"An initial loss of {found.path.initial_loss:g} % is assumed, and no tolerance of "
            "measurement is allowed for.",
        ),
        (
            "The terms are those of this warranty.",
            given or None,
            "They come from the system file."
            if given
            else "None are given; these are common ones.",
        ),
    ]


def _summary(found: Outlook) -> str:
    rows, source, end = found.years, found.source, found.terms[-1]
    if found.linear:
        risk = f"the linear warranty within {count(end, 'year')} is {percent(rows['ever'][end])}"
    else:
        levels = listing([f"{rows['guarantee'][year]:g} % at year {year}" for year in found.terms])
        chances = [percent(rows["chance"][year]) for year in found.terms]
        alike = len(chances) > 1 and len(set(chances)) == 1
        which = "the warranty" if found.terms_given else "a typical warranty"
        risk = (
            f"{which} ({levels}) is {f'{chances[0]} at each term' if alike else listing(chances)}"
        )
    if source.kind == "headline":
        return (
            f"If this rate holds, the chance of falling below {risk}, though a system’s loss "
            "includes more than its modules’."
        )
    return f"For {source.text}, the chance of falling below {risk}."


def _with_interval(name: str, cases: pd.Series) -> dict[str, Any]:
    return {name: cases.iloc[0], f"{name}_interval": sorted(cases.iloc[1 : len(CASES)])}


def conclude(found: Outlook, money: Economics) -> MethodResult:
    rows, cases = found.years, money.cases
    values: dict[str, Any] = {
        "source": found.source.kind,
        "probability": rows["ever"].iloc[-1],
        "terms": [
            {
                "year": year,
                "guarantee": rows["guarantee"][year],
                "probability": rows["chance"][year],
                "power": rows["median"][year],
                "power_interval": [rows["low"][year], rows["high"][year]],
            }
            for year in found.terms
        ],
        "lifetime": money.lifetime,
        "lifetime_energy_ratio": cases["years"].iloc[0] / money.lifetime,
    }
    if np.isfinite(money.annual_energy):
        values["annual_energy"] = money.annual_energy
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
    lambda data: bool(data.system.degradation or data.system.rate_population or _suppliers(data)),
)
_SETTINGS = tuple(f"options.warranty_risk.{key}" for key in WarrantyRiskOptions.model_fields)
METHOD = Method(
    "Warranty risk", 80, (_RATE,), run, rate_source, lead=10, on_first_page=True, settings=_SETTINGS
)
