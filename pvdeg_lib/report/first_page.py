"""What the first page says, worked out from the methods' results."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import asdict, replace
from html import escape
from typing import Any

from pvdeg_lib import analysis
from pvdeg_lib.methods import get_method, method_names
from pvdeg_lib.report import advice, handover, page
from pvdeg_lib.report.document import BACK, render
from pvdeg_lib.results import Headline, MethodResult, Rate, Results, Trend, plain
from pvdeg_lib.wording import interval_text, listing, number, rate_spec, sentence

MAX_RATES = 20
TYPICAL_LOSS, BY_CLIMATE = 0.75, (0.48, 0.88)
"""The median loss of systems [%/yr], and in cooler and hotter climates (Jordan et al. 2022)."""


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
            f"The system appears to gain {size}. Modules rarely do, so suspect a fault in the "
            "measurement or a change to the system."
        )
    if high >= 0:
        return (
            f"Ageing takes no more than {number(-low, spec)} % of the initial output each year, "
            "and the data cannot tell it from none."
        )
    versus = "in line with"
    if not low <= -TYPICAL_LOSS <= high:
        versus = "faster than" if high < -TYPICAL_LOSS else "slower than"
    return (
        f"Ageing takes {size}. That is {versus} the median system’s {TYPICAL_LOSS} %/yr "
        f"({BY_CLIMATE[0]} in cooler climates, {BY_CLIMATE[1]} in hotter; Jordan et al. 2022)."
    )


def _large(rate: Rate | Headline, label: str = "") -> str:
    big = f"{number(rate.rate, rate_spec(rate.interval))} %/yr"
    beside = f"95 % interval {interval_text(rate.interval)}"
    named = f" <strong>{label}</strong>" * bool(label)
    return f'<p><span class="number">{big}</span> <span class="range">{beside}</span>{named}</p>'


def _beside_the_answer(results: Results, name: str | None) -> list[str]:
    """Other methods' sentences for the box. A warranty's stands there only if the user gave one."""
    ran = _ran(results)
    others = [
        n for n in ran if get_method(n).on_first_page and ran[n].values.get("warranty_given", True)
    ]
    others += ["performance_ratio"] * ("performance_ratio" in ran and not results.headline)
    return [ran[other].summary for other in others if other != name]


def _why_no_rate(results: Results) -> str:
    for finding in results.findings:
        if finding.code in ("short_record", "impossible_rate"):
            return finding.message
    if "headline" not in results.methods:
        return "The reasons are at the back."
    return sentence(results.methods.get("power_only", results.methods["headline"]).reason)


def answer(results: Results) -> None:
    """Show what plant this is, and the answer in a box."""
    name, headline = lead(results), results.headline
    if plant := advice.plant(results):
        page.show(f'<div class="small"><p>{escape(plant)}</p></div>', plant)
    if headline:
        top = _large(headline)
        texts = [f"{_in_words(headline)} {sentence(headline.basis)}"]
        if whole := advice.all_in(results):
            top = _large(headline, "ageing alone") + _large(whole, "with every loss left in")
        if any(finding.code == "nonlinear" for finding in results.findings):
            texts[0] += " It is only an average: the rate changed within the record (see below)."
    elif name and (get_method(name).lead or "headline" not in results.methods):
        top, texts = "", [results.methods[name].summary]
    else:
        top = '<p><span class="number">No rate</span></p>'
        texts = [f"The data supports no rate that could be relied on. {_why_no_rate(results)}"]
    texts += _beside_the_answer(results, name)
    html = top + "".join(f"<p>{escape(text)}</p>" for text in texts)
    page.show(f'<div class="answer">{html}</div>', " ".join(texts))


def trend(shown: Trend) -> None:
    """Show the points behind the answer. In the HTML, their time axis can be zoomed."""
    from pvdeg_lib.plots import common  # late: the list of reports needs no Matplotlib

    page.figure(common.trend(shown, height=1.8), shown.caption)
    if shown.y and len(shown.x) > 2 and isinstance(shown.x[0], str):
        page.show(
            f"<script>{render('zoom.js', plot=plain(asdict(shown)))}</script>", "", only="html"
        )


def energy(results: Results) -> None:
    """Show how far output has fallen, and what to do about it."""
    if text := advice.fall(results):
        page.show(f"<h3>Where the energy went</h3><p>{escape(text)}</p>", text)
    page.bullets(advice.actions(results), "What to do")


def quality(results: Results) -> None:
    """Show how good the data is."""
    told = [finding.message for finding in results.findings]
    told = told or ["No fault was found."] * bool(results.headline)
    if record := _ran(results).get("data_quality"):
        told.insert(0, record.summary)
    told += filter(None, [advice.one_more_input(results)])
    page.bullets(told, "How good the data is", small=len(told) > 3)


def to_the_back() -> None:
    """Send all that follows to a section at the back of the report."""
    page.show(f"{BACK}<h1>The other methods</h1>", "")


def compared(results: Results) -> list[Rate]:
    """The main rate of each method that estimates the system's own, the headline's first."""
    name, ran = lead(results), _ran(results)
    names = [n for n, m in ran.items() if m.rates and get_method(n).compare]
    names.sort(key=lambda other: other != name)
    return [replace(ran[n].rates[0], label=title(n)) for n in names]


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
    page.bullets(skips(results), "Methods skipped", small=True)
