"""``pvreport verify``."""

from pathlib import Path

from pvdeg_lib.commands.common import printable
from pvdeg_lib.runner.verification import verify_report

MAX_LINES = 25
"""How many differences of one kind are listed. Another release may change hundreds of numbers."""


def verify(report: Path, system: Path | None) -> int:
    found = verify_report(report.parent if report.is_file() else report, system)
    sections = {
        "Changed data": found.data,
        "Edited report files": found.files,
        "Edited results": found.edited,
        "Changed software": found.software,
        "Recorded as failed, though it runs": found.failed,
        "Results that differ, as stored -> as recomputed": found.numbers,
        "Not checked": found.unchecked,
    }
    for heading, lines in sections.items():
        more = [f"and {len(lines) - MAX_LINES:,} more"] * (len(lines) > MAX_LINES)
        if lines:
            print(printable("\n  ".join([f"{heading}:", *lines[:MAX_LINES], *more])))
    chosen = f" It was made with {' '.join(found.choices)}." if found.choices else ""
    print(printable(found.verdict + chosen * found.holds))
    return 0 if found.holds else 1
