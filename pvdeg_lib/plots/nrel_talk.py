"""Figures of the reproduction of NREL's talk."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from pvdeg_lib.plots.common import points
from pvdeg_lib.plots.style import GREEN, GREY, ORANGE, legend, panels


def by_method(tables: Mapping[str, pd.DataFrame], x_label: str, y_label: str) -> Figure:
    """A panel for each table, with a line for each of its columns.

    Parameters
    ----------
    tables
        By title; each has a column for each of the talk's three methods.
    x_label
        What the index is, with its unit.
    y_label
        What the values are, with their unit.
    """
    figure, grid = panels(1, len(tables), 2.3, sharey=True, squeeze=False)
    for axes, (title, table) in zip(grid.flat, tables.items(), strict=True):
        for method, marker in zip(table, "os^", strict=True):
            axes.plot(table.index, table[method], marker=marker, ms=4, label=method)
        axes.set(title=title, xlabel=x_label)
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    grid.flat[0].set_ylabel(y_label)
    legend(figure)
    return figure


def early_and_full(records: Mapping[str, tuple[np.ndarray, ...]]) -> Figure:
    """A panel for each record, with the decay fitted to its first year and to all of it.

    Parameters
    ----------
    records
        By title: months, values, the fit to 12 months and the fit to all [% of a reference].
    """
    figure, grid = panels(1, len(records), 2.5)
    for axes, (title, (months, values, early, full)) in zip(grid, records.items(), strict=True):
        axes.axvspan(0, 12, color=GREY, alpha=0.15, lw=0)
        points(axes, months, values, "Data")
        axes.plot(months, full, color=ORANGE, lw=1, label="Fit to all months")
        axes.plot(months, early, color=GREEN, lw=1, ls="--", label="Fit to 12 months")
        axes.set(title=title, xlabel="Time (months)")
    grid[0].set_ylabel("Power (% of a reference)")
    legend(figure)
    return figure
