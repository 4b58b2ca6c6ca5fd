"""Simulated systems with a planted rate and ordinary field faults, for the accuracy benchmark.

The physics is not what the methods assume. The array loses light at low irradiance, at oblique
angles and with air mass; its temperature follows Faiman's model, its inverter has a part-load
curve, and the stated temperature coefficient is a little wrong. The weather is NSRDB's real years
where ../shared/data/weather is at hand. Otherwise it is pvlib's typical years with days redrawn
within the season, so that years differ in cloud, haze and warmth.

A scenario is faults joined by "+", as in "soiling+step". "reference" and "alone" say that there
is a satellite reference or none; otherwise 30 % have one. "blind" withholds the sensor.
"measured" adds the daily residuals of a real system to the output.
"""

import zlib
from dataclasses import dataclass
from datetime import timedelta, timezone
from functools import cache
from itertools import combinations
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pvlib
from scipy import signal

FAULTS = ("wander", "soiling", "outages", "strings", "clipping", "step", "drift", "exchange")
GROUPS = {
    "single": (
        "plain", "wander", "soiling", "outages", "clipping", "step", "drift+reference",
        "drift+alone", "short",
    ),
    "field": (
        "soiling+clipping", "soiling+clipping+step",
        "soiling+clipping+step+drift+outages+reference", "strings", "exchange", "soiling+unwiped",
        "staircase", "shade", "reference+reference_step", "+".join(FAULTS[:-1]) + "+reference",
    ),
    "pairs": tuple(map("+".join, combinations(FAULTS, 2))),
    "blind": (
        "blind+alone", "blind+reference", "blind+alone+step", "blind+reference+soiling+step",
        "blind+alone+clipping+outages",
    ),
    "noisy": (
        "measured", "measured+step", "measured+soiling", "measured+drift", "measured+exchange",
    ),
    "physics": (
        "knocked", "annealing", "shunt", "tracker+stalled", "blind+alone+clipping+larger_inverter",
    ),
}  # fmt: skip
REAL = Path(__file__).parents[2] / "shared/data/weather"
BUNDLED = Path(__file__).parents[1] / "params/data"
_SITES = {
    "golden": (39.74, -105.18, 1800.0, -7),
    "las_vegas": (36.20, -115.16, 620.0, -8),
    "lakeland": (28.04, -81.95, 50.0, -5),
}
PDC0 = 10_000.0
_WEATHER = ("723170TYA.CSV", "12839.tm2", "723170TYA.CSV", "12839.tm2", "703165TY.csv")


@dataclass(frozen=True)
class Simulated:
    """A record indexed by the middle of each hour, its system file's settings, and the truth."""

    timeseries: pd.DataFrame
    reference: pd.DataFrame | None
    site: dict[str, float]
    array: dict[str, float]
    rate: float


@cache
def _typical_year(name: str) -> tuple[dict[str, np.ndarray], dict[str, Any]]:
    """Each quantity as 365 days of 24 hours, and the station."""
    file = Path(pvlib.__file__).parent / "data" / name
    if name.endswith("tm2"):
        table, station = pvlib.iotools.read_tmy2(str(file))
        table = table.assign(dni=table["DNI"], dhi=table["DHI"])
        table = table.assign(temp_air=table["DryBulb"] / 10, wind_speed=table["Wspd"] / 10)
    else:
        table, station = pvlib.iotools.read_tmy3(file)
    names = ("dni", "dhi", "temp_air", "wind_speed")
    return {name: table[name].to_numpy(float).reshape(365, 24) for name in names}, station


def _slow(rng: np.random.Generator, days: int, memory: float) -> np.ndarray:
    """A daily value of unit variance that forgets its past in ``memory`` days."""
    keep = np.exp(-1 / memory)
    shocks = rng.standard_normal(days)
    shocks[1:] *= np.sqrt(1 - keep**2)
    return signal.lfilter([1], [1, -keep], shocks)


def _typical_weather(
    rng: np.random.Generator, days: int, name: str
) -> tuple[pd.DataFrame, dict[str, float]]:
    year, station = _typical_year(name or _WEATHER[rng.integers(len(_WEATHER))])
    zone = timezone(timedelta(hours=float(station["TZ"])))
    first = pd.Timestamp("2012-01-01 00:30", tz=zone) + pd.Timedelta(days=int(rng.integers(365)))
    index = pd.date_range(first, periods=24 * days, freq="h", name="time")
    # Of the days within ten of the date, dull spells draw the duller ones.
    near = (index.day_of_year.to_numpy()[::24, None] - 1 + rng.integers(-10, 11, (days, 3))) % 365
    liking = 0.25 * _slow(rng, days, 90)[:, None] * (year["dni"].sum(1) / 3000)[near]
    drawn = near[np.arange(days), np.argmax(liking + rng.gumbel(size=near.shape), axis=1)]
    sky = pd.DataFrame({name: values[drawn].ravel() for name, values in year.items()}, index)
    haze = np.repeat(0.03 * _slow(rng, days, 3) + 0.015 * _slow(rng, days, 200), 24)
    sky["dni"] *= 1 - haze
    sky["dhi"] *= 1 + haze
    sky["temp_air"] += np.repeat(2 * _slow(rng, days, 5) + 0.8 * _slow(rng, days, 200), 24)
    return sky, {key: float(station[key]) for key in ("latitude", "longitude", "altitude")}


@cache
def _real_years(name: str) -> pd.DataFrame:
    table = pd.read_parquet(REAL / f"{name}.parquet").astype(float)
    table = table[~table.index.duplicated()].asfreq("h")
    return table.tz_localize(timezone(timedelta(hours=_SITES[name][3]))).rename_axis("time")


def _real_weather(
    rng: np.random.Generator, days: int, name: str
) -> tuple[pd.DataFrame, dict[str, float]]:
    """A stretch of one site's years, or all of them if they are fewer."""
    name = name or rng.choice(list(_SITES))
    table = _real_years(name)
    first = np.flatnonzero(table.index.hour == 0)[0]
    whole = (len(table) - first) // 24
    days = min(days, whole)
    first += 24 * int(rng.integers(whole - days + 1))
    site = dict(zip(("latitude", "longitude", "altitude"), _SITES[name], strict=False))
    return table.iloc[first : first + 24 * days].copy(), site


def weather(
    rng: np.random.Generator, days: int, real: bool, name: str = ""
) -> tuple[pd.DataFrame, dict]:
    """Hourly weather with the sun's position, and the site, which is drawn unless it is named."""
    sky, site = (_real_weather if real else _typical_weather)(rng, days, name)
    sun = pvlib.solarposition.ephemeris(sky.index, site["latitude"], site["longitude"])
    sky = sky.assign(zenith=sun["apparent_zenith"], azimuth=sun["azimuth"])
    sky.loc[sky["zenith"] > 88, "dni"] = 0.0
    sky["ghi"] = sky["dhi"] + sky["dni"] * np.cos(np.radians(sky["zenith"]))
    return sky, site


@cache
def _residuals(number: int) -> np.ndarray:
    """A PVDAQ system's daily ln(output / irradiance) about a line and a season.

    Days without data, and outages deeper than a tenth, are left out. Everything else stays: snow,
    soiling, small steps and the sensor's own errors.
    """
    table = pd.read_parquet(BUNDLED / f"pvdaq_{number}.parquet")
    table = table.set_index(table.columns[0]) if table.index.dtype.kind != "M" else table
    table = table[table["poa_irradiance"].between(200, 1200) & (table["ac_power"] > 0)]
    poa = table["poa_irradiance"]
    cell = table.get("module_temperature_C")
    cell = table["ambient_temp"] + 0.028 * poa if cell is None else cell
    sums = pd.DataFrame({"power": table["ac_power"], "due": poa * (1 - 0.004 * (cell - 25))})
    sums = sums.dropna().resample("D").sum(min_count=4).dropna()
    logs = np.log(sums["power"] / sums["due"]).to_numpy()
    years = (sums.index - sums.index[0]).days.to_numpy() / 365.25
    angles = 2 * np.pi * np.outer(years, [1, 2])
    terms = np.column_stack([years**0, years, np.sin(angles), np.cos(angles)])
    left = logs - np.median(logs)
    for limit in (0.2, 0.1, 0.1):
        usual = np.abs(left) < limit
        left = logs - terms @ np.linalg.lstsq(terms[usual], logs[usual])[0]
    return left[usual]


def _measured_noise(rng: np.random.Generator, days: int) -> np.ndarray:
    """The residuals of PVDAQ 4 or 1278 as daily factors, from a random day and round again."""
    residuals = _residuals(rng.choice([4, 1278]))
    return np.exp(np.resize(np.roll(residuals, rng.integers(len(residuals))), days))


def _annealed(rng: np.random.Generator, poa: pd.Series, cell: pd.Series) -> np.ndarray:
    """A stabilized thin film's daily efficiency: irradiance makes defects, and heat removes them.

    dN/dt = a G (1 - N) - b exp(-E / kT) N, with E = 0.9 eV. N starts where the first year ends.
    """
    made = poa.to_numpy().reshape(-1, 24).mean(axis=1)
    healed = np.exp(-0.9 / 8.617e-5 / (cell.to_numpy() + 273.15)).reshape(-1, 24).mean(axis=1)
    pace = 1 / rng.uniform(60, 160)
    made, healed = pace * made / made.mean(), pace * healed / healed.mean()
    defects = [0.5]
    for day in [*range(365), *range(len(made))]:
        now = defects[-1]
        defects.append(now + made[day] * (1 - now) - healed[day] * now)
    return 1 - rng.uniform(0.1, 0.25) * (np.array(defects[-len(made) :]) - 0.5)


def _plane_turned(rng: np.random.Generator, tilt: float, azimuth: float) -> tuple[float, float]:
    """A plane whose tilt differs by 3 to 7 degrees, and whose azimuth by up to 8."""
    return tilt + rng.choice([-1, 1]) * rng.uniform(3, 7), azimuth + rng.uniform(-8, 8)


def _stalled(rng: np.random.Generator, days: int) -> np.ndarray:
    """The share of a tracker's rows that lie flat: 2 to 10 % at a time, for up to five months."""
    share = np.zeros(days)
    for _ in range(rng.poisson(3 * days / 365)):
        start = rng.integers(days)
        share[start : start + rng.integers(10, 150)] += rng.uniform(0.02, 0.1)
    return share


def _soiling(rng: np.random.Generator, days: int) -> np.ndarray:
    """Dirt that gathers at a varying pace, and rain, rare in a dry season, that removes most."""
    pace = rng.uniform(0.0005, 0.002) * np.exp(0.3 * _slow(rng, days, 60))
    season = np.cos(2 * np.pi * (np.arange(days) / 365.25 + rng.random()))
    rain = rng.random(days) < np.exp(0.9 * season) / rng.uniform(30, 70)
    left = np.where(rng.random(days) < 0.7, 0, rng.uniform(0, 0.5, days))
    loss = np.zeros(days)
    for day in range(1, days):
        loss[day] = loss[day - 1] * left[day] if rain[day] else min(loss[day - 1] + pace[day], 0.25)
    return 1 - loss


def _outages(rng: np.random.Generator, days: int) -> np.ndarray:
    """The share of the array that works on each day; NaN where the logger is down."""
    share = np.ones(days)
    for _ in range(rng.poisson(2.5 * days / 365)):
        start, length = rng.integers(days), int(np.exp(rng.uniform(np.log(2), np.log(120))))
        share[start : start + length] = rng.choice([0, np.nan, 0.5, 0.67, 0.75, 0.9])
    return share


def _strings(rng: np.random.Generator, days: int) -> np.ndarray:
    """Strings that are out, 1 to 4 % each for one to eight months, about twice a year."""
    share = np.ones(days)
    for _ in range(rng.poisson(2 * days / 365)):
        start = rng.integers(days)
        share[start : start + rng.integers(30, 240)] *= 1 - rng.uniform(0.01, 0.04)
    return share


def in_plane(rng: np.random.Generator, sky: pd.DataFrame, tilt: Any, azimuth: Any) -> tuple:
    """What a sensor in the plane receives [W/m2], and what the cells can use of it [suns]."""
    plane = (tilt, azimuth, sky["zenith"], sky["azimuth"])
    extra = pvlib.irradiance.get_extra_radiation(sky.index)
    light = pvlib.irradiance.get_total_irradiance(
        *plane, sky["dni"], sky["ghi"], sky["dhi"], dni_extra=extra, model="haydavies"
    )
    glass = pvlib.iam.martin_ruiz(pvlib.irradiance.aoi(*plane), rng.uniform(0.14, 0.2))
    air_mass = pvlib.atmosphere.get_relative_airmass(sky["zenith"].clip(upper=85))
    suns = (light["poa_direct"] * glass + 0.95 * light["poa_diffuse"]).clip(lower=0) / 1000
    suns *= 1 + rng.uniform(-0.004, 0.012) * (air_mass.clip(upper=5) - 1.5)
    return light["poa_global"].clip(lower=0), suns


def array_output(
    rng: np.random.Generator, sky: pd.DataFrame, poa: pd.Series, suns: pd.Series, gamma: float
) -> tuple[pd.Series, pd.Series]:
    """A new array's DC power over its nameplate, and its cell temperature [°C]."""
    cell = pvlib.temperature.faiman(poa, sky["temp_air"], sky["wind_speed"], rng.uniform(21, 29))
    low_light = 1 + rng.uniform(0.01, 0.04) * np.log(suns.clip(lower=0.005))
    days = len(sky) // 24
    daily = 1 + 0.006 * _slow(rng, days, 2) + 0.002 * _slow(rng, days, 120)
    return 0.95 * suns * low_light * (1 + gamma * (cell - 25)) * np.repeat(daily, 24), cell


def inverted(rng: np.random.Generator, sky: pd.DataFrame, dc: pd.Series, limit: Any) -> pd.Series:
    """AC power under a limit. Light varies within the hour, so an hour can be clipped in part."""
    ac = (0.98 * dc - 0.012 * dc**2 - 0.003).clip(lower=0)
    swing = 0.25 * (sky["dhi"] / sky["ghi"].clip(lower=1)).clip(upper=1)
    ac = sum(np.minimum(ac * (1 + k * swing), limit) for k in (-1, 0, 1)) / 3
    noise = 0.012 * rng.standard_normal(len(ac)) * (ac < 0.97 * limit)
    return ac * (1 + noise + 0.001 * rng.standard_normal(len(ac)))


def satellite(rng: np.random.Generator, ghi: pd.Series) -> pd.DataFrame:
    """Horizontal irradiance that is wrong by the hour, the day and the season."""
    days = len(ghi) // 24
    wrong = np.repeat(0.04 * _slow(rng, days, 1) + 0.006 * _slow(rng, days, 150), 24)
    seen = ghi * (1.02 + wrong + 0.08 * rng.standard_normal(len(ghi)))
    hours = int(rng.choice([1, 3, 24]))
    seen = seen.clip(lower=0).resample(f"{hours}h").mean()
    seen.index += pd.Timedelta(hours=hours / 2)
    return seen.to_frame("ghi").assign(hours=float(hours))


def _step(rng: np.random.Generator, years: np.ndarray, size: float) -> np.ndarray:
    return 1 + size * (years > rng.uniform(0.15, 0.85) * years[-1])


def _sensor_gain(rng: np.random.Generator, has: set[str], years: np.ndarray) -> np.ndarray:
    gain = rng.uniform(0.97, 1.03) * (1 + 0.01 * rng.standard_normal(len(years)))
    if "drift" in has:
        gain *= 1 + rng.choice([-1, 1]) * rng.uniform(0.005, 0.02) * years
    if "exchange" in has:  # each new sensor has a calibration of its own
        age, calibrations = years + rng.uniform(0, 2), 1 + 0.01 * rng.standard_normal(8)
        gain *= (1 - rng.uniform(0.008, 0.02) * (age % 2)) * calibrations[(age // 2).astype(int)]
    return gain


def simulate(scenario: str, seed: int, real: bool = REAL.is_dir()) -> Simulated:
    """One system. Its rate is in %/yr of the level at the start of the record."""
    rng, has = (
        np.random.default_rng([zlib.crc32(scenario.encode()), seed]),
        set(scenario.split("+")),
    )
    span = rng.uniform(2.05, 3) if "short" in has else rng.uniform(5, 9)
    sky, site = weather(rng, int(365.25 * span), real)
    days, n = len(sky) // 24, len(sky)
    years = np.arange(n) / 8766
    rate, gamma = rng.uniform(-1.6, -0.1), rng.uniform(-0.0047, -0.0033)
    tilt, azimuth = rng.uniform(10, 40), rng.uniform(155, 205)
    if "tracker" in has:
        turned = pvlib.tracking.singleaxis(sky["zenith"], sky["azimuth"], max_angle=55).fillna(0)
        tilt, azimuth = turned["surface_tilt"], turned["surface_azimuth"]
    poa, suns = in_plane(rng, sky, tilt, azimuth)
    if "stalled" in has:
        suns += np.repeat(_stalled(rng, days), 24) * (in_plane(rng, sky, 0, 180)[1] - suns)
    dc, cell = array_output(rng, sky, poa, suns, gamma)
    if "shunt" in has:  # a shunt takes V²/R, which is nearly the same power at any irradiance
        leak = dc / (suns + 0.05)
        leak *= (extra := rng.uniform(0.3, 0.9)) / 100 * dc.sum() / leak.sum()
        dc, rate = (dc * (1 + rate / 100 * years) - leak * years).clip(lower=0), rate - extra
    else:
        dc *= 1 + rate / 100 * years
    seen = poa
    if "knocked" in has:
        askew = in_plane(rng, sky, *_plane_turned(rng, tilt, azimuth))[0]
        seen = poa.where(_step(rng, years, 1) == 1, askew)
    sensor = seen * _sensor_gain(rng, has, years)

    if "measured" in has:
        dc *= np.repeat(_measured_noise(rng, days), 24)
    if "annealing" in has:
        dc *= np.repeat(_annealed(rng, poa, cell), 24)
    if "wander" in has:
        slow = rng.uniform(0.006, 0.012) * _slow(rng, days, rng.uniform(90, 365))
        dc *= np.repeat(1 + slow, 24)
    if "soiling" in has:
        dc *= (clean := np.repeat(_soiling(rng, days), 24))
    if "unwiped" in has:
        sensor *= 1 - rng.uniform(0.6, 1) * (1 - clean) * (_step(rng, years, 1) - 1)
    if "strings" in has:
        dc *= np.repeat(_strings(rng, days), 24)
    for _ in range(3 * ("staircase" in has)):
        dc *= _step(rng, years, -rng.uniform(0.04, 0.1))
    if "shade" in has:
        low = (sky["zenith"] > rng.uniform(58, 70)) & (sky["azimuth"] > rng.choice([0, 180]))
        dc *= 1 - low * rng.uniform(0.02, 0.07) * years * (
            1 - sky["dhi"] / sky["ghi"].clip(lower=1)
        )
    limit = 0.97 * dc[poa > 200].quantile(rng.uniform(0.6, 0.88)) if "clipping" in has else np.inf
    if "larger_inverter" in has:
        limit *= _step(rng, years, rng.uniform(0.15, 0.4))
    ac = inverted(rng, sky, dc, limit)
    if "outages" in has:
        ac *= np.repeat(_outages(rng, days), 24)
    if "step" in has:
        step = _step(rng, years, rng.choice([-1, 1]) * rng.uniform(0.04, 0.1))
        in_meter = rng.random() < 0.6 or "blind" in has
        ac, sensor = (ac * step, sensor) if in_meter else (ac, sensor * step)

    frame = pd.DataFrame({"pac": PDC0 * ac, "poa_global": sensor, "hours": 1.0})
    frame["temp_air"] = sky["temp_air"] + 0.3 * rng.standard_normal(n)
    if rng.random() < 0.6:
        frame["temp_module"] = cell - 2 * poa / 1000 + rng.standard_normal(n)
    else:
        frame["wind_speed"] = sky["wind_speed"]
    reference = None
    if "reference" in has or ("alone" not in has and rng.random() < 0.3):
        jump = rng.choice([-0.05, 0.05]) * ("reference_step" in has)
        reference = satellite(rng, sky["ghi"] * _step(rng, years, jump))
    array = {"pdc0": PDC0, "surface_tilt": tilt, "surface_azimuth": azimuth}
    array = {"pdc0": PDC0, "tracker": True} if "tracker" in has else array
    array["gamma_pdc"] = gamma + rng.uniform(-0.0004, 0.0004)
    frame = frame[["pac", "hours"]] if "blind" in has else frame
    return Simulated(frame, reference, site, array, float(rate))
