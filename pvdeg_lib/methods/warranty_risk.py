"""The probability of falling below the warranty, lifetime energy and its cost (nrel_talk)."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtri

from pvdeg_lib.lifetime.warranty import (
    DEFAULT_STEPS,
    MIN_HEALTH,
    QUANTILES,
    RATE_CHANGE,
    Change,
    Path,
    guarantee,
    initial_annual_energy,
    levelized_cost,
    mean_rates,
    project,
    repaired_record,
    yearly_variability,
)
from pvdeg_lib.methods._method import Assumptions, Method, Need
from pvdeg_lib.methods._rate_source import Source, rate_source, suppliers
from pvdeg_lib.readers.dataset import Dataset
from pvdeg_lib.results import Finding, MethodResult, Trend
from pvdeg_lib.system.outlook import WarrantyRiskOptions
from pvdeg_lib.timeline import YEAR
from pvdeg_lib.wording import count, listing, number

CASES = ("Median", "Fast end of the 95 % range", "Slow end of the 95 % range")
TAIL = 0.01
"""For a stated rate, text does not give a probability nearer than this to 0 or 1."""
MEASURED_TAIL = 0.05
"""The same for a measured rate: a real system can also fail in ways that no allowance covers."""
EXTRA_LOSS = 2.0
"""The initial loss [%] that is tried: what linear warranties commonly allow in their first year."""
MAX_TERMS = 4
"""The years that fit across a table."""

MODELS = {
    "linear": "with linear degradation",
    "compound": "compounded each year",
    "nrel_talk": "by the convention of the NREL talk",
}
SENSITIVITY = (0.0, -0.5, -1.0, -2.0)
"""Round rates [%/yr] to compare with."""
MIDDLE_TERM = 10
"""The year at which a linear warranty is also reported, and a stated rate is let change."""


@dataclass(frozen=True)
class Outlook:
    """``years`` is the result of ``project``, and ``terms`` the years to report on."""

    source: Source
    path: Path
    years: pd.DataFrame
    terms: tuple[int, ...]
    linear: bool
    terms_given: bool
    change: Change

    def percent(self, chance: float) -> str:
        """No tail is known well enough to call a chance 0 or 100 %."""
        tail = MEASURED_TAIL if self.source.record else TAIL
        if tail <= chance <= 1 - tail:
            return f"{100 * chance:.0f} %"
        return f"under {100 * tail:.0f} %" if chance < tail else f"over {100 - 100 * tail:.0f} %"

    def under(self, path: Path, change: Change) -> pd.DataFrame:
        """The table of ``years`` under other assumptions."""
        if (path, change) == (self.path, self.change):
            return self.years
        return project(self.source.rates, self.years["guarantee"], path, change)

    @cached_property
    def scenarios(self) -> dict[str, pd.DataFrame]:
        """The table of ``years`` as reported, and with one assumption changed at a time."""
        path, change = self.path, self.change
        since = f"from year {change.after:.0f}"
        cases = {"As reported": (path, change)}
        if change:
            cases["The rate never changes"] = path, Change()
        if path.steps:
            cases["The steps are repaired or not real"] = replace(path, steps=()), change
        cases[f"{EXTRA_LOSS:g} % more is lost at the start"] = (
            replace(path, initial_loss=path.initial_loss + EXTRA_LOSS),
            change,
        )
        for faster in (RATE_CHANGE, 2 * RATE_CHANGE):
            cases[f"{faster:g} %/yr faster {since}"] = path, Change(change.after, -faster)
        return {name: self.under(*case) for name, case in cases.items()}


@dataclass(frozen=True)
class Economics:
    """By case: the mean ``rate``, lifetime energy in undegraded ``years`` and ``kwh``, ``lcoe``.

    ``yearly`` has each year's ``p50`` and ``p90`` energy over an undegraded year's, the latter with
    the ``variability`` [%] of a year. ``annual_energy`` [kWh], and what rests on it or on costs, is
    NaN where unknown. ``rates`` has the P50 and P90 of the rate now and over the lifetime [%/yr].
    """

    lifetime: int
    annual_energy: float
    cases: pd.DataFrame
    findings: tuple[Finding, ...]
    yearly: pd.DataFrame
    variability: float | None
    rates: pd.DataFrame


def risk_table(found: Outlook) -> pd.DataFrame:
    """Power [%] and the probability of a shortfall at each of the warranty's terms."""
    rows = found.years.loc[list(found.terms)].rename_axis("Year")
    critical = found.path.critical_rate(rows["guarantee"], rows.index)
    table = pd.DataFrame(
        {
            "Guaranteed (%)": rows["guarantee"],
            "Median power (%)": rows["median"],
            "95 % from": rows["low"],
            "95 % to": rows["high"],
            "Break-even rate (%/yr)": critical,
            "Probability below": rows["chance"].map(found.percent),
        }
    )
    if found.path.model != "nrel_talk":
        talk = replace(found.path, model="nrel_talk")
        chances = found.under(talk, found.change)["chance"][rows.index]
        table["By the NREL talk’s convention"] = [found.percent(chance) for chance in chances]
    return table


def scenario_table(found: Outlook) -> pd.DataFrame:
    """What an initial loss, the steps and a later change of rate do to the chances."""
    end = found.terms[-1]
    word, column = ("by", "ever") if found.linear else ("at", "chance")
    rows = {
        name: {
            f"Median power at year {end} (%)": years["median"][end],
            **{
                f"Probability below {word} year {year}": found.percent(years[column][year])
                for year in found.terms[-MAX_TERMS:]
            },
        }
        for name, years in found.scenarios.items()
    }
    return pd.DataFrame.from_dict(rows, "index").rename_axis("Case")


def basis_text(found: Outlook) -> str:
    """What is projected besides the rate: the steps, and the allowance for a change."""
    texts, record = [], found.source.record
    if record and record.steps:
        told = [f"{number(100 * f - 100, '+.0f')} % in {day:%B %Y}" for day, f in record.steps]
        texts.append(
            "These step changes are not part of the rate, and are counted as permanent: "
            f"{listing(told)}."
        )
    if found.change:
        texts.append(
            f"From year {found.change.after:.1f} on, the rate may differ by "
            f"{found.change.deviation:g} %/yr (one standard deviation)."
        )
    return " ".join(texts)


def energy_table(data: Dataset, money: Economics) -> pd.DataFrame:
    """Lifetime energy and its cost, by case."""
    cases, costs = money.cases, data.system.costs
    unit = f"{costs.currency}/kWh" if costs and costs.currency else "per kWh"
    table = pd.DataFrame(
        {
            "Rate (%/yr)": cases["rate"],
            "Energy lost (%)": 100 * (1 - cases["years"] / money.lifetime),
            "Lifetime energy (MWh)": cases["kwh"] / 1000,
            f"Cost ({unit})": cases["lcoe"],
            "Cost increase (%)": 100 * (cases["lcoe"] / cases["lcoe"].iloc[len(CASES)] - 1),
        }
    )
    return table.dropna(axis="columns", how="all").rename_axis("Case")


def exceedance_table(money: Economics) -> pd.DataFrame:
    """Each year's P50 and P90 energy."""
    yearly, known = money.yearly, money.annual_energy > 0
    scale, unit = (money.annual_energy, "kWh") if known else (100, "% of an undegraded year")
    return (scale * yearly).rename(columns=lambda p: f"{p.upper()} ({unit})").rename_axis("Year")


def exceedance_text(money: Economics) -> str:
    """The P50 and P90 rates, and what the P90 energy allows for."""
    now, life = (
        [number(rate, "+.2f") for rate in money.rates.loc[row]] for row in ("now", "lifetime")
    )
    text = f"The P50 rate is {now[0]} %/yr, and the P90 rate {now[1]}."
    if life != now:
        text += (
            f" With a later change of rate, their means over the lifetime are {life[0]} and "
            f"{life[1]}."
        )
    if money.variability is None:
        return (
            f"{text} The P90 energy includes the uncertainty of degradation only, not the "
            "interannual variability."
        )
    return (
        f"{text} The P90 energy also includes an interannual variability of "
        f"{money.variability:.1f} %."
    )


def assumptions(data: Dataset, found: Outlook) -> Assumptions:
    """What the outlook assumes, whether this system meets it, and the evidence."""
    record, given = found.source.record, found.terms_given
    evidence = (
        f"The record spans {record.years:.1f} years." if record else "The rate is a stated one."
    )
    holds = "stays within the assumed range" if found.change else "stays constant"
    checks: Assumptions = [
        (
            f"The rate {holds} for {count(found.terms[-1], 'year')}.",
            None,
            f"{evidence} Wear-out or a new fault would add to the risk.",
        ),
        (
            "The rate is that of the modules alone.",
            False if record else None,
            "A system’s rate also includes inverter, wiring, soiling and shading losses.",
        ),
        (
            "Power starts at the warranted rating.",
            None,
            f"An initial loss of {found.path.initial_loss:g} % is assumed, and no measurement "
            "tolerance is included.",
        ),
        (
            "The terms are those of this warranty.",
            given or None,
            "The system file gives them."
            if given
            else "None are given, so typical terms are used.",
        ),
    ]
    if record:
        known = bool(data.system.array.installed)
        start = "as stated" if known else "the record’s start, since array.installed is not given"
        text = f"Years count from {record.origin:%B %Y}, {start}."
        checks.append(("The warranty’s start is known.", known or None, text))
    return checks


def outlook(data: Dataset) -> Outlook:
    """Project the system's rate and steps over the years of its warranty."""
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

    A year's P90 energy adds the shortfalls from degradation and from a variability v in quadrature:

        P90 = P50 - sqrt[(P50 - P90_degradation)² + (1.28 v P50)²]
    """
    options, costs, path = data.system.options.warranty_risk, data.system.costs, found.path
    lifetime, source = options.lifetime or found.terms[-1], found.source
    ours = mean_rates(source.rates, path, found.change, np.arange(1, lifetime + 1))
    now = mean_rates(source.rates, path, Change(), [0]).iloc[0]
    annual, variability = options.annual_energy, options.energy_variability
    if "timeseries" in data.tables:
        logged = repaired_record(data), now["median"], source.record.steps if source.record else ()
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
        chances = {year: found.percent(rows["chance"][year]) for year in found.terms}
        by_year = listing([f"{chance} at year {year}" for year, chance in chances.items()])
        which = "the warranty" if found.terms_given else "a typical warranty"
        risk = f"{which} ({levels}) is {by_year}"
    if not record:
        later = ", which may change later" if found.change else ""
        return f"For {found.source.text}{later}, the probability of falling below {risk}."
    net = 100 * np.prod([factor for _, factor in record.steps]) - 100
    steps = f", with step changes of {number(net, '+.0f')} % in total" if record.steps else ""
    later = (
        f"allows for a later change of rate of about {found.change.deviation:g} %/yr, but not for"
        if found.change
        else "assumes a constant rate, and does not allow for"
    )
    return (
        f"From {record.years:.1f} years of data{steps}, the probability of falling below {risk}. "
        f"This {later} a new fault. The system’s rate includes losses outside the modules."
    )


def _with_interval(name: str, cases: pd.Series) -> dict[str, Any]:
    return {name: cases.iloc[0], f"{name}_interval": sorted(cases.iloc[1 : len(CASES)])}


def conclude(found: Outlook, money: Economics) -> MethodResult:
    """The chances at the warranty's terms, and the energy."""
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
