"""Power over irradiance against irradiance, by angle of incidence and temperature (nrel_talk)."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from pvdeg_lib.errors import Skip
from pvdeg_lib.methods._method import LOCATION, SENSOR, Method
from pvdeg_lib.metrics.incidence import Incidence, incidence
from pvdeg_lib.metrics.temperature import G_STC
from pvdeg_lib.readers.dataset import Dataset
from pvdeg_lib.results import MethodResult
from pvdeg_lib.trend.prepared import prepare_sensor

LOW_SUN, CLOUDY_NOON = "Clear low sun", "Cloudy noon"
LOW_LIGHT = (100, 400)
BRIGHT = (700, 1100)
SHOWN = (20, 1300)
FAULTS = ("stuck", "dead_sensor", "outage", "snow", "odd")
BIN = 50
MIN_ROWS = 10
MAX_ROWS = 200_000


@dataclass(frozen=True)
class Bubbles:
    """``rows`` has ``irradiance`` [W/m2], ``angle`` [°], ``temperature`` [°C, or NaN] and ``sky``.

    Its ``ratio`` is power over irradiance, as a share of the nameplate's. ``relative`` is the same
    at 25 °C, in % of the median in bright light.
    """

    rows: pd.DataFrame
    plane: Incidence

    @property
    def angle_name(self) -> str:
        return "angle of the sun from overhead" if self.plane.tilt is None else "angle of incidence"

    @property
    def ratio_range(self) -> tuple[float, float]:
        """An axis for all periods, which leaves out the most extreme rows."""
        ratio = self.rows["ratio"]
        low, high = np.clip(ratio.quantile([0.03, 0.99]) / ratio.median(), [0, 1.1], [0.8, 1.6])
        return float(ratio.median() * (low - 0.02)), float(ratio.median() * (high + 0.05))


def bubbles(data: Dataset) -> Bubbles:
    """The lit rows of the corrected record's sound days, including those too dim for a rate."""
    prepared = prepare_sensor(data)
    frame = prepared.frame
    days = frame.index.normalize()
    # A dim row is removed as dim whatever else ails it, so a fault rules out its whole day.
    sound = ~days.isin(days[frame["removed"].isin(FAULTS)]) & (days <= prepared.good.index[-1])
    frame = frame[sound & frame["poa_global"].between(*SHOWN) & (frame["power"] > 0)]
    if len(frame) < 10 * MIN_ROWS:
        raise Skip(f"fewer than {10 * MIN_ROWS} lit rows are from days without a fault")
    if frame["hours"].median() > 1.01:
        raise Skip("the record is not hourly or finer, so its rows have no one angle of the sun")
    if len(frame) > MAX_ROWS:
        frame = frame.sample(MAX_ROWS, random_state=data.system.options.seed).sort_index()
    light = frame["poa_global"]
    plane = incidence(light, data.system.site, data.system.array)
    ratio = frame["power"] / prepared.pdc0 * G_STC / light
    corrected = ratio / frame["temp_factor"]
    low_sun = (plane.angle > 60) & (plane.angle < 90) & (light > 0.75 * plane.clear)
    cloudy = (plane.angle < 45) & (light < 0.6 * plane.clear)
    rows = pd.DataFrame(
        {
            "irradiance": light,
            "ratio": ratio,
            "relative": 100 * corrected / corrected[light.between(*BRIGHT)].median(),
            "angle": np.minimum(plane.angle, 90),
            "temperature": frame.get("temp_cell", np.nan),
            "sky": np.select([low_sun, cloudy], [LOW_SUN, CLOUDY_NOON], ""),
        }
    )
    return Bubbles(rows, plane)


def low_light(found: Bubbles) -> pd.DataFrame:
    """The median of ``relative`` under each sky, in the bins of low light that both skies fill."""
    rows = found.rows[found.rows["irradiance"].between(*LOW_LIGHT, inclusive="left")]
    level = (rows["irradiance"] // BIN + 0.5) * BIN
    bins = rows.groupby([level, "sky"])["relative"]
    medians = bins.median().where(bins.count() >= MIN_ROWS).unstack()
    return medians.reindex(columns=[LOW_SUN, CLOUDY_NOON]).dropna()


def periods(found: Bubbles, most: int, each: int, seed: int) -> dict[str, pd.DataFrame]:
    """Up to ``each`` rows from each month, quarter or run of years: the finest within ``most``."""
    rows = found.rows
    year, month = rows.index.year.to_numpy(), rows.index.month.to_numpy()
    span = -(-(year[-1] - year[0] + 1) // most)
    choices = (
        (12 * year + month, "%b %Y"),
        (4 * year + (month - 1) // 3, "%b %Y"),
        ((year - year[0]) // span, "%Y"),
    )
    key, spec = next(choice for choice in choices if len(np.unique(choice[0])) <= most)
    chosen = {}
    for _, group in rows.groupby(key):
        label = " to ".join(dict.fromkeys(format(at, spec) for at in group.index[[0, -1]]))
        sample = group.sample(min(each, len(group)), random_state=seed)
        chosen[label] = sample.sort_values("angle", ascending=False)  # small bubbles on top
    return chosen


def assumptions(found: Bubbles) -> list[tuple[str, bool | None, str]]:
    plane, heat = found.plane, bool(found.rows["temperature"].notna().any())
    where = "No fixed plane fits the irradiance, so the sun’s angle from overhead stands in."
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
            "The sensor sees the light that the array sees.",
            None,
            "At low sun, shade on either one moves the ratio as much as reflection or spectrum.",
        ),
    ]


def conclude(found: Bubbles) -> MethodResult:
    medians = low_light(found)
    clear, cloudy = medians.mean()
    summary = "There are too few hours of clear low sun and of cloudy noon to compare the two."
    if len(medians):
        low, high = medians.index[0] - BIN / 2, medians.index[-1] + BIN / 2
        summary = (
            f"At {low:.0f} to {high:.0f} W/m², power over irradiance is {clear:.0f} % of its value "
            f"in bright light under a clear low sun, and {cloudy:.0f} % under a cloudy noon."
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


METHOD = Method("Bubble plot", 90, (*SENSOR, LOCATION), run, prepare_sensor)
