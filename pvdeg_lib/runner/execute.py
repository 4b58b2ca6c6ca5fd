"""Running a report's notebooks through papermill, and writing what they made."""

import logging
import math
import time
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path
from typing import Any

import nbformat
import papermill
from nbformat import NotebookNode

from pvdeg_lib.errors import InputError
from pvdeg_lib.report import handover
from pvdeg_lib.report.document import Document, to_html
from pvdeg_lib.report.handover import Executed, Job
from pvdeg_lib.report.pdf import to_pdf
from pvdeg_lib.report.workbook import workbook
from pvdeg_lib.runner import kernels
from pvdeg_lib.runner.folder import Draft, safe_name

logging.getLogger("papermill").setLevel(logging.CRITICAL)


def read_notebook(path: Path) -> NotebookNode:
    """A notebook without any trace of its earlier runs."""
    try:
        notebook = nbformat.read(path, as_version=4)
        for key in ("papermill", "widgets"):
            notebook.metadata.pop(key, None)
        for cell in (cell for cell in notebook.cells if cell.cell_type == "code"):
            cell.update(outputs=[], execution_count=None)
        notebook.metadata["kernelspec"] = nbformat.from_dict(
            {"name": "python3", "display_name": "Python 3", "language": "python"}
        )
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}). Check the path.") from None
    except Exception:
        raise InputError(f"{path}: is not a notebook. Save it from Jupyter as .ipynb.") from None
    return notebook


def _ended_early(done: Executed) -> bool:
    """papermill takes ``sys.exit(0)`` for success. Only a skipped method may end that way."""
    outputs = [output for cell in done.notebook.cells for output in cell.get("outputs", ())]
    return any(o.output_type == "error" for o in outputs) and done.result.status != "skipped"


def _attempt(job: Job, kernel: kernels.Kernel) -> Executed:
    running = [read_notebook(job.path)]
    folder = str(job.path.resolve().parent if job.foreign else kernel.folder)
    arguments = (folder, dict(job.handed), job.foreign)
    kernel.run(f"import {handover.__name__} as h; h.begin(*{arguments!r})")
    deadline = time.monotonic() + job.time_limit
    failure = ""
    try:
        papermill.execute_notebook(
            running[0],
            None,
            parameters=dict(job.parameters),
            kernel_name="python3",
            progress_bar=False,
            km=kernel,
            timeout_func=lambda cell: max(deadline - time.monotonic(), 0.001),
            iopub_timeout=math.ceil(job.time_limit),  # by default it waits 4 s for a cell's output
            on_notebook_start=lambda notebook: running.append(notebook),
        )
    except papermill.PapermillExecutionError as error:
        failure = f"{error.ename}: {error.evalue}".removeprefix("InputError: ")
    except TimeoutError:
        kernel.spent = True
        failure = f"it passed its time limit of {job.time_limit:g} s (options.time_limit)"
    # Given a notebook in place of a path, papermill records all of it as the path.
    running[-1].metadata.get("papermill", {}).update(input_path=None)
    done = Executed(job, running[-1], failure)
    if not failure and _ended_early(done):
        return replace(done, failure="it exited before its last cell")
    return done


def execute(job: Job) -> Executed:
    """Run a notebook. If its kernel dies, it is tried once more in a new one."""
    for _ in range(2):
        with kernels.borrow(fresh=job.foreign) as kernel:
            try:
                return _attempt(job, kernel)
            except (RuntimeError, TimeoutError) as error:
                failure = str(error) if kernel.alive else "its kernel died, perhaps out of memory"
                if kernel.spent:  # killed on purpose: the run was interrupted
                    break
                kernel.spent = True
    return Executed(job, read_notebook(job.path), failure)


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
