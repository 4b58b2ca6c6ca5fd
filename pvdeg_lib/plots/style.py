"""The one style: size, type and the colour-blind-safe colours of Okabe and Ito."""

import io
from collections.abc import Sequence
from typing import Any

import matplotlib as mpl
import numpy as np
import pandas as pd
from cycler import cycler
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, NullFormatter

from pvdeg_lib.wording import number

BLUE = "#0072B2"
ORANGE = "#D55E00"
GREEN = "#009E73"
PURPLE = "#CC79A7"
SKY = "#56B4E9"
AMBER = "#E69F00"
GREY = "#8A9099"
INK = "#1F2933"
COLOURS = (BLUE, ORANGE, GREEN, PURPLE, AMBER, SKY, INK, GREY)
COLOUR_MAP = "viridis"
WIDTH = 6.8
"""The width of a page's text [in]."""
RATE_AXIS = "Rate (%/yr, negative is loss)"

_STYLE: dict[Any, Any] = {
    "axes.axisbelow": True,
    "axes.edgecolor": GREY,
    "axes.formatter.limits": (-5, 9),  # a plant's kWh are written out, with no "1e6" above them
    "axes.formatter.useoffset": False,
    "axes.grid": True,
    "axes.labelcolor": INK,
    "axes.prop_cycle": cycler(color=COLOURS),
    "axes.spines.right": False,
    "axes.spines.top": False,
    "axes.titlelocation": "left",
    "axes.titlesize": 8.5,
    "axes.titleweight": "bold",
    "date.converter": "concise",
    "font.family": "sans-serif",
    "font.sans-serif": ["DejaVu Sans", "Verdana"],
    "font.size": 8,
    "grid.color": "#E6E8EB",
    "grid.linewidth": 0.6,
    "image.cmap": COLOUR_MAP,
    "legend.frameon": False,
    "lines.linewidth": 1.4,
    "lines.markersize": 3,
    "svg.fonttype": "none",  # text stays text, in whatever script
    "svg.hashsalt": "pvreport",
    "text.color": INK,
    "text.parse_math": False,  # a "$" in a user's name is a dollar
    "xtick.color": GREY,
    "xtick.labelcolor": INK,
    "ytick.color": GREY,
    "ytick.labelcolor": INK,
}


class _Drawing(Figure):
    """A figure that shows itself in Jupyter, where pyplot was never imported."""

    def _repr_png_(self) -> bytes:
        self.savefig(picture := io.BytesIO(), format="png", dpi=110)
        return picture.getvalue()


def panels(
    rows: int = 1, columns: int = 1, height: float = 2.6, **shared: Any
) -> tuple[Figure, Any]:
    """A page-wide figure of ``height`` inches and its axes, as from ``pyplot.subplots``."""
    mpl.rcParams.update(_STYLE)
    figure = _Drawing(figsize=(WIDTH, height), layout="constrained")
    return figure, figure.subplots(rows, columns, **shared)


def legend(figure: Figure, columns: int = 4) -> None:
    """One legend for all panels, above them, where it hides no data."""
    entries = {
        label: handle
        for axes in figure.axes
        for handle, label in zip(*axes.get_legend_handles_labels(), strict=True)
    }
    if entries:
        figure.legend(entries.values(), entries.keys(), loc="outside upper left", ncols=columns)


def name_rows(axes: Axes, names: Sequence[str]) -> None:
    """Make the vertical axis a list of these names, with row 0 on top."""
    axes.set_yticks(range(len(names)), names)
    axes.set_ylim(len(names) - 0.4, -0.6)
    axes.tick_params(axis="y", length=0)
    axes.grid(axis="y", visible=False)


def in_margin(axes: Axes, row: int, text: str, end: float) -> None:
    """Write beside a row, so that the text ends ``end`` points right of the panel."""
    axes.annotate(
        text,
        (1, row),
        xycoords=("axes fraction", "data"),
        xytext=(end, 0),
        textcoords="offset points",
        ha="right",
        va="center",
        color=INK,
    )


def few_dates(axes: Axes, show_offset: bool = True) -> None:
    """Label a narrow panel's time axis with five dates at most."""
    locator = AutoDateLocator(minticks=2, maxticks=5)
    axes.xaxis.set_major_locator(locator)
    axes.xaxis.set_major_formatter(ConciseDateFormatter(locator, show_offset=show_offset))


def log_scale(axes: Axes, which: str = "x") -> None:
    """A logarithmic axis labelled in plain numbers, since the style has no math text."""
    axes.set(**{f"{which}scale": "log"})
    axis = axes.xaxis if which == "x" else axes.yaxis
    axis.set_major_formatter(FuncFormatter(lambda value, _: number(value)))
    axis.set_minor_formatter(NullFormatter())


def times(index: Any) -> np.ndarray:
    """Times as local clock times, which matplotlib draws far faster than zoned ones."""
    return pd.DatetimeIndex(index).tz_localize(None).to_numpy()


def shorten(label: str, width: int = 36) -> str:
    """A user's name on one line, cut in the middle to fit beside an axis."""
    label = "".join(c if c.isprintable() else " " for c in label)
    return label if len(label) <= width else f"{label[: width - 13]}…{label[-12:]}"


def key(axes: Axes) -> None:
    """A legend on one line, to the right of the panel's title."""
    axes.legend(
        loc="lower right",
        bbox_to_anchor=(1, 1),
        ncols=6,
        borderaxespad=0,
        borderpad=0.1,
        handletextpad=0.2,
        columnspacing=0.8,
        markerscale=2,
    )
