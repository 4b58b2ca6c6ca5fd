"""The angle at which sunlight meets an array, and its in-plane irradiance under a clear sky."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from pvdeg_lib.system.plant import Array, Site
from pvdeg_lib.timeline import day_numbers, mean_hour

MAX_MISFIT = 0.08
"""No fixed plane fits if the clear hours differ from the best one by more than this share."""
DIFFUSE = 0.1
"""A clear sky's diffuse irradiance, as a share of the direct."""
_SAMPLE = 40_000
"""About this many rows are used to compare the clock with solar time."""
HOUR_OFF = 0.8
"""A clock this far from solar time [h] is moved by whole hours."""
TRANSMITTANCE = 0.7
"""The share of direct irradiance that a clear sky passes at sea level and air mass 1."""
AIR_MASS_POWER = 0.678
"""The exponent of the air mass in ``_beam``."""
PER_KM = 0.14
"""The share of the clear sky's attenuation that each km of altitude removes [1/km]."""
HIGHEST = 4000
"""The highest altitude at which the formula of ``_beam`` is used [m]."""
HORIZON = 0.02
"""The lowest cosine of the sun's zenith angle at which that formula is used."""
CLEAR_RANKS = (0.75, 0.95)
"""A row is clear if its irradiance is between these quantiles for its position of the sun."""
HIGH_SUN = 0.2
"""A plane is fitted to the rows above this cosine of the zenith angle."""
BRIGHT = 250
"""A plane is fitted to the rows above this irradiance [W/m2]."""
MIN_ROWS = 50
"""The fewest rows to which a plane is fitted."""
_ROUNDS = 5
"""The diffuse irradiance depends on the scale that the fit finds, so the fit is repeated."""
NOON_DAYS = (90, 730)
"""The fewest and most days by which a sensor's level is judged."""
SUMMER = 0.7
"""A day is in summer if the sun's height at its peak is above this quantile."""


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
    """Direct normal irradiance [W/m2] under a clear sky.

    At the air mass m and the altitude h [km], the sky passes (1 - a h) T^(m^p) + a h of the
    extraterrestrial irradiance (Meinel and Meinel 1976; Laue 1970). T is ``TRANSMITTANCE``, p is
    ``AIR_MASS_POWER`` and a is ``PER_KM``.
    """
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
    """The angle of incidence [°] and the clear-sky irradiance [W/m2] of each row of ``poa``.

    ``poa`` [W/m2] has daylight rows only. A tilt or azimuth that ``array`` lacks is fitted to it.
    """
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

    Without a stated plane, only a level above that of a plane facing the sun can be detected.
    Otherwise, and without a location or enough days, the ratio is None.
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
