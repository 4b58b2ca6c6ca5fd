"""Translating voltage and current to reporting conditions (davis 2.5).

The translations take numbers, arrays or Series, and return the same. Their arguments are the
measured voltage V [V], current I [A], in-plane irradiance G [W/m2] and cell temperature T [°C],
and the reporting irradiance Gr [W/m2] and temperature Tr [°C].

davis: Davis et al. (2012), Progress in Photovoltaics, doi 10.1002/pip.2154.
"""

from typing import Any

import numpy as np

from pvdeg_lib.metrics.temperature import G_STC

TEMP_REFERENCE = 50.0
"""The cell temperature of davis [°C]: near operation, so that translation errs less."""


def translate_voltage(
    voltage: Any, temp_cell: Any, coefficient: float, temp_reference: float = TEMP_REFERENCE
) -> Any:
    """Voltage [V] at the reporting temperature: V + c (Tr - T) (davis, eq. 1).

    The ``coefficient`` c is in V/°C.
    """
    return voltage + coefficient * (temp_reference - temp_cell)


def translate_current(
    current: Any,
    poa_global: Any,
    temp_cell: Any,
    coefficient: float,
    temp_reference: float = TEMP_REFERENCE,
    poa_reference: float = G_STC,
) -> Any:
    """Current [A] at the reporting conditions: I Gr / G + c (Tr - T) (davis, eq. 2).

    The ``coefficient`` c is in A/°C, and applies at the reporting irradiance.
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

    The ``coefficients`` are those of voltage [V/°C] and of current [A/°C].
    """
    of_voltage, of_current = coefficients
    volts = translate_voltage(voltage, temp_cell, of_voltage, temp_reference)
    amperes = translate_current(
        current, poa_global, temp_cell, of_current, temp_reference, poa_reference
    )
    return volts * amperes


def temperature_coefficients(
    voltage: Any,
    current: Any,
    poa_global: Any,
    temp_cell: Any,
    years: Any = None,
    poa_reference: float = G_STC,
) -> tuple[float, float]:
    """The least-squares slopes of V [V/°C] and of I Gr / G [A/°C] on T (davis, figure 4).

    Voltage V is in V, current I in A, irradiances G and Gr in W/m2, and cell temperature T in °C.
    Points with a missing value are left out. With each point's time in ``years``, a trend is fitted
    too, so that a loss between a warm start and a cool end is not taken for a temperature effect.
    """
    columns = [voltage, current * poa_reference / poa_global, temp_cell]
    table = np.column_stack(columns if years is None else [*columns, years]).astype(float)
    table = table[np.isfinite(table).all(axis=1)]
    table -= table.mean(axis=0)
    of_voltage, of_current = np.linalg.lstsq(table[:, 2:], table[:, :2])[0][0]
    return float(of_voltage), float(of_current)
