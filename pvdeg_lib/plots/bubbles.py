"""The bubble plot as small multiples, and the two skies that give low irradiance."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from pvdeg_lib.methods.bubble_plot import SHOWN, Bubbles
from pvdeg_lib.plots.style import BLUE, GREY, ORANGE, legend, panels

IRRADIANCE_AXIS = "In-plane irradiance (W/m²)"
RATIO_AXIS = "Normalized power over irradiance"
TEMPERATURE_AXIS = "Cell temperature (°C)"
ANGLES = (15, 45, 75)
"""The angles of incidence [°] that the legend shows."""


def temperature_range(found: Bubbles) -> tuple[float, float] | None:
    """A colour scale in whole tens [°C], or None without temperatures."""
    low, high = found.rows["temperature"].quantile([0.01, 0.99]) / 10
    return (10 * np.floor(low), 10 * np.floor(high) + 10) if np.isfinite(low) else None


def _area(angle: pd.Series | float) -> pd.Series | float:
    return 2 + 45 * (angle / 90) ** 2


def multiples(found: Bubbles, periods: Mapping[str, pd.DataFrame]) -> Figure:
    """A panel for each of up to four periods, by title, on the scales that ``found`` sets."""
    down = 2 if len(periods) > 2 else 1
    figure, grid = panels(
        down, min(2, len(periods)), 0.9 + 1.6 * down, sharex=True, sharey=True, squeeze=False
    )
    heat = temperature_range(found)
    for axes, (label, rows) in zip(grid.flat, periods.items(), strict=False):
        colour = {"c": rows["temperature"], "vmin": heat[0], "vmax": heat[1]} if heat else {}
        marks = axes.scatter(
            rows["irradiance"], rows["ratio"], _area(rows["angle"]), alpha=0.7, lw=0, **colour
        )
        axes.set(title=label, xlim=(0, SHOWN[1]), ylim=found.ratio_range)
    for axes in grid.flat[len(periods) :]:
        axes.set_visible(False)
    for angle in ANGLES:
        label = f"{angle}° {found.angle_name}" if angle == ANGLES[-1] else f"{angle}°"
        grid.flat[0].scatter([], [], _area(angle), color=GREY, lw=0, label=label)
    legend(figure)
    if heat:
        figure.colorbar(marks, ax=grid, label=TEMPERATURE_AXIS, aspect=35, pad=0.02)
    figure.supxlabel(IRRADIANCE_AXIS, size="medium")
    figure.supylabel(RATIO_AXIS, size="medium")
    return figure


def skies(medians: pd.DataFrame) -> Figure:
    """Each sky's efficiency [% of that at high irradiance] against irradiance [W/m2]."""
    figure, axes = panels(height=1.9)
    for sky, colour in zip(medians, (ORANGE, BLUE), strict=True):
        axes.plot(medians[sky], "o-", color=colour, label=sky)
    axes.axhline(100, color=GREY, lw=0.8)
    axes.set(xlabel=IRRADIANCE_AXIS, ylabel="Relative efficiency (%)")
    legend(figure)
    return figure
