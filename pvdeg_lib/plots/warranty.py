"""Projected power against the warranty."""

import pandas as pd
from matplotlib.figure import Figure

from pvdeg_lib.plots.style import BLUE, ORANGE, legend, panels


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
