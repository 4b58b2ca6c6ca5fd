"""The angle at which sunlight meets an array, and the light that a clear sky would give it."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from pvdeg_lib.system.plant import Array, Site
from pvdeg_lib.timeline import day_numbers, mean_hour

MAX_MISFIT = 0.08
"""Clear hours that stray from a fixed plane by more than this share are not of one."""
DIFFUSE = 0.1
"""A clear sky's diffuse light, as a share of the direct."""
_SAMPLE = 40_000
HOUR_OFF = 0.8
"""A clock this far from solar time [h] is moved by whole hours."""
TRANSMITTANCE, AIR_MASS_POWER, PER_KM = 0.7, 0.678, 0.14
"""A clear sky passes (1 - a h) T^(m^p) + a h of the direct light, at the air mass m and the height
h [km] (Meinel and Meinel 1976; Laue 1970)."""
HIGHEST, HORIZON = 4000, 0.02
"""The limits of that formula: an altitude [m], and the cosine of the sun's zenith angle."""
CLEAR_RANKS, HIGH_SUN, BRIGHT, MIN_ROWS = (0.75, 0.95), 0.2, 250, 50
"""A plane is fitted to the rows between these quantiles of their part of the sky, above this cosine
of the zenith angle and this irradiance [W/m2], if there are so many."""
_ROUNDS = 5
"""The diffuse light depends on the scale that the fit finds, so the fit is repeated."""
NOON_DAYS, SUMMER = (90, 730), 0.7
"""The fewest and most days by which a sensor's level is judged, and the quantile of the sun's
height above which they are of summer."""


@dataclass(frozen=True)
class Incidence:
    """For each row, the ``angle`` [°] and the ``clear`` in-plane irradiance [W/m2].

    ``tilt`` and ``azimuth`` [°] are None where no fixed plane fits, as on a tracker. The angle is
    then the sun's from overhead.
    """

    angle: np.ndarray
    clear: np.ndarray
    tilt: float | None
    azimuth: float | None
    estimated: bool


def _vector(tilt: np.ndarray | float, azimuth: np.ndarray | float) -> np.ndarray:
    """East, north and up."""
    tilt, azimuth = np.radians(tilt), np.radians(azimuth)
    return np.array([np.sin(tilt) * np.sin(azimuth), np.sin(tilt) * np.cos(azimuth), np.cos(tilt)])


def _sun(index: pd.DatetimeIndex, site: Site) -> np.ndarray:
    """The sun's direction at daylight rows, whose clock may be whole hours off."""
    from pvlib.solarposition import ephemeris

    some = index[:: max(1, len(index) // _SAMPLE)]
    hours = ephemeris(some, site.latitude, site.longitude)["solar_time"].to_numpy()
    ahead = mean_hour(hours - 12)
    shift = pd.Timedelta(hours=round(ahead) if abs(ahead) > HOUR_OFF else 0)
    sun = ephemeris(index - shift, site.latitude, site.longitude)
    return _vector(sun["apparent_zenith"].to_numpy(), sun["azimuth"].to_numpy())


def _beam(index: pd.DatetimeIndex, sun: np.ndarray, altitude: float) -> np.ndarray:
    """Direct normal irradiance [W/m2] under a clear sky."""
    from pvlib.irradiance import get_extra_radiation

    thin = PER_KM * np.clip(altitude, 0, HIGHEST) / 1000
    passed = (1 - thin) * TRANSMITTANCE ** (np.maximum(sun[2], HORIZON) ** -AIR_MASS_POWER) + thin
    return get_extra_radiation(index.day_of_year.to_numpy()) * passed


def _on_plane(sun: np.ndarray, beam: np.ndarray, normal: np.ndarray) -> np.ndarray:
    return beam * (np.maximum(normal @ sun, 0) + DIFFUSE)


def _fit_plane(poa: pd.Series, sun: np.ndarray, beam: np.ndarray) -> np.ndarray | None:
    """The normal of the plane that best explains the clear hours of each part of the sky."""
    patch = [np.round(axis * 12) for axis in sun]
    rank = poa.groupby(patch).rank(pct=True).to_numpy()
    light = poa.to_numpy()
    clear = (rank > CLEAR_RANKS[0]) & (rank <= CLEAR_RANKS[1])
    clear &= (sun[2] > HIGH_SUN) & (light > BRIGHT)
    if clear.sum() < MIN_ROWS:
        return None
    light, sun, beam, scale = light[clear], sun[:, clear], beam[clear], 1.0
    for _ in range(_ROUNDS):
        scaled = np.linalg.lstsq((beam * sun).T, light - DIFFUSE * scale * beam)[0]
        scale = float(np.linalg.norm(scaled))
    misfit = np.std(light - scale * _on_plane(sun, beam, scaled / scale)) / light.mean()
    return scaled / scale if misfit < MAX_MISFIT else None


def incidence(poa: pd.Series, site: Site, array: Array) -> Incidence:
    """From ``poa`` [W/m2] in daylight at the ``site``; an ``array`` without angles is fitted."""
    sun = _sun(poa.index, site)
    beam = _beam(poa.index, sun, site.altitude or 0)
    tilt, azimuth = array.plane
    estimated = tilt is None or azimuth is None
    if estimated and (fitted := _fit_plane(poa, sun, beam)) is not None:
        tilt = float(np.degrees(np.arccos(fitted[2]))) if tilt is None else tilt
        azimuth = float(np.degrees(np.arctan2(*fitted[:2])) % 360) if azimuth is None else azimuth
    if tilt is None or azimuth is None:
        tilt = azimuth = None
    normal = _vector(tilt or 0.0, azimuth or 0.0)
    angle = np.degrees(np.arccos(np.clip(normal @ sun, -1, 1)))
    return Incidence(angle, _on_plane(sun, beam, normal), tilt, azimuth, estimated)


def clear_noon_level(poa: pd.Series, site: Site, array: Array) -> tuple[float | None, float]:
    """A sensor's reading at clear summer noons over a clear sky's, and that reading [W/m2].

    Without a stated plane, only a level above that of a plane facing the sun can be told.
    """
    peaks = poa[poa.dropna().groupby(day_numbers(poa.dropna().index)).idxmax()]
    peaks = peaks[peaks > 0].iloc[: NOON_DAYS[1]]
    if not site.located or len(peaks) < NOON_DAYS[0]:
        return None, 0.0
    sun = _sun(peaks.index, site)
    beam = _beam(peaks.index, sun, site.altitude or 0)
    high = sun[2] > np.quantile(sun[2], SUMMER)
    (tilt, azimuth), clear, fixed = array.plane, beam * (1 + DIFFUSE), False
    if tilt is not None and azimuth is not None and not array.tracker:
        clear, fixed = _on_plane(sun, beam, _vector(tilt, azimuth)), True
    level = float(np.quantile((peaks / clear)[high], CLEAR_RANKS[0]))
    return level if fixed or level > 1 else None, float(peaks[high].quantile(CLEAR_RANKS[0]))
