"""Simulated I-V curves of a single-diode module, with planted faults."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from pvlib import pvsystem, singlediode

from pvdeg_lib.simulate.weather import persistent_noise
from pvdeg_lib.timeline import YEAR_DAYS, years_since
from pvdeg_lib.trend.line import plain_rate

MODULE = {
    "i_sc": 8.99,
    "v_oc": 37.72,
    "i_mp": 8.45,
    "v_mp": 30.45,
    "alpha_isc": 0.0005,
    "beta_voc": -0.0035,
    "cells_in_series": 60,
}
"""The datasheet of the simulated module."""
_DIODE_VOLTAGE = 1.55
"""Its diode factor times its cells in series times kT/q [V]."""


@dataclass(frozen=True)
class Faults:
    """What changes each year.

    Attributes
    ----------
    current
        The share of photocurrent lost [1/yr].
    series
        The rise of series resistance [ohm/yr].
    shunt
        The rise of the shunt's conductance [S/yr].
    voltage
        The share of Voc at 25 °C lost to a rising saturation current [1/yr].
    """

    current: float = 0.0
    series: float = 0.0
    shunt: float = 0.0
    voltage: float = 0.0


def circuit(conditions: pd.DataFrame, faults: Faults) -> tuple[np.ndarray, ...]:
    """The five single-diode parameters at each row's ``suns``, ``temp_cell`` and ``years``."""
    suns, temp_cell, years = (conditions[n].to_numpy() for n in ("suns", "temp_cell", "years"))
    light, dark, series, shunt, thermal = pvsystem.calcparams_desoto(
        1000 * suns, temp_cell, 0.0045, _DIODE_VOLTAGE, 9.0, 2.4e-10, 400.0, 0.32
    )
    return (
        light * (1 - faults.current * years),
        dark * np.exp(faults.voltage * years * MODULE["v_oc"] / _DIODE_VOLTAGE),
        series + faults.series * years,
        1 / (1 / shunt + faults.shunt * years),
        thermal,
    )


def true_key_points(conditions: pd.DataFrame, faults: Faults) -> pd.DataFrame:
    """The exact key points and end resistances in each row of ``conditions``."""
    parameters = circuit(conditions, faults)
    exact = pd.DataFrame(pvsystem.singlediode(*parameters, method="newton"))
    for name, across in (("r_sc", exact["i_sc"] * parameters[2]), ("r_oc", exact["v_oc"])):
        exact[name] = -1 / singlediode.bishop88(across.to_numpy(), *parameters, gradients=True)[5]
    return exact[["i_sc", "v_oc", "i_mp", "v_mp", "r_sc", "r_oc"]]


def true_rates(faults: Faults, years: float, temp_module: float) -> pd.Series:
    """The rate [%/yr] of a line through each exact quantity, at 1000 W/m2 and ``temp_module``.

    The quantities are the key points, ``p_mp``, and the six loss factors by their definitions.
    """
    age = np.linspace(0, years, 13)
    exact = true_key_points(
        pd.DataFrame({"suns": 1.0, "temp_cell": temp_module + 2.5, "years": age}), faults
    )
    i_sc, v_oc, i_mp, v_mp, r_sc, r_oc = (exact[name] for name in exact)
    i_r = (i_sc * r_sc - v_oc) / (r_sc - r_oc)
    v_r = r_sc * (v_oc - i_sc * r_oc) / (r_sc - r_oc)
    exact = exact.assign(p_mp=i_mp * v_mp, n_isc=i_sc, n_rsc=i_r / i_sc, n_imp=i_mp / i_r)
    exact = exact.assign(n_vmp=v_mp / v_r, n_roc=v_r / v_oc, n_voc=v_oc)
    return pd.Series(plain_rate(age, exact.to_numpy()), exact.columns)


def irradiance_mismatch(
    rng: np.random.Generator, years: np.ndarray, swing: float, soiling: float
) -> np.ndarray:
    """The irradiance that a module uses over that which its sensor reads [-], at ``years``.

    It has a yearly ``swing`` of that amplitude, as from the spectrum, and ``soiling`` of that
    standard deviation, which lasts about a month.
    """
    day = (years * YEAR_DAYS).astype(int)
    seasonal = swing * np.sin(2 * np.pi * (years + rng.random()))
    return 1 + seasonal + soiling * persistent_noise(rng, day[-1] + 1, 0.97)[day]


def exposure(weather: pd.DataFrame, curves: int | None = None, seed: int = 0) -> pd.DataFrame:
    """The conditions of ``curves`` sweeps at random sunlit times, by default at all of them.

    ``suns``, ``temp_cell`` and ``years`` are what the module meets; ``poa_global`` and
    ``temp_module`` are what the sensors read. The two irradiances differ by 1 % of scatter, a
    yearly swing of 1 % and 0.4 % of soiling.
    """
    rng = np.random.default_rng(seed)
    lit = weather[weather["poa_global"] > 100]
    if curves:
        lit = lit.iloc[np.sort(rng.choice(len(lit), curves, replace=False))]
    years = years_since(lit.index)
    mismatch = irradiance_mismatch(rng, years, 0.01, 0.004)
    return pd.DataFrame(
        {
            "time": lit.index,
            "years": years,
            "suns": lit["poa_global"] / 1000 * mismatch,
            "temp_cell": lit["temp_module"] + 2.5 * lit["poa_global"] / 1000,
            "poa_global": lit["poa_global"] * rng.normal(1, 0.01, len(lit)),
            "temp_module": lit["temp_module"] + rng.normal(0, 0.7, len(lit)),
        }
    ).reset_index(drop=True)


def sweeps(
    conditions: pd.DataFrame,
    faults: Faults,
    points: int = 50,
    noise: float = 0.002,
    seed: int = 0,
) -> pd.DataFrame:
    """An ``iv`` table of full curves, evenly spaced in voltage.

    ``noise`` is the scatter of current as a share of each curve's Isc; that of voltage is a
    quarter of it, as a share of Voc.
    """
    rng = np.random.default_rng(seed)
    parameters = [p[:, None] for p in circuit(conditions, faults)]
    v_oc = pvsystem.v_from_i(0.0, *parameters)
    v = v_oc * np.linspace(0, 1, points)
    i = pvsystem.i_from_v(v, *parameters)
    table = conditions[["time", "poa_global", "temp_module"]]
    return (
        table.iloc[np.repeat(np.arange(len(table)), points)]
        .assign(
            v=(v + v_oc * rng.normal(0, noise / 4, v.shape)).ravel(),
            i=(i + i[:, :1] * rng.normal(0, noise, i.shape)).ravel(),
        )
        .reset_index(drop=True)
    )


def key_point_table(conditions: pd.DataFrame, faults: Faults, seed: int = 0) -> pd.DataFrame:
    """An ``iv`` table of key points, with about the scatter that ``sweeps`` leaves in them."""
    exact = true_key_points(conditions, faults)
    scatter = [0.001, 0.0005, 0.002, 0.002, 0.3, 0.03]
    errors = np.random.default_rng(seed).normal(1, scatter, exact.shape)
    errors[:, 4] **= -1  # noise scatters the slope at short circuit, not its inverse
    measured = exact * errors
    return conditions[["time", "poa_global", "temp_module"]].join(measured)


def spoil(table: pd.DataFrame, share: float, seed: int = 0) -> pd.DataFrame:
    """Full curves of which ``share`` are shaded into a step, and as many again are cut short."""
    rng = np.random.default_rng(seed)
    curve, times = pd.factorize(table["time"])
    draw = rng.random(len(times))[curve]
    depth = rng.uniform(0.4, 0.85, len(times))[curve]
    ends = table.groupby(curve)[["v", "i"]].transform("max")
    shaded = (draw < share) & (table["v"] > 0.55 * ends["v"])
    table = table.assign(i=table["i"].mask(shaded, np.minimum(table["i"], depth * ends["i"])))
    return table[(draw < 1 - share) | (table["i"] > depth * ends["i"])].reset_index(drop=True)


def string_record(
    weather: pd.DataFrame, faults: Faults, modules: int, strings: int
) -> pd.DataFrame:
    """What a logger records of ``strings`` of ``modules`` each, held at maximum power."""
    conditions = exposure(weather)
    exact = true_key_points(conditions, faults)
    logged = conditions[["time", "poa_global", "temp_module"]].assign(
        v_mp=modules * exact["v_mp"], i_mp=strings * exact["i_mp"]
    )
    logged = logged.set_index("time").assign(pac=lambda rows: 0.96 * rows["v_mp"] * rows["i_mp"])
    return logged.join(weather[["temp_air", "hours"]])


def visit(
    weather: pd.DataFrame, day: str, faults: Faults, modules: int, seed: int = 0
) -> pd.DataFrame:
    """Six curves of a string, traced within an hour of the brightest moment of ten days.

    The visitor's sensors are off by 2 % and 2 °C (standard deviations), alike for all six.
    """
    rng = np.random.default_rng(seed)
    bright = weather.loc[day:].iloc[: round(240 / weather["hours"].iloc[0])]["poa_global"].idxmax()
    times = pd.date_range(bright, periods=6, freq="10min")
    poa = weather.loc[bright, "poa_global"] * rng.normal(1, 0.02, 6)
    back = weather.loc[bright, "temp_module"] + rng.normal(0, 1, 6)
    conditions = pd.DataFrame(
        {
            "time": times,
            "years": years_since(times, weather.index[0]),
            "suns": poa / 1000,
            "temp_cell": back + 2.5 * poa / 1000,
            "poa_global": poa * rng.normal(1, 0.02) * rng.normal(1, 0.005, 6),
            "temp_module": back + rng.normal(0, 2),
        }
    )
    curves = sweeps(conditions, faults, seed=seed)
    return curves.assign(v=modules * curves["v"])
