"""What a paper's notebook uses to show its claims."""

import math
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from pvdeg_lib.bundled import NOTEBOOKS
from pvdeg_lib.errors import InputError
from pvdeg_lib.papers.claims import Claim, Paper
from pvdeg_lib.papers.published import numbers_file
from pvdeg_lib.report import handover, page
from pvdeg_lib.system import SUFFIXES
from pvdeg_lib.wording import MISSING, listing, number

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
