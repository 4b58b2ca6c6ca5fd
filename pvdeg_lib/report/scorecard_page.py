"""The scorecard: for one paper on its first page, and for all in their index.

It counts the claims of ``scorecard.json`` by result: a table of 26 averages is one result, as is
one fitted rate. Results by method, results by arithmetic and our own checks are counted apart.
"""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from pvdeg_lib.papers.claims import VERDICTS
from pvdeg_lib.papers.published import KINDS
from pvdeg_lib.report import tables
from pvdeg_lib.report.document import render
from pvdeg_lib.wording import MISSING, count

Claims = Sequence[Mapping[str, Any]]


@dataclass(frozen=True)
class Result:
    """A table or result of a paper, and how many of its numbers got each verdict."""

    paper: str
    name: str
    kind: str
    verdicts: Counter[str]

    @property
    def outcome(self) -> str:
        """One of "reproduced" (every number), "in part", "differs" and "unavailable"."""
        if self.verdicts["reproduced"]:
            whole = self.verdicts["reproduced"] == self.verdicts.total()
            return "reproduced" if whole else "in part"
        return "differs" if self.verdicts["differs"] else "unavailable"


def results(claims: Claims) -> list[Result]:
    """The papers' results: those recomputed by method, then by arithmetic, then the rest.

    A check of our own counts only if the paper prints a number for it, which stays unreproduced.
    """
    found: dict[tuple[str, str, str], Counter[str]] = defaultdict(Counter)
    for claim in claims:
        if claim["published"] is not None or not claim["own"]:
            found[claim["paper"], claim["result"], claim["kind"]][claim["verdict"]] += 1
    listed = [Result(*key, verdicts) for key, verdicts in found.items()]
    return sorted(listed, key=lambda r: (r.outcome == "unavailable", KINDS.index(r.kind)))


def outcomes(claims: Claims, kind: str) -> dict[str, int]:
    """How many results of a ``kind`` are reproduced, are so in part, and differ."""
    found = Counter(result.outcome for result in results(claims) if result.kind == kind)
    return {name: found[name] for name in ("reproduced", "in part", "differs") if found[name]}


def unavailable(claims: Claims) -> int:
    """The number of results of which nothing could be recomputed."""
    return sum(result.outcome == "unavailable" for result in results(claims))


def own_checks(claims: Claims) -> dict[tuple[str, str], Counter[bool]]:
    """How many of our own checks were met (True) and missed (False), by paper and result."""
    found: dict[tuple[str, str], Counter[bool]] = defaultdict(Counter)
    for claim in claims:
        if claim["own"]:
            found[claim["paper"], claim["result"]][claim["agrees"]] += 1
    return dict(found)


def _tally(counts: Mapping[str, int]) -> str:
    """For example "2 reproduced, 1 differs"."""
    parts = [f"{n} {'differ' if w == 'differs' and n > 1 else w}" for w, n in counts.items() if n]
    return ", ".join(parts) or "none"


def _checks(found: Counter[bool]) -> str:
    return _tally({"met": found[True], "missed": found[False]})


def _summary(claims: Claims) -> dict[str, str]:
    missing = unavailable(claims)
    return {
        **{f"Results by {kind}": _tally(outcomes(claims, kind)) for kind in KINDS},
        "Unavailable": count(missing, "result") if missing else "none",
        "Our own checks": _checks(sum(own_checks(claims).values(), Counter())),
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
    published = [
        {
            "Paper": result.paper,
            "Result": result.name,
            "Computed by": MISSING if result.outcome == "unavailable" else result.kind,
            "Outcome": result.outcome,
            "Its numbers": _tally({verdict: result.verdicts[verdict] for verdict in VERDICTS}),
        }
        for result in results(claims)
    ]
    differing = [
        {key.capitalize(): claim[key] for key in ("paper", "source", "claim")}
        | {"Published": claim["printed"].replace("-", "−"), "Computed": claim["computed"]}
        for claim in claims
        if claim["verdict"] == "differs"
    ]
    checks = [
        {"Paper": paper, "Subject": result, "Checks": _checks(found)}
        for (paper, result), found in own_checks(claims).items()
    ]
    captioned = {
        "The published results.": published,
        "The numbers that differ. Each one’s section gives the reason.": differing,
        "Our own checks. They are not reproductions.": checks,
    }
    hidden = [] if name_paper else ["Paper"]
    return "".join(
        tables.to_html(pd.DataFrame(rows).drop(columns=hidden), caption, {"Computed": ".4g"})
        for caption, rows in captioned.items()
        if rows
    )
