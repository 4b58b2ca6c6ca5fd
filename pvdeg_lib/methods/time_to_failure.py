"""Failure times from degradation paths, and the distribution of life (kuitche)."""

from collections.abc import Callable
from operator import attrgetter
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from pvdeg_lib.lifetime import paths
from pvdeg_lib.lifetime.aging import measurements
from pvdeg_lib.lifetime.distributions import (
    MIN_FAILURES,
    Life,
    LifeFit,
    fit_life,
    median_ranks,
    rank_regression,
)
from pvdeg_lib.lifetime.paths import times_text, years_text
from pvdeg_lib.methods._failure_times import Lives, lives
from pvdeg_lib.methods._method import Method, Need
from pvdeg_lib.readers.dataset import Dataset
from pvdeg_lib.results import Finding, MethodResult, Rate, Trend
from pvdeg_lib.wording import count, number, some_of

CLEARLY_BETTER = 2.0
"""The AICc by which another distribution must beat the Weibull to be reported instead."""
PARAMETERS = {
    "Exponential": {"scale": "scale"},
    "Weibull": {"shape": "shape", "scale": "scale"},
    "Lognormal": {"scale": "median", "sigma": "σ"},
    "Generalized gamma": {"mu": "μ", "sigma": "σ", "lam": "λ"},
}
ENOUGH_FAILURES = 10
"""With fewer, maximum likelihood understates the spread by over a tenth."""
SHARP = 0.2
"""A rate known to this share of itself adds little to the spread of lives."""
LIVES = {"mean": "Mean life (years)", "b10": "B10 life (years)"}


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


def _estimate(fit: LifeFit, name: str) -> tuple[float, float, float]:
    """A quantity and its bounds. One too large to mean anything is infinite."""
    of: Callable[[Life], Any] = attrgetter(name)
    value, low, high = (float(x) if x < 1e12 else np.inf for x in (of(fit.life), *fit.bounds(of)))
    return value, low, high


def _with_bounds(value: float, low: float, high: float) -> str:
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
                f"{label} {_with_bounds(*_estimate(fit, key))}"
                for key, label in PARAMETERS[name].items()
            ),
            **{label: _with_bounds(*_estimate(fit, key)) for key, label in LIVES.items()},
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


def assumptions(data: Dataset, found: Lives) -> list[tuple[str, bool | None, str]]:
    """What the method assumes, whether the data meets it, and the evidence.

    Parameters
    ----------
    data
        The system and its tables.
    found
        The units' ``lives``.
    """
    failed = found.units["failed"]
    checks: list[tuple[str, bool | None, str]] = [
        (
            "There are ten failures or more.",
            bool(failed.sum() >= ENOUGH_FAILURES),
            f"There are {failed.sum()}, and {(~failed).sum() or 'none'} censored. With few, the "
            "fitted spread is too narrow and the distributions cannot be told apart.",
        )
    ]
    if np.isfinite(found.reach):
        known = measurements(data).initial_known
        blur = (found.units["margin"] / found.units["rate"].abs())[failed].median()
        checks += [
            (
                "Failure lies within three times the data’s span.",
                found.reach <= paths.SAFE_REACH,
                f"The median is {times_text(found.reach)}. The bounds take each path as "
                "true, and do not cover a change in its shape.",
            ),
            (
                "The tests fix each unit’s rate well.",
                bool(blur <= SHARP) if np.isfinite(blur) else None,
                f"The typical 95 % interval is ±{100 * blur:.0f} % of the rate. Such scatter adds "
                "to the spread of lives, which lowers the Weibull shape and B10."
                if np.isfinite(blur)
                else "Two tests of a unit show no scatter.",
            ),
            (
                "The initial power is known.",
                known,
                "It is that at age zero, or as stated."
                if known
                else "The first measurement, of a unit no longer new, stands in for it.",
            ),
        ]
    return checks


def _rates(found: Lives) -> tuple[Rate, ...]:
    """The straight-line rates: the mean of the measured units, then each one's."""
    units = found.units.dropna(subset="last")
    rows = [(u.unit, u.rate, u.margin) for u in units.itertuples()]
    if len(rows) > 1:
        margin = stdtrit(len(rows) - 1, 0.975) * units["rate"].sem()
        rows.insert(0, ("mean of the units", units["rate"].mean(), margin))
    return tuple(Rate(n, rate, (rate - m, rate + m) if m >= 0 else None) for n, rate, m in rows)


def _fit_values(fits: dict[str, LifeFit], found: Lives) -> dict[str, Any]:
    def entries(fit: LifeFit, names: dict[str, str]) -> dict[str, Any]:
        values: dict[str, Any] = {}
        for key, name in names.items():
            values[name], *values[f"{name}_interval"] = _estimate(fit, key)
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


def _trend(found: Lives, fit: LifeFit) -> Trend:
    ages, shares = median_ranks(*found.times)
    step = max(1, len(ages) // 200)
    observed = pd.Series(100 * (1 - shares), ages).iloc[::step]
    curve = pd.Series(np.nan, np.linspace(0.01, 1.1, 60) * ages[-1])
    observed = pd.concat([observed, curve]).sort_index(kind="stable")
    caption = f"The share of units that have not failed, and the fit ({fit.name})."
    fitted = 100 * fit.life.reliability(observed.index.to_numpy())
    return Trend.of("Still working (%)", caption, observed, fitted, "Age (years)")


def _summary(found: Lives, main: LifeFit | None) -> tuple[str, float, str]:
    """The result in a sentence, how far it extrapolates, and why it is not believable, if so."""
    ages, failed = found.times
    life, low, high = _estimate(main, "mean") if main else (ages[failed][0], 0, np.inf)
    # Heavy censoring extrapolates too: the fit then runs past every age that was seen.
    reach = float(np.fmax(found.reach, life / ages.max()))
    doubt = paths.disbelief(life, reach)
    to = f" to {found.level:g} % of initial power" if found.series else ""
    spec = ".3g" if high < 1.5 * low or not main else ".2g"
    shown = years_text(life) if doubt else number(life, spec)
    text = f"The {'mean life' if main else 'failure time'}{to} is {shown} years"
    if main and not doubt:
        span = number(low, spec) + (f" to {number(high, spec)}" if high < np.inf else " or more")
        text += f" (95 % interval {span}; {main.name} fit)"
    if reach > 1.05:
        text += f", {times_text(reach)} as far out as the data"
    if doubt:
        return f"{text}, which is not believable.", reach, doubt
    if not main:
        return f"{text}; a distribution needs two different times or more.", reach, doubt
    return f"{text}; one unit in ten fails by {number(main.life.b10, spec)} years.", reach, doubt


def conclude(found: Lives, fits: dict[str, LifeFit]) -> MethodResult:
    units, failed = found.units, found.units["failed"]
    summary, reach, doubt = _summary(found, preferred(fits) if fits else None)
    findings = []
    if doubt:
        findings.append(Finding("extrapolation", f"Do not rely on the time to failure: {doubt}."))
    elif far := int((failed & (units["life"] > paths.MAX_LIFE)).sum()):
        text = f"{count(far, 'unit')} would last over {paths.MAX_LIFE} years"
        findings.append(Finding("extrapolation", f"Not believable, but in the fit: {text}."))
    if flat := units["unit"][~failed & units["last"].notna()].tolist():
        text = f"Censored, as not measurably heading for failure: {some_of(flat)}."
        findings.append(Finding("censored", text))
    listed = units.reindex(columns=["unit", "life", "path"]).assign(censored=~failed)
    return MethodResult(
        summary=summary,
        rates=_rates(found),
        values={
            **(_fit_values(fits, found) if fits else {}),
            "level": found.level,
            "failures": int(failed.sum()),
            "censored": int((~failed).sum()),
            "extrapolation": reach,
            "believable": not doubt,
            "units": listed.to_dict("records"),
        },
        findings=(*found.findings, *findings),
        trend=_trend(found, preferred(fits)) if fits else None,
    )


def run(data: Dataset) -> MethodResult:
    found = lives(data)
    return conclude(found, fit_distributions(found))


_UNITS = Need(
    "an 'aging' block or failure times",
    lambda data: bool(data.system.aging or data.system.failures or data.system.failure_times),
)
_SETTINGS = ("options.time_to_failure.level", "options.time_to_failure.path")
METHOD = Method("Time to failure", 75, (_UNITS,), run, lives, lead=30, settings=_SETTINGS)
