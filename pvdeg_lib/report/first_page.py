"""What the first page says, worked out from the methods' results."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import asdict, replace
from datetime import date
from html import escape
from typing import Any

import pandas as pd

from pvdeg_lib import analysis
from pvdeg_lib.methods import get_method, method_names
from pvdeg_lib.methods.losses import NAMES, amount_format, are_known
from pvdeg_lib.report import advice, handover, page
from pvdeg_lib.report.document import render
from pvdeg_lib.results import Finding, Headline, MethodResult, Rate, Results, Trend, plain
from pvdeg_lib.wording import day, interval_text, listing, number, rate_spec, sentence

MAX_RATES = 20
MOST_FINDINGS = 4
"""This many findings about the plant stand before the advice."""
TYPICAL_LOSS = 0.75
"""The median performance loss rate of US commercial and utility plants [%/yr] (Jordan et al. 2022,
Progress in Photovoltaics 30, 1166)."""
LEAST_SHOWN = 0.05
"""A cause that took less of the expected energy [%] has no row in the table of losses."""


def open_results(system: Any, overrides: Sequence[str]) -> Results:
    """The results that the runner gathered; computed here if the notebook runs alone."""
    page.start()
    if results := handover.take("results"):
        return results
    return analysis.analyse(page.open_system(system, overrides).system)


def title(name: str) -> str:
    return get_method(name).title if name in method_names() else name


def _ran(results: Results) -> dict[str, MethodResult]:
    """Our methods that gave a result."""
    return {n: m for n, m in results.methods.items() if m.status == "ok" and n in method_names()}


def lead(results: Results) -> str | None:
    """The method that the page opens with: the headline's, or else the most telling."""
    if results.headline:
        return results.headline.method
    return max(_ran(results), key=lambda name: get_method(name).lead, default=None)


def _in_words(headline: Headline) -> str:
    low, high = headline.interval
    spec = rate_spec(headline.interval).lstrip("+")
    size = f"{number(abs(headline.rate), spec)} % of its initial output each year"
    if low > 0:
        return (
            f"The system appears to gain {size}. Modules rarely gain output, so check the "
            "measurement, and whether the system was changed."
        )
    if high >= 0:
        return (
            f"Degradation is at most {number(-low, spec)} % of the initial output each year, and "
            "it may be zero."
        )
    return f"The system loses {size} to degradation."


def _large(rate: Rate | Headline, label: str = "") -> str:
    big = f"{number(rate.rate, rate_spec(rate.interval))} %/yr"
    beside = f"95 % interval {interval_text(rate.interval)}"
    named = f"<strong>{label}</strong> " if label else ""
    return f'<p>{named}<span class="number">{big}</span> <span class="range">{beside}</span></p>'


def _beside_the_answer(results: Results, name: str | None) -> list[str]:
    """Other methods' sentences for the box. A warranty's stands there only if the user gave one."""
    ran = _ran(results)
    others = [
        n for n in ran if get_method(n).on_first_page and ran[n].values.get("warranty_given", True)
    ]
    if "performance_ratio" in ran and not results.headline:
        others.append("performance_ratio")
    return [ran[other].summary for other in others if other != name]


def _why_no_rate(results: Results) -> str:
    for finding in results.findings:
        if finding.code in ("short_record", "impossible_rate"):
            return finding.message
    if "headline" not in results.methods:
        return "The appendix gives the reasons."
    return sentence(results.methods.get("power_only", results.methods["headline"]).reason)


def _has_no_answer(results: Results) -> bool:
    name = lead(results)
    stands_in = name and (get_method(name).lead or "headline" not in results.methods)
    return not (results.headline or stands_in)


def answer(results: Results) -> None:
    """Show what plant this is, and the answer in a box."""
    name, headline = lead(results), results.headline
    if plant := advice.plant(results):
        page.show(f'<div class="small"><p>{escape(plant)}</p></div>', plant)
    if headline:
        top = _large(headline)
        texts = [f"{_in_words(headline)} {sentence(headline.basis)}"]
        if whole := advice.all_in(results):
            top = _large(headline, "Degradation") + _large(whole, "With all losses")
            texts.append("The second rate also includes the other losses in the table below.")
        texts[-1] += (
            " For comparison, the median performance loss rate of US commercial and utility plants "
            f"is {number(-TYPICAL_LOSS)} %/yr (Jordan et al. 2022)."
        )
        if any(finding.code == "nonlinear" for finding in results.findings):
            texts[0] += " It is an average, because the rate changed within the record."
    elif name and not _has_no_answer(results):
        top, texts = "", [results.methods[name].summary]
    else:
        top = '<p><span class="number">No rate</span></p>'
        texts = [f"The data does not support a reliable rate. {_why_no_rate(results)}"]
    texts += _beside_the_answer(results, name)
    html = top + "".join(f"<p>{escape(text)}</p>" for text in texts)
    page.show(f'<div class="answer">{html}</div>', " ".join(texts))


def trend(shown: Trend) -> None:
    """Show the points behind the answer. In the HTML, their time axis can be zoomed."""
    from pvdeg_lib.plots import common  # late: the list of reports needs no Matplotlib

    page.figure(common.trend(shown, height=1.65), shown.caption)
    if shown.y and len(shown.x) > 2 and isinstance(shown.x[0], str):
        page.show(
            f"<script>{render('zoom.js', plot=plain(asdict(shown)))}</script>", "", only="html"
        )


def loss_table(values: Mapping[str, Any]) -> pd.DataFrame:
    """From expected to delivered energy, by the ``values`` of the method ``losses``."""
    expected = values["expected_kwh"]
    lost = pd.Series(values["lost_kwh"], dtype=float).sort_values(ascending=False)
    lost = lost[100 * lost / expected >= LEAST_SHOWN]
    rest = expected - values["delivered_kwh"] - lost.sum()
    energy = {"Expected when new": expected}
    energy |= {f"Lost to {NAMES[str(cause)].lower()}": kwh for cause, kwh in lost.items()}
    if abs(rest) >= 1:  # kWh, so that the column adds up
        energy["Overlap of causes, small losses and unexplained"] = rest
    table = pd.Series(energy | {"Delivered": values["delivered_kwh"]}).to_frame("kWh")
    return table.assign(**{"% of expected": 100 * table["kWh"] / expected}).rename_axis("Energy")


def _loss_caption(values: Mapping[str, Any]) -> str:
    first, last = (day(date.fromisoformat(str(one))) for one in values["period"])
    lost = {cause: kwh / values["expected_kwh"] for cause, kwh in values["lost_kwh"].items()}
    text = f"Energy from {first} (first output) to {last}, without the gaps in the data."
    if lost.get("degradation"):
        text += (
            " Degradation grows with time, and the table gives its mean over the days with data."
        )
        if "clipping" in lost and lost["clipping"] + lost["curtailment"] > 0.005:
            text += " It costs no energy while output is clipped or curtailed."
    if values.get("unknown_periods"):
        text += " Other losses are unknown while the logged power is not the array’s."
    return f"{text} Availability was {values['availability']:.1f} %."


def _about_the_plant(results: Results) -> list[Finding]:
    found = filter(advice.of_the_plant, results.findings)
    return sorted(found, key=lambda finding: -(finding.energy_kwh or 0))


def energy(results: Results) -> None:
    """Show where the energy went, what was found about the plant, and what to do about it."""
    if (losses := _ran(results).get("losses")) and "period" in losses.values:
        table = loss_table(losses.values)
        formats = {"kWh": amount_format(table["kWh"]), "% of expected": ".1f"}
        if not are_known(losses.values):
            page.say(losses.summary)
        else:
            page.table(table, "losses", _loss_caption(losses.values), formats)
    page.bullets(_about_the_plant(results)[:MOST_FINDINGS], "Findings about the plant")
    page.bullets(advice.actions(results), "What to do")


def quality(results: Results) -> None:
    """Show the smaller findings about the plant, and what was found about the data."""
    smaller = _about_the_plant(results)[MOST_FINDINGS:]
    page.bullets(smaller, "Smaller findings about the plant", small=True)
    told = [finding.message for finding in results.findings if not advice.of_the_plant(finding)]
    if _has_no_answer(results):  # the box has said why
        told = [message for message in told if message != _why_no_rate(results)]
    if results.headline and not told:
        told = ["No fault was found in the data."]
    told += filter(None, [advice.one_more_input(results)])
    page.bullets(told, "Findings about the data", small=len(told) > 6)


def to_the_back() -> None:
    """Send all that follows to the last section of the report's body."""
    page.show(f"{handover.BACK}<h1>All methods</h1>", "")


def compared(results: Results) -> list[Rate]:
    """The main rate of each method that estimates the system's own, the headline's first."""
    name, ran = lead(results), _ran(results)
    names = [n for n, m in ran.items() if m.rates and get_method(n).compare]
    names.sort(key=lambda other: other != name)
    return [replace(ran[n].rates[0], label=title(n)) for n in names]


def uncorrected(results: Results) -> dict[str, float]:
    """By title, the rates that methods give without the corrections of the headline's model."""
    ran = _ran(results).items()
    return {
        title(n): m.values["uncorrected"]["rate"] for n, m in ran if m.values.get("uncorrected")
    }


def parts(results: Results) -> list[Rate]:
    """The leading method's own rates where these are of parts, such as a fleet's members."""
    name = lead(results)
    if not name or get_method(name).compare:
        return []
    worst = sorted(results.methods[name].rates, key=lambda rate: rate.rate)[:MAX_RATES]
    words = get_method(name).in_words
    return [replace(rate, label=words.get(rate.label, rate.label)) for rate in worst]


def failures(results: Results) -> list[str]:
    return [sentence(f"{title(name)}: {cause}") for name, cause in results.failed.items()]


def skips(results: Results) -> list[str]:
    """Why methods were skipped: a sentence for each reason."""
    by_reason = defaultdict(list)
    for name, result in results.methods.items():
        if result.status == "skipped":
            by_reason[result.reason].append(title(name))
    return [sentence(f"{listing(titles)}: {reason}") for reason, titles in by_reason.items()]


def show_skips(results: Results) -> None:
    """List the skipped methods, in the appendix."""
    if told := skips(results):
        page.show(f"{handover.APPENDIX}<h1>Methods that were skipped</h1>", "")
        page.bullets(told, small=True)
