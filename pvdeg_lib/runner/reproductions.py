"""The paper reproductions: a report folder for each, the scorecard, and their index."""

import json
import re
import tempfile
from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields
from datetime import UTC, datetime
from html import escape
from pathlib import Path
from typing import Any
from urllib.parse import quote

from pvdeg_lib import __version__
from pvdeg_lib.bundled import NOTEBOOKS
from pvdeg_lib.errors import InputError
from pvdeg_lib.papers.claims import Claim, Paper, numbers_file
from pvdeg_lib.provenance import code_hash, versions
from pvdeg_lib.readers.dataset import Dataset
from pvdeg_lib.readers.paths import input_files
from pvdeg_lib.report import handover, paper_page
from pvdeg_lib.report.document import Document, render, section, to_html
from pvdeg_lib.report.handover import Executed, Job
from pvdeg_lib.runner.execute import execute_all, read_notebook, store_document, store_notebooks
from pvdeg_lib.runner.folder import Draft, locked, safe_name
from pvdeg_lib.runner.privacy import Redactor
from pvdeg_lib.wording import day

CLAIMS_FILE = "claims.json"
PAPER_FILE = "paper.json"
SCORECARD_FILE = "scorecard.json"
INDEX = "index"
TIME_LIMIT = 3600
"""The seconds that a notebook may take. A user's may analyse a whole fleet."""


@dataclass(frozen=True)
class Reproduction:
    """A notebook and its published numbers. ``takes_system`` if it has that parameter."""

    notebook: Path
    paper: Paper
    takes_system: bool

    @classmethod
    def of(cls, notebook: Path) -> "Reproduction":
        """Read both files, so that a mistake in either is told before anything runs."""
        cells, name = read_notebook(notebook).cells, notebook.stem
        if safe_name(name) != name or name.casefold() in (INDEX, SCORECARD_FILE):
            raise InputError(f"{notebook}: '{name}' cannot name its report's folder. Rename it.")
        if not (file := numbers_file(notebook.parent, name)):
            raise InputError(
                f"{notebook}: has no {name}.yaml beside it. Write the paper's title, citation and "
                "claims there; 'pvreport notebooks DIR' copies an example to DIR/papers/example."
            )
        parameters = [c.source for c in cells if "parameters" in c.metadata.get("tags", ())]
        takes_system = re.search(r"^system\s*[:=]", "\n".join(parameters), re.MULTILINE)
        return cls(notebook, Paper(file), bool(takes_system))

    @property
    def name(self) -> str:
        return self.notebook.stem

    def job(self, data: Dataset | None, private: Path) -> Job:
        """Its job, on the system of ``data`` if it takes one."""
        parameters, handed = {}, {}
        if data and self.takes_system:
            parameters = {"system": data.system.file.resolve().as_posix()}
            handed = handover.leave(private, "data", data)
        foreign = self.notebook.resolve().parent != NOTEBOOKS / "papers"
        return Job(self.name, self.name, self.notebook, parameters, handed, TIME_LIMIT, foreign)


def _footer() -> str:
    return f"{day(datetime.now(UTC))} · pvreport {__version__}"


def _json(content: Any) -> str:
    return json.dumps(content, indent=1, allow_nan=False) + "\n"


def _claims(done: Executed, paper: Paper) -> list[dict[str, Any]]:
    """One entry for each claim of the paper. One that the notebook leaves out is unavailable.

    Raises
    ------
    InputError
        If the notebook failed, or its claims cannot make a scorecard.
    """
    if done.result.status != "ok":
        raise InputError(done.result.reason.removesuffix(" (options.time_limit)"))
    shown: dict[str, dict[str, Any]] = {}
    for claim in (claim for table in done.outputs(handover.CLAIMS) for claim in table["claims"]):
        if claim["paper"] != paper.name or claim["key"] not in paper.claims:
            raise InputError(f"it opens another paper's numbers. Open {paper.file.name} in it.")
        if shown.setdefault(claim["key"], claim) != claim:
            raise InputError(f"it judges '{claim['key']}' in two ways. Give each a key of its own.")
    if not shown:
        raise InputError("it shows no claim. Pass what paper.check returns to show_claims.")
    left = (key for key in paper.claims if key not in shown)
    note = "The notebook does not compute it."
    return [*shown.values(), *(paper.unavailable(key, note).to_dict() for key in left)]


def _write_paper(
    done: Executed, paper: Paper, claims: list[dict[str, Any]], papers: Path, formats: Sequence[str]
) -> tuple[str, list[str]]:
    """Returns why the PDF failed, if it did, and what to tell the user."""
    # The notebook's own title is the document's, so its subsections become the sections.
    body = section(done, heading=False).replace("<h2", "<h1").replace("</h2>", "</h1>")
    opening, mark, rest = body.partition("<h1")
    document = Document(
        kind="Paper reproduction",
        title=paper.title,
        subtitle=paper.citation,
        front=paper_page.answer(claims) + opening + paper_page.by_result(claims, False),
        body=mark + rest + render("software.html.j2", versions=versions(), code=code_hash()),
        footer=f"{paper.name} · {_footer()}",
    )
    with locked(papers, paper.name) as draft:
        store_notebooks([done], draft)
        draft.write(f"notebooks/{paper.file.name}", paper.file.read_bytes())
        failure = store_document(document, draft, formats)
        draft.write(CLAIMS_FILE, _json(claims))
        draft.write(PAPER_FILE, _json({"title": paper.title, "citation": paper.citation}))
        return failure, draft.replace_noted(papers / paper.name)


def _stored(folder: Path) -> tuple[str, list[dict[str, Any]]] | None:
    """A folder's title and claims; None if they are damaged, or lack what the counts need."""
    try:
        claims = json.loads((folder / CLAIMS_FILE).read_bytes())
        title = json.loads((folder / PAPER_FILE).read_bytes())["title"]
        whole = all(field.name in claim for claim in claims for field in fields(Claim))
    except (OSError, ValueError, TypeError, KeyError):
        return None
    return (title, claims) if whole else None


def _write_index(papers: Path, failed: dict[str, str], draft: Draft) -> None:
    """The scorecard and index of every paper in the folder, whichever run put it there."""
    notices = [f"{name} failed: {cause}" for name, cause in failed.items()]
    titled, links = {}, []
    for folder in sorted(file.parent for file in papers.glob(f"*/{CLAIMS_FILE}")):
        if stored := _stored(folder):
            titled[f"{folder.name}: {stored[0]}"] = stored[1]
            kind = "html" if (folder / "report.html").exists() else "pdf"
            links.append(f"{quote(folder.name)}/report.{kind}")
        else:
            notices.append(
                f"{folder.name} is not counted: its verdicts are from an earlier release, or "
                "damaged. Reproduce it again."
            )
    claims = [claim for some in titled.values() for claim in some]
    body = "".join(f'<div class="notice"><p>{escape(notice)}</p></div>' for notice in notices)
    body += paper_page.by_paper(titled, links) + paper_page.by_result(claims, True)
    front = paper_page.answer(claims)
    document = Document("Paper reproductions", "Scorecard", "", front, body, _footer())
    draft.write(SCORECARD_FILE, _json(claims))
    draft.write("index.html", to_html(document))


def _redactor(chosen: Sequence[Reproduction], out: Path, data: Dataset | None) -> Redactor:
    files = [*(one.notebook for one in chosen), *(input_files(data.system) if data else ())]
    return Redactor([*(file.parent for file in files), out])


def write_reproductions(
    chosen: Sequence[Reproduction],
    out: Path,
    formats: Sequence[str],
    at_once: int,
    progress: Callable[[str], None],
    data: Dataset | None = None,
) -> dict[str, str]:
    """Reproduce these papers into ``out/papers``. Returns the cause of each failure, by paper.

    ``data`` replaces the system of each notebook that takes one.
    """
    papers, redact = out / "papers", _redactor(chosen, out, data)
    with locked(papers, INDEX) as index:
        with tempfile.TemporaryDirectory(prefix="pvreport-") as private:
            jobs = [one.job(data, Path(private)) for one in chosen]
            executed = [done.redacted(redact) for done in execute_all(jobs, at_once, progress)]
        failed, notices = {}, []
        for one, done in zip(chosen, executed, strict=True):
            try:
                claims = _claims(done, one.paper)
            except InputError as error:
                failed[one.name] = str(error)
                continue
            failure, told = _write_paper(done, one.paper, claims, papers, formats)
            notices += told
            if failure:
                failed[f"{one.name}’s PDF"] = redact(failure)
        _write_index(papers, failed, index)
        for notice in notices + index.replace_noted(papers):
            progress(notice)
    return failed
