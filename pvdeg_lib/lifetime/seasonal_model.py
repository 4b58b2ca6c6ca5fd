"""Kuitche's seasonal model, ln(1/R) = b t^a: its fit, the tests of that fit, and its interval.

R is the share of the initial power, t is in days, and a and b depend on temperature. Arguments
give temperatures in °C.
"""

from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import optimize
from scipy.constants import zero_Celsius
from scipy.special import fdtrc

from pvdeg_lib.errors import Skip
from pvdeg_lib.lifetime.weather import CELL_HOURS, Weather
from pvdeg_lib.robust import t95
from pvdeg_lib.timeline import YEAR_DAYS
from pvdeg_lib.wording import listing

SEASONS = ("Dec–Feb", "Mar–May", "Jun–Aug", "Sep–Nov")
HORIZON = 25
"""The age [years] at which power is stated: the end of most warranties."""
EXPONENTS = (0.02, 4.0)
"""The range searched for ``a``: from a loss that all but stops to an abrupt wear-out."""

MIN_TESTS = 3
"""A season's own power law has two parameters, and one more test checks it."""
MIN_SPREAD = 3.0
"""The seasons' temperatures must differ by this much [K]."""
MAX_INFLATION = 100
"""A variable whose variance inflation factor is larger cannot be told from the others."""
SETTLING_DAYS = 360
"""Light-induced losses take up to a year, so the law with a drop is fitted to later tests."""
SPARE_TESTS = 3
"""The residual degrees of freedom that a fit with a drop needs."""
BENDS = 4
"""The degree of the polynomial in age that tests a fit: enough for a knee or a step."""
LEAST_SCATTER = 5e-4
"""The tests of fit take ln(1/R) to scatter by this at least, so as to pass what cannot matter."""
GROUPS = 12
"""The jackknife leaves out one of this many groups at a time."""


def fit_power_law(days: ArrayLike, loss: ArrayLike) -> tuple[float, float]:
    """a and b [1/day^a] from a line through ln ln(1/R) against ln t.

    ``loss`` is ln(1/R) at each of ``days``. Gains have no logarithm and are left out. With losses
    at fewer than two ages, both results are NaN.
    """
    days = np.asarray(days, dtype=float)
    loss = np.asarray(loss, dtype=float)
    if len(np.unique(days[loss > 0])) < 2:
        return np.nan, np.nan
    a, log_b = np.polyfit(np.log(days[loss > 0]), np.log(loss[loss > 0]), 1)
    return float(a), float(np.exp(min(log_b, 700)))


def fit_common(
    days: np.ndarray, loss: np.ndarray, design: np.ndarray, with_drop: bool = False
) -> tuple[float, np.ndarray, float]:
    """One exponent for all tests, and a factor that is linear in their conditions.

        ln(1/R) = c + (X C) t^a

    Parameters
    ----------
    days
        t, the age at each test [days].
    loss
        ln(1/R) at each test.
    design
        X, a row for each test: which season it is in, or its weather.
    with_drop
        Whether to fit an initial drop c. In Kuitche's law it is zero.

    Returns
    -------
    a, C and c, by least squares.
    """
    last = days.max()

    def solve(a: float) -> tuple[np.ndarray, float]:
        columns = np.c_[design * (days[:, None] / last) ** a, np.full(len(days), float(with_drop))]
        found = np.linalg.lstsq(columns, loss)[0]
        return found, float(np.sum((loss - columns @ found) ** 2))

    best = optimize.minimize_scalar(
        lambda a: solve(a)[1], bounds=EXPONENTS, options={"xatol": 1e-8}
    ).x
    found = solve(best)[0]
    return float(best), found[:-1] / last**best, float(found[-1])


@dataclass(frozen=True)
class InverseTemperature:
    """A parameter as C1 + C2 / T, with T in kelvin."""

    c1: float
    c2: float

    @classmethod
    def fit(cls, celsius: ArrayLike, values: ArrayLike) -> "InverseTemperature":
        x = 1 / (np.asarray(celsius) + zero_Celsius)
        y = np.asarray(values, dtype=float)
        c2 = (x - x.mean()) @ y / np.sum((x - x.mean()) ** 2)
        return cls(float(y.mean() - c2 * x.mean()), float(c2))

    def __call__(self, celsius: ArrayLike) -> np.ndarray:
        return self.c1 + self.c2 / (np.asarray(celsius) + zero_Celsius)


@dataclass(frozen=True)
class PowerLaw:
    """The accumulated prediction, ln(1/R) = drop + b t^a. Kuitche's has no initial ``drop``."""

    a: float
    b: float
    drop: float = 0.0

    def power(self, years: ArrayLike) -> np.ndarray:
        """Power [% of initial] at an age."""
        return 100 * np.exp(-self.drop - self.b * (YEAR_DAYS * np.asarray(years)) ** self.a)

    def life(self, level: float) -> float:
        """The age [years] at which power falls to ``level`` [%]; infinite if it never does."""
        if (left := np.log(100 / level) - self.drop) <= 0:
            return 0.0
        if not (self.a > 0 and self.b > 0):
            return np.inf
        log_days = np.log(left / self.b) / self.a
        return float(np.exp(log_days) / YEAR_DAYS) if log_days < 700 else np.inf


def accumulate(a: float, b: ArrayLike, shares: np.ndarray | float) -> PowerLaw:
    """Add up the loss over environmental cells, as in Kuitche's slides.

        ln(1/R) = [Σ b^(1/a) Δ]^a t^a

    Parameters
    ----------
    a
        The exponent, common to all cells.
    b
        Each cell's factor [1/day^a]. A negative one counts as no loss.
    shares
        The share Δ of all time that each cell stands for.
    """
    b = np.maximum(b, 0)
    largest = float(b.max())
    if not (a > 0 and largest > 0):
        return PowerLaw(a, 0.0)
    return PowerLaw(a, largest * float(np.sum((b / largest) ** (1 / a) * shares)) ** a)


@dataclass(frozen=True)
class Model:
    """``tests`` has each test's ``season``, ``days``, ``power`` [%], ``loss`` and ``temperature``,
    and the loss ``fitted`` to it, which is NaN while an initial drop settles.

    ``seasons`` has each one's ``temperature``, ``tests``, own ``a`` and ``b``, and ``common_b``
    under the exponent that all share. ``lines`` holds those three against 1/T. ``constants`` are
    those of the b that the ``law`` accumulates: C1, C2 and one for each term. The fit has
    ``parameters`` in all.
    """

    tests: pd.DataFrame
    seasons: pd.DataFrame
    lines: dict[str, InverseTemperature]
    law: PowerLaw
    as_published: PowerLaw
    constants: np.ndarray
    with_drop: bool
    parameters: int

    @property
    def residuals(self) -> pd.Series:
        return (self.tests["loss"] - self.tests["fitted"]).dropna()

    @property
    def freedom(self) -> int:
        return len(self.residuals) - self.parameters


def average_tests(rows: pd.DataFrame) -> pd.DataFrame:
    """The units' mean power at each test after the start, and the loss ln(1/R) that it means.

    ``rows`` has each measurement's ``time``, ``age`` [years] and ``power`` [% of initial].
    """
    keys = [rows["time"].dt.month.rename("month"), (YEAR_DAYS * rows["age"]).round().rename("days")]
    tests = rows.groupby(keys)["power"].mean().reset_index()
    tests = tests[(tests["days"] > 0) & (tests["power"] > 0)].sort_values("days", ignore_index=True)
    return tests.assign(season=tests["month"] % 12 // 3, loss=np.log(100 / tests["power"]))


def _conditions(celsius: ArrayLike, terms: ArrayLike) -> np.ndarray:
    """The rows (1, 1/T, terms...) that b is linear in."""
    inverse = 1 / (np.asarray(celsius, dtype=float) + zero_Celsius)
    return np.c_[np.ones(len(inverse)), inverse, np.asarray(terms, dtype=float)]


def _require_distinct(design: np.ndarray, terms: list[str]) -> None:
    """Raise Skip unless the variables move independently enough to have a constant each."""
    varying = design[:, 1:]
    if np.ptp(varying, axis=0).all():
        correlations = np.corrcoef(varying.T) + 1e-12 * np.eye(varying.shape[1])
        if np.abs(np.linalg.inv(correlations).diagonal()).max() <= MAX_INFLATION:
            return
    raise Skip(
        "the months of the tests cannot separate the effects of "
        f"{listing(['temperature', *terms])}: "
        "list fewer in options.environmental_lifetime.terms"
    )


def fit_model(
    tests: pd.DataFrame, weather: Weather, least: int = MIN_TESTS, with_drop: bool = False
) -> Model:
    """Fit Kuitche's law, and accumulate it over the typical days.

        ln(1/R) = c + b t^a,    b = C1 + C2 / T + Σ C_k x_k

    The slides name the terms x_k, but give an equation for temperature alone. Without terms, b is
    fitted to each season and the line to those; with terms, the constants are fitted directly.

    ``tests`` comes from ``average_tests``. A season with fewer than ``least`` tests is left out.
    ``with_drop`` fits an initial drop c, without the first year's tests if enough others remain.
    """
    tests = tests[tests.groupby("season")["days"].transform("size") >= least]
    tests = tests.assign(temperature=tests["month"].map(weather.maximum))
    present, season = np.unique(tests["season"], return_inverse=True)
    if len(present) < 2:
        raise Skip(f"fewer than two seasons have {MIN_TESTS} tests after the start")
    size, days, loss = np.bincount(season), tests["days"].to_numpy(), tests["loss"].to_numpy()
    celsius = np.bincount(season, tests["temperature"]) / size
    if not np.ptp(celsius) >= MIN_SPREAD:
        raise Skip(f"the seasons of the tests differ by less than {MIN_SPREAD:g} °C")
    a, b = np.transpose(
        [fit_power_law(days[season == n], loss[season == n]) for n in range(len(size))]
    )

    design = in_season = np.eye(len(size))[season]
    if terms := list(weather.terms):
        design = _conditions(tests["temperature"], weather.terms.loc[tests["month"]])
        _require_distinct(design, terms)
    parameters, used = design.shape[1] + 1 + with_drop, days >= SETTLING_DAYS
    spare = used.sum() - parameters >= SPARE_TESTS and in_season[used].any(axis=0).all()
    used |= not (with_drop and spare)
    common_a, constants, drop = fit_common(days[used], loss[used], design[used], with_drop)
    factors = design @ constants
    by_season = {"a": a, "b": b, "common_b": np.bincount(season, factors) / size}
    lines = {name: InverseTemperature.fit(celsius, values) for name, values in by_season.items()}
    if not terms:
        constants = np.array([lines["common_b"].c1, lines["common_b"].c2])

    shares, cells = weather.shares[:, None], weather.cells
    in_cells = _conditions(cells.ravel(), weather.typical_terms.repeat(cells.shape[1], axis=0))
    law = accumulate(common_a, (in_cells @ constants).reshape(cells.shape), shares / cells.shape[1])
    return Model(
        tests.assign(fitted=np.where(used, drop + factors * days**common_a, np.nan)),
        pd.DataFrame({"temperature": celsius, "tests": size, **by_season}, present),
        lines,
        replace(law, drop=drop),
        accumulate(a.mean(), lines["b"](cells), shares * CELL_HOURS / 24),
        constants,
        with_drop,
        parameters,
    )


def _f_test(before: float, after: float, extra: int, freedom: int) -> float:
    """The p-value of the fall in a sum of squares that ``extra`` parameters bring."""
    variance = max(after / freedom, LEAST_SCATTER**2)
    return float(fdtrc(extra, freedom, max(before - after, 0) / extra / variance))


def drop_p_value(plain: Model, dropped: Model) -> float:
    """The F test of Kuitche's law against that with an initial drop.

    Returns the p-value. ``dropped`` has one more parameter for the drop, and one for each test that
    it leaves out.
    """
    before, after = (float((model.residuals**2).sum()) for model in (plain, dropped))
    return _f_test(before, after, plain.freedom - dropped.freedom, dropped.freedom)


def fit_p_value(model: Model) -> float:
    """The F test for a pattern in the residuals over age; NaN with too few tests.

    The law is widened by a polynomial of degree ``BENDS`` in age. A level, a slope and a curvature
    are nearly within the law already, so only the others count as extra parameters.
    """
    residuals, extra = model.residuals, BENDS - 1 - model.with_drop
    if (freedom := model.freedom - extra) < SPARE_TESTS:
        return np.nan
    days = model.tests["days"][residuals.index].to_numpy()
    powers = np.vander(days / days.max(), BENDS + 1)
    left = residuals - powers @ np.linalg.lstsq(powers, residuals)[0]
    return _f_test(float(residuals @ residuals), float(left @ left), extra, freedom)


def jackknife(rows: pd.DataFrame, model: Model, weather: Weather, level: float) -> np.ndarray:
    """The 95 % bounds of the life [years], by one jackknife over the tests and one over the units.

    They are those of 1 / life, so the upper one is infinite where the loss might stop.

    ``rows`` is as for ``average_tests``, with each ``unit``. ``level`` is the failure level [% of
    initial], and ``weather`` is what the model was fitted with.
    """

    def inverse(fit: Model) -> float:
        return 1 / max(fit.law.life(level), 1 / YEAR_DAYS)

    tests = model.tests
    rows = rows[(rows["time"].dt.month % 12 // 3).isin(model.seasons.index)]
    units = pd.factorize(rows["unit"])[0] % GROUPS
    # A count of groups that shares no factor with four spreads each over the seasons.
    turns = np.arange(len(tests)) % (GROUPS + 1)
    parts = []
    for subsets in (
        [tests[turns != n] for n in np.unique(turns)],
        [average_tests(rows[units != n]) for n in np.unique(units) if units.any()],
    ):
        found = []
        for subset in subsets:
            with suppress(Skip):
                found.append(inverse(fit_model(subset, weather, 1, model.with_drop)))
        if len(found) > 1:
            parts.append(t95(len(found) - 1) * np.std(found) * np.sqrt(len(found) - 1))
    ends = inverse(model) + np.linalg.norm(parts) * np.array([1, -1])
    return np.divide(1, ends, out=np.full(2, np.inf), where=ends > 0)


def acceleration(model: Model, celsius: float, terms: ArrayLike) -> float:
    """The acceleration factor [-] of steady conditions over the site's, by the fitted model.

    Equal losses b t^a give a ratio of times of (b / b_site)^(1/a). ``celsius`` is the air
    temperature, and ``terms`` holds the value of each of the model's terms.
    """
    b = max((_conditions([celsius], np.atleast_2d(terms)) @ model.constants).item(), 0)
    return float(np.power(b / model.law.b, 1 / model.law.a))
