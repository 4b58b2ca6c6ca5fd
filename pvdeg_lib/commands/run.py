"""The commands that write or check reports: run, demo, verify, reproduce and notebooks."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

from pvdeg_lib.bundled import NOTEBOOKS
from pvdeg_lib.commands.common import cores, printable, quoted, tell, tell_failures
from pvdeg_lib.errors import InputError, suggest
from pvdeg_lib.methods import method_names
from pvdeg_lib.runner.build import build_report
from pvdeg_lib.runner.folder import safe_name
from pvdeg_lib.runner.index import check_index, write_index
from pvdeg_lib.runner.notebooks import copy_notebooks
from pvdeg_lib.runner.request import Request
from pvdeg_lib.runner.workers import for_each
from pvdeg_lib.system import load_system
from pvdeg_lib.wording import count, some_of


def _check_lab_notebooks(paths: Sequence[Path]) -> None:
    taken = {*method_names(), "summary"}
    for path in paths:
        from pvdeg_lib.runner.execute import read_notebook

        read_notebook(path)
        if path.stem.casefold() in taken:
            raise InputError(f"{path}: the report already has a notebook of this name. Rename it.")
        taken.add(path.stem.casefold())


def run(files: Sequence[Path], request: Request, jobs: int, scheduler: str | None) -> int:
    _check_lab_notebooks(request.notebooks)
    check_index(request.out)
    out, alone = request.out, len(files) == 1 and not scheduler
    request = replace(
        request,
        out=out.resolve(),
        notebooks=tuple(path.resolve() for path in request.notebooks),
        kernels=1 if scheduler else min(max(jobs // len(files), 1), 4),
    )
    progress = (lambda text: tell(f"  {text}")) if alone else None
    tell(f"Working on {files[0] if alone else f'{len(files):,} systems'}")
    written = code = 0
    work = partial(build_report, request=request, progress=progress)
    for n, outcome in enumerate(for_each(work, files, jobs, scheduler), 1):
        code = max(code, outcome.code)
        if outcome.error:
            tell(f"Error: {outcome.error}")
            continue
        results, written = outcome.value.results, written + 1
        state = "" if outcome.value.anew else ", unchanged and so skipped"
        tell(
            f"[{n}/{len(files)}] {results.system}: {results.headline or 'done'}; "
            f"report in {out / safe_name(results.system)}{state}"
        )
        for notice in outcome.value.notices:
            tell(f"  {notice}")
        code = max(code, tell_failures(outcome.file, results))
    failure, notices = write_index(request) if written else ("", [])
    for notice in notices:
        tell(notice)
    if failure:
        tell(f"Error: {out / 'index.html'}: the survey failed: {failure}")
    return max(code, bool(failure))


MAX_LINES = 25
"""How many differences of one kind are listed. Another release may change hundreds of numbers."""


def verify(report: Path, system: Path | None) -> int:
    from pvdeg_lib.runner.verification import verify_report  # slow to load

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
        more = [f"and {len(lines) - MAX_LINES:,} more"] if len(lines) > MAX_LINES else []
        if lines:
            print(printable("\n  ".join([f"{heading}:", *lines[:MAX_LINES], *more])))
    chosen = (
        f" It was made with {' '.join(found.choices)}." if found.choices and found.holds else ""
    )
    print(printable(found.verdict + chosen))
    return 0 if found.holds else 1


def _notebooks(given: Sequence[str]) -> list[Path]:
    """The notebook of each name or path; without any, those of the bundled papers."""
    papers = sorted((NOTEBOOKS / "papers").glob("*.ipynb"))
    known = {file.stem: file for file in (*papers, *NOTEBOOKS.glob("papers/example/*.ipynb"))}
    found: dict[str, Path] = {}
    for name in given:
        file = known.get(name, Path(name))
        if file.suffix.lower() != ".ipynb":
            raise InputError(
                f"reproduce: unknown paper '{name}'. {suggest(name, known)} For one of your own, "
                "give its notebook (.ipynb)."
            )
        other = found.setdefault(file.stem.casefold(), file)
        if other.resolve() != file.resolve():
            raise InputError(f"{other} and {file}: both go by the name '{file.stem}'. Rename one.")
    return list(found.values()) or papers


def reproduce(
    papers: Sequence[str], out: Path, formats: Sequence[str], system: Path | None = None
) -> int:
    notebooks, settings = _notebooks(papers), load_system(system) if system else None
    from pvdeg_lib.readers.dataset import read_dataset
    from pvdeg_lib.runner.reproductions import Reproduction, write_reproductions

    chosen = [Reproduction.of(notebook) for notebook in notebooks]
    if system and not any(one.takes_system for one in chosen):
        raise InputError(
            f"--system {system}: {chosen[0].name} takes no system. Only nrel_talk does, and a "
            "notebook of yours with 'system' in its parameters cell."
        )
    data = read_dataset(settings) if settings else None
    failed = write_reproductions(chosen, out, formats, cores(), tell, data)
    for name, cause in failed.items():
        tell(f"Error: {name} failed: {cause}")
    tell(f"The scorecard is in {out / 'papers' / 'index.html'}")
    return 1 if failed else 0


def notebooks(folder: Path) -> int:
    written, left = copy_notebooks(folder)
    tell(f"Copied {count(len(written), 'file')} to {folder}.")
    if left:
        tell(f"Left as they are, since they differ from ours: {some_of(list(map(str, left)))}.")
    tell(f"Edit them, then run: pvreport run SYSTEM --notebooks {quoted(folder)}")
    return 0
