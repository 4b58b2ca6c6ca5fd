"""A lasting change in how output follows the irradiance sensor through the day.

Three hypotheses compete: the sensor was turned, an array that faces another way was added, or
irradiance began to be sampled at another moment of the interval.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd

from pvdeg_lib.metrics import clear_sky
from pvdeg_lib.quality.proof import proves
from pvdeg_lib.timeline import YEAR_DAYS, clock_hours, day_numbers, sun_places

BRIGHT = 200
"""Dimmer rows are not compared [W/m2]."""
MIN_DAYS = 90
"""The days with data that each side of a change needs."""
MIN_EFFECT = 0.01
"""A change must move the hours of a day against each other by this share, as a root mean square."""
MIN_LAG = 0.2
"""The smallest change of the sampling time that counts [h]. A spot value beside an hourly mean
makes 0.5 h."""
MIN_RISE = 0.05
"""Output must rise by this share for an added array."""
_OUTLIER = 0.5
"""Rows are winsorized at this difference of logarithms from their day and place of the sun."""


@dataclass(frozen=True)
class PlaneChange:
    """From ``day`` on, the array receives ``irradiance`` [W/m2], and not what the sensor reads.

    ``size`` is the angle of the turn [°], or the change of the sampling time [h].
    """

    day: int
    kind: Literal["sensor", "array", "sampling"]
    size: float
    irradiance: pd.Series


@dataclass(frozen=True)
class _Rows:
    """The ``day`` and ``place`` of the sun of the rows that are compared, both counted from 0."""

    day: np.ndarray
    place: np.ndarray

    def within(self, table: np.ndarray) -> np.ndarray:
        """Each column without the mean of its day and that of its place of the sun."""
        table = table.reshape(len(self.day), -1).astype(float)
        for groups in (self.day, self.place) * 3:
            count = np.maximum(np.bincount(groups), 1)
            for column in table.T:
                column -= (np.bincount(groups, column) / count)[groups]
        return table

    def fit(
        self, values: np.ndarray, terms: np.ndarray, since: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """The coefficients of ``terms`` that act with the weights ``since``, and their effect."""
        design = self.within(terms * since[:, None])
        coefficients = np.linalg.lstsq(design, values)[0]
        return coefficients, design @ coefficients

    def likeliest_day(self, values: np.ndarray, terms: np.ndarray) -> int:
        """The day on which the cumulative sum of the regression's score lies furthest from zero."""
        terms = terms - pd.DataFrame(terms).groupby(self.day).transform("mean").to_numpy()
        scores = np.column_stack([np.bincount(self.day, term * values) for term in terms.T])
        share = np.cumsum(np.bincount(self.day, (terms**2).sum(axis=1)))
        share = (share / share[-1])[MIN_DAYS:-MIN_DAYS]
        so_far = np.cumsum(scores, axis=0)[MIN_DAYS:-MIN_DAYS] - share[:, None] * scores.sum(axis=0)
        gain = (so_far @ np.linalg.pinv(terms.T @ terms) * so_far).sum(axis=1)
        gain /= np.maximum(share * (1 - share), 1e-9)
        return MIN_DAYS + 1 + int(gain.argmax())

    def contrast(self, values: np.ndarray, side: np.ndarray) -> np.ndarray:
        """At each place of the sun, the mean on one ``side`` less that on the other."""
        means = pd.Series(values).groupby([side, self.place]).agg(["mean", "size"])
        means = means.loc[means["size"] >= 8, "mean"].unstack(0).reindex(columns=[False, True])
        return (means[True] - means[False]).to_numpy()


def _whose(rows: _Rows, logs: list[np.ndarray], terms: np.ndarray, later: np.ndarray) -> int:
    """Which of the ``logs`` changed its own shape most. The sun is the witness, on sunny rows."""
    effects = [rows.fit(rows.within(values)[:, 0], terms, later)[1] for values in logs]
    return int(np.argmax([effect.std() for effect in effects]))


def find_plane_change(power: pd.Series, irradiance: pd.Series) -> PlaneChange | None:
    """The change that explains a new shape of power over irradiance, if one proves itself.

    With x the ``clear_sky.turning_terms`` or the relative slope of irradiance in time, the model is
        ln(P / G) = a(day) + b(place of the sun) + [t >= day of the change] x · c
    """
    output, sensed, days = power.to_numpy(), irradiance.to_numpy(), day_numbers(power.index)
    time = clock_hours(power.index)
    slope = np.gradient(sensed, time) / np.fmax(sensed, BRIGHT)
    # The top of each month may be clipped.
    top = power.groupby(days // 30).transform("max").to_numpy()
    used = (sensed > BRIGHT) & (output > 0.02 * top) & (output < 0.97 * top) & np.isfinite(slope)
    dates, day = np.unique(days[used], return_inverse=True)
    if len(dates) <= 2 * MIN_DAYS + 1 or np.ptp(dates) < 1.3 * YEAR_DAYS:
        return None
    clear = clear_sky.clear_sky(irradiance)
    turning, rows = (
        clear_sky.turning_terms(irradiance, clear),
        _Rows(day, sun_places(power.index)[used]),
    )
    ratio = np.log(output[used] / sensed[used])
    values = rows.within(rows.within(ratio).clip(-_OUTLIER, _OUTLIER))[:, 0]
    rivals = []
    for terms in (turning[used], slope[used, None]):
        first = rows.likeliest_day(values, terms)
        rivals.append((first, terms, *rows.fit(values, terms, day >= first)))
    first, terms, coefficients, effect = max(rivals, key=lambda rival: rival[-1].std())
    later = day >= first
    gradual = rows.fit(values, terms, dates[day] - dates[0])[1]  # as growing shade is
    if effect.std() < max(gradual.std(), MIN_EFFECT * later.std()):
        return None
    sound = rows.contrast(values - effect, dates[day] // 7 % 2 == 0)
    before, after = (rows.contrast(one, later) for one in (values, values - effect))
    if not proves(before, after, sound, 0.3 * float(np.nanmedian(np.abs(before)))):
        return None
    start = int(dates[first])
    if terms.shape[1] == 1:
        lag = float(coefficients[0])
        # Of the two stretches, that in which the sensor and the power agree less is moved.
        base = np.polyfit(slope[used][~later], ratio[~later], 1)[0]
        shift = np.where(days >= start, lag, 0) - (lag if abs(base + lag) < abs(base) else 0)
        moved = pd.Series(np.interp(time + shift, time, sensed, np.nan, np.nan), power.index)
        return PlaneChange(start, "sampling", -lag, moved) if abs(lag) >= MIN_LAG else None
    sunny = (clear_sky.sky_classes(clear_sky.directness(irradiance, clear)) == clear_sky.SUNNY)[
        used
    ]
    logs = [np.log(one[used][sunny]) for one in (sensed, output)]
    sensor = _whose(_Rows(day[sunny], rows.place[sunny]), logs, terms[sunny], later[sunny]) == 0
    near = np.abs(day - first) < MIN_DAYS
    if not sensor and np.median(ratio[near & later]) - np.median(ratio[near & ~later]) < MIN_RISE:
        return None
    factor = np.exp(np.where(days >= start, np.nan_to_num(turning) @ coefficients, 0))
    angle = float(np.degrees(np.linalg.norm(coefficients)))
    return PlaneChange(start, "sensor" if sensor else "array", angle, irradiance * factor)
