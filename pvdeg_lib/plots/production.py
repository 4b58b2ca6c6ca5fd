"""The figures of a system without a sensor."""

from collections.abc import Mapping

import pandas as pd
from matplotlib.figure import Figure

from pvdeg_lib.metrics.clear_sky import clear_day
from pvdeg_lib.plots.common import points
from pvdeg_lib.plots.style import BLUE, GREY, INK, ORANGE, legend, panels, times


def daily_energy(energy: pd.Series) -> Figure:
    """Daily energy [Wh] under the envelope of all years' clear days."""
    figure, axes = panels(height=2.1)
    axes.plot(times(energy.index), energy / 1000, "o", color=BLUE, ms=1.5, mew=0)
    envelope = clear_day(energy) / 1000
    axes.plot(times(energy.index), envelope, color=INK, lw=1, label="Clear days of all years")
    axes.set(ylabel="Energy (kWh/day)", ylim=(0, 1.25 * envelope.max()))
    legend(figure)
    return figure


def trends(months: Mapping[str, pd.DataFrame]) -> Figure:
    """A panel for each table of ``power_only.monthly``. Months off the scale are at its edge."""
    figure, grid = panels(len(months), 1, 0.7 + 1.4 * len(months), sharex=True, squeeze=False)
    for axes, (label, table) in zip(grid.flat, months.items(), strict=True):
        used, left = (table["Output (%)"][mask] for mask in (table["Used"], ~table["Used"]))
        points(axes, used.index, used, "Month")
        if len(left):
            edge = left.clip(used.min() - 5, used.max() + 5)
            axes.plot(times(left.index), edge, "x", color=GREY, ms=4, label="Far from the fit")
        axes.plot(times(table.index), table["Fit (%)"], color=ORANGE, label="Fit")
        axes.set(title=label.capitalize(), ylabel="Output (% of initial)")
    legend(figure)
    return figure
