"""Horizontal irradiance on the plane of an array, whose geometry is inferred if it is not given."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import optimize

from pvdeg_lib.errors import Skip
from pvdeg_lib.metrics.temperature import G_STC
from pvdeg_lib.system.plant import Array, Site, Tracker
from pvdeg_lib.timeline import DEGREES_AN_HOUR, clock_hours, day_numbers, mean_hour, wrapped

ALBEDO = 0.2
"""The share of irradiance that grass or gravel reflects."""
SAMPLE = 3000
"""The most rows to which a geometry is fitted."""
MIN_ROWS = 200
"""The fewest rows that are transposed, or to which a geometry is fitted."""
HEAT_LOSS = 0.11
"""The share of power that an open rack loses to heat at 1000 W/m2: 28 °C at 0.4 %/°C."""
LOW_SUN = 87
"""The zenith angle [°] beyond which all irradiance is taken as diffuse."""
CLEAR_RANK = 0.8
"""The sun's path is fitted to the rows above this quantile of their hour and month."""
LIT = 50
"""The sun's path is fitted to the rows above this irradiance [W/m2]."""
SUNNY = 300
"""A geometry is fitted to the rows above this direct normal irradiance [W/m2]."""
HIGH_SUN = 78
"""A geometry is fitted to the rows below this zenith angle [°]."""
UNLIMITED = (0.1, 0.9)
"""A geometry is fitted to the rows with power between these shares of the peak."""
TOP = 0.995
"""The quantile of power that is taken as the peak."""
QUARTER_DAYS = 91
"""Each period of this many days has its own level in the fit of a geometry."""
DARKEST = 20
"""The lowest in-plane irradiance in that fit [W/m2], which keeps its logarithm finite."""
GROUND_COVERS = (0.25, 0.35, 0.5)
"""The ground coverage ratios of the trackers that are tried."""
_SIMPLEX = np.array([[0, 20], [10, 20], [0, 30]])
"""Where the search starts: tilts towards the east and the equator [°]."""
_SEARCH = {"xatol": 0.5, "fatol": 1e-4}
"""The search stops at these changes of the tilts [°] and of the misfit."""
_MOST_ROWS = 100_000
"""A longer record is thinned to about this many rows to fit the sun's path."""


@dataclass(frozen=True)
class Geometry:
    """A plane's ``tilt`` and ``azimuth`` [°], or a ``tracker``; ``inferred`` if from the data."""

    tilt: float = 0.0
    azimuth: float = 180.0
    tracker: Tracker | None = None
    inferred: bool = False

    def __str__(self) -> str:
        if self.tracker:
            return "a single-axis tracker"
        return f"a plane tilted {self.tilt:.0f}° towards {self.azimuth:.0f}°"


def _place(ghi: pd.Series) -> tuple[float, float]:
    """The latitude whose sun best fits the clear hours, and the longitude of the record's noon."""
    from pvlib.solarposition import declination_spencer71

    time, values = clock_hours(ghi.index), ghi.to_numpy()
    noon = mean_hour(time, values)
    rank = ghi.groupby([ghi.index.month, (time % 24).astype(int)]).rank(pct=True).to_numpy()
    rows = np.flatnonzero((rank > CLEAR_RANK) & (values > LIT))[:: max(1, len(ghi) // _MOST_ROWS)]
    tilt = declination_spencer71(ghi.index.day_of_year.to_numpy()[rows])
    turn = np.cos(np.pi / 12 * (time[rows] - noon))
    # The cosine of the zenith angle is sin(lat) sin(decl) + cos(lat) cos(decl) cos(hour angle).
    design = np.column_stack([np.sin(tilt), np.cos(tilt) * turn, np.ones(len(rows))])
    north, up, _ = np.linalg.lstsq(design, values[rows])[0]
    offset = ghi.index[0].utcoffset().total_seconds() / 3600
    longitude = DEGREES_AN_HOUR * wrapped(12 + offset - noon)
    return float(np.degrees(np.arctan2(north, up))), float(longitude)


def sky_parts(ghi: pd.Series, site: Site, zone_known: bool) -> pd.DataFrame:
    """The sun's position, and the direct and diffuse irradiance by Erbs et al. (1982).

    ``ghi`` is horizontal irradiance [W/m2], indexed by the middle of each row. Without coordinates
    or a time zone, the sun's path is taken from ``ghi`` itself.

    Returns ``ghi``, ``dni``, ``dhi`` and the extraterrestrial ``extra`` [W/m2], and the sun's
    ``zenith`` and ``azimuth`` [°], for the rows with irradiance above zero.
    """
    from pvlib import irradiance, solarposition

    lit = ghi[ghi > 0]
    if len(lit) < MIN_ROWS:
        raise Skip("too few rows have horizontal irradiance")
    place = (site.latitude, site.longitude) if site.located and zone_known else _place(lit)
    sun = solarposition.ephemeris(lit.index, site.latitude or place[0], place[1])
    zenith = sun["apparent_zenith"].to_numpy()
    day = lit.index.day_of_year.to_numpy()
    parts = irradiance.erbs(lit.to_numpy(), zenith, day, max_zenith=LOW_SUN)
    columns = {
        "ghi": lit,
        "dni": parts["dni"],
        "dhi": parts["dhi"],
        "zenith": zenith,
        "azimuth": sun["azimuth"],
    }
    return pd.DataFrame(columns).assign(extra=irradiance.get_extra_radiation(day))


def rotation(sky: pd.DataFrame, tracker: Tracker) -> np.ndarray:
    """A tracker's angle [°], positive towards the west for an axis that points south."""
    from pvlib.tracking import singleaxis

    angles = sky["zenith"].to_numpy(), sky["azimuth"].to_numpy()
    settings = (
        tracker.axis_tilt,
        tracker.axis_azimuth,
        tracker.max_angle,
        tracker.backtrack,
        tracker.gcr,
    )
    return np.nan_to_num(singleaxis(*angles, *settings)["tracker_theta"])


def on_plane(sky: pd.DataFrame, geometry: Geometry, angle: np.ndarray | None = None) -> np.ndarray:
    """In-plane irradiance [W/m2] by Hay and Davies (1980), for each row of ``sky_parts``.

    ``angle`` is a tracker's measured angle [°] in either sense, NaN where it follows the sun.
    """
    from pvlib import irradiance, tracking

    tilt, azimuth = geometry.tilt, geometry.azimuth
    if tracker := geometry.tracker:
        turned = rotation(sky, tracker)
        if angle is not None:
            turned = np.where(np.isnan(angle), turned, angle * np.sign(np.nansum(angle * turned)))
        surface = tracking.calc_surface_orientation(turned, tracker.axis_tilt, tracker.axis_azimuth)
        tilt, azimuth = surface["surface_tilt"], surface["surface_azimuth"]
    names = ("zenith", "azimuth", "dni", "ghi", "dhi", "extra")
    light = irradiance.get_total_irradiance(
        tilt, azimuth, *(sky[name].to_numpy() for name in names), albedo=ALBEDO, model="haydavies"
    )
    return np.nan_to_num(light["poa_global"]).clip(0)


def geometry_of(sky: pd.DataFrame, power: pd.Series, array: Array) -> Geometry:
    """The stated geometry, or else the plane or tracker whose irradiance best fits ``power`` [W].

    The misfit is the mean absolute logarithm of power over irradiance, about each quarter's median.
    """
    tilt, azimuth = array.plane
    if array.tracker or (tilt is not None and azimuth is not None):
        return Geometry(tilt or 0.0, azimuth or 0.0, array.tracker)
    share = power.reindex(sky.index) / power.quantile(TOP)
    sunny = (sky["dni"] > SUNNY) & (sky["zenith"] < HIGH_SUN)
    rows = np.flatnonzero(sunny & share.between(*UNLIMITED))
    if len(rows) < MIN_ROWS:
        raise Skip("too few sunny rows show the array's direction; give its tilt and azimuth")
    rows = rows[np.linspace(0, len(rows) - 1, min(SAMPLE, len(rows))).astype(int)]
    sky, logs = sky.iloc[rows], np.log(share.to_numpy()[rows])
    quarter = day_numbers(sky.index) // QUARTER_DAYS

    def plane(free: np.ndarray) -> Geometry:
        """From its tilts towards the east and the north [°], which have no pole at a level one."""
        return Geometry(
            float(np.hypot(*free)) if tilt is None else tilt,
            float(np.degrees(np.arctan2(*free)) % 360) if azimuth is None else azimuth,
            inferred=True,
        )

    def misfit(geometry: Geometry) -> float:
        suns = np.maximum(on_plane(sky, geometry), DARKEST) / G_STC
        apart = pd.Series(logs - np.log(suns * (1 - HEAT_LOSS * suns)))
        return float((apart - apart.groupby(quarter).transform("median")).abs().mean())

    start = _SIMPLEX * [1, np.sign(np.cos(np.radians(sky["azimuth"])).mean())]
    options = _SEARCH | {"initial_simplex": start}
    found = optimize.minimize(
        lambda x: misfit(plane(x)), start[0], method="Nelder-Mead", options=options
    )
    tried = [plane(found.x)]
    if tilt is None:
        tried += [Geometry(tracker=Tracker(gcr=gcr), inferred=True) for gcr in GROUND_COVERS]
    return min(tried, key=misfit)
