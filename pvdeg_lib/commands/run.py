"""``pvreport run`` and ``pvreport demo``."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

from pvdeg_lib.commands.common import tell, tell_failures
from pvdeg_lib.errors import InputError
from pvdeg_lib.methods import method_names
from pvdeg_lib.runner.build import build_report
from pvdeg_lib.runner.folder import safe_name
from pvdeg_lib.runner.index import check_index, write_index
from pvdeg_lib.runner.request import Request
from pvdeg_lib.runner.workers import for_each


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
