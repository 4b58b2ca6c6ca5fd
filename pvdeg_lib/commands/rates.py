"""``pvreport rates``."""

import json
from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from pathlib import Path
from textwrap import fill

from pvdeg_lib.commands.common import printable, tell, tell_failures
from pvdeg_lib.results import Results
from pvdeg_lib.runner.workers import Outcome, for_each
from pvdeg_lib.system import load_system

PROGRESS_EVERY = 25


def _analyse(file: Path, methods: Sequence[str] | None, overrides: Sequence[str]) -> Results:
    from pvdeg_lib.analysis import analyse

    return analyse(load_system(file, overrides), methods)


def _in_order(outcomes: Iterable[Outcome], files: Sequence[Path]) -> Iterator[Outcome]:
    early, due = {}, 0
    for outcome in outcomes:
        early[outcome.file] = outcome
        while due < len(files) and files[due] in early:
            yield early.pop(files[due])
            due += 1


def _as_text(results: Results) -> str:
    simulated = " (simulated data)" if results.provenance["parameters"]["simulated"] else ""
    lines = [f"{results.system}{simulated}: {results.headline or 'no headline rate'}"]

    def add(label: str, text: str) -> None:
        lines.append(fill(text, 100, initial_indent=f"  {label:<25}", subsequent_indent=" " * 27))

    for name, result in sorted(results.methods.items(), key=lambda item: item[1].status != "ok"):
        add(name, result.summary if result.status == "ok" else f"{result.status}: {result.reason}")
    if results.findings:
        lines.append("Findings")
    for finding in results.findings:
        add(finding.code, finding.message)
    return printable("\n".join(lines)) + "\n"


def rates(
    files: Sequence[Path],
    methods: Sequence[str] | None,
    overrides: Sequence[str],
    as_json: bool,
    jobs: int,
    scheduler: str | None,
) -> int:
    code = 0
    work = partial(_analyse, methods=methods, overrides=overrides)
    for n, outcome in enumerate(_in_order(for_each(work, files, jobs, scheduler), files), 1):
        code = max(code, outcome.code)
        if n % PROGRESS_EVERY == 0:
            tell(f"{n:,} of {len(files):,} systems")
        if outcome.error:
            tell(f"Error: {outcome.error}")
            continue
        results = outcome.value
        text = json.dumps(results.to_dict(), allow_nan=False) if as_json else _as_text(results)
        print(text, flush=True)
        code = max(code, tell_failures(outcome.file, results))
    return code
