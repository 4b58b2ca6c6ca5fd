"""Running a report's notebooks side by side, and writing what they made."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import nbformat

from pvdeg_lib.report import handover
from pvdeg_lib.report.document import Document, to_html
from pvdeg_lib.report.executed import Executed, Job
from pvdeg_lib.report.pdf import to_pdf
from pvdeg_lib.report.workbook import workbook
from pvdeg_lib.runner import kernels
from pvdeg_lib.runner.execute import execute
from pvdeg_lib.runner.folder import Draft, safe_name


def execute_all(
    jobs: Sequence[Job], at_once: int, progress: Callable[[str], None] | None = None
) -> list[Executed]:
    """Run the notebooks in up to ``at_once`` kernels. They come back in the order given."""
    finished: list[str] = []

    def one(job: Job) -> Executed:
        done = execute(job)
        finished.append(job.name)
        if progress:
            progress(f"{job.name}: {done.result.status} ({len(finished)} of {len(jobs)})")
        return done

    with ThreadPoolExecutor(at_once) as pool:
        try:
            # From both ends inwards: the slowest notebooks are a report's first and last.
            order = sorted(range(len(jobs)), key=lambda n: min(n, len(jobs) - 1 - n))
            running = {n: pool.submit(one, jobs[n]) for n in order}
            return [running[n].result() for n in range(len(jobs))]
        except BaseException:
            progress = None
            pool.shutdown(wait=False, cancel_futures=True)
            kernels.close_all()
            raise


def store_notebooks(executed: Sequence[Executed], draft: Draft) -> None:
    """Write notebooks under ``notebooks/``, and their tables as CSV files and as one workbook."""
    tables: dict[str, Any] = {}
    for done in executed:
        name = done.job.name
        draft.write(f"notebooks/{safe_name(name)}.ipynb", nbformat.v4.writes(done.notebook))
        tables |= {safe_name(f"{name}_{t['name']}"): t for t in done.outputs(handover.TABLE)}
    for name, table in tables.items():
        draft.write(f"tables/{name}.csv", table["csv"])
    if tables:
        draft.write("tables.xlsx", workbook(tables))


def store_document(document: Document, draft: Draft, formats: Sequence[str]) -> str:
    """Write ``report.html`` and ``report.pdf``, as far as ``formats`` asks.

    Returns the cause if the PDF failed. The HTML is then written in any case.
    """
    failure = ""
    if "pdf" in formats:
        try:
            pdf = to_pdf(document)
        except Exception as error:
            failure = str(error).strip() or type(error).__name__
        else:
            draft.write("report.pdf", pdf)
    if "html" in formats or failure:
        draft.write("report.html", to_html(document))
    return failure
