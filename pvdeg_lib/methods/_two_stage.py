"""The second of Kuitche's two stages: distributions fitted to failure times taken as exact."""

from collections.abc import Callable
from operator import attrgetter
from typing import Any

import numpy as np
import pandas as pd

from pvdeg_lib.lifetime import paths
from pvdeg_lib.lifetime.distributions import MIN_FAILURES, Life, LifeFit, fit_life, rank_regression
from pvdeg_lib.methods._failure_times import Lives
from pvdeg_lib.wording import number

CLEARLY_BETTER = 2.0
"""The AICc by which another distribution must beat the Weibull to be reported instead."""
PARAMETERS = {
    "Exponential": {"scale": "scale"},
    "Weibull": {"shape": "shape", "scale": "scale"},
    "Lognormal": {"scale": "median", "sigma": "σ"},
    "Generalized gamma": {"mu": "μ", "sigma": "σ", "lam": "λ"},
}
LIVES = {"mean": "Mean life (years)", "b10": "B10 life (years)"}
HUGE = 1e12
"""A quantity above this has no bound."""


def fit_distributions(found: Lives) -> dict[str, LifeFit]:
    """Each distribution that there are enough failures for; none for a single failure time.

    Parameters
    ----------
    found
        The units' ``lives``.
    """
    ages, failed = found.times
    distinct = len(np.unique(np.log(ages[failed]).round(6)))
    enough = [name for name, least in MIN_FAILURES.items() if distinct >= max(least, 2)]
    return {name: fit_life(name, ages, failed) for name in enough}


def preferred(fits: dict[str, LifeFit]) -> LifeFit:
    """The Weibull, which includes the exponential, unless another is clearly better.

    Parameters
    ----------
    fits
        The result of ``fit_distributions``.
    """
    weibull = fits["Weibull"]
    rivals = [fit for name, fit in fits.items() if name != "Exponential" and fit.determined]
    better = [fit for fit in rivals if fit.aicc < weibull.aicc - CLEARLY_BETTER]
    return min(better, key=attrgetter("aicc"), default=weibull)


def estimate(fit: LifeFit, name: str) -> tuple[float, float, float]:
    """A quantity and its bounds. One too large to mean anything is infinite."""
    of: Callable[[Life], Any] = attrgetter(name)
    value, low, high = (float(x) if x < HUGE else np.inf for x in (of(fit.life), *fit.bounds(of)))
    return value, low, high


def with_bounds(value: float, low: float, high: float) -> str:
    value_, low_, high_ = (number(x) if np.isfinite(x) else "∞" for x in (value, low, high))
    return f"{value_} ({low_} to {high_})"


def unit_table(found: Lives) -> pd.DataFrame:
    """Each unit's life by each path, the shortest first.

    Parameters
    ----------
    found
        The units' ``lives``.
    """
    units = found.units.sort_values(["failed", "life"], ascending=[False, True])
    table = pd.DataFrame({"Unit": units["unit"].replace("", None)})
    if "path" in units:
        table["Best path"] = units["path"]
        for name in paths.FORMS:
            if name in units:
                table[name.capitalize()] = units[name].where(units[name] > 0)
    table["Life (years)"] = units["life"]
    times = (units["life"] / units["last"]).map(
        lambda reach: f"{number(reach, ',.1f')} × the data" if reach > 1 else "within the data"
    )
    table["Basis"] = times.where(units["last"].notna(), "given").where(units["failed"], "censored")
    return table.dropna(axis="columns", how="all")


def fit_table(found: Lives, fits: dict[str, LifeFit]) -> pd.DataFrame:
    """The fits side by side, with the Weibull by rank regression last.

    Parameters
    ----------
    found
        The units' ``lives``.
    fits
        The result of ``fit_distributions``.
    """
    rows = [
        {
            "Distribution": name if fit.determined else f"{name} (λ at its limit)",
            "Parameters": "; ".join(
                f"{label} {with_bounds(*estimate(fit, key))}"
                for key, label in PARAMETERS[name].items()
            ),
            **{label: with_bounds(*estimate(fit, key)) for key, label in LIVES.items()},
            "Log-likelihood": fit.log_likelihood,
            "AICc": fit.aicc,
        }
        for name, fit in fits.items()
    ]
    ranked = rank_regression(*found.times)
    rows.append(
        {
            "Distribution": "Weibull by rank regression",
            "Parameters": f"shape {number(ranked.shape)}; scale {number(ranked.scale)}",
            **{label: number(getattr(ranked, key)) for key, label in LIVES.items()},
        }
    )
    return pd.DataFrame(rows)


def fit_values(fits: dict[str, LifeFit], found: Lives) -> dict[str, Any]:
    def entries(fit: LifeFit, names: dict[str, str]) -> dict[str, Any]:
        values: dict[str, Any] = {}
        for key, name in names.items():
            values[name], *values[f"{name}_interval"] = estimate(fit, key)
        return values

    main, ranked = preferred(fits), rank_regression(*found.times)
    both = {"mean": "mean_life", "b10": "b10"}
    return {
        **entries(fits["Weibull"], {"shape": "weibull_shape", "scale": "weibull_scale"}),
        "rank_regression": {"shape": ranked.shape, "scale": ranked.scale},
        "distribution": main.name.lower().replace(" ", "_"),
        **entries(main, both),
        "fits": {
            name.lower().replace(" ", "_"): {
                **entries(fit, {"mu": "mu", "sigma": "sigma", **both}),
                "lambda": fit.life.lam,
                "log_likelihood": fit.log_likelihood,
                "aicc": fit.aicc,
            }
            for name, fit in fits.items()
        },
    }
