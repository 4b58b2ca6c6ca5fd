"""``index.html``: a list of the output folder's systems, or with several, a survey of them."""

import tempfile
from html import escape
from pathlib import Path

from pvdeg_lib import __version__
from pvdeg_lib.bundled import NOTEBOOKS
from pvdeg_lib.errors import InputError
from pvdeg_lib.provenance import code_hash, file_hash, value_hash
from pvdeg_lib.report.origin import read_note
from pvdeg_lib.runner.folder import locked
from pvdeg_lib.runner.request import Request

_MARKS = {
    "index.html": b"<title>Portfolio \xc2\xb7 PV degradation reports</title>",
    "rates.csv": b"system,rate,low,high,method,",
}
"""The files written here, and what shows near the top of each that it is ours."""


def check_index(out: Path) -> None:
    """Raise InputError if writing the index would replace somebody's own file."""
    for name, mark in _MARKS.items():
        if (path := out / name).is_file():
            with path.open("rb") as file:
                if mark not in file.read(2000):
                    raise InputError(
                        f"{path}: was not written by pvreport, and would be replaced. Move it, or "
                        "choose another folder with --out."
                    )


def _state(out: Path) -> str:
    """Changes whenever a report in the folder, or the software, does."""
    files = sorted(out.glob("*/results.json"))
    return value_hash([code_hash(), [(str(f.parent.name), f.stat().st_mtime_ns) for f in files]])


def _store(out: Path, name: str, text: str) -> list[str]:
    with locked(out, name) as draft:
        draft.write(name, text)
        return draft.replace_noted(out)


def _write(request: Request) -> tuple[str, list[str]]:
    from pvdeg_lib.report import handover, portfolio, tables
    from pvdeg_lib.report.document import Document, section, to_html
    from pvdeg_lib.report.handover import Job
    from pvdeg_lib.runner.execute import execute

    out = request.out
    systems = portfolio.read_portfolio(out)
    failure, body = "", portfolio.listing_html(systems)
    if len(systems) > 1:
        with tempfile.TemporaryDirectory(prefix="pvreport-") as private:
            handed = handover.leave(Path(private), "portfolio", systems)
            job = Job(
                "portfolio", "Portfolio", NOTEBOOKS / "portfolio.ipynb", {"reports": "."}, handed
            )
            done = execute(request.job(job))
        failure = done.failure
        body = section(done, heading=False) + (body if failure else "")
    if (out / "papers" / "index.html").is_file():
        body += f'<p><a href="papers/index.html">{escape("The paper reproductions")}</a></p>'
    document = Document(
        "PV degradation reports", "Portfolio", body=body, footer=f"pvreport {__version__}"
    )
    notices = _store(out, "index.html", to_html(document, ["sort.js"]))
    return failure, notices + _store(
        out, "rates.csv", tables.to_csv(systems.drop(columns=["link", *portfolio.SHOWN]))
    )


def write_index(request: Request) -> tuple[str, list[str]]:
    """Bring ``index.html`` and ``rates.csv`` up to date.

    Returns the survey's failure, if any, and what to tell the user.
    """
    out, own = request.out, request.changed.get("portfolio")
    with locked(out, "/index") as lock:
        state = {"state": _state(out), "notebook": own and file_hash(own)}
        if read_note(out, lock.name) == state and all((out / name).is_file() for name in _MARKS):
            return "", []
        failure, notices = _write(request)
        lock.note({} if failure else state)
    return failure, notices
