"""Drawings that many methods share."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import dates
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap, PowerNorm
from matplotlib.figure import Figure

from pvdeg_lib.plots.style import (
    BLUE,
    GREY,
    ORANGE,
    RATE_AXIS,
    in_margin,
    legend,
    name_rows,
    panels,
    shorten,
    times,
)
from pvdeg_lib.results import Rate, Trend
from pvdeg_lib.timeline import dated
from pvdeg_lib.wording import number, rate_spec

DENSE = 3000
"""More points than this are drawn as a density."""
_DENSITY = LinearSegmentedColormap.from_list("density", ["#CFE5F3", BLUE, "#02263B"])


def _extent(values: np.ndarray, trim: float) -> tuple[float, float]:
    low, high = np.quantile(values, [trim, 1 - trim])
    margin = 0.04 * (high - low) or 0.5
    return low - margin, high + margin


def points(axes: Axes, x: Any, y: Any, label: str | None = None, colour: str = BLUE) -> None:
    """Draw ``y`` against ``x``, which may be times: as dots, or as a density if there are many.

    The density's vertical range leaves out the most extreme 0.1 % at each end.
    """
    if pd.api.types.is_datetime64_any_dtype(x):
        x = dates.date2num(times(x))
        axes.xaxis_date()
    x = np.asarray(x, dtype=float)
    y = np.asarray(y, dtype=float)
    x, y = x[known := np.isfinite(x) & np.isfinite(y)], y[known]
    if len(x) <= DENSE:
        axes.plot(x, y, "o", color=colour, ms=3 if len(x) < 200 else 1.8, mew=0, label=label)
        return
    across, up = _extent(x, 0), _extent(y, 0.001)
    counts = np.histogram2d(y, x, bins=(70, 180), range=(up, across))[0]
    axes.imshow(
        np.ma.masked_equal(counts, 0),
        extent=(*across, *up),
        origin="lower",
        aspect="auto",
        interpolation="nearest",
        cmap=_DENSITY,
        norm=PowerNorm(0.6, 1, max(2, np.quantile(counts[counts > 0], 0.99))),
        zorder=1,
    )


def series_with_fit(axes: Axes, observed: pd.Series, fitted: pd.Series, label: str) -> None:
    """Draw a time series and its fitted curve. ``label`` names the quantity and its unit."""
    points(axes, observed.index, observed, "Measured")
    fitted = fitted.iloc[:: max(1, len(fitted) // 1000)]
    axes.plot(times(fitted.index), fitted, color=ORANGE, label="Fit")
    axes.set_ylabel(label)


def fitted_series(*fits: tuple[str, pd.Series, pd.Series], label: str) -> Figure:
    """One panel for each (title, observed, fitted), one above the other on one time axis."""
    figure, grid = panels(len(fits), 1, 0.8 + 1.6 * len(fits), sharex=True, squeeze=False)
    for axes, (title, observed, fitted) in zip(grid.flat, fits, strict=True):
        series_with_fit(axes, observed, fitted, label)
        axes.set_title(title)
    legend(figure)
    return figure


def trend(shown: Trend, height: float = 2.0) -> Figure:
    """The points behind a result, and their fit."""
    figure, axes = panels(height=height)
    x = times(shown.x) if isinstance(shown.x[0], str) else np.array(shown.x)
    if shown.stepped:
        points(axes, x, np.array(shown.stepped, dtype=float), colour=GREY)
    if shown.y:
        points(axes, x, np.array(shown.y, dtype=float))
    if shown.fit:
        axes.plot(x, np.array(shown.fit, dtype=float), color=ORANGE)
    axes.set(xlabel=shown.x_label, ylabel=shown.label)
    return figure


def forest(
    rates: Sequence[Rate], highlight: int | None = None, beside: Mapping[str, float] | None = None
) -> Figure:
    """Rates with their 95 % intervals, one to a row; the row ``highlight`` is a band across all.

    ``beside`` has a second rate for some labels, which is drawn as a ring.
    """
    figure, axes = panels(height=min(0.55 + 0.17 * len(rates), 8.5))
    for row, rate in enumerate(rates):
        colour = ORANGE if row == highlight else BLUE
        if rate.interval:
            axes.plot(rate.interval, [row, row], color=colour, solid_capstyle="butt")
            if row == highlight:
                axes.axvspan(*rate.interval, color=ORANGE, alpha=0.1, lw=0)
        axes.plot(rate.rate, row, "D" if row == highlight else "o", color=colour, ms=4)
        if beside and rate.label in beside:
            axes.plot(beside[rate.label], row, "o", color=GREY, mfc="none", ms=4.5)
        in_margin(axes, row, number(rate.rate, rate_spec(rate.interval)), 32)
    axes.axvline(0, color=GREY, lw=0.8)
    name_rows(axes, [shorten(rate.label, 44) for rate in rates])
    axes.set_xlabel(RATE_AXIS)
    axes.spines["left"].set_visible(False)
    return figure


def dots(axes: Axes, daily: pd.Series, colour: str = BLUE, size: float = 1.6, **style: Any) -> None:
    """A dot for each value of a series by day number."""
    axes.plot(dated(daily), "o", color=colour, ms=size, mew=0, **style)
