"""What the model assumes before it sees a record.

Levels are in per cent (100 ln), and slopes in %/yr. These are our own judgements, checked against
simulated systems with tuning seeds and against real ones. docs/model.md gives their reasons.
"""

from typing import NamedTuple

import numpy as np

from pvdeg_lib.trend.model.ratio import Component


class Mixture(NamedTuple):
    """Normal distributions, its modes, with their ``weights``. In the first, nothing is wrong."""

    weights: np.ndarray
    means: np.ndarray
    deviations: np.ndarray


def _mixture(*modes: tuple[float, float, float]) -> Mixture:
    return Mixture(*np.array(modes).T)


RATE = 30.0
"""The deviation of the array's own rate: so wide that the data alone decide."""
SHORT_YEARS = 1.5
"""A shorter record cannot tell a trend from the season."""
SHORT_RATE = 1.0
"""The deviation of the rate in such a record."""
PLAUSIBLE = _mixture((0.92, -0.9, 0.8), (0.075, -2.0, 1.6), (0.005, -3.0, 4.0))
"""Rates that arrays have. It only weighs rival sets of steps, and never pulls on a rate."""
SLOPES: dict[Component, Mixture] = {
    # Most sensors are sound. Those that are not mostly fade, as domes cloud and cells yellow.
    "sensor": _mixture((0.9, 0, 0.02), (0.065, -0.7, 0.7), (0.035, 0.8, 0.7)),
    # A satellite's record is rather steady. A station is a sensor like any other.
    "reference": _mixture((0.97, 0, 0.05), (0.03, 0, 1.0)),
    # Clear skies follow aerosols, which in some regions have fallen for decades. The envelope
    # stands still meanwhile, and so falls behind the true sky.
    "sky": _mixture((0.88, 0, 0.06), (0.12, -0.2, 0.3)),
    "weather": _mixture((1, 0, 0.25)),
}
"""The trend of each component that is not the array."""
JUNIOR_SKY = _mixture((0.78, 0, 0.06), (0.22, 0, 0.9))
"""Clear skies beside a reference. The user chose that as the authority, so where the two disagree
it is believed first, and the interval covers the other."""
RENEWED = _mixture((1e-9, 0, 0.02), (0.9, -1.0, 0.8), (0.1, 0.7, 0.8))
"""The trend of a sensor that fades and is exchanged."""
RENEWAL_ODDS = 0.5
"""The odds that a sensor with steps is such a sensor."""
RECALIBRATION = 1.5
"""The deviation [%] by which each of its steps differs from undoing the drift since the last."""
CALIBRATED = _mixture((1, 0, 0.04))
"""That of a sensor that the user says is kept calibrated."""
ANY_SLOPE = 2.5
"""Wider than every mode above. Fits are made with it, and then reweighted to each mode."""

STEPS_PER_YEAR: dict[Component, float] = {
    "array": 0.1,
    "sensor": 0.1,
    "reference": 0.1,
    "sky": 0.02,
}
RISE_AGAIN = 0.05
"""How much rarer an array's second lasting rise is than its first."""
STEP = 6.0
"""The deviation of a step's size. One that is plainly larger is given its own size."""
NEW_INVERTER = 2.0
"""The same where one inverter replaces another, whose efficiency is nearly the same."""
STEP_DAYS = 7
"""For how many days a proposed date stands, besides those of a gap before it."""
STEP_DAYS_BLURRED = 30
"""The same without a sensor, where weather blurs the date."""
AFTER_GAP = 0.03
"""The chance of a step across a long gap, which is when equipment is exchanged."""
BEND_CHANCE = 0.05
"""The chance that the rate changes within a record."""
BEND = 2.5
"""The deviation of that change."""
BEND_AGAIN = 10
"""How much likelier each further bend is: a curve takes several."""
EARLY_CHANCE = 0.5
"""The chance of an early loss in a new array."""
EARLY = 2.0
"""Its deviation."""
EARLY_YEARS = 0.2
"""Its time constant."""

LOSS = _mixture(
    (3.0, 0, 0.12),
    *((weight, -depth, 0.35 * depth) for weight, depth in
      ((0.01, 1), (0.08, 2), (0.2, 4), (0.15, 8), (0.1, 16), (0.05, 32), (0.02, 70))),
    (0.01, 4, 1.5), (0.01, 15, 15),
)  # fmt: skip
"""The loss at the start of a stretch between two proposed dates: none, soiling that a cleaning
left, or strings that are out. A rise, as from a covered sensor, is rare. The weights count as so
many stretches, and the record's own stretches add to them."""
UNEVEN = 0.06
"""Soiling is uneven, so a line through a stretch misses its start by this share of its sag."""
REPAIR_DAYS = 120
"""A loss that lasts longer is ever less likely, and is then rather a step."""
REPAIR_DELAY = 120
"""The scale [days] of the normal tail by which it becomes less likely."""
LONG_OVERDUE = 5
"""Beyond this many times that scale, the tail turns exponential."""
RISE_DAYS = 60
"""A temporary rise is less likely by a factor e for each such time that it lasts."""
SOILING = _mixture(
    (3.0, 0, 0.0003),
    *((0.01, -pace, 0.35 * pace) for pace in (0.012, 0.025, 0.05, 0.1, 0.2, 0.4)),
    (0.003, 0.08, 0.03),
)
"""The soiling rate within a stretch [%/day]. It is positive if the sensor is soiled."""
SOILING_DAYS = 270
"""After this long without a cleaning, soiling has stopped growing."""
CLEANING_DAYS = 180
"""A longer wait for a cleaning begins to be unlikely."""

TEMPERING = 25
"""Each loss is fitted by a prior that is only roughly right, and the errors add up. With this many
stretches in loss, the data count half: in the evidence between sets of steps, and in the
interval."""

SEASONS = np.array([0.4, 1, 2.5, 6, 15, 40])
"""What the deviation of the yearly harmonic's terms may be."""
SEASON_DECAY = 1.5
"""The deviation of the nth harmonic's terms is less by this power of n."""
CHANGING_SEASON = _mixture((0.6, 0, 0.01), (0.25, 0, 0.4), (0.1, 0, 1), (0.05, 0, 2.5))
"""By how much the season of output over a sensor differs between years."""
SEASON_MEMORY = 3.0
"""The time in which that difference falls to 1/e [years]."""
SLOW_ERROR: dict[Component, tuple[float, float]] = {
    "sensor": (0.4, 2.5),
    "peers": (0.3, 2.5),
    "reference": (0.7, 2.0),
    "sky": (0.8, 2.0),
    "weather": (3.0, 1.8),
}
"""The slow error of a ratio, by its lower component: the median and factor of a lognormal prior."""
YEARS: dict[Component, float] = {"reference": 0.5, "sky": 0.8, "weather": 2.5}
"""Without a sensor, whole years run high or low by at least this much, through haze and heat. A
few years cannot show it, so it is assumed."""
MEMORIES = (0.15, 0.5, 1.6)
"""The times in which that error may fall to 1/e [years]."""
