"""Figures of the methods that fit a performance series."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from scipy import special

from pvdeg_lib.plots.common import points, series_with_fit
from pvdeg_lib.plots.style import (
    BLUE,
    GREEN,
    GREY,
    INK,
    ORANGE,
    PURPLE,
    SKY,
    few_dates,
    legend,
    panels,
    times,
)
from pvdeg_lib.robust import Z95, spread
from pvdeg_lib.timeline import YEAR
from pvdeg_lib.trend.decomposition import Decomposition
from pvdeg_lib.trend.line import LineFit
from pvdeg_lib.trend.sarimax import Sarimax
from pvdeg_lib.trend.year_on_year import YearOnYear

_HISTOGRAM_REACH = 4
"""In robust standard deviations, so that a few wild pairs do not squeeze the rest."""


def year_on_year(fit: YearOnYear) -> Figure:
    """Daily performance with a line at the rate, beside the histogram of the changes."""
    figure, (left, right) = panels(1, 2, 2.4, width_ratios=(2, 1))
    series_with_fit(left, fit.daily, fit.line, "Relative performance")
    reach = _HISTOGRAM_REACH * spread(fit.slopes.to_numpy()) or 1.0
    right.hist(
        fit.slopes, 50, (fit.rate - reach, fit.rate + reach), color=BLUE, histtype="stepfilled"
    )
    right.axvline(fit.rate, color=ORANGE)
    right.set(xlabel="Change in a year (%)", ylabel="Pairs of days")
    return figure


def pvusa(lines: Mapping[str, LineFit], unaided: pd.Series, label: str) -> Figure:
    """Weekly and monthly ratings, and ``unaided``: each month's from its own rows alone."""
    figure, axes = panels(height=2.7)
    monthly = lines["monthly"]
    if "weekly" in lines:
        points(axes, lines["weekly"].observed.index, lines["weekly"].observed, "Weekly", SKY)
    points(axes, monthly.observed.index, monthly.observed, "Monthly")
    axes.plot(times(monthly.fitted.index), monthly.fitted, color=ORANGE, label="Trend")
    low, high = axes.get_ylim()
    shown = unaided[unaided.between(2 * low - high, 2 * high - low)]
    axes.plot(times(shown.index), shown, "x", color=INK, mew=0.6, label="Monthly, as published")
    axes.set_ylabel(label)
    legend(figure)
    return figure


def against_temperature(frame: pd.DataFrame, coefficients: tuple[float, float]) -> Figure:
    """``v_mp`` [V] and ``i_scaled`` [A] against ``temp_cell`` [°C], with their slopes per °C."""
    figure, grid = panels(1, 2, 2.2)
    cell = frame["temp_cell"]
    ends = np.array([cell.min(), cell.max()])
    labels = {"v_mp": "Voltage (V)", "i_scaled": "Scaled current (A)"}
    for axes, (name, label), slope in zip(grid, labels.items(), coefficients, strict=True):
        points(axes, cell, frame[name])
        axes.plot(ends, frame[name].mean() + slope * (ends - cell.mean()), color=ORANGE)
        axes.set(xlabel="Cell temperature (°C)", ylabel=label)
    return figure


def translated(lines: Mapping[str, LineFit], labels: Mapping[str, str]) -> Figure:
    """Each translated quantity that ``labels`` names, over time and with its trend."""
    figure, grid = panels(len(labels), 1, 3.8, sharex=True)
    for axes, (name, label) in zip(grid, labels.items(), strict=True):
        series_with_fit(axes, lines[name].observed, lines[name].fitted, label)
    figure.align_ylabels()
    return figure


def decomposition(parts: Decomposition, label: str, loess: Decomposition | None = None) -> Figure:
    """The series with its trends (STL's from ``loess``), above its seasonal part and remainder."""
    figure, (top, bottom) = panels(2, 1, 3.7, sharex=True, height_ratios=(3, 2))
    x, gaps, percent = times(parts.trend.index), parts.observed.isna(), 100 / parts.line.iloc[0]
    points(top, x, parts.observed, "Measured")
    if gaps.any():
        top.plot(x[gaps], parts.filled[gaps], "o", color=GREY, mfc="none", mew=0.6, label="Filled")
    top.plot(x, parts.trend, color=INK, label="Trend")
    if loess:
        top.plot(x, loess.trend, color=PURPLE, label="STL trend")
    top.plot(x, parts.line, color=ORANGE, label="Line")
    top.set_ylabel(label)
    bottom.plot(x, percent * parts.season, color=GREEN, label="Seasonal")
    points(bottom, x, percent * parts.remainder, "Remainder", GREY)
    bottom.set_ylabel("Share of initial level (%)")
    figure.align_ylabels()
    legend(figure, 7)
    return figure


def arima(observed: pd.Series, parts: Decomposition, label: str) -> Figure:
    """The measured series, and from ``parts`` its model with that model's trend and line."""
    figure, axes = panels(height=2.5)
    x = times(parts.trend.index)
    points(axes, observed.index, observed, "Measured")
    axes.plot(x, parts.observed, color=SKY, lw=1, label="Model", zorder=1.9)
    axes.plot(x, parts.trend, color=INK, label="Trend of the model")
    axes.plot(x, parts.line, color=ORANGE, label="Line")
    axes.set_ylabel(label)
    legend(figure)
    return figure


def diagnostics(fit: Sarimax) -> Figure:
    """The standardized errors over time, against normal quantiles, and their autocorrelation."""
    figure, (left, middle, right) = panels(1, 3, 1.9, width_ratios=(3, 2, 2))
    errors = fit.errors.dropna()
    points(left, errors.index, errors)
    left.axhline(0, color=GREY, lw=0.8)
    left.set_ylabel("Standardized error")
    few_dates(left, show_offset=False)
    normal = special.ndtri(np.arange(1, len(errors) + 1) / (len(errors) + 1))
    points(middle, normal, np.sort(errors))
    middle.plot(normal[[0, -1]], normal[[0, -1]], color=ORANGE)
    middle.set(xlabel="Normal quantile", ylabel="Error’s quantile")
    band = Z95 / np.sqrt(len(errors))
    right.axhspan(-band, band, color=GREY, alpha=0.15, lw=0)
    right.vlines(fit.autocorrelation.index, 0, fit.autocorrelation, color=BLUE, lw=2.5)
    right.set(xlabel="Lag (months)", ylabel="Autocorrelation", ylim=(-1, 1))
    for axis in (left.yaxis, middle.xaxis, middle.yaxis, right.xaxis, right.yaxis):
        axis.set_major_locator(MaxNLocator(4, integer=axis is not right.yaxis))
    return figure


def curves(
    observed: pd.Series, drawn: Mapping[str, pd.Series], label: str, window: int | None = None
) -> Figure:
    """Monthly values with any of "Straight line", "Bent line" and "Decay curve".

    The first ``window`` months are shaded.
    """
    figure, axes = panels(height=2.4)
    x = times(observed.index)
    points(axes, x, observed, "Measured")
    low, high = axes.get_ylim()
    styles = {"Straight line": (ORANGE, "-"), "Bent line": (INK, "--"), "Decay curve": (GREEN, "-")}
    for name, curve in drawn.items():
        axes.plot(x, curve, color=styles[name][0], ls=styles[name][1], label=name)
    if window:
        end = pd.Timestamp(x[0]) + YEAR * (window - 0.5) / 12
        axes.axvspan(x[0], end.to_datetime64(), color=GREY, alpha=0.15, lw=0)
    # A prediction that is far off leaves the frame, so that the data stays legible.
    bottom, top = axes.get_ylim()
    axes.set(ylabel=label, ylim=(max(bottom, 2 * low - high), min(top, 2 * high - low)))
    legend(figure)
    return figure
