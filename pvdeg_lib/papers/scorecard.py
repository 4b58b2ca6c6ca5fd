"""Claims counted by result, with method apart from arithmetic, and our own checks apart from both.

A table of 26 averages is one result, as is one fitted rate. The claims are those of
``scorecard.json``.
"""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from pvdeg_lib.papers.published import KINDS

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
