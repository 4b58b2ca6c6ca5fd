"""Life from a loss that depends on each season's temperature (kuitche)."""

from contextlib import suppress
from dataclasses import asdict, dataclass

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from pvdeg_lib.errors import InputError, Skip
from pvdeg_lib.lifetime import hourly_temperatures
from pvdeg_lib.lifetime.aging import measurements
from pvdeg_lib.lifetime.annual_energy import MONTH_DAYS
from pvdeg_lib.lifetime.paths import disbelief, times_text, years_text
from pvdeg_lib.lifetime.seasonal_loss import (
    CELL_HOURS,
    DAYTIME,
    InverseTemperature,
    PowerLaw,
    accumulate,
    fit_common,
    fit_power_law,
)
from pvdeg_lib.methods._method import Method, Need, block
from pvdeg_lib.readers.dataset import Dataset, once
from pvdeg_lib.results import Finding, MethodResult, Trend
from pvdeg_lib.timeline import YEAR_DAYS
from pvdeg_lib.wording import count, number

SEASONS = ("Dec–Feb", "Mar–May", "Jun–Aug", "Sep–Nov")
MIN_TESTS = 3
MIN_SPREAD = 3.0
"""The seasons' temperatures must differ by this much [K]."""
GROUPS = 12
HORIZON = 25


@dataclass(frozen=True)
class Weather:
    """The mean daily ``maximum`` of the air [°C] by month, and the same in each cell of the day.

    ``cells`` has a row for each typical day, which stands for ``shares`` of the year.
    """

    maximum: pd.Series
    cells: np.ndarray
    shares: np.ndarray
    origin: str


@dataclass(frozen=True)
class Model:
    """``tests`` has each test's ``season``, ``days``, ``power`` [%], ``loss`` and ``temperature``.

    ``seasons`` has each one's ``temperature``, ``tests``, own ``a`` and ``b``, and ``common_b``
    under the exponent that all share. ``lines`` holds those three against 1/T.
    """

    tests: pd.DataFrame
    seasons: pd.DataFrame
    lines: dict[str, InverseTemperature]
    law: PowerLaw
    as_published: PowerLaw


@dataclass(frozen=True)
class Prediction:
    """The ``life`` [years] to ``level`` [%], and its 95 % ``interval``."""

    model: Model
    weather: Weather
    level: float
    life: float
    interval: tuple[float, float]

    @property
    def reach(self) -> float:
        """The life over the age at the last test."""
        return float(self.life * YEAR_DAYS / self.model.tests["days"].max())


def site_weather(data: Dataset) -> Weather:
    """The stated temperatures, and for what is not stated, the site's own."""
    options = data.system.options.environmental_lifetime
    if options.monthly_maximum and options.typical_day:
        cells = np.array([options.typical_day])
        return Weather(pd.Series(options.monthly_maximum), cells, np.ones(1), "the system file")
    air = hourly_temperatures.air(data)
    daily = air.days["max"]
    maximum = daily.groupby(daily.index.month).mean().to_dict() | (options.monthly_maximum or {})
    if options.typical_day:
        return Weather(pd.Series(maximum), np.array([options.typical_day]), np.ones(1), air.origin)
    day = air.hourly.between_time(f"{DAYTIME.start}:00", f"{DAYTIME.stop}:00", inclusive="left")
    cell = (day.index.hour - DAYTIME.start) // CELL_HOURS
    peaks = day.groupby([day.index.normalize(), cell]).max().unstack()
    typical = peaks.groupby(peaks.index.month).mean().reindex(range(1, 13))
    typical = typical.ffill(axis="columns").bfill(axis="columns")
    if typical.isna().any(axis=None):
        raise Skip("the daytime air temperatures do not cover every month")
    shares = MONTH_DAYS / MONTH_DAYS.sum()
    return Weather(pd.Series(maximum), typical.to_numpy(), shares, air.origin)


def average_tests(rows: pd.DataFrame) -> pd.DataFrame:
    """The units' mean power at each test after the start, and the loss ln(1/R) that it means."""
    keys = [rows["time"].dt.month.rename("month"), (YEAR_DAYS * rows["age"]).round().rename("days")]
    tests = rows.groupby(keys)["power"].mean().reset_index()
    tests = tests[(tests["days"] > 0) & (tests["power"] > 0)].sort_values("days", ignore_index=True)
    return tests.assign(season=tests["month"] % 12 // 3, loss=np.log(100 / tests["power"]))


def fit_model(tests: pd.DataFrame, weather: Weather, least: int = MIN_TESTS) -> Model:
    """Fit the seasons that have ``least`` tests, and accumulate them over the typical days."""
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
    common_a, common_b = fit_common(days, loss, season)
    fitted = {"a": a, "b": b, "common_b": common_b}
    lines = {name: InverseTemperature.fit(celsius, values) for name, values in fitted.items()}
    shares, cells = weather.shares[:, None], weather.cells
    return Model(
        tests,
        pd.DataFrame({"temperature": celsius, "tests": size, **fitted}, present),
        lines,
        law=accumulate(common_a, lines["common_b"](cells), shares / cells.shape[1]),
        as_published=accumulate(a.mean(), lines["b"](cells), shares * CELL_HOURS / 24),
    )


def _interval(
    rows: pd.DataFrame, model: Model, weather: Weather, level: float
) -> tuple[float, float]:
    """A jackknife of log life over the tests, and another over the units."""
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
        logs = []
        for subset in subsets:
            with suppress(Skip):
                logs.append(np.log(fit_model(subset, weather, 1).law.life(level)))
        if not np.isfinite(logs).all():
            return 0.0, np.inf
        if len(logs) > 1:
            parts.append(stdtrit(len(logs) - 1, 0.975) * np.std(logs) * np.sqrt(len(logs) - 1))
    factor, life = np.exp(min(float(np.linalg.norm(parts)), 300)), model.law.life(level)
    return float(life / factor), float(life * factor)


@once
def predict(data: Dataset) -> Prediction:
    measured, weather = measurements(data), site_weather(data)
    tests, level = average_tests(measured.rows), data.system.options.environmental_lifetime.level
    if months := sorted(set(tests["month"]) - set(weather.maximum.index)):
        raise InputError(
            f"{data.system.file} (options.environmental_lifetime.monthly_maximum): there are "
            f"tests in month {months[0]}. Add its temperature."
        )
    model = fit_model(tests, weather)
    loss = model.tests["loss"]
    life = model.law.life(level)
    if not (loss.mean() > 2 * loss.sem() and life < np.inf):
        raise Skip("the units show no measurable loss that grows with age")
    interval = _interval(measured.rows, model, weather, level)
    return Prediction(model, weather, level, life, interval)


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
    table = pd.DataFrame(weather.cells).rename(columns=lambda n: f"Cell {n + 1} (°C)")
    return table.set_axis(pd.Index(weather.shares, name="Share of the year"))


def assumptions(found: Prediction) -> list[tuple[str, bool | None, str]]:
    seasons, cells = found.model.seasons, found.weather.cells
    low, high = seasons["temperature"].min(), seasons["temperature"].max()
    return [
        (
            "One exponent serves all seasons.",
            bool(seasons["a"].std(ddof=0) < 0.15 * found.model.law.a),
            f"Their own run from {number(seasons['a'].min())} to {number(seasons['a'].max())}.",
        ),
        (
            "The tests span the typical days’ temperatures.",
            bool(low - 5 <= cells.min() and cells.max() <= high + 5),
            f"The seasons span {number(low, '.0f')} to {number(high, '.0f')} °C, and the typical "
            f"days from {found.weather.origin} {number(cells.min(), '.0f')} to "
            f"{number(cells.max(), '.0f')} °C.",
        ),
        (
            "Temperature causes the seasons’ differences.",
            None,
            f"The line rests on {count(len(seasons), 'season')}. Spectrum, annealing or a wrong "
            "temperature correction would look the same.",
        ),
        (
            "The life lies within three times the data’s span.",
            found.reach <= 3,
            f"It is {times_text(found.reach)} the age at the last test.",
        ),
    ]


def conclude(found: Prediction) -> MethodResult:
    model, law = found.model, found.model.law
    doubt = disbelief(found.life, found.reach)
    if not doubt and found.interval[1] > 10 * found.life:
        doubt = "the tests leave it uncertain by more than a factor of ten"
    low, high = map(years_text, found.interval)
    reaches = f"{found.level:g} % after {years_text(found.life)} years"
    if not doubt:
        reaches += f" (95 % interval {low} to {high})"
    if found.reach > 1:
        reaches += f", {times_text(found.reach)} as far out as the data"
    warning = Finding("extrapolation", f"Do not rely on the environmental lifetime: {doubt}.")
    observed = model.tests.groupby(model.tests["days"] / YEAR_DAYS)["power"].mean()
    observed = observed.iloc[:: max(1, len(observed) // 200)]
    return MethodResult(
        summary=f"By the seasonal model, power is {law.power(HORIZON):.0f} % of the initial after "
        f"{HORIZON} years and reaches {reaches}{', which is not believable' if doubt else ''}.",
        values={
            "life": found.life,
            "life_interval": found.interval,
            "life_as_published": model.as_published.life(found.level),
            "level": found.level,
            "power_at_25_years": law.power(HORIZON),
            **asdict(law),
            "seasons": {SEASONS[n]: row for n, row in model.seasons.to_dict("index").items()},
            "lines": {name: asdict(line) for name, line in model.lines.items()},
            "extrapolation": found.reach,
            "believable": not doubt,
        },
        findings=(warning,) if doubt else (),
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
_SETTINGS = ("options.environmental_lifetime.level",)
METHOD = Method("Environmental lifetime", 78, _NEEDS, run, predict, lead=25, settings=_SETTINGS)
