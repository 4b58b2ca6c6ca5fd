"""The distribution of life, from degradation paths fitted together and by Kuitche's two stages."""

from dataclasses import dataclass
from operator import attrgetter
from typing import Any

import numpy as np
import pandas as pd

from pvdeg_lib.errors import Skip
from pvdeg_lib.lifetime import paths
from pvdeg_lib.lifetime.distributions import LifeFit, median_ranks
from pvdeg_lib.lifetime.joint_paths import USUAL_ERROR, JointPaths, Population, fit_population
from pvdeg_lib.lifetime.paths import measurements, times_text, years_text
from pvdeg_lib.lifetime.two_stage import (
    LIVES,
    Lives,
    estimate,
    fit_distributions,
    fit_table,
    fit_values,
    joint_paths,
    lives,
    mean_rate,
    preferred,
    unit_table,
    with_bounds,
)
from pvdeg_lib.methods._method import Assumptions, Method, Need
from pvdeg_lib.readers.dataset import Dataset
from pvdeg_lib.results import Finding, MethodResult, Rate, Trend
from pvdeg_lib.robust import Z95
from pvdeg_lib.wording import count, number, some_of

__all__ = ["Lives", "fit_distributions", "fit_table", "lives", "preferred", "unit_table"]

ENOUGH_UNITS = 10
"""With fewer, the spread of lives is uncertain by half or more."""
WithBounds = tuple[float, float, float]
"""A value and its 95 % bounds. A withheld value is NaN, and a missing bound infinite."""


@dataclass(frozen=True)
class Joint:
    """The ``paths`` fitted together, and the ``population`` of lives behind them."""

    paths: JointPaths
    population: Population

    def life(self, name: str, family: str | None = None) -> WithBounds:
        """A life such as "mean" or "b10" [years]; only its lower bound if it has no upper one."""
        value, low, high = self.population.estimate(attrgetter(name), family).tolist()
        return (value, low, high) if paths.bounded(low, high) else (np.nan, low, np.inf)


def fit_jointly(found: Lives) -> Joint | None:
    """The joint fit; None for a single unit, or if no lifetime rests on a path.

    Given failure times and sudden failures enter as they are.
    """
    if len(found.units) < 2 or not (together := joint_paths(found)):
        return None
    known = found.units[~found.units["unit"].isin(together.units.index)]
    return Joint(together, fit_population(together, found.level, known["life"], known["failed"]))


def comparison(fits: dict[str, LifeFit], joint: Joint) -> pd.DataFrame:
    """The joint fit's lives beside those of the two stages."""

    def text(value: float, low: float, high: float) -> str:
        return with_bounds(value, low, high) if high < np.inf else f"{number(low)} or more"

    rows = {"Joint fit": [text(*joint.life(key)) for key in LIVES]}
    for name, chance in joint.population.probabilities.items():
        if chance > 0.01:
            rows[f"… if {name} (probability {100 * chance:.0f} %)"] = [
                text(*joint.life(key, name)) for key in LIVES
            ]
    if fits:
        main = preferred(fits)
        rows[f"Kuitche’s two stages ({main.name})"] = [text(*estimate(main, key)) for key in LIVES]
    return pd.DataFrame.from_dict(rows, "index", columns=list(LIVES.values())).rename_axis("Fit")


def assumptions(data: Dataset, found: Lives) -> Assumptions:
    """What the method assumes, whether the data meets it, and the evidence."""
    telling = int((found.units["failed"] | found.on_paths).sum())
    checks: Assumptions = [
        (
            "Ten units or more have failed or have a degradation path.",
            telling >= ENOUGH_UNITS,
            f"That holds for {telling} of {count(len(found.units), 'unit')}. With few units, the "
            "spread is uncertain and the distributions cannot be distinguished.",
        )
    ]
    if np.isfinite(found.reach):
        checks.append(
            (
                "The failure times are at most three times the tested age.",
                found.reach <= paths.SAFE_REACH,
                f"The median is {times_text(found.reach)} that age. The bounds do not cover a "
                "change in "
                "the paths’ shape.",
            )
        )
    if together := joint_paths(found):
        known = measurements(data).initial_known
        checks += [
            (
                "The measurement noise can be estimated from the tests.",
                together.freedom > 0,
                f"Its standard deviation is {number(together.noise, '.2g')} % of the initial power."
                if together.freedom
                else f"Two tests of each unit are too few, so {USUAL_ERROR:g} % is assumed.",
            ),
            (
                "An initial drop is separated from the rate.",
                together.allows_drop,
                "The paths are fitted to the tests after age zero."
                if together.allows_drop
                else "Units with fewer than three later tests are fitted with the first test, "
                "which assumes no drop.",
            ),
            ("The tester does not drift.", None, "A steady drift would look like degradation."),
            (
                "The initial power is known.",
                known,
                "It is measured at age zero, or stated."
                if known
                else "The first measurement is used instead, although the unit was no longer new.",
            ),
        ]
    return checks


def _rates(found: Lives, joint: Joint | None) -> tuple[Rate, ...]:
    """The straight-line rates: the mean of the measured units, then each one's."""
    units = found.units.dropna(subset="last")
    rows = [(u.unit, u.rate, u.margin) for u in units.itertuples()]
    if len(rows) > 1:
        rate, margin = mean_rate(units)
        if joint:
            # The test days' errors tilt all the lines alike, so their scatter does not show it.
            tilt = np.mean([(len(age) * age.var()) ** -0.5 for age, _ in found.series.values()])
            margin = float(np.hypot(margin, Z95 * joint.paths.day_error * tilt))
        rows.insert(0, ("mean of the units", rate, margin))
    return tuple(Rate(n, rate, (rate - m, rate + m) if m >= 0 else None) for n, rate, m in rows)


def _joint_values(joint: Joint) -> dict[str, Any]:
    chances, together = joint.population.probabilities, joint.paths
    values: dict[str, Any] = {
        "distribution": max(chances, key=chances.__getitem__).lower(),
        "joint": {
            "path": together.name,
            "noise": together.noise,
            "day_error": together.day_error if len(together.days) else None,
            "weibull_probability": chances["Weibull"],
            "stable": joint.population.stable,
        },
    }
    for name, found in {
        "mean_life": joint.life("mean"),
        "b10": joint.life("b10"),
        "weibull_scale": joint.life("scale", "Weibull"),
        "weibull_shape": tuple(joint.population.estimate(attrgetter("shape"), "Weibull")),
    }.items():
        values[name], *values[f"{name}_interval"] = found
    return values


def _trend(found: Lives, fits: dict[str, LifeFit], joint: Joint | None) -> Trend | None:
    label, x_label = "Surviving units (%)", "Age (years)"
    if joint:
        if np.isnan(mean := joint.life("mean")[0]):
            return None
        ages = np.linspace(0.02, 2, 50) * mean
        fitted = joint.population.estimate(lambda life: 100 * life.reliability(ages))[0]
        caption = "The share of units that have not failed, by the joint fit."
        return Trend(label, caption, tuple(ages.tolist()), (), tuple(fitted.tolist()), x_label)
    if not fits:
        return None
    fit, (ages, shares) = preferred(fits), median_ranks(*found.times)
    observed = pd.Series(100 * (1 - shares), ages).iloc[:: max(1, len(ages) // 200)]
    curve = pd.Series(np.nan, np.linspace(0.01, 1.1, 60) * ages[-1])
    observed = pd.concat([observed, curve]).sort_index(kind="stable")
    caption = f"The share of units that have not failed, and the fit ({fit.name})."
    fitted = 100 * fit.life.reliability(observed.index.to_numpy())
    return Trend.of(label, caption, observed, fitted, x_label)


def _summary(found: Lives, fits: dict[str, LifeFit], joint: Joint | None) -> tuple[str, float, str]:
    """The result in a sentence, how far it extrapolates, and why not to rely on it, if so."""
    (ages, failed), basis, b10 = found.times, "", np.nan
    to = f" to {found.level:g} % of initial power" if found.series else ""
    if joint:
        (life, low, high), b10, basis = joint.life("mean"), joint.life("b10")[0], "joint"
        reach = life / float(found.units["last"].fillna(found.units["life"]).median())
        if np.isnan(life):
            text = f"The tests give no useful upper bound for the mean lifetime{to}. "
            text += (
                "If the paths keep their shape, it is at least "
                f"{number(min(low, paths.MAX_LIFE), '.2g')} years."
            )
            if b10 < paths.MAX_LIFE:
                text += f" 10 % of the units fail within {number(b10, '.2g')} years."
            return text, reach, "that needs more units, more years or more precise tests"
    else:
        life, low, high = ages[failed][0], 0.0, np.inf
        if fits:
            main = preferred(fits)
            (life, low, high), b10, basis = estimate(main, "mean"), main.life.b10, main.name
        # Heavy censoring extrapolates too: the fit then runs past every age that was seen.
        reach = float(np.fmax(found.reach, life / ages.max()))
    doubt = paths.disbelief(life, reach)
    spec = ".3g" if high < 1.5 * low or not basis else ".2g"
    shown = years_text(life) if doubt else number(life, spec)
    text = f"The {'mean lifetime' if basis else 'failure time'}{to} is {shown} years"
    if basis and not doubt:
        span = number(low, spec) + (f" to {number(high, spec)}" if high < np.inf else " or more")
        text += f" (95 % interval {span}; {basis} fit)"
    if reach > 1.05:
        text += f". That is {times_text(reach)} the tested age"
    if doubt:
        return f"{text}. The result is not plausible.", reach, doubt
    if not basis:
        return f"{text}. A distribution needs two or more different failure times.", reach, doubt
    if np.isfinite(b10):
        text += f". The B10 lifetime, by which 10 % of the units fail, is {number(b10, spec)} years"
    return f"{text}.", reach, doubt


def _findings(found: Lives, joint: Joint | None, reach: float, doubt: str) -> list[Finding]:
    units, failed, findings = found.units, found.units["failed"], []
    if np.isnan(reach):
        findings.append(Finding("unbounded", f"No mean lifetime is given: {doubt}."))
    elif doubt:
        findings.append(Finding("extrapolation", f"Do not rely on the time to failure: {doubt}."))
    elif not joint and (far := int((failed & (units["life"] > paths.MAX_LIFE)).sum())):
        text = f"{count(far, 'unit')} would last over {paths.MAX_LIFE} years"
        findings.append(
            Finding("extrapolation", f"The fit includes lifetimes that are not plausible: {text}.")
        )
    if joint and joint.population.stable:
        text = "The lifetime distribution excludes the units that show no degradation"
        findings.append(Finding("censored", f"{text}: {some_of(joint.population.stable)}."))
    return findings


def conclude(found: Lives, fits: dict[str, LifeFit], joint: Joint | None = None) -> MethodResult:
    """The distribution of life: by the joint fit where lives rest on paths, else from ``fits``.

    ``fit_jointly`` is called if ``joint`` is left out.
    """
    joint, units, failed = joint or fit_jointly(found), found.units, found.units["failed"]
    if not joint and not failed.any():
        raise Skip("no unit has failed, and the tests are too few for paths of this form")
    summary, reach, doubt = _summary(found, fits, joint)
    two_stage = fit_values(fits, found) if fits else {}
    listed = units.reindex(columns=["unit", "life", "path"]).assign(censored=~failed)
    return MethodResult(
        summary=summary,
        rates=_rates(found, joint),
        values={
            **two_stage,
            **(_joint_values(joint) if joint else {}),
            "kuitche": {k: v for k, v in two_stage.items() if k not in ("fits", "rank_regression")},
            "level": found.level,
            "failures": int(failed.sum()),
            "censored": int((~failed).sum()),
            "extrapolation": reach,
            "believable": not doubt,
            "units": listed.to_dict("records"),
        },
        findings=(*found.findings, *_findings(found, joint, reach, doubt)),
        trend=_trend(found, fits, joint),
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
