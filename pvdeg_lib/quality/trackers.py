"""Trackers that are stowed, and rows that stall."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from pvdeg_lib.metrics.clear_sky import CLEAR
from pvdeg_lib.timeline import YEAR_DAYS, clock_hours, day_numbers, mean_hour, sun_places, wrapped

STOWED = 15.0
"""A tracker this far from its usual angle at that hour and season is stowed or stalled [°]."""
TURN = 17.0  # °/h by which a tracker turns around noon
MAX_TURN = 55.0  # °
WINDOW_DAYS = 20  # the stalled share is fitted in windows of this length
MIN_ROWS = 40  # the fewest rows in a window
MIN_COST = 0.08  # %; stalling is reported if it takes this much more energy each year
MIN_SIGMAS = 3.5  # the same in standard errors
_LIMIT = 0.25
"""Departures from the day's mean are winsorized at this logarithm."""
FORTNIGHT = 15
"""The usual angle is that of the same quarter of an hour within this many days of the year."""
DIRECT = 0.88
"""The direct share of the irradiance under a clear sky. It falls with the square of the
clearness."""
MIN_YEARS = 1.5


@dataclass(frozen=True)
class Stalling:
    """The ``factor`` by which stalled rows lower each row's power, relative to the first year; and
    the ``pace`` at which they take energy [%/yr], which is zero unless it clearly grows.
    """

    factor: np.ndarray
    pace: float


def stowed(angle: pd.Series) -> np.ndarray:
    """The rows in which a tracker's ``angle`` [°] is not what it usually is."""
    slot = (clock_hours(angle.index) % 24 * 4).astype(int)
    usual = angle.groupby([day_numbers(angle.index) % YEAR_DAYS // FORTNIGHT, slot]).transform(
        "median"
    )
    return ((angle - usual).abs() > STOWED).to_numpy()


def find_stalling(frame: pd.DataFrame, usable: np.ndarray) -> Stalling | None:
    """The share f of the rows that lie flat, from the shape of each day.

    A flat row gets cos R of the direct irradiance of one that has turned by R. So within a day
    ln(P / G) = c - f b (1 - cos R), with b the direct share of the irradiance. Degradation only
    moves c.

    Parameters
    ----------
    frame
        With ``power`` [W], ``poa_global`` [W/m2] and ``temp_factor``.
    usable
        The rows in high irradiance and without another fault.
    """
    light, time = frame["poa_global"].fillna(0).clip(lower=0), clock_hours(frame.index)
    from_noon = wrapped(time - mean_hour(time, light.to_numpy()))
    places, days = sun_places(frame.index), day_numbers(frame.index)
    clearness = (light / light.groupby(places).transform("quantile", CLEAR)).fillna(0).clip(upper=1)
    turned = np.radians(np.minimum(TURN * np.abs(from_noon), MAX_TURN))
    gain = DIRECT * clearness.to_numpy() ** 2 * (1 - np.cos(turned))
    logs = np.log((frame["power"] / light / frame["temp_factor"])[usable])
    table = pd.DataFrame({"x": gain[usable], "y": logs.to_numpy()})
    within_day = table["y"] - table["y"].groupby(days[usable]).transform("median")
    table["y"] -= within_day.groupby(places[usable]).transform("median")
    table = (table - table.groupby(days[usable]).transform("mean")).clip(-_LIMIT, _LIMIT)
    terms = pd.DataFrame(
        {"xx": table["x"] ** 2, "xy": table["x"] * table["y"], "rows": 1, "day": days[usable]}
    )
    sums = terms.groupby(days[usable] // WINDOW_DAYS).sum().query("rows >= @MIN_ROWS and xx > 0")
    if len(sums) * WINDOW_DAYS < MIN_YEARS * YEAR_DAYS:
        return None
    # A window that says little is drawn to the line through all of them.
    middle = (sums["day"] / sums["rows"]).to_numpy()
    share = (-sums["xy"] / sums["xx"]).to_numpy()
    years, weight = (middle - middle[0]) / YEAR_DAYS, sums["xx"].to_numpy()
    line, covariance = np.polyfit(years, share, 1, w=np.sqrt(weight), cov=True)
    shrinkage = np.median(weight) / (np.median(weight) + 2 * weight)
    share = share + shrinkage * (np.polyval(line, years) - share)
    pace = 100 * line[0] * np.average(gain, weights=light)
    if pace < MIN_COST or line[0] < MIN_SIGMAS * np.sqrt(covariance[0, 0]):
        return None
    share -= np.median(share[years < 1])
    return Stalling(np.exp(-np.interp(days, middle, share) * gain), float(pace))
