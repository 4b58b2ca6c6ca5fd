"""An outlook and its economics, and the tables that show them."""

from dataclasses import dataclass, replace
from functools import cached_property

import pandas as pd

from pvdeg_lib.lifetime.projection import RATE_CHANGE, Change, project
from pvdeg_lib.lifetime.warranty import Path
from pvdeg_lib.methods._method import Assumptions
from pvdeg_lib.methods._rate_source import Source
from pvdeg_lib.readers.dataset import Dataset
from pvdeg_lib.results import Finding
from pvdeg_lib.wording import count, listing, number

CASES = ("Median", "Fast end of the 95 % range", "Slow end of the 95 % range")
TAIL, MEASURED_TAIL = 0.01, 0.05
"""Chances nearer to 0 or 1 are not told apart. A real system can also fail in ways that no
allowance covers, so its tails are known less well."""
EXTRA_LOSS = 2.0
"""The initial loss [%] that is tried: what linear warranties commonly allow in their first year."""
MAX_TERMS = 4
"""The years that fit across a table."""


@dataclass(frozen=True)
class Outlook:
    """``years`` is the result of ``projection.project``, and ``terms`` the years to report on."""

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
    """Power and the chance of a shortfall at each of the warranty's terms.

    Parameters
    ----------
    found
        The result of ``outlook``.
    """
    rows = found.years.loc[list(found.terms)].rename_axis("Year")
    critical = found.path.critical_rate(rows["guarantee"], rows.index)
    table = pd.DataFrame(
        {
            "Guaranteed (%)": rows["guarantee"],
            "Median power (%)": rows["median"],
            "95 % from": rows["low"],
            "95 % to": rows["high"],
            "Break-even rate (%/yr)": critical,
            "Chance below": rows["chance"].map(found.percent),
        }
    )
    if found.path.model != "nrel_talk":
        talk = replace(found.path, model="nrel_talk")
        chances = found.under(talk, found.change)["chance"][rows.index]
        table["By the talk’s convention"] = [found.percent(chance) for chance in chances]
    return table


def scenario_table(found: Outlook) -> pd.DataFrame:
    """What an initial loss, the steps and a later change of rate do to the chances.

    Parameters
    ----------
    found
        The result of ``outlook``.
    """
    end, word, column = found.terms[-1], *(("by", "ever") if found.linear else ("at", "chance"))
    rows = {
        name: {
            f"Median power at year {end} (%)": years["median"][end],
            **{
                f"Chance below {word} year {year}": found.percent(years[column][year])
                for year in found.terms[-MAX_TERMS:]
            },
        }
        for name, years in found.scenarios.items()
    }
    return pd.DataFrame.from_dict(rows, "index").rename_axis("Case")


def basis_text(found: Outlook) -> str:
    """What is projected besides the rate: the steps, and the allowance for a change.

    Parameters
    ----------
    found
        The result of ``outlook``.
    """
    texts, record = [], found.source.record
    if record and record.steps:
        told = [f"{number(100 * f - 100, '+.0f')} % in {day:%B %Y}" for day, f in record.steps]
        texts.append(f"Steps that the rate leaves out are counted as lasting: {listing(told)}.")
    if found.change:
        texts.append(
            f"From year {found.change.after:.1f} on, the rate may differ by "
            f"{found.change.deviation:g} %/yr (one standard deviation)."
        )
    return " ".join(texts)


def energy_table(data: Dataset, money: Economics) -> pd.DataFrame:
    """Lifetime energy and its cost, by case.

    Parameters
    ----------
    data
        The system and its tables.
    money
        The result of ``economics``.
    """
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


def exceedance_table(money: Economics) -> pd.DataFrame:
    """Each year's P50 and P90 energy.

    Parameters
    ----------
    money
        The result of ``economics``.
    """
    yearly, known = money.yearly, money.annual_energy > 0
    scale, unit = (money.annual_energy, "kWh") if known else (100, "% of an undegraded year")
    return (scale * yearly).rename(columns=lambda p: f"{p.upper()} ({unit})").rename_axis("Year")


def exceedance_text(money: Economics) -> str:
    """The P50 and P90 rates, and what the P90 energy allows for.

    Parameters
    ----------
    money
        The result of ``economics``.
    """
    now, life = (
        [number(rate, "+.2f") for rate in money.rates.loc[row]] for row in ("now", "lifetime")
    )
    text = f"The P50 rate is {now[0]} %/yr, and the P90 rate {now[1]}."
    if life != now:
        text += f" With a later change, their means over the lifetime are {life[0]} and {life[1]}."
    if money.variability is None:
        return f"{text} The P90 energy allows for ageing only, not for a year’s weather."
    return f"{text} The P90 energy also allows for years that vary by {money.variability:.1f} %."


def assumptions(data: Dataset, found: Outlook) -> Assumptions:
    """What the outlook assumes, whether this system meets it, and the evidence.

    Parameters
    ----------
    data
        The system and its tables.
    found
        The result of ``outlook``.
    """
    record, given = found.source.record, found.terms_given
    evidence = f"The record spans {record.years:.1f} years." if record else "It is taken as given."
    holds = "changes by no more than allowed" if found.change else "holds"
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
            f"An initial loss of {found.path.initial_loss:g} % is assumed, and no tolerance of "
            "measurement is allowed for.",
        ),
        (
            "The terms are those of this warranty.",
            given or None,
            "The system file gives them." if given else "None are given; these are common ones.",
        ),
    ]
    if record:
        known = bool(data.system.array.installed)
        start = "as stated" if known else "the record’s start, since array.installed is not given"
        text = f"Years count from {record.origin:%B %Y}, {start}."
        checks.append(("The warranty’s start is known.", known or None, text))
    return checks
