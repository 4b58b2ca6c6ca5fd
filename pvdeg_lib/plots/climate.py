"""Thermal cycles, and their damage beside that of other climates."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from pvdeg_lib.plots.style import BLUE, GREY, panels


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
