"""Figures of warranty risk and thermal cycling, and of the NREL talk that both follow."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from pvdeg_lib.plots.common import points
from pvdeg_lib.plots.style import BLUE, GREEN, GREY, ORANGE, legend, panels


def exceedance(yearly: pd.DataFrame) -> Figure:
    """Each year's P50 and P90 energy, from two columns headed with their unit in brackets."""
    figure, axes = panels(height=1.8)
    for heading, colour in zip(yearly, (BLUE, ORANGE), strict=True):
        label, _, unit = heading.partition(" ")
        axes.plot(yearly[heading], "o-", color=colour, label=label)
    axes.set(xlabel="Year", ylabel="Energy (%)" if "%" in unit else f"Energy {unit}")
    axes.yaxis.set_major_formatter("{x:,.10g}")
    legend(figure)
    return figure


def projection(years: pd.DataFrame, linear: bool) -> Figure:
    """Power's range and the guarantee by year, and the probability of having fallen below it.

    ``years`` is the table of ``project``. A ``linear`` guarantee is drawn as a line, not in steps.
    """
    figure, (power, risk) = panels(1, 2, 2.4, width_ratios=(3, 2))
    power.fill_between(
        years.index, years["low"], years["high"], color=BLUE, alpha=0.2, lw=0, label="95 % range"
    )
    power.plot(years["median"], color=BLUE, label="Median")
    style = "default" if linear else "steps-pre"
    power.plot(years["guarantee"], color=ORANGE, drawstyle=style, label="Guaranteed")
    power.set(xlabel="Years", ylabel="Power (% of initial)")
    risk.plot(100 * years["ever"], color=BLUE)
    risk.set(xlabel="Years", ylabel="Probability of a shortfall (%)", ylim=(-3, 103))
    legend(figure)
    return figure


def cycles_and_damage(cycles: pd.DataFrame, damage: pd.Series, ours: int) -> Figure:
    """A year's cycles by range, and the damage by place.

    ``cycles`` has each cycle's ``range`` [K] and ``count`` a year. The first ``ours`` places of
    ``damage`` [kPa a year] are this site's.
    """
    figure, (counts, places) = panels(1, 2, 2.1, width_ratios=(4, 3))
    edges = np.arange(5, max(cycles["range"].max(), 40) + 5, 5)
    counts.hist(cycles["range"], edges, weights=cycles["count"], color=BLUE, rwidth=0.9)
    counts.set(xlabel="Range of the cycle (K)", ylabel="Cycles a year")
    order = np.argsort(damage.to_numpy(), kind="stable")
    places.barh(
        damage.index[order],
        damage.iloc[order],
        color=[BLUE if n < ours else GREY for n in order],
    )
    places.set_xlabel("Solder damage (kPa a year)")
    places.grid(axis="y", visible=False)
    return figure


def by_method(tables: Mapping[str, pd.DataFrame], x_label: str, y_label: str) -> Figure:
    """A titled panel for each table, with a line for each of the talk's three methods."""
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

    ``records`` holds by title the months, the values and the two fits [% of a reference].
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
