"""Simulated systems without a sensor: a yard of them, or one home, under years that differ."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from pvdeg_lib.simulate.weather import persistent_noise, weather
from pvdeg_lib.timeline import years_since

FAULTS = (
    "outages",
    "snow",
    "soiling",
    "clock",
    "clipping",
    "units",
    "added string",
    "swapped meter",
)
TUCSON = {"latitude": 32.2, "longitude": -110.9, "surface_tilt": 32.0, "mean_temperature": 21.0}


def varied_weather(
    years: float, seed: int = 0, cloudiness: float = 0.3, haze: float = 0.01, **site: float
) -> pd.DataFrame:
    """Hourly weather in which whole years are cloudier, hazier or warmer than others.

    ``haze`` is the standard deviation of a clear sky's yearly irradiance. Annual insolation
    varies by about 3 % on top of that.
    """
    rng = np.random.default_rng([seed, 1])
    sky = weather(years, cloudiness=cloudiness, seed=seed, **site)  # type: ignore[arg-type]
    day = np.asarray((sky.index - sky.index[0]).days)
    days, year = day[-1] + 1, day // 365
    overcast = cloudiness * (0.2 + 0.14 * rng.standard_normal(year[-1] + 1))
    dimmed = np.where(rng.random(days)[day] < overcast[year], rng.uniform(0.1, 0.7, days)[day], 1)
    clarity = haze * rng.standard_normal(year[-1] + 1)[year]
    clarity += 0.015 * persistent_noise(rng, days, 0.7)[day]
    clarity += 0.007 * persistent_noise(rng, days, 0.98)[day]
    for column in ("ghi", "poa_global"):
        sky[column] *= dimmed * (1 + clarity)
    sky["temp_air"] += 0.7 * rng.standard_normal(year[-1] + 1)[year]
    return sky


def unit_power(sky: pd.DataFrame, gamma_pdc: float = -0.004) -> pd.Series:
    """The AC power of a new array for each watt of its nameplate."""
    cell = sky["temp_air"] + 0.028 * sky["poa_global"]
    return 0.86 * sky["poa_global"] / 1000 * (1 + gamma_pdc * (cell - 25))


def home(sky: pd.DataFrame, rate: float, pdc0: float = 5000.0, seed: int = 0) -> pd.DataFrame:
    """One system's ``timeseries`` table, with power alone and a little varying soiling."""
    rng = np.random.default_rng([seed, 2])
    day = np.asarray((sky.index - sky.index[0]).days)
    soiling = 0.005 * persistent_noise(rng, day[-1] + 1, 0.97)[day]
    noise = 0.005 * rng.standard_normal(len(sky))
    health = 1 + rate / 100 * years_since(sky.index)
    return sky[["hours"]].assign(pac=pdc0 * unit_power(sky) * health * (1 + soiling + noise))


def with_fault(record: pd.DataFrame, fault: str, seed: int = 0) -> pd.DataFrame:
    """An hourly record of power with one of ``FAULTS``."""
    rng = np.random.default_rng([seed, 6])
    power = record["pac"].to_numpy(copy=True)
    day = np.arange(len(record)) // 24
    days = day[-1] + 1
    later = day >= (at := rng.integers(days // 5, days * 4 // 5))
    if fault == "outages":
        power[later & (day < at + 90)] = 0
        power[(rng.random(days) < 0.1)[day] & (record.index.hour > 12)] = np.nan
    elif fault == "snow":
        winter = record.index.month.isin([12, 1, 2])
        snowy = persistent_noise(rng, days, 0.95)[day] + np.linspace(-1, 1, days)[day] > 0
        power[winter & snowy] *= rng.uniform(0, 0.6, days)[day][winter & snowy]
    elif fault == "soiling":
        since_rain = (
            pd.Series(1, range(days)).groupby(np.cumsum(rng.random(days) < 1 / 50)).cumsum()
        )
        power *= 1 - 0.001 * since_rain.to_numpy()[day]
    elif fault == "clock":
        power[later] = np.roll(power, rng.choice([-1, 1, 7]))[later]
    elif fault == "clipping":
        power = np.minimum(power, 0.8 * np.quantile(power, 0.99))
    else:
        power[later] *= {"units": 1000, "added string": 1.25, "swapped meter": 0.92}[fault]
    return record.assign(pac=power)


def totals(record: pd.DataFrame, period: str) -> pd.DataFrame:
    """A series table as the means of each day ("D") or month ("M")."""
    means = record.groupby(record.index.tz_localize(None).to_period(period)).mean()
    means["hours"] = (means.index.end_time - means.index.start_time).round("h") / pd.Timedelta("1h")
    middle = means.index.start_time + pd.to_timedelta(means["hours"].to_numpy() / 2, "h")
    return means.set_axis(middle.tz_localize(record.index.tz).rename("time")).iloc[:-1]


def station(sky: pd.DataFrame, seed: int = 0) -> pd.DataFrame:
    """Horizontal irradiance some miles away, whose errors last for a day or for months."""
    rng = np.random.default_rng([seed, 3])
    day = np.asarray((sky.index - sky.index[0]).days)
    error = 0.03 * rng.standard_normal(day[-1] + 1)
    error += 0.008 * persistent_noise(rng, day[-1] + 1, 0.99)
    return sky[["hours"]].assign(ghi=sky["ghi"] * (1 + error[day]))


def yard(
    sky: pd.DataFrame, rates: Sequence[float], seed: int = 0, wander: float = 0.005
) -> tuple[pd.DataFrame, pd.Series]:
    """The daily energy [Wh] of members that change by ``rates`` [%/yr], and their nameplates [W].

    Members differ in size, losses and temperature coefficient. Each has 1.5 % of daily noise, and
    a slowly varying error with the standard deviation ``wander``.
    """
    rng = np.random.default_rng([seed, 4])
    day = sky.index.tz_localize(None).normalize().rename("day")
    cool, warm = ((unit_power(sky, g) * sky["hours"]).groupby(day).sum()[:-1] for g in (0, -0.005))
    names = [f"System {n + 1:02d}" for n in range(len(rates))]
    pdc0 = pd.Series(rng.integers(10, 25, len(rates)) * 100.0, names)
    energy = {}
    for name, rate in zip(names, rates, strict=True):
        new = (cool + rng.uniform(0.4, 1) * (warm - cool)) * pdc0[name] * rng.uniform(0.9, 1.05)
        noise = 0.015 * rng.standard_normal(len(new))
        noise += wander * persistent_noise(rng, len(new), 0.98)
        energy[name] = new * (1 + rate / 100 * years_since(new.index)) * (1 + noise)
    return pd.DataFrame(energy), pdc0


def ragged(energy: pd.DataFrame, seed: int = 0) -> pd.DataFrame:
    """The yard with members that join late, leave early, stop, lose a string, or lie under snow."""
    rng = np.random.default_rng([seed, 5])
    values, n = energy.to_numpy(copy=True), len(energy)
    snowfalls = np.flatnonzero(energy.index.month.isin([12, 1, 2]) & (rng.random(n) < 0.06))
    for column in values.T:
        fate, at = rng.integers(8), rng.integers(n // 6, n * 2 // 5)
        if fate == 0:
            column[:at] = np.nan
        elif fate == 1:
            column[-at:] = np.nan
        elif fate == 2:
            column[2 * at :] *= rng.uniform(0.6, 0.9)
        elif fate == 3:
            column[(start := rng.integers(n)) : start + rng.integers(40, 200)] *= 0.67
        column[(start := rng.integers(n)) : start + rng.integers(5, 60)] = 0
        column[rng.random(n) < 0.02] *= rng.random()
        lingers = rng.integers(1, 8)
        for fall in snowfalls:
            column[fall : fall + rng.integers(1, lingers + 1)] *= rng.uniform(0, 0.6)
    return pd.DataFrame(values, energy.index, energy.columns)


def fleet_table(energy: pd.DataFrame) -> pd.DataFrame:
    """Daily energy by member as a ``fleet`` table."""
    rows = energy.melt(var_name="member", value_name="energy", ignore_index=False).dropna()
    rows.index = (rows.index + pd.Timedelta(hours=12)).tz_localize("UTC")
    return rows.assign(hours=24.0).sort_index(kind="stable")
