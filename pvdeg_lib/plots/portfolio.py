"""The portfolio page's figures."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib.colors import ListedColormap, Normalize
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from pvdeg_lib.lifetime import koppen
from pvdeg_lib.plots.style import BLUE, INK, ORANGE, RATE_AXIS, legend, panels
from pvdeg_lib.wording import number

_ZONE_COLOURS = {"A": "#A8D3EE", "B": "#F6DFA4", "C": "#B5E0CC", "D": "#E7CBDC", "E": "#E3E5E8"}


def distribution(rates: pd.Series, literature: Mapping[str, float]) -> Figure:
    figure, axes = panels(height=2.3)
    low, high = min(rates.min(), -1.5), max(rates.max(), 0.25)
    width = max(0.25 if len(rates) < 200 else 0.1, round((high - low) / 60, 1))
    edges = width * np.arange(np.floor(low / width), np.ceil(high / width) + 1.5)
    axes.hist(rates, edges.tolist(), color=BLUE, rwidth=0.9, label="These systems")
    for (name, rate), dash in zip(literature.items(), ("-", "--"), strict=False):
        axes.axvline(rate, color=ORANGE, ls=dash, label=f"Published {name}, {number(rate)} %/yr")
    axes.set(xlabel=RATE_AXIS, ylabel="Systems")
    axes.yaxis.set_major_locator(MaxNLocator(integer=True))
    legend(figure)
    return figure


def climate_map(systems: pd.DataFrame) -> Figure:
    """The systems over the main climate groups, in a window around them."""
    figure, axes = panels(height=3.4)
    groups = koppen.zone_grid(0.25).astype("U1")
    codes = np.select([groups == group for group in koppen.GROUPS], list(range(5)), np.nan)
    west = systems["longitude"].min()
    east = systems["longitude"].max()
    south = systems["latitude"].min()
    north = systems["latitude"].max()
    reach = max(0.65 * (east - west), 1.3 * (north - south), 20)
    x, y = (west + east) / 2, (south + north) / 2
    colours = ListedColormap(list(_ZONE_COLOURS.values()))
    axes.imshow(
        codes,
        extent=(-180, 180, -90, 90),
        cmap=colours,
        vmin=-0.5,
        vmax=4.5,
        interpolation="nearest",
    )
    rated = systems.dropna(subset="rate")[::-1]
    other = systems[systems["rate"].isna()]
    marks = [
        Patch(color=_ZONE_COLOURS[group], label=name.capitalize())
        for group, name in koppen.GROUPS.items()
    ]
    if len(other):
        marks += axes.plot(
            other["longitude"], other["latitude"], "x", color=INK, ms=5, label="No rate"
        )
    if len(rated):
        scale = Normalize(
            min(rated["rate"].quantile(0.02), -1), max(rated["rate"].quantile(0.98), 0)
        )
        dots = axes.scatter(
            rated["longitude"],
            rated["latitude"],
            c=rated["rate"],
            norm=scale,
            s=42,
            edgecolors=INK,
            linewidths=0.6,
            zorder=3,
        )
        figure.colorbar(dots, label="Rate (%/yr)", shrink=0.7)
    axes.set(
        xlim=(max(x - reach, -180), min(x + reach, 180)),
        ylim=(max(y - reach / 2, -90), min(y + reach / 2, 90)),
        xlabel="Longitude (° east)",
        ylabel="Latitude (° north)",
    )
    axes.grid(visible=False)
    figure.legend(handles=marks, loc="outside upper left", ncols=6)
    return figure
