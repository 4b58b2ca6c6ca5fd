"""Figures of warranty risk and thermal cycling, and of the NREL talk that both follow."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from pvdeg_lib.plots.common import points
from pvdeg_lib.plots.style import BLUE, GREEN, GREY, ORANGE, legend, panels


def exceedance(yearly: pd.DataFrame) -> Figure:
    """Each year's P50 and P90 energy.

    Parameters
    ----------
    yearly
        The two by year, headed with their unit in brackets.
    """
    figure, axes = panels(height=1.8)
    for heading, colour in zip(yearly, (BLUE, ORANGE), strict=True):
        label, _, unit = heading.partition(" ")
        axes.plot(yearly[heading], "o-", color=colour, label=label)
    axes.set(xlabel="Year", ylabel="Energy (%)" if "%" in unit else f"Energy {unit}")
    legend(figure)
    return figure


def projection(years: pd.DataFrame, linear: bool) -> Figure:
    """Power's range and the guarantee by year, beside the chance of having fallen below it.

    Parameters
    ----------
    years
        An outlook's table by year.
    linear
        Whether the guarantee falls in a line, not in steps.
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
    risk.set(xlabel="Years", ylabel="Chance of a shortfall (%)", ylim=(-3, 103))
    legend(figure)
    return figure


def cycles_and_damage(cycles: pd.DataFrame, damage: pd.Series, ours: int) -> Figure:
    """A year's cycles by range, and the damage by place.

    Parameters
    ----------
    cycles
        Each cycle's ``range`` [K] and ``count`` a year.
    damage
        By place [kPa a year].
    ours
        How many of the first places are this site's.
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
