"""The equations of site visits: translated power, its uncertainty, and its rate (davis 3.3)."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import special

from pvdeg_lib.metrics.temperature import G_STC
from pvdeg_lib.metrics.translation import translate_power
from pvdeg_lib.results import Rate
from pvdeg_lib.robust import Z95
from pvdeg_lib.system.iv import Uncertainty
from pvdeg_lib.timeline import YEAR

NONLINEARITY = 0.02
"""The standard uncertainty of scaling power by irradiance, for each factor of e."""
_CHANCE = 0.05
"""Visits whose disagreement is less likely than this have errors beyond those stated."""


@dataclass(frozen=True)
class Translation:
    """The reporting cell temperature [°C], and relative coefficients there [1/°C]."""

    temp_cell: float
    of_voltage: float
    of_current: float
    source: str

    @property
    def of_power(self) -> float:
        return self.of_voltage + self.of_current


@dataclass(frozen=True)
class Measured:
    """A mean power at reporting conditions [W], with its relative standard uncertainties."""

    time: pd.Timestamp
    power: float
    budget: dict[str, float]
    readings: int = 0

    @property
    def uncertainty(self) -> float:
        """The combined standard uncertainty [W]."""
        return self.power * float(np.linalg.norm(list(self.budget.values())))


def translated_power(rows: pd.DataFrame, to: Translation) -> pd.Series:
    """Power at reporting conditions [W].

    From voltage and current it is davis, eqs. 1 to 3:

        P = (Vmp + TCv (Tref - Tcell)) (Imp Gref / G + TCi (Tref - Tcell))

    From power alone it is P = Pmp (Gref / G) / (1 + gamma (Tcell - Tref)).

    ``rows`` has ``v_mp`` [V] and ``i_mp`` [A], or else ``p_mp`` [W], with ``poa_global`` [W/m2] and
    ``temp_cell`` [°C]. Without these conditions, power is taken to be translated already.
    """
    if "poa_global" not in rows:
        return rows["p_mp"]
    poa, cell = rows["poa_global"], rows["temp_cell"]
    warmer = cell - to.temp_cell
    if "v_mp" not in rows:
        return rows["p_mp"] * G_STC / poa / (1 + to.of_power * warmer)
    volts = (rows["v_mp"] / (1 + to.of_voltage * warmer)).median()
    amps = (rows["i_mp"] * G_STC / poa).median()
    slopes = (to.of_voltage * volts, to.of_current * amps)
    return translate_power(rows["v_mp"], rows["i_mp"], poa, cell, slopes, to.temp_cell)


def measure(rows: pd.DataFrame, to: Translation, limits: Uncertainty) -> Measured:
    """The mean translated power [W], with the relative standard uncertainty from each input.

    ``rows`` is as for ``translated_power``, indexed by time. The parts add in quadrature. Only the
    repeatability, which is the standard error of the mean, shrinks with more readings.
    """
    power = translated_power(rows, to)
    poa = rows["poa_global"].mean() if "poa_global" in rows else G_STC
    warmer = rows["temp_cell"].mean() - to.temp_cell if "temp_cell" in rows else 0.0
    of_coefficient = limits.coefficient_percent / 100 * to.of_power * warmer
    budget = {
        "irradiance": limits.irradiance_percent / 100,
        "temperature": abs(to.of_power) * limits.temperature,
        "meter": limits.meter_percent / 100,
        "translation": np.hypot(of_coefficient, NONLINEARITY * np.log(poa / G_STC)),
        "repeatability": np.nan_to_num(power.sem() / power.mean()),
    }
    parts = {name: float(part) for name, part in budget.items()}
    return Measured(rows.index.mean(), float(power.mean()), parts, len(rows))


def visit_rate(pairs: Sequence[tuple[Measured, Measured]], label: str) -> Rate:
    """The rate [%/yr] of P / P0 = 1 + R t, by generalized least squares.

    Each visit errs on its own, but the initial values share their errors. With one visit this is
    R = (P / P0 - 1) / t with the two uncertainties in quadrature. The paper's uncertainty is their
    sum (davis 3.3). Visits that disagree by more than chance allows widen the interval, by the
    root of their reduced chi-square.

    ``pairs`` holds (initial, visit) for each visit: P0 and P [W], t years apart.
    """
    years, ratio, of_visit, of_start = np.array(
        [
            (
                (v.time - s.time) / YEAR,
                *(np.array([v.power, v.uncertainty, s.uncertainty]) / s.power),
            )
            for s, v in pairs
        ]
    ).T
    precision = np.linalg.inv(np.diag(of_visit**2) + np.outer(ratio * of_start, ratio * of_start))
    variance = 1 / (years @ precision @ years)
    weights = variance * precision @ years
    slope = weights @ (ratio - 1)
    misfit = ratio - 1 - slope * years
    chi2, dof = misfit @ precision @ misfit, len(pairs) - 1
    if dof and special.chdtrc(dof, chi2) < _CHANCE:
        variance *= chi2 / dof
    rate, half = float(100 * slope), float(100 * Z95 * np.sqrt(variance))
    added = np.linalg.norm(weights * of_visit) + abs(weights @ of_start)
    return Rate(label, rate, (rate - half, rate + half), float(100 * added))
