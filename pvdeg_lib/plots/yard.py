"""The figures of a fleet (pulver, Figures 2 to 5)."""

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure

from pvdeg_lib.fleet.shift import Shift
from pvdeg_lib.fleet.yard import Yard
from pvdeg_lib.metrics.clear_sky import clear_day
from pvdeg_lib.plots.common import points
from pvdeg_lib.plots.style import (
    BLUE,
    GREEN,
    GREY,
    INK,
    ORANGE,
    PURPLE,
    RATE_AXIS,
    legend,
    name_rows,
    panels,
    shorten,
    times,
)
from pvdeg_lib.results import Rate

MAX_MEMBERS = 40
"""More rows than this do not fit a page."""


def member_yields(yard: Yard, name: str) -> Figure:
    """One member's final yield with its clear-day model, and its relative yield with its fit."""
    figure, (above, below) = panels(2, 1, 3.5, sharex=True)
    final, relative = yard.final[name], yard.relative[name]
    final = final.loc[final.first_valid_index() : final.last_valid_index()]
    points(above, final.index, final)
    above.plot(times(final.index), clear_day(final), color=INK, lw=1, label="Clear-day model")
    above.set(
        ylabel="Final yield (kWh/kW)", title=shorten(name, 70), ylim=(0, 1.3 * final.quantile(0.97))
    )
    fitted = np.exp(yard.fits[name].model)
    points(below, relative.index, relative)
    broken = fitted.reindex(final.index).interpolate(limit=10, limit_area="inside")
    below.plot(times(final.index), broken, color=ORANGE, label="Fit")
    below.set(ylabel="Relative yield", ylim=(0.8 * fitted.min(), 1.15 * fitted.max()))
    legend(figure)
    return figure


def rates(without: Sequence[Rate], with_irradiance: Sequence[Rate] = ()) -> Figure:
    """The members' rates, fastest loss first, beside those found with irradiance."""
    shown = sorted(without, key=lambda rate: rate.rate)[:MAX_MEMBERS]
    rows = {rate.label: row for row, rate in enumerate(shown)}
    gap = 0.17 if with_irradiance else 0
    figure, axes = panels(height=0.8 + (0.15 + gap / 4) * len(shown))
    for label, found, offset, marker, colour in (
        ("Without irradiance", shown, -gap, "^", BLUE),
        ("With irradiance", with_irradiance, gap, "o", ORANGE),
    ):
        drawn = [
            (rows[r.label], r.rate, *r.interval) for r in found if r.label in rows and r.interval
        ]
        if drawn:
            row, rate, low, high = np.array(drawn).T
            axes.hlines(row + offset, low, high, color=colour, lw=1.2)
            axes.plot(rate, row + offset, marker, color=colour, ms=4, label=label)
    axes.axvline(0, color=GREY, lw=0.8)
    name_rows(axes, [shorten(name, 44) for name in rows])
    axes.set_xlabel(RATE_AXIS)
    if with_irradiance:
        legend(figure)
    return figure


def posteriors(shift: Shift) -> Figure:
    """The density of the shift with mu free, with fixed parameters, and with any shape."""
    figure, axes = panels(height=2.3)
    for n, variant in enumerate(shift.fixed):
        law, colour = ("Exponential", BLUE) if n < 3 else ("Lognormal", PURPLE)
        axes.plot(variant.shift, variant.density, "--", color=colour, lw=0.7, label=f"{law}, fixed")
    for posterior, colour in ((shift.free, BLUE), (shift.any_shape, ORANGE)):
        axes.plot(posterior.shift, posterior.density, color=colour, lw=1.8, label=posterior.label)
    axes.axvline(shift.best_stable, color=GREEN, lw=1, label="Best member taken as stable")
    every = (shift.free, shift.any_shape, *shift.fixed)
    ends = [shift.best_stable, *(p.quantile(q) for p in every for q in (0.002, 0.99))]
    axes.set(
        xlim=(min(ends) - 0.1, max(ends) + 0.1), xlabel="Shift (%/yr)", ylabel="Density (yr/%)"
    )
    legend(figure, 3)
    return figure
