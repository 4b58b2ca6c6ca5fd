"""The rate of DC power translated to reporting conditions (davis 2.5)."""

from contextlib import suppress
from dataclasses import dataclass

import pandas as pd

from pvdeg_lib.errors import Skip
from pvdeg_lib.methods._method import SENSOR, Assumptions, Method, Need, columns
from pvdeg_lib.metrics import translation
from pvdeg_lib.metrics.pvusa import require_subdaily
from pvdeg_lib.plant.record import clean_record
from pvdeg_lib.readers.dataset import Dataset
from pvdeg_lib.results import MethodResult, Rate, Trend
from pvdeg_lib.system.sensor import ReportingConditions
from pvdeg_lib.timeline import period_number, require_two_years, sums, whole_years, years_since
from pvdeg_lib.trend.line import LineFit, fit_line
from pvdeg_lib.trend.prepared import Prepared, prepare_sensor
from pvdeg_lib.trend.series import cross_check, widen
from pvdeg_lib.wording import number, rate_spec

QUANTITIES = {"power": "Power (kW)", "voltage": "Voltage (V)", "current": "Current (A)"}
MIN_ROWS = 100
"""About a reading a week over two years."""
STRAY = 0.2
"""Voltage or current per sun this far from its month's median is a fault of the sub-array."""
MODULE_VOLTAGE = (-0.65, -0.15)
"""Wide bounds on a module's voltage coefficient [%/°C], which is about -0.4."""
MODULE_CURRENT = 0.15
"""A wide bound on the size of its current coefficient [%/°C], which is about 0."""
PINNED = 3
"""Hot voltage that falls this many times slower than usual rests on the inverter's limit."""
USUAL = (0.05, 0.95)
"""The quantiles of cell temperature beyond which a translation is an extrapolation."""


@dataclass(frozen=True)
class Translated:
    """``frame`` has ``power`` [kW], ``voltage`` [V] and ``current`` [A] at ``conditions``.

    It also has what the ``coefficients`` [V/°C, A/°C] were fitted on: ``temp_cell``, ``v_mp``, and
    ``i_scaled``, the current translated for irradiance alone.
    """

    frame: pd.DataFrame
    coefficients: tuple[float, float]
    conditions: ReportingConditions

    @property
    def relative(self) -> tuple[float, float]:
        """The coefficients of voltage and current, in %/°C of their translated means."""
        voltage, current = 100 / self.frame[["voltage", "current"]].mean() * self.coefficients
        return voltage, current


def select(prepared: Prepared, conditions: ReportingConditions) -> pd.DataFrame:
    """The good rows from ``min_irradiance`` up in which the sub-array with V and I was working."""
    return _working(prepared.good, conditions)


def _working(rows: pd.DataFrame, conditions: ReportingConditions) -> pd.DataFrame:
    require_subdaily(rows)
    rows = rows.reindex(columns=["v_mp", "i_mp", "poa_global", "temp_cell"]).dropna()
    rows = rows[rows["poa_global"] >= conditions.min_irradiance]
    rows = rows[(rows["v_mp"] > 0) & (rows["i_mp"] > 0)]
    signs = rows[["v_mp"]].assign(per_sun=rows["i_mp"] / rows["poa_global"])
    usual = signs.groupby(period_number(rows.index, "monthly")).transform("median")
    rows = rows[(signs / usual - 1).abs().max(axis=1) < STRAY]
    if len(rows) < MIN_ROWS:
        raise Skip(f"fewer than {MIN_ROWS} sunny readings have voltage, current and temperature")
    require_two_years(rows.index)
    return rows


def translate(
    rows: pd.DataFrame,
    conditions: ReportingConditions,
    coefficients: tuple[float, float] | None = None,
) -> Translated:
    """Translate every row by ``metrics.translation`` (davis, eqs. 1 to 3).

    Parameters
    ----------
    rows
        ``v_mp`` [V], ``i_mp`` [A], ``poa_global`` [W/m2] and ``temp_cell`` [°C], by time.
    conditions
        The ``poa_global`` [W/m2] and ``temp_cell`` [°C] to translate to.
    coefficients
        Those of voltage [V/°C] and current [A/°C]. By default they are fitted to the rows.
    """
    volts, amps, sun, cell = (rows[name] for name in ("v_mp", "i_mp", "poa_global", "temp_cell"))
    to = (conditions.temp_cell, conditions.poa_global)
    coefficients = coefficients or translation.temperature_coefficients(
        volts, amps, sun, cell, years_since(rows.index), conditions.poa_global
    )
    frame = rows[["v_mp", "temp_cell"]].assign(
        i_scaled=translation.translate_current(amps, sun, cell, 0, *to),
        power=translation.translate_power(volts, amps, sun, cell, coefficients, *to) / 1000,
        voltage=translation.translate_voltage(volts, cell, coefficients[0], conditions.temp_cell),
        current=translation.translate_current(amps, sun, cell, coefficients[1], *to),
    )
    return Translated(frame, coefficients, conditions)


def fit_lines(translated: Translated) -> dict[str, LineFit]:
    """Lines through the translated rows, by label; the main one first."""
    lines = {name: fit_line(translated.frame[name], seasonal=True) for name in QUANTITIES}
    with suppress(Skip):
        lines["power, as published"] = fit_line(whole_years(translated.frame)["power"])
    return lines


def assumptions(data: Dataset, translated: Translated) -> Assumptions:
    """Each assumption, whether the data meets it, and the evidence."""
    voltage, current = translated.relative
    low, high = translated.frame["temp_cell"].quantile(USUAL)
    measured = data.has("timeseries", "temp_module")
    hot = translated.frame.nlargest(len(translated.frame) // 4, "temp_cell")
    hot_slope = (
        100 * hot["v_mp"].cov(hot["temp_cell"]) / hot["temp_cell"].var() / hot["v_mp"].mean()
    )
    return [
        (
            "The inverter follows the maximum power point, also when cells are hot.",
            hot_slope < voltage / PINNED,
            f"In the hottest quarter of readings, voltage changes by {number(hot_slope, '+.2f')} "
            "%/°C. A value near zero shows that the inverter is at its voltage limit.",
        ),
        (
            "The coefficients are those of a module at its maximum power point.",
            MODULE_VOLTAGE[0] < voltage < MODULE_VOLTAGE[1] and abs(current) < MODULE_CURRENT,
            f"They are {number(voltage, '+.2f')} and {number(current, '+.2f')} %/°C; modules have "
            "about −0.4 and 0. Seasonal soiling, shade and sensor errors also affect them.",
        ),
        (
            "The reporting temperature is within the array’s operating range.",
            low <= translated.conditions.temp_cell <= high,
            f"Nine in ten readings lie between {number(low, '.0f')} and {number(high, '.0f')} °C.",
        ),
        (
            "Module temperature is measured.",
            measured,
            "The record has it." if measured else "It is modelled from the air temperature.",
        ),
    ]


def conclude(prepared: Prepared, translated: Translated, lines: dict[str, LineFit]) -> MethodResult:
    """The result, with a rate for each line: "power" [kW], "voltage" [V], "current" [A], others."""
    # The corrections concern irradiance and power, so voltage takes none of their uncertainty.
    rates = {label: line.as_rate(label) for label, line in lines.items()}
    rates = {k: rate if k == "voltage" else widen(rate, prepared) for k, rate in rates.items()}
    main, conditions = lines["power"], translated.conditions
    months = sums(pd.DataFrame({"observed": main.observed, "fitted": main.fitted}), "monthly")
    voltage, current = (
        number(rates[name].rate, rate_spec(rates[name].interval)) for name in ("voltage", "current")
    )
    return MethodResult(
        summary=f"DC power at {conditions.poa_global:g} W/m² and {conditions.temp_cell:g} °C "
        f"changes by {rates['power']}: voltage by {voltage} and current by {current} %/yr.",
        rates=tuple(rates.values()),
        values={
            "initial_power": 1000 * main.intercept,
            "voltage_coefficient": translated.coefficients[0],
            "current_coefficient": translated.coefficients[1],
        },
        trend=Trend.of(
            QUANTITIES["power"],
            "Monthly means of DC power at reporting conditions, and their line.",
            months["observed"] / months["rows"],
            months["fitted"] / months["rows"],
        ),
    )


def main_rate(data: Dataset, rows: pd.DataFrame) -> Rate:
    """The rate [%/yr] of power in these rows, with the measured current, for ``cross_check``."""
    conditions = data.system.options.reporting_conditions
    rows = _working(rows.assign(i_mp=clean_record(data).frame["i_mp"]), conditions)
    return fit_line(translate(rows, conditions).frame["power"], seasonal=True).as_rate("power")


def run(data: Dataset) -> MethodResult:
    prepared, conditions = prepare_sensor(data), data.system.options.reporting_conditions
    translated = translate(select(prepared, conditions), conditions)
    return cross_check(conclude(prepared, translated, fit_lines(translated)), data, main_rate)


NEEDS = (
    *SENSOR,
    columns("v_mp", "i_mp", what="DC voltage and current (v_mp, i_mp)"),
    Need(
        "a temperature (temp_module or temp_air)",
        lambda data: data.has("timeseries", "temp_module") or data.has("timeseries", "temp_air"),
    ),
)
METHOD = Method(
    "Reporting conditions",
    40,
    NEEDS,
    run,
    prepare_sensor,
    compare=True,
    settings=tuple(
        f"options.reporting_conditions.{name}" for name in ReportingConditions.model_fields
    ),
)
