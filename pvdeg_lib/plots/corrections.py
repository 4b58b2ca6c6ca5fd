"""The evidence for sensor drift and for steps, and how firm the headline is."""

from collections.abc import Sequence

import pandas as pd
from matplotlib.dates import AutoDateLocator
from matplotlib.figure import Figure

from pvdeg_lib.plots.quality import dots, key
from pvdeg_lib.plots.style import BLUE, GREY, INK, ORANGE, panels
from pvdeg_lib.timeline import dated, monthly, to_date
from pvdeg_lib.trend.drift import Drift
from pvdeg_lib.trend.shifts import Shift


def gains(tests: Sequence[Drift]) -> Figure:
    """The sensor's daily gain against each yardstick, with its line."""
    figure, grid = panels(1, len(tests), 2.0, sharey=True, squeeze=False)
    for axes, test in zip(grid.flat, tests, strict=True):
        start = test.fit.trend.iloc[0] / 100
        dots(axes, test.fit.adjusted / start, size=1.8)
        axes.plot(dated(test.fit.trend / start), color=ORANGE)
        axes.set_title(f"Against {test.against}")
        axes.xaxis.set_major_locator(AutoDateLocator(minticks=2, maxticks=12 // len(tests)))
    grid[0, 0].set_ylabel("Sensor’s gain (% of initial)")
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
        grid[0, 1].set(xlabel="Scale factor", ylabel="Sum of squares / least")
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
    left.set_yticks(rows, [f"{kind}: {label}" for kind, label in others.index])
    left.set(ylim=(len(others) - 0.4, -0.6), xlabel="Rate (%/yr)", title="Other choices")
    left.tick_params(axis="y", length=0)
    right.axhspan(*interval, color=ORANGE, alpha=0.1, lw=0)
    right.axhline(rate, color=ORANGE)
    right.errorbar(by_years.index, by_years["rate"], by_years["half_width"], fmt="o", ms=4, lw=1)
    right.set(xlabel="Years used", ylabel="Rate (%/yr)", title="As years are added")
    return figure
