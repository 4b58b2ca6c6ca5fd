"""Lifetime from a degradation model that depends on each season's weather (kuitche)."""

from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
import pandas as pd

from pvdeg_lib.errors import Skip
from pvdeg_lib.lifetime import paths, seasonal_model
from pvdeg_lib.lifetime.joint_paths import fit_together
from pvdeg_lib.lifetime.paths import SAFE_REACH, measurements, times_text, years_text
from pvdeg_lib.lifetime.seasonal_model import (
    HORIZON,
    SEASONS,
    Model,
    average_tests,
    fit_model,
    jackknife,
)
from pvdeg_lib.lifetime.weather import Weather, site_weather
from pvdeg_lib.methods._method import Assumptions, Method, Need, block
from pvdeg_lib.readers.dataset import Dataset, once
from pvdeg_lib.results import Finding, MethodResult, Trend
from pvdeg_lib.system.life import AcceleratedTest
from pvdeg_lib.timeline import YEAR_DAYS
from pvdeg_lib.wording import count, number

TERMS = {"insolation": "kWh/m² a day", "humidity": "%", "wind": "m/s"}
MISFIT = 0.01
"""Below this p-value the law does not fit. It is strict, because the life is then withheld."""
ALIKE = 0.15
"""Exponents that scatter by less than this share of the common one count as one."""
NEAR = 5
"""The line against 1/T may be followed this far [K] beyond the seasons."""

DROP = 0.05
"""Below this p-value the law takes an initial drop. The interval allows for one in any case."""
NOTABLE_DROP = 0.5
"""A smaller drop [%] is within a good tester's repeatability, and is no finding."""
DISAGREEMENT = 1.25
"""Lives that differ by this factor disagree. Straight and exponential paths differ by up to 1.12
at 80 % of initial power."""


@dataclass(frozen=True)
class Prediction:
    """The ``life`` [years] to ``level`` [%], and its 95 % ``interval``.

    ``drop_p`` and ``fit_p`` are the p-values of no initial drop and of the fit, NaN if untested.
    The mean of the time to failure's paths reaches ``paths_level`` [%] at ``paths_life`` [years].
    """

    model: Model
    weather: Weather
    level: float
    life: float
    interval: tuple[float, float]
    drop_p: float
    fit_p: float
    paths_level: float
    paths_life: float
    accelerated_test: AcceleratedTest | None

    @property
    def reach(self) -> float:
        """The life over the age at the last test."""
        return float(self.life * YEAR_DAYS / self.model.tests["days"].max())


def _p_text(p: float) -> str:
    if np.isnan(p):
        return "There are too few tests to check this."
    return f"The F test gives p {'< 0.001' if p < 0.001 else f'= {p:.2g}'}."


def season_table(model: Model) -> pd.DataFrame:
    """Each season's parameters, and below them the constants of their lines against 1/T."""
    table = model.seasons.rename(index=dict(enumerate(SEASONS)))
    lines = pd.DataFrame({name: asdict(line) for name, line in model.lines.items()})
    headings = {
        "temperature": "Daily maximum (°C)",
        "tests": "Tests",
        "common_b": f"b with a = {model.law.a:.3g}",
    }
    table = pd.concat([table, lines.rename(index={"c1": "C₁", "c2": "C₂ (K)"})])
    return table.rename(columns=headings).rename_axis("Season")


def typical_days(weather: Weather) -> pd.DataFrame:
    """Each typical day's cells and terms."""
    table = pd.DataFrame(weather.cells).rename(columns=lambda n: f"Cell {n + 1} (°C)")
    for term, values in zip(weather.terms, weather.typical_terms.T, strict=True):
        table[f"{term.capitalize()} ({TERMS[term]})"] = values
    return table.set_axis(pd.Index(weather.shares, name="Share of the year"))


def assumptions(found: Prediction) -> Assumptions:
    """What the model assumes, whether the tests meet it, and the evidence."""
    seasons, cells = found.model.seasons, found.weather.cells
    low = seasons["temperature"].min()
    high = seasons["temperature"].max()
    drop = "A drop is fitted." if found.model.with_drop else "No drop is fitted."
    return [
        (
            "The model fits the tests.",
            None if np.isnan(found.fit_p) else found.fit_p >= MISFIT,
            _p_text(found.fit_p),
        ),
        (
            "The model allows for an initial drop.",
            None if np.isnan(found.drop_p) else True,
            f"{_p_text(found.drop_p)} {drop}",
        ),
        (
            "All seasons have the same exponent.",
            bool(seasons["a"].std(ddof=0) < ALIKE * found.model.law.a),
            f"The seasons’ exponents range from {number(seasons['a'].min())} to "
            f"{number(seasons['a'].max())}.",
        ),
        (
            "The tests span the typical days’ temperatures.",
            bool(low - NEAR <= cells.min() and cells.max() <= high + NEAR),
            f"The seasons span {number(low, '.0f')} to {number(high, '.0f')} °C, and the typical "
            f"days from {found.weather.origin} {number(cells.min(), '.0f')} to "
            f"{number(cells.max(), '.0f')} °C.",
        ),
        (
            "Temperature causes the seasons’ differences.",
            None,
            f"The fit uses {count(len(seasons), 'season')}. Spectrum, annealing or a wrong "
            "temperature correction would have the same effect.",
        ),
        (
            "The lifetime is at most three times the tested age.",
            found.reach <= SAFE_REACH,
            f"It is {times_text(found.reach)} the age at the last test.",
        ),
    ]


@once
def predict(data: Dataset) -> Prediction:
    """Fit the seasonal law with and without an initial drop, and follow the better to the level."""
    rows, options = measurements(data).rows, data.system.options
    tests, level = average_tests(rows), options.environmental_lifetime.level
    weather = site_weather(data, set(tests["month"]))
    model = fit_model(tests, weather)
    dropped = fit_model(tests, weather, with_drop=True)
    models, drop_p = [model], np.nan
    if dropped.freedom >= seasonal_model.SPARE_TESTS:
        drop_p = seasonal_model.drop_p_value(model, dropped)
        models = [dropped] if drop_p < DROP else [model, dropped]
    model, loss = models[0], model.tests["loss"]
    life = model.law.life(level)
    if not (loss.mean() > 2 * loss.sem() and life < np.inf):
        raise Skip("the units show no measurable loss that grows with age")
    if life == 0:
        raise Skip(f"the initial drop alone takes the units below {level:g} % of initial power")
    ends = np.array([jackknife(rows, each, weather, level) for each in models])
    other = options.time_to_failure
    together = fit_together(rows, None if other.path == "best" else other.path)
    return Prediction(
        model,
        weather,
        level,
        life,
        (float(ends.min()), float(ends.max())),
        drop_p,
        seasonal_model.fit_p_value(model),
        other.level,
        together.mean_reaches(other.level) if together else np.nan,
        options.environmental_lifetime.accelerated_test,
    )


def _acceleration(found: Prediction, test: AcceleratedTest) -> dict[str, float]:
    """The factors by equal loss and by the law, and the years at the site that each makes it."""
    years = test.hours / 24 / YEAR_DAYS
    values: dict[str, float] = {}
    if test.power is not None:
        at_site = found.model.law.life(test.power)
        values |= {"years": at_site, "factor": at_site / years}
    if test.temperature is not None:
        terms = [getattr(test, term) for term in found.weather.terms]
        factor = seasonal_model.acceleration(found.model, test.temperature, terms)
        values |= {"model_years": factor * years, "model_factor": factor}
    return values


def acceleration_text(found: Prediction) -> str:
    """What the accelerated test is worth at the site; nothing without one."""
    if not (test := found.accelerated_test):
        return ""
    values, texts = _acceleration(found, test), []
    if values.get("years") == 0:
        texts.append(
            "The loss in the accelerated test is smaller than the initial drop at the site, so "
            "it gives no acceleration factor."
        )
    elif "years" in values:
        texts.append(
            f"After {test.hours:,g} hours of the accelerated test, {test.power:g} % of the power "
            f"was left. At the site that takes {years_text(values['years'])} years. The "
            f"acceleration factor is {number(values['factor'], '.2g')}, if the degradation "
            "mechanism is the same."
        )
    if test.temperature is not None:
        warmest = found.model.seasons["temperature"].max()
        texts.append(
            f"At {test.temperature:g} °C the fitted model alone gives an acceleration factor of "
            f"{number(values['model_factor'], '.2g')}."
        )
        if test.temperature > warmest:
            texts.append(
                f"This is an extrapolation: no season of the tests was above {warmest:.0f} °C."
            )
    return " ".join(texts)


def _doubt(found: Prediction) -> tuple[Finding | None, bool]:
    """Why the life cannot be relied on, if so, and whether it is withheld.

    One that is plainly absurd is shown as such. One that could pass for an answer is withheld.
    """
    if found.fit_p < MISFIT:
        text = "the tests deviate from the power law, for example after a step or a change of rate"
        return Finding("model_fit", f"No environmental lifetime is given: {text}."), True
    if text := paths.disbelief(found.life, found.reach):
        warning = f"Do not rely on the environmental lifetime: {text}."
        return Finding("extrapolation", warning), False
    if not paths.bounded(*found.interval):
        text = "its 95 % bounds differ by more than a factor of ten"
        return Finding("unbounded", f"No environmental lifetime is given: {text}."), True
    return None, False


def _remarks(found: Prediction, withheld: bool) -> list[Finding]:
    law, findings = found.model.law, []
    size = 100 - float(law.power(0))
    if abs(size) >= NOTABLE_DROP and not found.fit_p < MISFIT:
        text = (
            f"The units {'lose' if size > 0 else 'gain'} about {number(abs(size), '.2g')} % at the "
            "start, or the first test had an error of that size. The seasonal model separates "
            "this from the later degradation."
        )
        findings.append(Finding("initial_drop", text))
    ours, theirs = law.life(found.paths_level), found.paths_life
    shorter, longer = sorted((ours, theirs))
    seen = found.model.tests["days"].max() / YEAR_DAYS
    if not withheld and np.isfinite(shorter) and longer > max(DISAGREEMENT * shorter, seen):
        text = (
            f"The two lifetime methods disagree. The units’ mean power reaches "
            f"{found.paths_level:g} % after {years_text(ours)} years by the seasonal model, and "
            f"after {years_text(max(theirs, 0))} years by the degradation paths of “Time to "
            "failure”. The lifetime depends on the assumed shape of the path, so use the "
            "shorter one for planning."
        )
        findings.append(Finding("lifetimes_disagree", text))
    return findings


def _summary(found: Prediction, doubt: Finding | None, withheld: bool) -> str:
    low, high = map(years_text, found.interval)
    if doubt and doubt.code == "model_fit":
        return "The seasonal model does not fit these tests, so it gives no lifetime."
    if withheld:
        return (
            f"By the seasonal model, the lifetime to {found.level:g} % of initial power is at "
            f"least {low} years. The tests give no useful upper bound."
        )
    reaches = f"{found.level:g} % after {years_text(found.life)} years"
    if not doubt:
        reaches += f" (95 % interval {low} to {high})"
    if found.reach > 1:
        reaches += f". That is {times_text(found.reach)} the tested age"
    if doubt:
        reaches += ". The result is not plausible"
    return (
        f"By the seasonal model, power is {found.model.law.power(HORIZON):.0f} % of its initial "
        "value "
        f"after {HORIZON} years and reaches {reaches}."
    )


def conclude(found: Prediction) -> MethodResult:
    """The lifetime [years] unless it is withheld, and the findings that limit it."""
    model, law = found.model, found.model.law
    doubt, withheld = _doubt(found)
    misfit = found.fit_p < MISFIT
    values: dict[str, Any] = {
        "life": None if withheld else found.life,
        "life_interval": (None, None) if misfit else found.interval,
        "life_as_published": model.as_published.life(found.level),
        "level": found.level,
        "power_at_25_years": None if misfit else law.power(HORIZON),
        "a": law.a,
        "b": law.b,
        "initial_drop": 100 - law.power(0),
        "drop_p_value": found.drop_p,
        "fit_p_value": found.fit_p,
        "seasons": {SEASONS[n]: row for n, row in model.seasons.to_dict("index").items()},
        "lines": {name: asdict(line) for name, line in model.lines.items()},
        "constants": dict(zip(["c1", "c2", *found.weather.terms], model.constants, strict=True)),
        "extrapolation": found.reach,
        "believable": not doubt,
    }
    if found.accelerated_test:
        values["acceleration"] = _acceleration(found, found.accelerated_test)
    observed = model.tests.groupby(model.tests["days"] / YEAR_DAYS)["power"].mean()
    observed = observed.iloc[:: max(1, len(observed) // 200)]
    return MethodResult(
        summary=_summary(found, doubt, withheld),
        values=values,
        findings=(*filter(None, [doubt]), *_remarks(found, withheld)),
        trend=Trend.of(
            "Power (% of initial)",
            "The units’ mean power at each test, and the seasonal model’s prediction.",
            observed,
            law.power(observed.index),
            "Age (years)",
        ),
    )


def run(data: Dataset) -> MethodResult:
    return conclude(predict(data))


def _has_weather(data: Dataset) -> bool:
    options = data.system.options.environmental_lifetime
    stated = bool(options.monthly_maximum and options.typical_day)
    return stated or "weather" in data.tables or data.has("timeseries", "temp_air")


_NEEDS = (
    block("aging"),
    Need("the date of each measurement", lambda data: data.has("aging", "time")),
    Need("a 'weather' block or air temperatures", _has_weather),
)
_SETTINGS = ("options.environmental_lifetime.level", "options.environmental_lifetime.terms")
METHOD = Method("Environmental lifetime", 78, _NEEDS, run, predict, lead=25, settings=_SETTINGS)
