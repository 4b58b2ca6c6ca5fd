"""What a paper's notebook uses to show its claims, and the scorecard of all papers.

It counts the claims of ``scorecard.json`` by result: a table of 26 averages is one result, as is
one fitted rate. Results by method, results by arithmetic and our own checks are counted apart.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from pvdeg_lib.bundled import NOTEBOOKS
from pvdeg_lib.errors import InputError
from pvdeg_lib.papers.claims import KINDS, VERDICTS, Claim, Paper, numbers_file
from pvdeg_lib.report import handover, page, tables
from pvdeg_lib.report.document import render
from pvdeg_lib.system import SUFFIXES
from pvdeg_lib.wording import MISSING, count, listing, number

_SMALLEST_PLAIN = -4
"""A number below this power of ten is shown with an exponent."""


def open_paper(name: str | Path) -> Paper:
    """A paper's published numbers, for the notebook that reproduces them.

    ``name`` is the YAML file, or the notebook's name. By name it is looked for beside the notebook,
    in ``published/`` there, and among the bundled papers.
    """
    page.start()
    if Path(name).suffix.lower() in SUFFIXES:
        return Paper(Path(name))
    file = numbers_file(Path(), str(name)) or numbers_file(NOTEBOOKS / "papers", str(name))
    if not file:
        raise InputError(f"{name}.yaml: is not beside the notebook. Write its numbers there.")
    return Paper(file)


def _shown(value: float | None, tolerance: float | None) -> str:
    """To the digit of the tolerance, and up to two more so as to show three digits."""
    if value is None or not tolerance or not math.isfinite(value):
        return number(value, ".4g")
    needed = -math.floor(math.log10(tolerance))
    size = math.floor(math.log10(abs(value) or 1))
    if size < _SMALLEST_PLAIN:
        return number(value, f".{max(needed + size, 2)}e")
    return number(value, f".{max(needed, min(2 - size, needed + 2), 0)}f")


def _rows(numbers: Sequence[int]) -> str:
    if len(numbers) > 2 and numbers[-1] - numbers[0] == len(numbers) - 1:
        return f"Rows {numbers[0]} to {numbers[-1]}"
    word = "Rows" if len(numbers) > 1 else "Row"
    return f"{word} {listing([str(n) for n in numbers])}"


def _table(checked: Sequence[Claim], name: str, caption: str, own: bool) -> None:
    frame = pd.DataFrame(
        {
            "Row": range(1, len(checked) + 1),
            "Check" if own else "Claim": [claim.claim for claim in checked],
            "Source": [claim.source for claim in checked],
            "Published": [claim.printed.replace("-", "−") or MISSING for claim in checked],
            "Expected": [_shown(claim.expected, claim.tolerance) for claim in checked],
            "Computed": [_shown(claim.computed, claim.tolerance) for claim in checked],
            "Tolerance": [f"±{c.tolerance:.2g}" if c.tolerance else MISSING for c in checked],
            "Outcome" if own else "Verdict": [claim.outcome for claim in checked],
        }
    )
    if own and not any(claim.printed for claim in checked):
        del frame["Published"]
    elif not own or all(claim.expected == claim.published for claim in checked):
        del frame["Expected"]
    page.table(frame, name, caption, rows=len(frame))
    notes, bases = defaultdict(list), defaultdict(list)
    for row, claim in enumerate(checked, 1):
        notes[claim.note].append(row)
        bases[claim.basis].append(row)
    lines = [f"{_rows(rows)}: {note}" for note, rows in notes.items() if note]
    if reasons := [f"{basis} ({_rows(rows).lower()})" for basis, rows in bases.items() if basis]:
        lines.append(f"Tolerances: {'; '.join(reasons)}.")
    page.bullets(lines, small=True)


def show_claims(checked: Sequence[Claim], name: str, caption: str) -> None:
    """Show published beside computed, with our own checks apart, and hand all to the scorecard.

    ``checked`` holds what ``Paper.check``, ``compare``, ``simulate`` and ``unavailable`` returned.
    ``name`` is the CSV file's, unique within the notebook. Own checks that stand beside the paper's
    numbers go to ``<name>_checks``.
    """
    checked = [checked] if isinstance(checked, Claim) else list(checked)
    if wrong := [type(c).__name__ for c in checked if not isinstance(c, Claim)]:
        raise InputError(f"show_claims: got a {wrong[0]}. Give a list of what paper.check returns.")
    theirs, ours = ([c for c in checked if c.own == own] for own in (False, True))
    if theirs:
        _table(theirs, name, caption, own=False)
    if ours:
        _table(ours, f"{name}_checks" if theirs else name, f"{caption} Our own checks.", own=True)
    page.show("", "", {handover.CLAIMS: {"claims": [claim.to_dict() for claim in checked]}})


claims = show_claims
"""The name by which the notebooks of release 1.0 call it."""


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
