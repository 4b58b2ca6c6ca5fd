"""A simulated plant of many inverters and sensors, with the faults that such plants have.

Its physics is not what the methods assume: Perez's sky, losses at oblique and in dim irradiance,
Faiman's temperature, and inverters with a part-load curve.
"""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pvlib

from pvdeg_lib.simulate.weather import persistent_noise, weather
from pvdeg_lib.timeline import years_since

PAC0 = 100_000.0
"""Each inverter's limit [W]."""
TILT = 25.0  # °
BIFACIALITY = 0.7
FAULTS = ("outages", "silence", "sensors", "curtailment", "stow", "stalling", "fast")
"""What can be planted. With "sensors" the first drifts and the second steps; with "fast" the
first inverter loses 1.2 %/yr more than the others."""


@dataclass(frozen=True)
class Plant:
    """What the logger wrote, and the truth: ``rates`` [%/yr] by inverter, and their ``rate``."""

    frame: pd.DataFrame
    pdc0: float
    rates: pd.Series
    rate: float


def _on_plane(sky: pd.DataFrame, angle: np.ndarray | None) -> tuple[np.ndarray, np.ndarray]:
    """What a pyranometer and the cells get [W/m2], on a tracker at ``angle`` or a fixed rack."""
    plane = (TILT, 180) if angle is None else (np.abs(angle), np.where(angle < 0, 90, 270))
    sun = [sky[name].to_numpy() for name in ("zenith", "azimuth", "dni", "ghi", "dhi")]
    extra = pvlib.irradiance.get_extra_radiation(sky.index.day_of_year.to_numpy())
    parts = pvlib.irradiance.get_total_irradiance(*plane, *sun, extra, model="perez")
    direct, diffuse = (np.nan_to_num(parts[name]) for name in ("poa_direct", "poa_diffuse"))
    glass = pvlib.iam.martin_ruiz(pvlib.irradiance.aoi(*plane, *sun[:2]))
    return direct + diffuse, direct * glass + 0.96 * diffuse


def _spells(rng: np.random.Generator, days: int, per_year: float, length: float) -> np.ndarray:
    """The days that lie in a period, of a mean ``length`` [days]."""
    within = np.zeros(days, bool)
    for start in rng.integers(days, size=rng.poisson(per_year * days / 365)):
        within[start : start + 1 + int(rng.exponential(length))] = True
    return within


def plant(
    sky: pd.DataFrame,
    inverters: int = 8,
    faults: Collection[str] = (),
    tracker: bool = False,
    bifacial: bool = False,
    seed: int = 0,
) -> Plant:
    """A plant with a DC/AC ratio of 1.25 to 1.45, whose rate is drawn from -1.2 to -0.3 %/yr.

    Parameters
    ----------
    sky
        By time: ``ghi``, ``dni``, ``dhi``, ``temp_air``, ``wind_speed``, ``zenith``, ``azimuth``.
    inverters
        How many there are.
    faults
        Some of ``FAULTS``.
    tracker, bifacial
        How it is built.
    seed
        Of everything that is drawn.
    """
    rng, n = np.random.default_rng(seed), len(sky)
    years = years_since(sky.index)
    day = np.asarray((sky.index - sky.index[0].normalize()).days)
    days, frame = day[-1] + 1, sky[["ghi", "temp_air", "wind_speed"]].copy()
    angle = None
    if tracker:
        turned = pvlib.tracking.singleaxis(sky["zenith"], sky["azimuth"], 0, 180, 55, True, 0.35)
        angle = turned["tracker_theta"].fillna(0).to_numpy()
        angle = np.where(_spells(rng, days, 8 * ("stow" in faults), 1)[day], 0, angle)
        frame["tracker_angle"] = angle
    front, light = _on_plane(sky, angle)
    if "stalling" in faults:
        light += 0.03 * years * (_on_plane(sky, np.zeros(n))[1] - light)
    if bifacial:
        snow = _spells(rng, days, 12, 6)[day] & sky.index.month.isin([12, 1, 2])
        ground = np.where(snow, 0.7, 0.22 + 0.02 * persistent_noise(rng, days, 0.97)[day])
        frame["poa_rear"] = 0.55 * ground * sky["ghi"] + 0.04 * sky["dhi"]
        light = light + BIFACIALITY * frame["poa_rear"].to_numpy()
    heat = pvlib.temperature.faiman(front, sky["temp_air"], sky["wind_speed"]).to_numpy()
    suns = np.maximum(light, 1e-3) / 1000
    output = suns * (1 - 0.0038 * (heat - 25)) * (1 + 0.02 * np.log(suns)).clip(0) * (light > 1)
    output *= 1 + 0.004 * persistent_noise(rng, days, 0.95)[day]

    ratio, rate = rng.uniform(1.25, 1.45), rng.uniform(-1.2, -0.3)
    names = [f"Inverter {number + 1}" for number in range(inverters)]
    rates = pd.Series(rate + 0.08 * rng.standard_normal(inverters), names)
    rates.iloc[0] -= 1.2 * ("fast" in faults)
    limit = np.full(n, PAC0)
    if "curtailment" in faults:
        capped = rng.random(days) < 0.5 * np.arange(days) / days
        limit *= np.where(capped, rng.uniform(0.4, 0.85, days), 1)[day]
        frame["power_limit"] = inverters * limit
    logged, meter = {}, np.zeros(n)
    for name, own in rates.items():
        dc = ratio * PAC0 * rng.normal(0.95, 0.01) * output * (1 + own / 100 * years)
        dc *= 1 + 0.01 * rng.standard_normal(n)
        ac = np.minimum(pvlib.inverter.pvwatts(dc, PAC0 / 0.97, 0.97), limit)
        ac *= ~_spells(rng, days, 1.5 * ("outages" in faults), 12)[day]
        meter += 0.99 * ac
        logged[name] = np.where(_spells(rng, days, "silence" in faults, 10)[day], np.nan, ac)
    drift = 1 - 0.012 * years
    step = 1 + 0.05 * (years > rng.uniform(0.3, 0.7) * years[-1])
    for number, fault in enumerate([drift, step, 1] if "sensors" in faults else [1, 1, 1]):
        error = rng.normal(1, 0.01) + 0.005 * rng.standard_normal(n)
        logged[f"POA {number + 1}"] = front * fault * error
    frame = frame.assign(meter=meter, temp_module=heat + 0.5 * rng.standard_normal(n))
    frame = frame.join(pd.DataFrame(logged, sky.index, dtype=np.float32))
    return Plant(frame, inverters * ratio * PAC0, rates, float(rates.mean()))


def simulated_sky(years: float, minutes: int = 60, seed: int = 0) -> pd.DataFrame:
    """Simulated weather at 35° N, 105° W, with the sun's position."""
    sky = weather(years, minutes=minutes, seed=seed)
    sun = pvlib.solarposition.ephemeris(sky.index, 35, -105)
    return sky.assign(zenith=sun["apparent_zenith"], azimuth=sun["azimuth"])
