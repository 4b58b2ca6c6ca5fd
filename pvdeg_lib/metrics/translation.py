"""Translating voltage and current to reporting conditions (davis 2.5).

The translations take numbers, arrays or Series, and return the same.
"""

from typing import Any

import numpy as np

from pvdeg_lib.metrics.temperature import G_STC

TEMP_REFERENCE = 50.0
"""The cell temperature of davis [°C]: near operation, so that translation errs less."""


def translate_voltage(
    voltage: Any, temp_cell: Any, coefficient: float, temp_reference: float = TEMP_REFERENCE
) -> Any:
    """Voltage [V] at ``temp_reference`` [°C], with ``coefficient`` in V/°C (davis, eq. 1)."""
    return voltage + coefficient * (temp_reference - temp_cell)


def translate_current(
    current: Any,
    poa_global: Any,
    temp_cell: Any,
    coefficient: float,
    temp_reference: float = TEMP_REFERENCE,
    poa_reference: float = G_STC,
) -> Any:
    """Current [A] at ``poa_reference`` [W/m2] and ``temp_reference`` [°C] (davis, eq. 2).

    ``coefficient`` is in A/°C, at the reference irradiance.
    """
    return current * poa_reference / poa_global + coefficient * (temp_reference - temp_cell)


def translate_power(
    voltage: Any,
    current: Any,
    poa_global: Any,
    temp_cell: Any,
    coefficients: tuple[float, float],
    temp_reference: float = TEMP_REFERENCE,
    poa_reference: float = G_STC,
) -> Any:
    """Translated voltage times translated current [W] (davis, eq. 3).

    ``coefficients`` are those of voltage [V/°C] and current [A/°C].
    """
    return translate_voltage(
        voltage, temp_cell, coefficients[0], temp_reference
    ) * translate_current(
        current, poa_global, temp_cell, coefficients[1], temp_reference, poa_reference
    )


def temperature_coefficients(
    voltage: Any,
    current: Any,
    poa_global: Any,
    temp_cell: Any,
    years: Any = None,
    poa_reference: float = G_STC,
) -> tuple[float, float]:
    """The slopes of voltage [V/°C] and of irradiance-translated current [A/°C] on temperature.

    This is the regression of davis, figure 4. Given each point's time in ``years``, it also fits
    a trend, so that a loss between a warm start and a cool end is not taken for a temperature
    effect. Points with a missing value are passed over.
    """
    columns = [voltage, current * poa_reference / poa_global, temp_cell]
    table = np.column_stack(columns if years is None else [*columns, years]).astype(float)
    table = table[np.isfinite(table).all(axis=1)]
    table -= table.mean(axis=0)
    of_voltage, of_current = np.linalg.lstsq(table[:, 2:], table[:, :2])[0][0]
    return float(of_voltage), float(of_current)
