"""Figures of degradation paths, lifetime distributions and the seasonal model."""

from collections.abc import Mapping
from itertools import cycle
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FixedLocator, MaxNLocator
from scipy.constants import zero_Celsius

from pvdeg_lib.lifetime.distributions import Life, LifeFit, median_ranks
from pvdeg_lib.lifetime.joint_paths import JointPaths, Population
from pvdeg_lib.lifetime.paths import MAX_LIFE, PathFit, Series
from pvdeg_lib.lifetime.seasonal_model import HORIZON, SEASONS, Model
from pvdeg_lib.plots.style import (
    AMBER,
    BLUE,
    COLOURS,
    GREEN,
    GREY,
    INK,
    ORANGE,
    legend,
    log_scale,
    panels,
    shorten,
)
from pvdeg_lib.timeline import YEAR_DAYS

MAX_PATHS = 40
_SHARES = np.array([0.001, 0.01, 0.1, 0.3, 0.5, 0.9, 0.99])

_SEASON_COLOURS = (BLUE, GREEN, ORANGE, AMBER)


def paths(series: Mapping[str, Series], fits: Mapping[str, PathFit], level: float) -> Figure:
    """Each unit's measurements, and its path as far as the failure level."""
    figure, axes = panels(height=2.4)
    last = max(age[-1] for age, _ in series.values())
    ends = {unit: fit.reaches(level) for unit, fit in fits.items()}
    limit = 1.03 * max([last, *(end for end in ends.values() if end < 10 * last)])
    for unit, colour in zip(list(series)[:MAX_PATHS], cycle(COLOURS)):
        age, power = series[unit]
        label = shorten(unit, 20) if len(series) <= len(COLOURS) else None
        axes.plot(age, power, "o", color=colour, mew=0, label=label)
        end = min(max(ends[unit], age[-1]), limit)
        ages = np.linspace(min(age[age > 0][0], end / 50), end, 60)
        axes.plot(ages, fits[unit].power(ages), color=colour, lw=0.8, scaley=False)
    axes.axhline(level, color=GREY, ls="--", label="Failure level")
    powers = np.concatenate([[level], *(power for _, power in series.values())])
    axes.set(xlabel="Age (years)", ylabel="Power (% of initial)")
    axes.set_ylim(powers.min() - 2, powers.max() + 0.12 * np.ptp(powers))
    legend(figure, 5)
    return figure


def day_effects(together: JointPaths) -> Figure:
    """What each test day added to all the units tested on it."""
    figure, axes = panels(height=1.8)
    axes.axhline(0, color=GREY, lw=0.8)
    axes.plot(together.days["age"], together.days["effect"], "o", color=BLUE, mew=0, ms=4)
    axes.set(xlabel="Age (years)", ylabel="Effect (% of initial)")
    return figure


def survival(population: Population, two_stage: LifeFit | None = None) -> Figure:
    """The share still working by the joint fit with its 95 % bounds, and by the two stages.

    The plot ends at 100 years at the latest.
    """
    figure, axes = panels(height=2.0)
    end = min(population.estimate(lambda life: life.quantile(0.98))[0], MAX_LIFE)
    ages = np.linspace(0.01, 1, 60) * end
    middle, low, high = population.estimate(lambda life: 100 * life.reliability(ages))
    axes.fill_between(ages, low, high, color=BLUE, alpha=0.2, lw=0, label="95 % bounds")
    axes.plot(ages, middle, color=BLUE, label="Joint fit")
    if two_stage:
        working = 100 * two_stage.life.reliability(ages)
        axes.plot(ages, working, "--", color=ORANGE, label="Kuitche’s two stages")
    axes.set(xlabel="Age (years)", ylabel="Surviving units (%)", xlim=(0, end))
    legend(figure)
    return figure


def age_axis(axes: Axes, low: float, high: float) -> None:
    """A logarithmic axis with a few round numbers, however narrow its range."""
    log_scale(axes)
    axes.set_xlim(low, high)
    if high / low < 30:
        decades = 10.0 ** np.arange(np.floor(np.log10(low)), np.log10(high))
        ticks: Any = np.outer(decades, [1, 2, 5]).ravel()
        if high / low < 4:
            ticks = MaxNLocator(3).tick_values(low, high)
        axes.xaxis.set_major_locator(FixedLocator([t for t in ticks if low <= t <= high]))
    axes.minorticks_off()


def probability(ages: np.ndarray, failed: np.ndarray, fits: Mapping[str, LifeFit]) -> Figure:
    """A probability plot of the failures for each distribution, on which its fit is a line."""
    figure, grid = panels(1, len(fits), 2.1, squeeze=False)
    times, shares = median_ranks(ages, failed)
    span = np.array([shares[0] / 2, (1 + shares[-1]) / 2 if shares[-1] > 0.3 else 2 * shares[-1]])
    for axes, fit in zip(grid.flat, fits.values(), strict=True):
        life = fit.life
        along = life.standard(span)
        axes.plot(times, life.standard(shares), "o", color=BLUE, mew=0, ms=3.5)
        axes.plot(life.quantile(span), along, color=ORANGE)
        age_axis(axes, times[0] / 1.25, times[-1] * 1.25)
        axes.set_yticks(life.standard(_SHARES), [f"{100 * share:g}" for share in _SHARES])
        axes.set(title=fit.name, xlabel="Age (years)", ylim=tuple(along))
    grid.flat[0].set_ylabel("Failed (%)")
    return figure


def reliability(fit: LifeFit, ranked: Life | None = None) -> Figure:
    """The share still working and the hazard with their 95 % bounds, and the ``ranked`` Weibull."""
    figure, (working, hazard) = panels(1, 2, 2.1)
    ages = np.linspace(0.01, 1, 100) * fit.life.quantile(0.98)
    for axes, curve, label in (
        (working, lambda life: 100 * life.reliability(ages), "Surviving units (%)"),
        (hazard, lambda life: 100 * life.hazard(ages), "Hazard (%/yr)"),
    ):
        band = fit.bounds(curve)
        axes.fill_between(ages, *band, color=BLUE, alpha=0.2, lw=0, label="95 % bounds")
        axes.plot(ages, curve(fit.life), color=BLUE, label=fit.name)
        if ranked:
            axes.plot(ages, curve(ranked), "--", color=ORANGE, label="Weibull by rank regression")
        axes.set(xlabel="Age (years)", ylabel=label, xlim=(0, ages[-1]))
    hazard.set_ylim(0, 150 * fit.life.hazard(ages).max())
    legend(figure)
    return figure


def seasons(model: Model) -> Figure:
    """Each season's loss with its own fit, and a and b against 1/T."""
    figure, (losses, *parameters) = panels(1, 3, 2.2, width_ratios=(3, 2, 2))
    for n, season in model.seasons.iterrows():
        tests = model.tests[model.tests["season"] == n]
        days = np.linspace(tests["days"].min(), tests["days"].max(), 40)
        losses.plot(tests["days"], tests["loss"], "o", color=_SEASON_COLOURS[n], label=SEASONS[n])
        losses.plot(days, season["b"] * days ** season["a"], color=_SEASON_COLOURS[n], lw=1)
    losses.set(xlabel="Age (days)", ylabel="ln(1/R)")
    celsius = model.seasons["temperature"].to_numpy()
    inverse = 1000 / (celsius + zero_Celsius)
    for axes, name in zip(parameters, "ab", strict=True):
        axes.plot(inverse, model.lines[name](celsius), color=GREY, lw=1)
        axes.scatter(
            inverse, model.seasons[name], 18, [_SEASON_COLOURS[n] for n in model.seasons.index]
        )
        axes.set(xlabel="1000/T (1/K)", ylabel=name)
        axes.xaxis.set_major_locator(MaxNLocator(3))
    legend(figure)
    return figure


def residuals(model: Model) -> Figure:
    """Each test's power less that of the law, by age."""
    figure, axes = panels(height=1.8)
    tests = model.tests
    gaps = tests["power"] - 100 * np.exp(-tests["fitted"])
    axes.axhline(0, color=GREY, lw=0.8)
    axes.scatter(tests["days"] / YEAR_DAYS, gaps, 12, [_SEASON_COLOURS[n] for n in tests["season"]])
    axes.set(xlabel="Age (years)", ylabel="Residual (% of initial)")
    return figure


def prediction(model: Model, level: float) -> Figure:
    """The prediction beside the tests, as far as the failure level or fifty years."""
    figure, axes = panels(height=2.1)
    ages = model.tests["days"] / YEAR_DAYS
    end = max(min(1.1 * model.law.life(level), 2 * HORIZON), HORIZON, ages.max())
    years = end * np.linspace(0, 1, 150) ** 2
    axes.plot(ages, model.tests["power"], "o", color=INK, label="Tests")
    axes.plot(years, model.law.power(years), color=BLUE, label="Prediction")
    if model.as_published.b > 0:
        published = model.as_published.power(years)
        axes.plot(years, published, "--", color=ORANGE, label="Kuitche’s procedure")
    axes.axhline(level, color=GREY, ls=":", label="Failure level")
    axes.set(xlabel="Age (years)", ylabel="Power (% of initial)")
    legend(figure)
    return figure
