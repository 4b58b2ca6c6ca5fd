"""The paper reproductions: a report folder for each, the scorecard, and their index."""

import json
from collections import Counter
from collections.abc import Callable, Sequence
from datetime import UTC, datetime
from html import escape
from pathlib import Path
from typing import Any

import pandas as pd

from pvdeg_lib import __version__
from pvdeg_lib.bundled import NOTEBOOKS
from pvdeg_lib.papers.claims import VERDICTS, Paper
from pvdeg_lib.provenance import code_hash, versions
from pvdeg_lib.report import handover, tables
from pvdeg_lib.report.document import Document, render, section, to_html
from pvdeg_lib.report.executed import Executed, Job
from pvdeg_lib.runner.folder import Draft, locked
from pvdeg_lib.runner.output import execute_all, store_document, store_notebooks
from pvdeg_lib.runner.privacy import Redactor
from pvdeg_lib.wording import count, day, listing

CLAIMS_FILE = "claims.json"


def _footer() -> str:
    return f"{day(datetime.now(UTC))} · pvreport {__version__}"


def _json(claims: list[dict[str, Any]]) -> str:
    return json.dumps(claims, indent=1, allow_nan=False) + "\n"


def _answer(claims: Sequence[dict[str, Any]]) -> str:
    found = Counter(claim["verdict"] for claim in claims)
    text = listing([f"{found[v]} {v.removesuffix('s' * (found[v] != 1))}" for v in VERDICTS])
    return render(
        "verdicts.html.j2", total=count(len(claims), "claim"), text=text, verdicts=VERDICTS
    )


def _differing(claims: Sequence[dict[str, Any]], place: str) -> str:
    """A table of the claims that differ. ``place`` is the key that says where each is from."""
    rows = [claim for claim in claims if claim["verdict"] == "differs"]
    table = pd.DataFrame(rows, columns=[place, "claim", "published", "computed"])
    caption = "The claims that differ. The reasons stand beside each in its section."
    formats = {"Published": ".8g", "Computed": ".4g"}
    return tables.to_html(table.rename(columns=str.capitalize), caption, formats) if rows else ""


def _write_paper(done: Executed, papers: Path, formats: Sequence[str]) -> tuple[str, list[str]]:
    """Returns why the PDF failed, if it did, and what to tell the user."""
    paper = Paper(done.job.name)
    claims = [claim for table in done.outputs(handover.CLAIMS) for claim in table["claims"]]
    # The notebook's own title is the document's, so its subsections become the sections.
    body = section(done, heading=False).replace("<h2", "<h1").replace("</h2>", "</h1>")
    opening, mark, rest = body.partition("<h1")
    document = Document(
        kind="Paper reproduction",
        title=paper.title,
        subtitle=paper.citation,
        front=_answer(claims) + opening + _differing(claims, "source"),
        body=mark + rest + render("software.html.j2", versions=versions(), code=code_hash()),
        footer=f"{paper.name} · {_footer()}",
    )
    with locked(papers, paper.name) as draft:
        store_notebooks([done], draft)
        failure = store_document(document, draft, formats)
        draft.write(CLAIMS_FILE, _json(claims))
        return failure, draft.replace_noted(papers / paper.name)


def _write_index(papers: Path, failed: dict[str, str], draft: Draft) -> None:
    """The scorecard and index of every paper in the folder, whichever run put it there."""
    names = sorted(path.stem for path in (NOTEBOOKS / "papers").glob("*.ipynb"))
    stored = {
        name: json.loads((papers / name / CLAIMS_FILE).read_bytes())
        for name in names
        if (papers / name / CLAIMS_FILE).is_file()
    }
    claims = [claim for some in stored.values() for claim in some]
    rows = [
        (f"{name}: {Paper(name).title}", *(sum(c["verdict"] == v for c in some) for v in VERDICTS))
        for name, some in stored.items()
    ]
    links = [
        f"{n}/report.{'html' if (papers / n / 'report.html').exists() else 'pdf'}" for n in stored
    ]
    counts = pd.DataFrame(rows, columns=["Paper", *map(str.capitalize, VERDICTS)])
    body = "".join(
        f'<div class="notice"><p>{escape(f"{name} failed: {cause}")}</p></div>'
        for name, cause in failed.items()
    )
    body += tables.to_html(counts, "Claims by paper and verdict.", {}, links)
    body += _differing(claims, "paper")
    document = Document("Paper reproductions", "Scorecard", "", _answer(claims), body, _footer())
    draft.write("scorecard.json", _json(claims))
    draft.write("index.html", to_html(document))


def write_reproductions(
    names: Sequence[str],
    out: Path,
    formats: Sequence[str],
    at_once: int,
    progress: Callable[[str], None],
) -> dict[str, str]:
    """Reproduce these papers into ``out/papers``. Returns the cause of each failure, by paper."""
    papers = out / "papers"
    with locked(papers, "index") as index:
        jobs = [Job(name, name, NOTEBOOKS / "papers" / f"{name}.ipynb") for name in names]
        redact, failed, notices = Redactor([out]), {}, []
        for done in (one.redacted(redact) for one in execute_all(jobs, at_once, progress)):
            if done.failure:
                failed[done.job.name] = done.failure
                continue
            failure, told = _write_paper(done, papers, formats)
            notices += told
            if failure:
                failed[f"{done.job.name}’s PDF"] = redact(failure)
        _write_index(papers, failed, index)
        for notice in notices + index.replace_noted(papers):
            progress(notice)
    return failed
