"""The loss account and soiling."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from pvdeg_lib.losses.account import CAUSES, RECOVERABLE
from pvdeg_lib.plots.common import points
from pvdeg_lib.plots.style import (
    AMBER,
    BLUE,
    GREEN,
    GREY,
    INK,
    ORANGE,
    SKY,
    in_margin,
    legend,
    name_rows,
    panels,
    times,
)
from pvdeg_lib.timeline import dated
from pvdeg_lib.trend.model.result import Fit
from pvdeg_lib.wording import number

_VISIBLE = 0.05
"""A cause that took less of the expected energy [%] has no bar."""


def waterfall(parts: pd.Series, names: Mapping[str, str]) -> Figure:
    """From expected to delivered energy, a bar for each part.

    Parameters
    ----------
    parts
        From ``balance`` [kWh].
    names
        The label of each part.
    """
    shares = 100 * parts / parts["expected"]
    shares = shares[(shares.abs() >= _VISIBLE) | shares.index.isin(["unexplained", "delivered"])]
    falls = shares.iloc[1:-1]
    levels = 100 - falls.cumsum()
    lowest = min(levels.min(), shares["delivered"], 100)
    floor = max(lowest - max(0.3 * (100 - lowest), 1), 0)
    figure, axes = panels(height=0.75 + 0.22 * len(shares))
    axes.barh([0, len(shares) - 1], [100, shares["delivered"]], color=BLUE)
    for label, colour, own in (
        ("Maintenance may reduce it", GREEN, falls.index.isin(RECOVERABLE)),
        (
            "Maintenance cannot",
            ORANGE,
            falls.index.isin([c for c in CAUSES if c not in RECOVERABLE]),
        ),
        (None, GREY, ~falls.index.isin(CAUSES)),
    ):
        if own.any():
            axes.barh(
                1 + np.flatnonzero(own), falls[own], left=levels[own], color=colour, label=label
            )
    name_rows(axes, [names[name] for name in shares.index])
    axes.set(xlim=(floor, max(levels.max(), 100)), xlabel="Share of expected energy (%)")
    for row, (name, share) in enumerate(shares.items()):
        in_margin(axes, row, f"{number(share, '.1f')} %", 40)
        in_margin(axes, row, f"{number(parts[name], ',.0f')} kWh", 120)
    legend(figure)
    return figure


def monthly(index: pd.Series) -> Figure:
    """Delivered over expected energy in time, from ``monthly_index``."""
    figure, axes = panels(height=1.9)
    axes.axhline(100, color=GREY, lw=0.8)
    points(axes, index.index, 100 * index)
    axes.set_ylabel("Delivered (% of expected)")
    return figure


def soiling(fit: Fit, cleanings: pd.DataFrame, rain: pd.Series | None) -> Figure:
    """Each day's output with every part but soiling taken out, the fitted soiling, and the rain.

    Parameters
    ----------
    fit
        The model of the record.
    cleanings, rain
        From ``losses.soiling.cleanings`` and ``daily_rain`` [mm].
    """
    figure, axes = panels(height=2.3)
    fitted = 100 * np.exp(fit.parts["soiling"].clip(upper=0))
    seen = dated(100 * np.exp(fit.parts["observed"] - fit.fitted + fit.parts["soiling"]))
    points(axes, seen.index, seen, "Days", SKY)
    line = dated(fitted.reindex(range(fitted.index[0], fitted.index[-1] + 1)).interpolate(limit=14))
    axes.plot(times(line.index), line, color=INK, lw=0.9, label="Fit")
    if len(cleanings):
        after = dated(fitted[cleanings.index])
        axes.plot(times(after.index), after, "v", color=AMBER, ms=3.5, label="Cleaning")
    low, high = seen.quantile([0.005, 0.995])
    low, high = min(low, fitted.min()) - 1, max(high, 100) + 1
    axes.set(ylabel="Soiling ratio (%)", ylim=(low, high))
    if rain is not None and len(wet := dated(rain[rain > 0])):
        # The rain keeps to a strip below the days.
        axes.set_ylim(low - (high - low) / 3, high)
        below = axes.twinx()
        below.vlines(times(wet.index), 0, wet, color=BLUE, lw=0.6, label="Rain")
        below.set(ylim=(0, 4 * wet.max()), yticks=[0, np.ceil(wet.max())])
        below.set_ylabel("Rain (mm)", loc="bottom")
        below.grid(False)
    legend(figure)
    return figure
