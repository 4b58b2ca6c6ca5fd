"""Simulated systems whose faults have their own physics, and the energy that each fault took.

Snow lies and slides by Marion et al. (2013), and rows shade each other by Anderson and Jensen
(2024), both through pvlib. Soiling, strings and outages are those of the accuracy benchmark, with
storms. The weather is real where ../shared/data/weather is at hand; the cloudy climate is pvlib's
typical years of Greensboro and Sand Point, redrawn day by day.
"""

import zlib
from dataclasses import dataclass

import accuracy_simulator as base
import numpy as np
import pandas as pd
import pvlib

CLIMATES = ("sunny", "snowy", "cloudy")
CODES = {
    "outage": "outage", "strings": "outage", "soiling": "soiling", "storms": "soiling",
    "snow": "snow", "rows": "shade", "curtailment": "curtailment", "knocked": "bad_sensor",
    "dead": "dead_sensor",
}  # fmt: skip
"""What can be planted, and the finding that names it rightly."""


@dataclass(frozen=True)
class Case:
    """A record, its system file's settings, each cause's true loss [%], and the true rate."""

    frame: pd.DataFrame
    settings: dict
    losses: dict[str, float]
    rate: float


def _weather(rng, climate, days):
    if climate != "cloudy" and base.REAL.is_dir():
        return base.weather(rng, days, True, "las_vegas" if climate == "sunny" else "golden")
    stations = {"sunny": "12839.tm2", "snowy": "723170TYA.CSV"}
    station = stations.get(climate) or rng.choice(["723170TYA.CSV", "703165TY.csv"])
    return base.weather(rng, days, False, station)


def _snow(rng, sky, poa, tilt):
    """The share of output that snow leaves. It falls on dull days in frost, and slides off."""
    days = len(sky) // 24
    insolation, air = (
        sky[name].to_numpy().reshape(days, 24).mean(axis=1) for name in ("ghi", "temp_air")
    )
    dull = insolation < 0.55 * pd.Series(insolation).rolling(31, 1, center=True).max().to_numpy()
    falls = dull & (air < 1) & (rng.random(days) < 0.6)
    snowfall = pd.Series(np.repeat(falls, 24) * (sky.index.hour == 5) * 3.0, sky.index)
    sliding = rng.uniform(0.02, 0.12)
    covered = pvlib.snow.coverage_nrel(
        snowfall, poa, sky["temp_air"], tilt, slide_amount_coefficient=sliding
    )
    return 1 - 0.99 * pvlib.snow.dc_loss_nrel(covered, int(rng.choice([1, 3, 6]))).to_numpy()


def _rows(rng, sky, tilt, azimuth):
    """The share that the row in front leaves. A shaded bottom cell stops a third of the module."""
    shaded = pvlib.shading.shaded_fraction1d(
        sky["zenith"],
        sky["azimuth"],
        azimuth - 90,
        tilt,
        collector_width=1,
        pitch=rng.uniform(1.2, 1.6),
    ).fillna(0)
    direct = pvlib.irradiance.beam_component(
        tilt, azimuth, sky["zenith"], sky["azimuth"], sky["dni"]
    )
    return (
        1
        - (
            np.ceil(3 * shaded - 0.05).clip(0, 3) / 3 * direct / (direct + sky["dhi"]).clip(lower=1)
        ).to_numpy()
    )


def _storms(rng, days):
    left, pace = np.ones(days), rng.uniform(0.0004, 0.0012)
    for day in range(1, days):
        storm = rng.uniform(0.03, 0.08) if rng.random() < 1 / 100 else 0
        left[day] = 1 if rng.random() < 1 / 50 else max(left[day - 1] - pace - storm, 0.7)
    return left


def _strings(rng, days):
    """Strings of 1.5 to 4 % that fail one by one, and are all repaired once a year."""
    size, visit, out = rng.uniform(0.015, 0.04), rng.integers(365), np.zeros(days)
    for day in range(1, days):
        out[day] = 0 if day % 365 == visit else out[day - 1] + (rng.random() < 3 / 365)
    return 1 - size * out


def _outages(rng, days):
    share = np.ones(days)
    for _ in range(1 + rng.poisson(1.5 * days / 365)):
        start, length = rng.integers(30, days), int(np.exp(rng.uniform(np.log(2), np.log(60))))
        share[start : start + length] = rng.choice([0, 0, 0.5, 0.67, 0.75, 0.9])
    return share


def simulate(scenario: str, climate: str, seed: int) -> Case:
    """``scenario`` is keys of ``CODES`` joined by "+"; "blind" withholds the sensors."""
    has = set(scenario.split("+"))
    rng = np.random.default_rng([zlib.crc32(f"{scenario} {climate}".encode()), seed])
    sky, site = _weather(rng, climate, int(365.25 * rng.uniform(4, 7)))
    days, years = len(sky) // 24, np.arange(len(sky)) / 8766
    rate, tilt, azimuth = rng.uniform(-1.4, -0.2), rng.uniform(20, 35), rng.uniform(165, 195)
    poa, suns = base.in_plane(rng, sky, tilt, azimuth)
    new, cell = base.array_output(rng, sky, poa, suns, gamma := rng.uniform(-0.0045, -0.0035))
    planted = {
        "soiling": lambda: np.repeat(base._soiling(rng, days), 24),
        "storms": lambda: np.repeat(_storms(rng, days), 24),
        "strings": lambda: np.repeat(_strings(rng, days), 24),
        "snow": lambda: _snow(rng, sky, poa, tilt),
        "rows": lambda: _rows(rng, sky, tilt, azimuth),
        "outage": lambda: np.repeat(_outages(rng, days), 24),
    }
    factors = {name: make() for name, make in planted.items() if name in has}
    ceiling = (
        0.97 * new[poa > 200].quantile(rng.uniform(0.75, 0.9)) if "clipping" in has else np.inf
    )
    limit = np.full(len(sky), np.inf)
    if "curtailment" in has:
        level = np.where(
            rng.random(days) < rng.uniform(0.15, 0.35), rng.uniform(0.3, 0.75, days), np.inf
        )
        window = (np.abs(sky.index.hour - 12) <= 2) | (rng.random() < 0.5)
        limit = np.where(window, np.repeat(level, 24) * min(ceiling, new.quantile(0.99)), np.inf)
    noise_seed = rng.integers(2**32)

    def output(without: str = "") -> pd.Series:
        own = {name: factor for name, factor in factors.items() if CODES[name] != without}
        working = own.pop("outage", 1)
        dc = new * (1 + rate / 100 * years) * np.prod([np.ones(len(sky)), *own.values()], axis=0)
        ac = working * base.inverted(np.random.default_rng(noise_seed), sky, dc, ceiling)
        return base.PDC0 * (ac if without == "curtailment" else np.minimum(ac, limit))

    power, sensor = output(), poa
    causes = {CODES[name] for name in has & {*factors, "curtailment"}}
    losses = {cause: 100 * (1 - power.sum() / output(cause).sum()) for cause in causes}
    if "knocked" in has:
        turn, way = rng.uniform(3, 7), rng.uniform(0, 2 * np.pi)
        plane = tilt + turn * np.cos(way), azimuth + turn * np.sin(way) / np.sin(np.radians(tilt))
        sensor = poa.where(
            years < rng.uniform(0.25, 0.75) * years[-1], base.in_plane(rng, sky, *plane)[0]
        )
    if "dead" in has:
        start = rng.uniform(0.3, 0.8) * years[-1]
        failed = (years > start) & (years < start + rng.uniform(0.2, 0.8))
        sensor = sensor.mask(failed, np.minimum(sensor, 300) * rng.uniform(0.1, 0.5, len(sky)))
    frame = pd.DataFrame({"pac": power, "hours": 1.0})
    if "blind" not in has:
        frame["poa_global"] = sensor * (1 + 0.01 * rng.standard_normal(len(sky)))
        frame["temp_air"] = sky["temp_air"] + 0.3 * rng.standard_normal(len(sky))
        warming = (cell - sky["temp_air"]) * factors.get("snow", 1)
        frame["temp_module"] = sky["temp_air"] + 0.93 * warming + rng.standard_normal(len(sky))
    settings = {"site": site, "array": {"pdc0": base.PDC0, "gamma_pdc": gamma}}
    return Case(frame, settings, losses, float(rate))
