"""The scorecard as HTML: for one paper on its first page, and for all in their index."""

from collections import Counter
from collections.abc import Mapping

import pandas as pd

from pvdeg_lib.papers import scorecard
from pvdeg_lib.papers.claims import VERDICTS
from pvdeg_lib.papers.published import KINDS
from pvdeg_lib.papers.scorecard import Claims
from pvdeg_lib.report import tables
from pvdeg_lib.report.document import render
from pvdeg_lib.wording import MISSING, count


def _tally(counts: Mapping[str, int]) -> str:
    """For example "2 reproduced, 1 differs"."""
    parts = [f"{n} {'differ' if w == 'differs' and n > 1 else w}" for w, n in counts.items() if n]
    return ", ".join(parts) or "none"


def _checks(found: Counter[bool]) -> str:
    return _tally({"met": found[True], "missed": found[False]})


def _summary(claims: Claims) -> dict[str, str]:
    missing = scorecard.unavailable(claims)
    return {
        **{f"Results by {kind}": _tally(scorecard.outcomes(claims, kind)) for kind in KINDS},
        "Unavailable": count(missing, "result") if missing else "none",
        "Our own checks": _checks(sum(scorecard.own_checks(claims).values(), Counter())),
    }


def answer(claims: Claims) -> str:
    """The counts of results and of our own checks, with what the words mean."""
    return render("verdicts.html.j2", answers=_summary(claims), verdicts=VERDICTS)


def by_paper(papers: Mapping[str, Claims], links: list[str]) -> str:
    """A row for each titled paper, which links to its report."""
    rows = [{"Paper": title, **_summary(claims)} for title, claims in papers.items()]
    return tables.to_html(pd.DataFrame(rows), "Results by paper.", {}, links) if rows else ""


def by_result(claims: Claims, name_paper: bool) -> str:
    """Tables of the results, of the numbers that differ, and of our own checks."""
    results = [
        {
            "Paper": result.paper,
            "Result": result.name,
            "Takes": MISSING if result.outcome == "unavailable" else result.kind,
            "Outcome": result.outcome,
            "Its numbers": _tally({verdict: result.verdicts[verdict] for verdict in VERDICTS}),
        }
        for result in scorecard.results(claims)
    ]
    differing = [
        {key.capitalize(): claim[key] for key in ("paper", "source", "claim")}
        | {"Published": claim["printed"].replace("-", "−"), "Computed": claim["computed"]}
        for claim in claims
        if claim["verdict"] == "differs"
    ]
    checks = [
        {"Paper": paper, "Subject": result, "Checks": _checks(found)}
        for (paper, result), found in scorecard.own_checks(claims).items()
    ]
    captioned = {
        "The published results.": results,
        "The numbers that differ. The reasons stand beside each in its section.": differing,
        "Our own checks, which reproduce nothing.": checks,
    }
    hidden = [] if name_paper else ["Paper"]
    return "".join(
        tables.to_html(pd.DataFrame(rows).drop(columns=hidden), caption, {"Computed": ".4g"})
        for caption, rows in captioned.items()
        if rows
    )
