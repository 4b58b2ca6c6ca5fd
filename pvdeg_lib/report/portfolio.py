"""The reports in an output folder as one table, and what the portfolio page says of them."""

from contextlib import suppress
from html import escape
from pathlib import Path
from typing import Any
from urllib.parse import quote

import pandas as pd

from pvdeg_lib.errors import InputError, Skip
from pvdeg_lib.fleet.rates import group_means
from pvdeg_lib.lifetime import koppen
from pvdeg_lib.methods import get_method
from pvdeg_lib.methods.losses import are_known
from pvdeg_lib.report import advice, first_page, handover, page, tables
from pvdeg_lib.results import MethodResult, Rate, Results, read_results
from pvdeg_lib.system.plant import OUTPUT
from pvdeg_lib.wording import count, number

LITERATURE = {"median": -first_page.TYPICAL_LOSS}
"""Of the systems in Jordan et al. (2022) [%/yr]."""
MAX_RANKED = 40
COLUMNS = (
    "system", "rate", "low", "high", "method", "findings", "failed", "technology", "installed",
    "climate_zone", "latitude", "longitude", "simulated", "summary", "link",
    "all_in_rate", "availability", "loss_percent", "same_as",
)  # fmt: skip
"""Those of ``rates.csv``."""
SHOWN = ("problem", "description", "study")
"""Further columns, for the page."""
GROUPS = {"technology": "Technology", "installed": "Installed", "climate_zone": "Climate zone"}


def _fingerprint(results: Results) -> str:
    """The same for two reports on the same columns of the same record."""
    record = results.provenance["parameters"].get("timeseries") or {}
    files = sorted(f["sha256"] for f in results.provenance["inputs"] if f["block"] == "timeseries")
    output = [record.get("columns", {}).get(ours, ours) for ours in OUTPUT]
    return repr((files, record.get("sheet"), output)) if files else results.system


def _first_names(systems: pd.DataFrame) -> pd.Series:
    """For a system that an earlier row is too, by its record or numbers, that row's name."""
    rounded = systems[["rate", "low", "high"]].round(6).astype(str)
    numbers = rounded.apply(tuple, axis=1, result_type="reduce")
    first = systems["system"].groupby(systems["same_as"]).transform("first")
    first = first.groupby(numbers).transform("first").where(systems["rate"].notna(), first)
    return first.where(first != systems["system"], "")


def _row(folder: Path) -> tuple[Any, ...]:
    results = read_results(folder)
    settings, headline = results.provenance["parameters"], results.headline
    site, array = settings["site"], settings["array"]
    located = site["latitude"] is not None and site["longitude"] is not None
    lead, losses = first_page.lead(results), results.methods.get("losses", MethodResult())
    known = losses.values if are_known(losses.values) else {}
    report = "report.html" if (folder / "report.html").is_file() else "report.pdf"
    return (
        results.system,
        *((headline.rate, *headline.interval, headline.method) if headline else (None,) * 4),
        " ".join(dict.fromkeys(finding.code for finding in results.findings)),
        " ".join(results.failed),
        array["technology"],
        array["installed"],
        koppen.zone(site["latitude"], site["longitude"]) if located else None,
        site["latitude"],
        site["longitude"],
        settings["simulated"],
        results.methods[lead].summary if lead and not headline and get_method(lead).lead else "",
        f"{quote(folder.name)}/{report}",
        losses.rates[0].rate if losses.rates else None,
        known.get("availability"),
        100 - 100 * known["delivered_kwh"] / known["expected_kwh"] if known else None,
        _fingerprint(results),
        advice.chief_problem(results),
        settings.get("description") or "",
        not (headline or settings.get("timeseries")),
    )


def read_portfolio(out: Path) -> pd.DataFrame:
    """A row for each report in the folder, the fastest loss first."""
    rows = []
    for file in sorted(out.glob("*/results.json")):
        with suppress(InputError, KeyError, TypeError):  # not a report of ours
            rows.append(_row(file.parent))
    systems = pd.DataFrame(rows, columns=[*COLUMNS, *SHOWN])
    numeric = dict.fromkeys(("rate", "low", "high", "latitude", "longitude"), float)
    systems = systems.astype(numeric | dict.fromkeys(COLUMNS[-4:-1], float))
    systems = systems.assign(same_as=_first_names(systems)) if rows else systems
    return systems.sort_values("rate", kind="stable", ignore_index=True)


def open_portfolio(reports: Any) -> pd.DataFrame:
    """The systems that the runner found; read here if the notebook runs alone."""
    page.start()
    systems = handover.take("portfolio")
    systems = read_portfolio(Path(str(reports))) if systems is None else systems
    if systems.empty:
        raise Skip(f"there are no reports in '{reports}'; 'pvreport demo' writes some")
    return systems


def _names(systems: pd.DataFrame) -> pd.Series:
    marked = ~systems["simulated"].astype(bool) | systems["system"].str.contains("simulated")
    return systems["system"].where(marked, systems["system"] + " (simulated)")


def _remarks(systems: pd.DataFrame, main: pd.Series) -> pd.Series:
    same = ("The same as " + systems["same_as"] + ". ").where(systems["same_as"] != "", "")
    failed = (" Failed: " + systems["failed"] + ".").where(systems["failed"] != "", "")
    return (same + main + failed).str.strip()


def listing_html(systems: pd.DataFrame) -> str:
    """The tables of systems and of studies, which link to the reports and sort by any column."""
    plants, studies = (systems[systems["study"] == study] for study in (False, True))
    html = ""
    if len(plants):
        shown = {
            "System": _names(plants),
            tables.RATE: plants["rate"],
            tables.LOW: plants["low"],
            tables.HIGH: plants["high"],
            "All losses (%/yr)": plants["all_in_rate"],
            "Lost (%)": plants["loss_percent"],
            "Availability (%)": plants["availability"],
            "Chief problem": _remarks(plants, plants["problem"].replace("", "None found.")),
        }
        caption = (
            "The systems. A name opens its report, and a heading sorts by its column. Rate is the "
            "degradation rate. Lost is a share of the expected energy over the whole record."
        )
        formats = {"All losses (%/yr)": "+.2f", "Lost (%)": ".1f", "Availability (%)": ".1f"}
        links = list(plants["link"])
        html += tables.to_html(pd.DataFrame(shown), caption, formats, links, "sortable")
    if len(studies):
        shown = {"Study": _names(studies), "Result": _remarks(studies, studies["summary"])}
        caption = "Studies of lifetimes, I-V curves, fleets and inspections."
        html += tables.to_html(pd.DataFrame(shown), caption, {}, list(studies["link"]), "sortable")
    if len(described := systems[systems["description"] != ""].sort_values("system")):
        shown = {"Report": _names(described), "What it shows": described["description"]}
        caption = "The description in each system file."
        html += tables.to_html(pd.DataFrame(shown), caption, {}, list(described["link"]))
    return html


def rated(systems: pd.DataFrame) -> pd.DataFrame:
    """The systems that have a rate, each once."""
    return systems[systems["same_as"] == ""].dropna(subset="rate")


def surveyed(systems: pd.DataFrame) -> pd.DataFrame:
    """The systems for statistics: those with a rate, and never simulated among measured ones."""
    measured = rated(systems[~systems["simulated"].astype(bool)])
    return measured if len(measured) else rated(systems)


def ranked(systems: pd.DataFrame) -> list[Rate]:
    worst = rated(systems).head(MAX_RANKED)
    return [
        Rate(name, row.rate, (row.low, row.high))
        for name, row in zip(_names(worst), worst.itertuples(), strict=True)
    ]


def overview(systems: pd.DataFrame) -> str:
    """How many systems have a rate, and their median beside that of Jordan et al. (2022)."""
    rates, twice = surveyed(systems), int((systems["same_as"] != "").sum())
    plants = systems[(systems["same_as"] == "") & ~systems["study"].astype(bool)]
    if plants.empty:
        return f"This folder holds {count(len(systems), 'study', 'studies')}."
    text = (
        f"There is a headline rate for {len(rated(systems)):,} of {count(len(plants), 'system')}."
    )
    if twice:
        verb = "is" if twice == 1 else "are"
        text += f" {count(twice, 'report')} of a system under another name {verb} not counted."
    if len(rates) < 2:
        return text
    kind = "simulated" if rates["simulated"].any() else "measured"
    text += (
        f" The median degradation rate of the {len(rates):,} {kind} ones is "
        f"{number(rates['rate'].median(), '+.2f')} %/yr, and their mean is "
        f"{number(rates['rate'].mean(), '+.2f')} %/yr. For comparison, the median performance "
        f"loss rate of US commercial and utility plants is {number(LITERATURE['median'])} %/yr "
        "(Jordan et al. 2022)."
    )
    if rates["availability"].notna().any():
        text += (
            f" The median loss is {rates['loss_percent'].median():.1f} % of the expected energy, "
            f"and the median availability is {rates['availability'].median():.1f} %."
        )
    return text


def groups(systems: pd.DataFrame) -> pd.DataFrame:
    """The rates by technology, five years of installation, and climate zone, where known."""
    rates = surveyed(systems)
    first = pd.to_datetime(rates["installed"]).dt.year // 5 * 5
    rates = rates.assign(
        installed=first.map(lambda y: f"{y:.0f} to {y + 4:.0f}", na_action="ignore")
    )
    parts = {title: group_means(rates["rate"], rates[column]) for column, title in GROUPS.items()}
    table = pd.concat(parts, names=["By", "Group"]).reset_index()
    headings = ["By", "Group", "Systems", "Median (%/yr)", "Mean (%/yr)", tables.LOW, tables.HIGH]
    return table.set_axis(headings, axis=1)


def show_overview(systems: pd.DataFrame) -> None:
    text = overview(systems)
    page.show(f'<div class="answer"><p>{escape(text)}</p></div>{listing_html(systems)}', text)
    page.show('<p><a href="rates.csv">rates.csv</a> holds the numbers.</p>', "")


def surveyed_text(systems: pd.DataFrame) -> str:
    simulated = surveyed(systems)["simulated"].any()
    return f"The rates of the {'simulated' if simulated else 'measured'} systems"


def located(systems: pd.DataFrame) -> pd.DataFrame:
    """The systems for the map, again never simulated among measured ones."""
    placed = systems.dropna(subset=["latitude", "longitude"])
    measured = placed[~placed["simulated"].astype(bool)]
    return measured if len(measured) else placed
