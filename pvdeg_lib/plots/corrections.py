"""The evidence for sensor drift and for steps, and the sensitivity of the headline rate."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.dates import AutoDateLocator
from matplotlib.figure import Figure

from pvdeg_lib.plots.common import dots
from pvdeg_lib.plots.style import BLUE, GREY, INK, ORANGE, key, name_rows, panels
from pvdeg_lib.timeline import dated, monthly, to_date
from pvdeg_lib.trend.model.result import Fit, ReferenceTest
from pvdeg_lib.trend.reading import REFERENCES, Shift


def gains(tests: Sequence[ReferenceTest]) -> Figure:
    """The sensor's daily gain against each reference, with its line."""
    figure, grid = panels(1, len(tests), 2.0, sharey=True, squeeze=False)
    for axes, test in zip(grid.flat, tests, strict=True):
        dots(axes, 100 * test.adjusted, size=1.8)
        axes.plot(dated(100 * test.trend), color=ORANGE)
        axes.set_title(f"Against {REFERENCES[test.against]}")
        axes.xaxis.set_major_locator(AutoDateLocator(minticks=2, maxticks=12 // len(tests)))
    grid[0, 0].set_ylabel("Sensor’s gain (% of initial)")
    return figure


def model(fit: Fit) -> Figure:
    """The main ratio without its season, the model's fit to it, and the degradation alone."""
    figure, axes = panels(height=2.5)
    level = 100 * np.exp(fit.fitted - fit.parts["level"] - fit.parts["season"])
    seen = level * fit.adjusted / fit.trend
    dots(axes, seen, GREY, label="Days")
    axes.plot(dated(level), color=BLUE, lw=0.9, label="Full model")
    axes.plot(dated(100 * fit.trend), color=ORANGE, label="Degradation alone")
    axes.set(
        ylabel="Performance (% of initial)",
        ylim=(seen.quantile(0.02) - 4, max(seen.quantile(0.99), 100) + 3),
    )
    key(axes)
    return figure


def steps(levels: pd.DataFrame, shifts: Sequence[Shift], curve: pd.Series | None) -> Figure:
    """Performance with and without its steps, and the residual squares for the largest."""
    ratios = [1] if curve is None else [2.6, 1]
    figure, grid = panels(1, len(ratios), 2.1, width_ratios=ratios, squeeze=False)
    axes = grid[0, 0]
    dots(axes, levels["logged"], GREY, label="Days")
    axes.plot(monthly(levels["logged"]), color=BLUE, label="Months")
    if (levels["logged"] - levels["scaled"]).abs().max() > 0.01:
        axes.plot(monthly(levels["scaled"]), color=ORANGE, label="Months, scaled")
    for shift in shifts:
        axes.axvline(to_date(shift.day), color=INK, lw=0.8, ls="--")
    axes.set_ylabel("Performance (% of initial)")
    key(axes)
    if curve is not None:
        grid[0, 1].plot(curve)
        grid[0, 1].plot(curve.idxmin(), 1, "D", color=ORANGE, ms=4)
        grid[0, 1].set(xlabel="Scale factor", ylabel="Sum of squares / minimum")
    return figure


def firmness(
    others: pd.Series, by_years: pd.DataFrame, rate: float, interval: Sequence[float]
) -> Figure:
    """The rate under other choices, and as years are added, over the headline's interval."""
    figure, (left, right) = panels(1, 2, 2.3, width_ratios=[1, 1.15])
    rows = range(len(others))
    left.axvspan(*interval, color=ORANGE, alpha=0.1, lw=0)
    left.axvline(rate, color=ORANGE)
    left.plot(others.to_numpy(), rows, "o", ms=4)
    name_rows(left, [f"{kind}: {label}" for kind, label in others.index])
    left.set(xlabel="Rate (%/yr)", title="Other choices")
    right.axhspan(*interval, color=ORANGE, alpha=0.1, lw=0)
    right.axhline(rate, color=ORANGE)
    right.errorbar(by_years.index, by_years["rate"], by_years["half_width"], fmt="o", ms=4, lw=1)
    right.set(xlabel="Years used", ylabel="Rate (%/yr)", title="As years are added")
    return figure
