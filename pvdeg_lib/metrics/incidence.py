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
    shift = pd.Timedelta(hours=round(ahead) if abs(ahead) > 0.8 else 0)
    sun = ephemeris(index - shift, site.latitude, site.longitude)
    return _vector(sun["apparent_zenith"].to_numpy(), sun["azimuth"].to_numpy())


def _beam(index: pd.DatetimeIndex, sun: np.ndarray, altitude: float) -> np.ndarray:
    """Direct normal irradiance [W/m2] under a clear sky: Meinel's, with Laue's term for height."""
    from pvlib.irradiance import get_extra_radiation

    thin = 0.14 * np.clip(altitude, 0, 4000) / 1000
    passed = (1 - thin) * 0.7 ** (np.maximum(sun[2], 0.02) ** -0.678) + thin
    return get_extra_radiation(index.day_of_year.to_numpy()) * passed


def _on_plane(sun: np.ndarray, beam: np.ndarray, normal: np.ndarray) -> np.ndarray:
    return beam * (np.maximum(normal @ sun, 0) + DIFFUSE)


def _fit_plane(poa: pd.Series, sun: np.ndarray, beam: np.ndarray) -> np.ndarray | None:
    """The normal of the plane that best explains the clear hours of each part of the sky."""
    patch = [np.round(axis * 12) for axis in sun]
    rank = poa.groupby(patch).rank(pct=True).to_numpy()
    light = poa.to_numpy()
    clear = (rank > 0.75) & (rank <= 0.95) & (sun[2] > 0.2) & (light > 250)
    if clear.sum() < 50:
        return None
    light, sun, beam, scale = light[clear], sun[:, clear], beam[clear], 1.0
    for _ in range(5):  # the sky's diffuse light depends on the scale that the fit finds
        scaled = np.linalg.lstsq((beam * sun).T, light - DIFFUSE * scale * beam)[0]
        scale = float(np.linalg.norm(scaled))
    misfit = np.std(light - scale * _on_plane(sun, beam, scaled / scale)) / light.mean()
    return scaled / scale if misfit < MAX_MISFIT else None


def incidence(poa: pd.Series, site: Site, array: Array) -> Incidence:
    """From ``poa`` [W/m2] in daylight at the ``site``; an ``array`` without angles is fitted."""
    sun = _sun(poa.index, site)
    beam = _beam(poa.index, sun, site.altitude or 0)
    tilt, azimuth = array.surface_tilt, 180.0 if array.surface_tilt == 0 else array.surface_azimuth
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
    """What a sensor reads at clear summer noons over what a clear sky gives, and that reading
    [W/m2].

    Without a stated plane, only a level above that of a plane facing the sun can be told.
    """
    peaks = poa[poa.dropna().groupby(day_numbers(poa.dropna().index)).idxmax()]
    if not site.located or len(peaks := peaks[peaks > 0].iloc[:730]) < 90:
        return None, 0.0
    sun = _sun(peaks.index, site)
    beam, high = _beam(peaks.index, sun, site.altitude or 0), sun[2] > np.quantile(sun[2], 0.7)
    fixed = (
        array.surface_tilt is not None and array.surface_azimuth is not None and not array.tracker
    )
    clear = (
        _on_plane(sun, beam, _vector(array.surface_tilt or 0, array.surface_azimuth or 0))
        if fixed
        else beam * (1 + DIFFUSE)
    )
    level = float(np.quantile((peaks / clear)[high], 0.75))
    return level if fixed or level > 1 else None, float(peaks[high].quantile(0.75))
