"""The seasons' power laws, and their parameters against temperature."""

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from scipy.constants import zero_Celsius

from pvdeg_lib.methods.environmental_lifetime import HORIZON, SEASONS, Model
from pvdeg_lib.plots.style import AMBER, BLUE, GREEN, GREY, INK, ORANGE, legend, panels
from pvdeg_lib.timeline import YEAR_DAYS

_COLOURS: Sequence[str] = (BLUE, GREEN, ORANGE, AMBER)


def seasons(model: Model) -> Figure:
    """Each season's loss with its own fit, and a and b against 1/T.

    Parameters
    ----------
    model
        The fitted seasons.
    """
    figure, (losses, *parameters) = panels(1, 3, 2.2, width_ratios=(3, 2, 2))
    for n, season in model.seasons.iterrows():
        tests = model.tests[model.tests["season"] == n]
        days = np.linspace(tests["days"].min(), tests["days"].max(), 40)
        losses.plot(tests["days"], tests["loss"], "o", color=_COLOURS[n], label=SEASONS[n])
        losses.plot(days, season["b"] * days ** season["a"], color=_COLOURS[n], lw=1)
    losses.set(xlabel="Age (days)", ylabel="ln(1/R)")
    celsius = model.seasons["temperature"].to_numpy()
    inverse = 1000 / (celsius + zero_Celsius)
    for axes, name in zip(parameters, "ab", strict=True):
        axes.plot(inverse, model.lines[name](celsius), color=GREY, lw=1)
        axes.scatter(inverse, model.seasons[name], 18, [_COLOURS[n] for n in model.seasons.index])
        axes.set(xlabel="1000/T (1/K)", ylabel=name)
        axes.xaxis.set_major_locator(MaxNLocator(3))
    legend(figure)
    return figure


def residuals(model: Model) -> Figure:
    """Each test's power less that of the law, by age.

    Parameters
    ----------
    model
        The fitted seasons.
    """
    figure, axes = panels(height=1.5)
    tests = model.tests
    gaps = tests["power"] - 100 * np.exp(-tests["fitted"])
    axes.axhline(0, color=GREY, lw=0.8)
    axes.scatter(tests["days"] / YEAR_DAYS, gaps, 12, [_COLOURS[n] for n in tests["season"]])
    axes.set(xlabel="Age (years)", ylabel="Residual (% of initial)")
    return figure


def prediction(model: Model, level: float) -> Figure:
    """The prediction beside the tests, as far as the failure level or fifty years.

    Parameters
    ----------
    model
        The fitted seasons.
    level
        The failure level [% of initial].
    """
    figure, axes = panels(height=2.1)
    ages = model.tests["days"] / YEAR_DAYS
    end = max(min(1.1 * model.law.life(level), 2 * HORIZON), HORIZON, ages.max())
    years = end * np.linspace(0, 1, 150) ** 2
    axes.plot(ages, model.tests["power"], "o", color=INK, label="Tests")
    axes.plot(years, model.law.power(years), color=BLUE, label="Prediction")
    if model.as_published.b > 0:
        published = model.as_published.power(years)
        axes.plot(years, published, "--", color=ORANGE, label="By the slides’ recipe")
    axes.axhline(level, color=GREY, ls=":", label="Failure level")
    axes.set(xlabel="Age (years)", ylabel="Power (% of initial)")
    legend(figure)
    return figure
