"""What a notebook uses to open its system and to show its work.

Every string given here is plain text, so users' names are safe in it. Equations and formatting
belong in the notebook's Markdown cells.
"""

import inspect
import io
import re
import warnings
from collections.abc import Callable, Mapping, Sequence
from functools import cache
from html import escape
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, NoReturn

import numpy as np
import pandas as pd
from IPython.core.getipython import get_ipython
from IPython.display import publish_display_data
from pygments import highlight
from pygments.formatters import HtmlFormatter
from pygments.lexers import PythonLexer

from pvdeg_lib import analysis
from pvdeg_lib.bundled import EXAMPLES
from pvdeg_lib.errors import Skip
from pvdeg_lib.provenance import HIDDEN
from pvdeg_lib.readers.dataset import Dataset, read_dataset
from pvdeg_lib.readers.frames import system_of
from pvdeg_lib.report import handover, origin, tables
from pvdeg_lib.results import Finding, MethodResult, Rate
from pvdeg_lib.wording import count, listing, sentence

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MANY_MARKS = 400
"""An artist with more marks than this is drawn as pixels, to keep the report small."""
RASTER_DPI = 160
_SVG_METADATA = ("Date", "Creator", "Format", "Type")
MAX_ROWS = 40
_REPORT = Path("..")
"""The report folder, for a stored notebook that is run again from where it lies."""


def show(html: str, text: str, extra: Mapping[str, Any] | None = None, **metadata: Any) -> None:
    """Display HTML that is already escaped, with ``text`` for where HTML cannot be shown."""
    bundle = {"text/html": html, "text/plain": text, **(extra or {})}
    publish_display_data(bundle, {"pvreport": metadata})


def _end_notebook(shell: Any, kind: type, skip: Skip, traceback: Any, **_: Any) -> list[str]:
    """End a notebook whose method is skipped, in the way that papermill takes for success."""
    text = sentence(f"this method is skipped: {skip.reason}")
    stored = {handover.RESULT: analysis.skipped(skip).to_dict()}
    show(f'<div class="notice"><p>{escape(text)}</p></div>', text, stored)
    shell._showtraceback(SystemExit, SystemExit(0), [])
    return []


def start() -> None:
    """Set a kernel up for a report's notebook. ``open_system`` does this itself."""
    warnings.simplefilter("ignore")
    if shell := get_ipython():
        shell.set_custom_exc((Skip,), _end_notebook)


def _find(system: str) -> Path:
    """A system file by its path, as a bundled example, or as the origin of a stored notebook."""
    file, example = Path(system), EXAMPLES / f"{system}.yaml"
    if file.is_file():
        return file
    if file.parent.name == HIDDEN:
        example = origin.noted_system(_REPORT, file.name) or EXAMPLES / file.name
    return example if example.is_file() else file


def open_system(
    system: Any, overrides: Sequence[str] = (), method: str | None = None, **settings: Any
) -> Dataset:
    """A system's data. If it does not meet the needs of ``method``, the notebook ends here.

    Parameters
    ----------
    system
        A system file, the name of a bundled example, a DataFrame, or a mapping of settings.
    overrides
        Settings that replace the system's, each as ``key.path=value``.
    method
        The notebook's method.
    settings
        The notebook's parameters. One that is left at its default yields to the system's setting.
    """
    start()
    changes = origin.as_overrides(method, settings) if method else []
    data = handover.take("data")
    if data is None:
        given = [overrides] if isinstance(overrides, str) else list(overrides)
        source = _find(str(system)) if isinstance(system, str | int | Path) else system
        data = read_dataset(system_of(source, origin.overrides(_REPORT, given)))
        if data.system.simulated:
            say("The data of this system is simulated.")
    if changes:
        data = Dataset(data.system.changed(changes), data.tables)
        say(f"This notebook’s parameters set {listing(changes)}.")
    if method and (result := analysis.obstacle(method, data)):
        _raise(result)
    return data


def _raise(result: MethodResult) -> NoReturn:
    if result.status == "failed":
        raise RuntimeError(result.reason)
    raise Skip(result.reason, result.findings[0].code if result.findings else None)


def say(*sentences: str) -> None:
    """A paragraph. Empty strings are left out."""
    if text := " ".join(filter(None, sentences)):
        show(f"<p>{escape(text)}</p>", text)


def bullets(items: Sequence[str | Finding], heading: str = "", small: bool = False) -> None:
    """A list of sentences or findings, under a heading that is left out if the list is empty."""
    texts = [item.message if isinstance(item, Finding) else item for item in items]
    if texts:
        title = f"<h3>{escape(heading)}</h3>" if heading else ""
        listed = "".join(f"<li>{escape(text)}</li>" for text in texts)
        html = f'{title}<div class="{"small" if small else "list"}"><ul>{listed}</ul></div>'
        show(html, "\n".join(texts))


def table(
    frame: pd.DataFrame,
    name: str,
    caption: str,
    formats: Mapping[str, str] | None = None,
    rows: int = MAX_ROWS,
) -> None:
    """Show a table, and hand it to the runner to be stored as CSV.

    Parameters
    ----------
    frame
        Headings are for readers and carry units. A named index becomes the first column.
        Eight columns is about what fits a page.
    name
        The CSV file's name, in lower case with underscores, unique within the notebook.
    formats
        Format specifications by heading, such as ".2f", ".1%" or "%Y-%m". By default a float
        shows three significant digits.
    rows
        How many rows to show; 0 stores the CSV and shows nothing. The CSV holds them all.
    """
    frame, about = frame.reset_index(drop=not any(frame.index.names)), caption
    if len(frame) > rows:
        caption += f" The first {rows} of {count(len(frame), 'row')}; the CSV file has them all."
    shown = frame.head(rows)
    html = tables.to_html(shown, caption, formats or {}) if len(shown) else ""
    numeric = [n for n, kind in enumerate(frame.infer_objects().dtypes) if kind.kind in "iuf"]
    stored = {"name": name, "csv": tables.to_csv(frame), "caption": about, "numeric": numeric}
    show(html, caption if html else "", {handover.TABLE: stored})


def rates(
    found: Sequence[Rate],
    caption: str,
    name: str = "rates",
    label: str = "Series",
    paper: str | None = None,
) -> None:
    """A table of rates and intervals. ``paper`` heads a column of the paper's own uncertainty."""
    table(tables.rate_frame(found, label, paper), name, caption, {paper: "#.2g"} if paper else {})


def assumptions(checks: Sequence[tuple[str, bool | None, str]]) -> None:
    """A table of (assumption, whether this data meets it or None if unknown, the evidence)."""
    rows = [(a, "unknown" if met is None else "yes" if met else "no", e) for a, met, e in checks]
    frame = pd.DataFrame(rows, columns=["Assumption", "Met", "Evidence"])
    table(frame, "assumptions", "What the method assumes, and whether this data meets it.")


def svg(drawn: "Figure") -> str:
    """A figure as SVG, the same for the same figure."""
    from matplotlib.backends.backend_svg import FigureCanvasSVG  # not needed without a figure

    for axes in drawn.axes:
        for line in axes.lines:
            if line.get_marker() not in ("None", "") and np.size(line.get_xdata()) > MANY_MARKS:
                line.set_rasterized(True)
        for marks in axes.collections:
            if max(np.size(marks.get_offsets()) // 2, len(marks.get_paths())) > MANY_MARKS:
                marks.set_rasterized(True)
    text, canvas, dpi = io.StringIO(), drawn.canvas, drawn.dpi
    drawn.set_dpi(RASTER_DPI)
    # savefig would draw everything twice, the first time only for the layout.
    FigureCanvasSVG(drawn).print_svg(text, metadata=dict.fromkeys(_SVG_METADATA))
    drawn.set_canvas(canvas)
    drawn.set_dpi(dpi)
    drawing = text.getvalue()
    return re.sub(r"[\x00-\x08\x0b-\x1f]", " ", drawing[drawing.index("<svg") :])


def figure(drawn: "Figure", caption: str, only: Literal["pdf"] | None = None) -> None:
    """Show a figure with its caption. With ``only="pdf"`` the HTML report leaves it out."""
    publish_display_data(
        {"image/svg+xml": svg(drawn), "text/plain": caption},
        {"pvreport": {"caption": caption, "only": only}},
    )
    show(f"<p><em>{escape(caption)}</em></p>", "", only="notebook")


@cache
def highlighted(source: str) -> str:
    """Escaped, with a class on each token for report.css."""
    return highlight(source, PythonLexer(), HtmlFormatter(nowrap=True))


def source(*functions: Callable[..., Any]) -> None:
    """Let a reader of the HTML unfold the source of the functions that do the work."""
    for function in map(inspect.unwrap, functions):
        name = f"{function.__module__}.{function.__qualname__}"
        code = highlighted(inspect.getsource(function))
        summary = f"<summary>Source of <code>{escape(name)}</code></summary>"
        show(f'<details class="code source">{summary}<pre>{code}</pre></details>', "", only="html")


def to_the_appendix() -> None:
    """Send all that the notebook shows after this to the report's appendix."""
    show(handover.APPENDIX, "")


def result(found: MethodResult, findings: bool = True) -> None:
    """State the result and its findings, and hand it to the runner for ``results.json``."""
    stored = {handover.RESULT: found.to_dict()}
    show(f'<div class="result"><p>{escape(found.summary)}</p></div>', found.summary, stored)
    if findings:
        bullets(found.findings)
