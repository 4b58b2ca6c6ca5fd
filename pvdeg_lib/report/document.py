"""Executed notebooks as one document, through nbconvert: an HTML file, and the body of a PDF."""

import base64
import re
import threading
from collections.abc import Container, Sequence
from dataclasses import dataclass
from functools import cache
from html import escape
from itertools import count
from pathlib import Path
from typing import Any

import jinja2
from markupsafe import Markup
from nbconvert.exporters.templateexporter import TemplateExporter

from pvdeg_lib.report import markup
from pvdeg_lib.report.handover import APPENDIX, Executed
from pvdeg_lib.report.page import highlighted

TEMPLATES = Path(__file__).parent / "templates"
_HEADING = re.compile(r"<h1\b[^>]*>(.*?)</h1>", re.DOTALL)
_RESULT = re.compile(r'<div class="result">.*?</div>', re.DOTALL)
_lock = threading.Lock()


@dataclass(frozen=True)
class Document:
    """A report. ``front`` comes before the contents, and each ``<h1>`` of ``body`` is a section.

    Both are HTML, and ``logo`` is a data URI. The rest is plain text.
    """

    kind: str
    title: str
    subtitle: str = ""
    front: str = ""
    body: str = ""
    footer: str = ""
    simulated: bool = False
    byline: str = ""
    logo: str = ""
    paper: str = "a4"


@cache
def _environment() -> jinja2.Environment:
    return jinja2.Environment(
        loader=jinja2.FileSystemLoader(TEMPLATES), autoescape=True, undefined=jinja2.StrictUndefined
    )


def render(template: str, **values: Any) -> str:
    """Fill one of our HTML templates. Every value is escaped."""
    return _environment().get_template(template).render(values)


@cache
def _exporter() -> TemplateExporter:
    return TemplateExporter(
        raw_template=(TEMPLATES / "notebook.html.j2").read_text(encoding="utf-8"),
        default_preprocessors=[],
        filters={
            "our_markdown": markup.markdown,
            "python": highlighted,
            "base64": lambda text: base64.b64encode(text.encode()).decode(),
        },
    )


def section(done: Executed, heading: bool = True) -> str:
    """A notebook's HTML under its heading; or without one, and with its code at the end."""
    title = f"<h1>{escape(done.job.title)}</h1>" if heading else ""
    if done.failure:
        cause = escape(f"This notebook failed: {done.failure}")
        return f'{title}<div class="notice"><p>{cause}</p></div>'
    with _lock:
        html = _exporter().from_notebook_node(done.notebook, {"code_last": not heading})[0]
    if not heading:
        return _HEADING.sub("", html, count=1)
    html = html if _HEADING.search(html) else title + html
    # A notebook works towards its result; a report's reader wants it first.
    result = "".join(_RESULT.findall(html))
    return _HEADING.sub(lambda match: match[0] + result, _RESULT.sub("", html), count=1)


def _folded(html: str) -> str:
    """A section one level lower. In the HTML, only its heading and result are shown at first."""
    html = html.replace(APPENDIX, "")
    head = max((m.end() for m in (_HEADING.search(html), _RESULT.search(html)) if m), default=0)
    opening = '<!--only html--><details class="fold"><summary>Show</summary><!--end html-->'
    html = f"{html[:head]}{opening}{html[head:]}<!--only html--></details><!--end html-->"
    return re.sub(r"(</?h)([12])\b", lambda match: f"{match[1]}{int(match[2]) + 1}", html)


def body_and_appendix(
    sections: Sequence[Executed], in_body: Container[str], last: str
) -> tuple[str, str]:
    """The sections named ``in_body``; and the appendix, with their details and all the others.

    ``last`` is a further section for the appendix, as HTML.
    """
    body, details, others = [], [], []
    for done in sections:
        if done.job.name in in_body or done.failure:
            main, _, rest = section(done).partition(APPENDIX)
            body.append(main)
            if rest.strip():
                details.append(f"<h1>{escape(done.job.title)}: details</h1>{rest}")
        else:
            others.append(section(done))
    appendix = "".join(map(_folded, filter(None, [*details, *others, last])))
    return "".join(body), appendix and f'<div class="appendix"></div><h1>Appendix</h1>{appendix}'


def for_medium(html: str, medium: str) -> str:
    """Leave out what the notebook template marked as only for the other of "html" and "pdf"."""
    other = "pdf" if medium == "html" else "html"
    return re.sub(rf"<!--only {other}-->.*?<!--end {other}-->", "", html, flags=re.DOTALL)


def to_html(document: Document, scripts: Sequence[str] = ()) -> str:
    """The document as one file that loads nothing. ``scripts`` name files among the templates."""
    numbers = count(1)
    contents = [Markup(title).striptags() for title in _HEADING.findall(document.body)]
    body = _HEADING.sub(lambda m: f'<h1 id="section-{next(numbers)}">{m[1]}</h1>', document.body)
    page = render(
        "report.html.j2",
        document=document,
        front=Markup(document.front),
        body=Markup(body),
        contents=contents,
        scripts=scripts,
    )
    return markup.with_mathml(for_medium(page, "html"))
