"""Figures of I-V curves, their ratios and loss factors, and of site visits."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from pvdeg_lib.iv.curve_trend import CurveTrend
from pvdeg_lib.iv.visits import Visits
from pvdeg_lib.plots import common
from pvdeg_lib.plots.style import (
    AMBER,
    BLUE,
    GREEN,
    GREY,
    INK,
    ORANGE,
    PURPLE,
    RATE_AXIS,
    SKY,
    few_dates,
    legend,
    log_scale,
    name_rows,
    panels,
    times,
)
from pvdeg_lib.results import Rate
from pvdeg_lib.robust import Z95
from pvdeg_lib.timeline import YEAR

IRRADIANCE_AXIS = "Irradiance (W/m²)"
_BIN_COLOURS = (BLUE, GREEN, PURPLE, AMBER, SKY, GREY)
_BIN_MARKS = "os^Dv<"
_FAULT_COLOURS = {"stepped": ORANGE, "truncated": PURPLE, "impossible": AMBER}


def _grid(names: Mapping[str, str], label: str) -> tuple[Figure, dict[str, Axes]]:
    """A titled panel for each of four or six quantities."""
    figure, grid = panels(2, len(names) // 2, 3.3, sharex=True)
    for axes in grid[:, 0]:
        axes.set_ylabel(label)
    for axes, title in zip(grid.flat, names.values(), strict=True):
        axes.set_title(title)
    return figure, dict(zip(names, grid.flat, strict=True))


def sample_curves(samples: Sequence[tuple[pd.Series, pd.DataFrame]]) -> Figure:
    """The curves of ``iv.curves.samples``: used ones with their key points, others by fault."""
    figure, axes = panels(height=2.3)
    for curve, points in samples:
        fault = curve["fault"]
        colour = _FAULT_COLOURS.get(fault, BLUE)
        axes.plot(
            points["v"], points["i"], color=colour, lw=1, label=(fault or "used").capitalize()
        )
        if not fault:
            marks = [0, curve["v_mp"], curve["v_oc"]], [curve["i_sc"], curve["i_mp"], 0]
            axes.plot(*marks, "o", color=INK, label="Key points")
    axes.set(xlabel="Voltage (V)", ylabel="Current (A)")
    legend(figure, 6)
    return figure


def tangents(curve: pd.Series, points: pd.DataFrame) -> Figure:
    """One curve with its key points, and the tangents at its ends up to where they meet.

    ``curve`` has the key points, ``n_rsc`` and ``n_roc``. ``points`` has ``v`` [V] and ``i`` [A].
    """
    figure, axes = panels(height=2.2)
    axes.plot(points["v"], points["i"], "o", color=BLUE, ms=2, label="Measured")
    volts = [0, curve["n_roc"] * curve["v_oc"], curve["v_oc"], curve["v_mp"]]
    amps = [curve["i_sc"], curve["n_rsc"] * curve["i_sc"], 0, curve["i_mp"]]
    axes.plot(volts[:3], amps[:3], color=ORANGE, lw=1, label="Tangents")
    axes.plot(volts, amps, "o", color=INK, ms=4)
    places = {"Isc": (3, -12), "Vr, Ir": (6, 0), "Voc": (6, 3), "Vmp, Imp": (-46, -12)}
    for (name, offset), x, y in zip(places.items(), volts, amps, strict=True):
        axes.annotate(name, (x, y), offset, textcoords="offset points")
    axes.set(xlabel="Voltage (V)", ylabel="Current (A)")
    legend(figure)
    return figure


def against_irradiance(
    values: pd.DataFrame, poa_global: pd.Series, names: Mapping[str, str], label: str
) -> Figure:
    """Columns of ``values`` against irradiance [W/m2], without the extreme 1 % at each end.

    ``names`` gives each column's title, and ``label`` is that of the vertical axis.
    """
    figure, grid = _grid({n: title for n, title in names.items() if n in values}, label)
    for name, axes in grid.items():
        shown = values[name]
        if len(shown) >= 100:
            shown = shown.where(shown.between(*shown.quantile([0.01, 0.99])))
        common.points(axes, poa_global, shown)
    for axes in list(grid.values())[len(grid) // 2 :]:
        axes.set_xlabel(IRRADIANCE_AXIS)
    return figure


def weekly(
    by_bin: pd.DataFrame, trends: Mapping[str, CurveTrend], names: Mapping[str, str], label: str
) -> Figure:
    """Weekly means in each irradiance bin, and the trend through all curves where there is one.

    ``by_bin`` is from ``weekly_by_bin``. ``names`` and ``label`` are as for ``against_irradiance``.
    """
    figure, grid = _grid({n: title for n, title in names.items() if n in by_bin}, label)
    for name, axes in grid.items():
        brightest_first = by_bin.sort_values("bin", ascending=False).groupby("bin", sort=False)
        for colour, mark, (centre, weeks) in zip(
            _BIN_COLOURS, _BIN_MARKS, brightest_first, strict=False
        ):
            size = 3.5 if len(by_bin) < 100 else 2.5
            x, named = times(weeks.index), f"{centre:g} W/m²"
            axes.plot(x, weeks[name], mark, color=colour, ms=size, mew=0, label=named)
        trend = trends[name]
        if by_bin.empty:
            common.points(axes, trend.weekly.index, trend.weekly, "All curves")
        if trend.fitted is not None:
            axes.plot(
                times(trend.fitted.index), trend.fitted, color=ORANGE, label="Trend, all curves"
            )
        few_dates(axes)
    legend(figure)
    return figure


def contributions(
    rates: Sequence[Rate], shares: Mapping[str, float], power: Rate, names: Mapping[str, str]
) -> Figure:
    """Each factor's rate [%/yr] as a bar with its share of the loss, above that of power."""
    figure, axes = panels(height=0.7 + 0.2 * len(rates))
    for row, rate in enumerate([*rates, power]):
        axes.barh(row, rate.rate, 0.65, color=ORANGE if rate is power else BLUE)
        if rate.interval:
            axes.plot(rate.interval, [row, row], color=INK, lw=1)
    labels = [f"{names[rate.label]} ({100 * shares[rate.label]:.0f} %)" for rate in rates]
    axes.axvline(0, color=GREY, lw=0.8)
    name_rows(axes, [*labels, "Power"])
    axes.set_xlabel(RATE_AXIS)
    axes.use_sticky_edges = False
    return figure


def visible_rates(least: Mapping[str, pd.Series]) -> Figure:
    """The smallest detectable rate [%/yr] by the record's length [weeks], for each analysis."""
    figure, axes = panels(height=2.5)
    for mark, (name, rates) in zip(_BIN_MARKS, least.items(), strict=False):
        axes.plot(rates.index, rates, marker=mark, label=name)
    log_scale(axes, "x")
    log_scale(axes, "y")
    axes.set(
        xticks=[11, 26, 52, 104, 260], xlabel="Record (weeks)", ylabel="Detectable loss (%/yr)"
    )
    legend(figure, 2)
    return figure


def visit_powers(visits: Visits, rate: Rate) -> Figure:
    """The initial and on-site powers [W] with their 95 % intervals, and the trend."""
    figure, axes = panels(height=2.1)
    starts, ends = zip(*visits.pairs, strict=True)
    for powers, label, mark in ((starts, "Initial", "s"), (ends, "On site", "o")):
        axes.errorbar(
            times([p.time for p in powers]),
            [p.power for p in powers],
            [Z95 * p.uncertainty for p in powers],
            fmt=mark, ms=4, lw=1, capsize=2, color=GREEN if powers is starts else BLUE, label=label,
        )  # fmt: skip
    start = starts[-1]
    span = np.array([0, (ends[-1].time - starts[-1].time) / YEAR])
    x = times([start.time, ends[-1].time])
    axes.plot(x, start.power * (1 + rate.rate / 100 * span), color=ORANGE, label="Trend")
    axes.set_ylabel("Translated power (W)")
    legend(figure)
    return figure
