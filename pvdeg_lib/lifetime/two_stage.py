"""Kuitche's two stages: a failure time for each unit, then distributions fitted to those times."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from operator import attrgetter
from typing import Any

import numpy as np
import pandas as pd

from pvdeg_lib.errors import Skip
from pvdeg_lib.lifetime import paths
from pvdeg_lib.lifetime.distributions import MIN_FAILURES, Life, LifeFit, fit_life, rank_regression
from pvdeg_lib.lifetime.joint_paths import JointPaths, fit_together
from pvdeg_lib.lifetime.paths import given_lives, measurements
from pvdeg_lib.readers.dataset import Dataset, once
from pvdeg_lib.results import Finding
from pvdeg_lib.robust import t95
from pvdeg_lib.system.life import PathName, TimeToFailureOptions
from pvdeg_lib.wording import number

CLEARLY_BETTER = 2.0
"""The AICc by which another distribution must beat the Weibull to be reported instead."""
PARAMETERS = {
    "Exponential": {"scale": "scale"},
    "Weibull": {"shape": "shape", "scale": "scale"},
    "Lognormal": {"scale": "median", "sigma": "σ"},
    "Generalized gamma": {"mu": "μ", "sigma": "σ", "lam": "λ"},
}
LIVES = {"mean": "Mean lifetime (years)", "b10": "B10 lifetime (years)"}
HUGE = 1e12
"""A quantity above this has no bound."""


@dataclass(frozen=True)
class Lives:
    """``units`` has each ``unit``'s ``life`` [years] and whether it ``failed`` then or is censored.

    A measured unit also has its ``last`` age, its ``path``'s name, a straight ``rate`` [%/yr] with
    its ``margin``, and under each path's name the age at which that one reaches ``level``. It is
    ``sudden`` if no path describes its failure. ``rows`` are the tests, and ``path`` the form that
    the system file demands.
    """

    units: pd.DataFrame
    level: float
    series: dict[str, paths.Series]
    fits: dict[str, paths.PathFit]
    findings: tuple[Finding, ...] = ()
    rows: pd.DataFrame = field(default_factory=pd.DataFrame)
    path: PathName | None = None

    @property
    def on_paths(self) -> pd.Series:
        """Which units have a life only by their path: not given, and not a sudden failure."""
        return self.units.reindex(columns=["sudden"])["sudden"].eq(False)

    @property
    def times(self) -> tuple[np.ndarray, np.ndarray]:
        return self.units["life"].to_numpy(float), self.units["failed"].to_numpy(bool)

    @property
    def reach(self) -> float:
        """The median failure time over the age of the unit's data; NaN if none is extrapolated."""
        failed = self.units[self.units["failed"]].dropna(subset="last")
        return float((failed["life"] / failed["last"]).median())


def _life(series: paths.Series, fit: paths.PathFit, falling: bool, level: float) -> float:
    """When the unit fails; infinite if it is not seen to be heading there."""
    age, power = series
    best_since = np.maximum.accumulate(power[::-1])[::-1]
    has_failed = power[-1] <= level
    life = fit.reaches(level) if falling or has_failed else np.inf
    belied = np.where(age > life, power - level, level - best_since).max() > paths.BELIED
    if 0 < life < np.inf and not belied:
        return life
    if not has_failed:
        return np.inf
    # No path describes a sudden failure: it lies between the two tests that show it.
    after = int(np.argmax(best_since <= level))
    pair = [after, max(after - 1, 0)]
    return float(np.interp(level, power[pair], age[pair])) or float(age[age > 0][0])


def extrapolate(rows: pd.DataFrame, options: TimeToFailureOptions) -> Lives:
    """Each unit's failure time from its own path: the first of Kuitche's two stages.

    A unit whose fall is not significant at 95 % is censored at its last test.

    ``rows`` has each test's ``unit``, ``age`` [years] and ``power`` [% of initial].
    """
    series = {
        str(unit): (group["age"].to_numpy(), group["power"].to_numpy())
        for unit, group in rows.groupby("unit")
    }
    best, slopes = paths.choose_paths(series), paths.slopes(series)
    table, chosen = [], {}
    for unit, points in series.items():
        fits = {name: fit for name in paths.FORMS if (fit := paths.fit_path(name, *points))}
        fit = fits.get(best[unit] if options.path == "best" else options.path, fits["linear"])
        (rate, margin), last = slopes[unit], points[0][-1]
        falling = rate + np.nan_to_num(margin) < 0 or paths.falls(fit, *points)
        life = _life(points, fit, falling, options.level)
        at_once = points[1][points[0] > 0][0] <= options.level
        chosen[unit] = fit
        table.append(
            {"unit": unit, "life": life if life < np.inf else last, "failed": life < np.inf}
            | {"last": last, "path": fit.name, "rate": rate, "margin": margin}
            | {"sudden": life < np.inf and bool(at_once or life != fit.reaches(options.level))}
            | {name: each.reaches(options.level) for name, each in fits.items()}
        )
    path = None if options.path == "best" else options.path
    return Lives(pd.DataFrame(table), options.level, series, chosen, (), rows, path)


def mean_rate(units: pd.DataFrame) -> tuple[float, float]:
    """The mean of the measured units' rates [%/yr], and its 95 % margin from their scatter."""
    rates = units["rate"].dropna()
    return float(rates.mean()), float(t95(len(rates) - 1) * rates.sem())


def joint_paths(found: Lives) -> JointPaths | None:
    """The paths of the units whose lives rest on them, fitted together; None if there are none."""
    if not found.on_paths.any():
        return None
    names = found.units["unit"][found.on_paths]
    return fit_together(found.rows[found.rows["unit"].astype(str).isin(names)], found.path)


@once
def lives(data: Dataset) -> Lives:
    """The failure times that were given, and those of the measured units that have none."""
    options, given = data.system.options.time_to_failure, given_lives(data)
    units, found = given.assign(last=np.nan), None
    findings: tuple[Finding, ...] = ()
    if data.system.aging:
        try:
            measured = measurements(data)
        except Skip as skip:
            if given.empty:
                raise
            findings = (Finding("aging", f"The 'aging' table is not used: {skip.reason}."),)
        else:
            found, findings = extrapolate(measured.rows, options), measured.findings
            others = found.units[~found.units["unit"].isin(given["unit"])]
            units = pd.concat([others, units], ignore_index=True) if len(given) else others
    if not units["failed"].any() and not (found and sum(mean_rate(units)) < 0):
        raise Skip("no unit has failed or is measurably degrading, so no lifetime can be estimated")
    if found:
        return replace(found, units=units, findings=findings)
    return Lives(units, options.level, {}, {}, findings)


def fit_distributions(found: Lives) -> dict[str, LifeFit]:
    """Each distribution that there are enough failures for; none for a single failure time."""
    ages, failed = found.times
    distinct = len(np.unique(np.log(ages[failed]).round(6)))
    enough = [name for name, least in MIN_FAILURES.items() if distinct >= max(least, 2)]
    return {name: fit_life(name, ages, failed) for name in enough}


def preferred(fits: dict[str, LifeFit]) -> LifeFit:
    """The Weibull, which includes the exponential, unless another is clearly better."""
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
    """Each unit's life by each path, the shortest first."""
    units = found.units.sort_values(["failed", "life"], ascending=[False, True])
    table = pd.DataFrame({"Unit": units["unit"].replace("", None)})
    if "path" in units:
        table["Best path"] = units["path"]
        for name in paths.FORMS:
            if name in units:
                table[name.capitalize()] = units[name].where(units[name] > 0)
    table["Lifetime (years)"] = units["life"]
    times = (units["life"] / units["last"]).map(
        lambda reach: f"{number(reach, ',.1f')} × tested age" if reach > 1 else "within the tests"
    )
    table["Basis"] = times.where(units["last"].notna(), "given").where(units["failed"], "censored")
    return table.dropna(axis="columns", how="all")


def fit_table(found: Lives, fits: dict[str, LifeFit]) -> pd.DataFrame:
    """The fits side by side, with the Weibull by rank regression last."""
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
