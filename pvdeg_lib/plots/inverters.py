"""A plant's inverters side by side, whether they are two or a thousand."""

import numpy as np
import pandas as pd
from matplotlib import dates
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from pvdeg_lib.plots.style import BLUE, GREY, ORANGE, panels, shorten
from pvdeg_lib.robust import Z95

LABELLED = 40
"""More inverters than this are shown by rank, not by name."""


def _height(inverters: int) -> float:
    return 1.0 + 0.14 * min(inverters, LABELLED)


def _name_rows(axes: Axes, names: pd.Index, margin: float = 0.5) -> None:
    if len(names) <= LABELLED:
        axes.set_yticks(np.arange(len(names)) + 1, [shorten(name, 30) for name in names])
    else:
        axes.set_ylabel("Inverter, by rank")
    axes.set_ylim(len(names) + margin, 1 - margin)
    axes.grid(axis="y", visible=False)


def forest(ranked: pd.DataFrame) -> Figure:
    """Each inverter against the others, with the 95 % interval of that difference."""
    figure, axes = panels(height=_height(len(ranked)))
    rows, half = np.arange(len(ranked)) + 1, Z95 * ranked["error"]
    colours, many = np.where(ranked["named"], ORANGE, BLUE), len(ranked) > LABELLED
    ends = ranked["apart"] - half, ranked["apart"] + half
    axes.hlines(rows, *ends, colors=colours, lw=0.4 if many else 1.4, rasterized=many)
    axes.scatter(ranked["apart"], rows, np.where(many & ~ranked["named"], 2, 14), colours)
    axes.axvline(0, color=GREY, lw=0.8)
    axes.set_xlabel("Rate against the other inverters (%/yr, negative is faster loss)")
    _name_rows(axes, ranked.index, margin=0.5 * max(1, len(ranked) / LABELLED))
    return figure


def heat_map(months: pd.DataFrame) -> Figure:
    """Output against the neighbours' [%], with a row for each column of ``months``."""
    figure, axes = panels(height=_height(months.shape[1]))
    reach = max(2.0, float(np.nanquantile(months.abs(), 0.99)))
    span = dates.date2num([months.index[0], months.index[-1] + pd.offsets.MonthBegin()])
    image = axes.imshow(
        months.T,
        extent=(span[0], span[1], months.shape[1] + 0.5, 0.5),
        aspect="auto",
        interpolation="nearest",
        cmap="RdBu",
        vmin=-reach,
        vmax=reach,
    )
    axes.xaxis_date()
    axes.set_facecolor(GREY)
    axes.grid(visible=False)
    figure.colorbar(image, ax=axes, label="Output (%)")
    _name_rows(axes, months.columns)
    return figure
