"""Power over irradiance against irradiance, by angle of incidence and temperature (nrel_talk)."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from pvdeg_lib.errors import Skip
from pvdeg_lib.methods._method import LOCATION, SENSOR, Assumptions, Method
from pvdeg_lib.metrics.incidence import Incidence, incidence
from pvdeg_lib.metrics.temperature import G_STC
from pvdeg_lib.readers.dataset import Dataset
from pvdeg_lib.results import MethodResult
from pvdeg_lib.trend.prepared import prepare_sensor

LOW_SUN = "Clear low sun"
CLOUDY_NOON = "Cloudy noon"
LOW_LIGHT = (100, 400)
"""The irradiance that both skies give [W/m2]."""
BRIGHT = (700, 1100)
"""The irradiance that serves as the reference [W/m2]: near that of the nameplate."""
SHOWN = (20, 1300)
"""Below this irradiance [W/m2] the ratio is mostly instruments' offsets; above, rows are few."""
HORIZON = 90
"""Beyond this angle of incidence [°], the sun is behind the array."""
GRAZING = 60
"""Beyond this angle of incidence [°], reflection is high."""
FACING = 45
"""Below this angle of incidence [°], reflection is nearly constant."""
CLEAR = 0.75
"""Above this share of the clear-sky irradiance, the sky is clear."""
CLOUDY = 0.6
"""Below this share it is cloudy. The gap to ``CLEAR`` allows for the clear-sky model's error."""
FAULTS = ("stuck", "dead_sensor", "outage", "snow", "odd")
"""The filters that rule out a whole day."""
BIN = 50
"""The skies are compared in bins this wide [W/m2], so that they are at like irradiance."""
MIN_ROWS = 10
"""The fewest rows for a bin's median."""
MAX_ROWS = 200_000
"""A longer record is sampled, to bound the time that the sun's positions take."""
MAX_HOURS = 1.01
"""Hourly rows, with room for rounding. In a longer one the sun moves over 15°."""


@dataclass(frozen=True)
class Bubbles:
    """``rows`` has ``irradiance`` [W/m2], ``angle`` [°], ``temperature`` [°C, or NaN] and ``sky``.

    Its ``ratio`` is power over irradiance, as a share of the nameplate's. ``relative`` is the same
    at 25 °C, in % of the median at ``BRIGHT`` irradiance.
    """

    rows: pd.DataFrame
    plane: Incidence

    @property
    def angle_name(self) -> str:
        return "solar zenith angle" if self.plane.tilt is None else "angle of incidence"

    @cached_property
    def ratio_range(self) -> tuple[float, float]:
        """An axis for all periods, which leaves out the most extreme rows."""
        ratio = self.rows["ratio"]
        low, high = np.clip(ratio.quantile([0.03, 0.99]) / ratio.median(), [0, 1.1], [0.8, 1.6])
        return float(ratio.median() * (low - 0.02)), float(ratio.median() * (high + 0.05))


def lit_rows(data: Dataset) -> pd.DataFrame:
    """The daylight rows of the corrected record's days without a fault, the dim ones included."""
    prepared = prepare_sensor(data)
    frame = prepared.frame
    days = frame.index.normalize()
    # A dim row is removed as dim whatever else is wrong, so a fault rules out its whole day.
    sound = ~days.isin(days[frame["removed"].isin(FAULTS)]) & (days <= prepared.good.index[-1])
    frame = frame[sound & frame["poa_global"].between(*SHOWN) & (frame["power"] > 0)]
    if len(frame) < 10 * MIN_ROWS:
        raise Skip(f"fewer than {10 * MIN_ROWS} daylight rows are from days without a fault")
    if frame["hours"].median() > MAX_HOURS:
        raise Skip(
            "the record is not hourly or finer, so the sun’s angle changes too much within a row"
        )
    if len(frame) > MAX_ROWS:
        frame = frame.sample(MAX_ROWS, random_state=data.system.options.seed).sort_index()
    return frame


def normalize(frame: pd.DataFrame, plane: Incidence, pdc0: float) -> Bubbles:
    """Each row's (P / P_STC) / (G / G_STC) and its sky (nrel_talk, "Animated Bubble Plot").

    Parameters
    ----------
    frame
        ``power`` P [W], ``poa_global`` G [W/m2], ``temp_factor`` and perhaps ``temp_cell`` [°C].
    plane
        Each row's angle of incidence [°] and clear-sky irradiance [W/m2].
    pdc0
        The nameplate P_STC [W].
    """
    irradiance = frame["poa_global"]
    ratio = frame["power"] / pdc0 * G_STC / irradiance
    corrected = ratio / frame["temp_factor"]
    low_sun = (plane.angle > GRAZING) & (plane.angle < HORIZON) & (irradiance > CLEAR * plane.clear)
    cloudy = (plane.angle < FACING) & (irradiance < CLOUDY * plane.clear)
    rows = pd.DataFrame(
        {
            "irradiance": irradiance,
            "ratio": ratio,
            "relative": 100 * corrected / corrected[irradiance.between(*BRIGHT)].median(),
            "angle": np.minimum(plane.angle, HORIZON),
            "temperature": frame.get("temp_cell", np.nan),
            "sky": np.select([low_sun, cloudy], [LOW_SUN, CLOUDY_NOON], ""),
        }
    )
    return Bubbles(rows, plane)


def bubbles(data: Dataset) -> Bubbles:
    """``normalize`` the ``lit_rows``."""
    frame = lit_rows(data)
    plane = incidence(frame["poa_global"], data.system.site, data.system.array)
    return normalize(frame, plane, prepare_sensor(data).pdc0)


def low_light(found: Bubbles) -> pd.DataFrame:
    """The median of ``relative`` [%] under each sky, in the low-irradiance bins that both fill."""
    rows = found.rows[found.rows["irradiance"].between(*LOW_LIGHT, inclusive="left")]
    level = (rows["irradiance"] // BIN + 0.5) * BIN
    bins = rows.groupby([level, "sky"])["relative"]
    medians = bins.median().where(bins.count() >= MIN_ROWS).unstack()
    return medians.reindex(columns=[LOW_SUN, CLOUDY_NOON]).dropna()


def periods(found: Bubbles, most: int, each: int, seed: int) -> dict[str, pd.DataFrame]:
    """A random sample of each month, quarter or run of years, by its label.

    Parameters
    ----------
    found
        The bubbles.
    most
        The most periods. The finest kind that stays within it is used.
    each
        The most rows from a period.
    seed
        That of the sample.
    """
    rows = found.rows
    year = rows.index.year.to_numpy()
    month = rows.index.month.to_numpy()
    span = -(-(year[-1] - year[0] + 1) // most)
    choices = (
        (12 * year + month, "%b %Y"),
        (4 * year + (month - 1) // 3, "%b %Y"),
        ((year - year[0]) // span, "%Y"),
    )
    key, spec = next(choice for choice in choices if len(np.unique(choice[0])) <= most)
    chosen = {}
    angle = rows["angle"].to_numpy()
    for group in np.split(np.arange(len(rows)), np.flatnonzero(np.diff(key)) + 1):
        label = " to ".join(dict.fromkeys(format(rows.index[at], spec) for at in group[[0, -1]]))
        sample = np.random.RandomState(seed).permutation(group)[:each]
        chosen[label] = rows.take(sample[np.argsort(-angle[sample])])  # small bubbles on top
    return chosen


def assumptions(found: Bubbles) -> Assumptions:
    """Each assumption, whether the data meets it, and the evidence."""
    plane, heat = found.plane, bool(found.rows["temperature"].notna().any())
    where = "No fixed plane fits the irradiance, so the sun’s zenith angle is used instead."
    if plane.tilt is not None:
        where = f"Tilt {plane.tilt:.0f}°, azimuth {plane.azimuth:.0f}°" + (
            ", estimated from clear hours where not given." if plane.estimated else "."
        )
    return [
        ("The array’s orientation is known.", not plane.estimated, where),
        (
            "Cell temperature is known.",
            heat,
            "The comparison is at 25 °C." if heat else "Cool hours will seem more efficient.",
        ),
        (
            "The sensor receives the same irradiance as the array.",
            None,
            "At low sun, shade on either one changes the ratio as much as reflection or spectrum.",
        ),
    ]


def conclude(found: Bubbles) -> MethodResult:
    """The result: the efficiency at low irradiance under each sky."""
    medians = low_light(found)
    clear, cloudy = medians.mean()
    summary = "There are too few hours of clear low sun and of cloudy noon to compare the two."
    if len(medians):
        low = medians.index[0] - BIN / 2
        high = medians.index[-1] + BIN / 2
        summary = (
            f"At {low:.0f} to {high:.0f} W/m², the relative efficiency is {clear:.0f} % with a low "
            f"sun in a clear sky, and {cloudy:.0f} % at a cloudy noon. The efficiency at "
            f"{BRIGHT[0]} to {BRIGHT[1]} W/m² is taken as 100 %."
        )
    values = {
        "clear_low_sun": clear,
        "cloudy_noon": cloudy,
        "surface_tilt": found.plane.tilt,
        "surface_azimuth": found.plane.azimuth,
    }
    return MethodResult(summary=summary, values=values)


def run(data: Dataset) -> MethodResult:
    return conclude(bubbles(data))


METHOD = Method(
    "Bubble plot", 90, (*SENSOR, LOCATION), run, prepare_sensor, settings=("options.seed",)
)
