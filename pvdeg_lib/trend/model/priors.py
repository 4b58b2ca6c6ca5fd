"""What the model assumes before it sees a record.

Levels are in per cent (100 ln), and slopes in %/yr. These are our own judgements, checked against
simulated systems with tuning seeds and against the real ones in docs/accuracy.md.
"""

from typing import NamedTuple

import numpy as np

from pvdeg_lib.trend.model.ratio import Party


class Mixture(NamedTuple):
    """Normal distributions with their ``weights``. The first is the spike: nothing is wrong."""

    weights: np.ndarray
    means: np.ndarray
    deviations: np.ndarray


def _mixture(*components: tuple[float, float, float]) -> Mixture:
    return Mixture(*np.array(components).T)


RATE = 30.0
"""The deviation of the array's own rate: so wide that the data alone decide."""
SHORT_YEARS, SHORT_RATE = 1.5, 1.0
"""A shorter record cannot tell a trend from the season, so its rate is held within the second."""
PLAUSIBLE = _mixture((0.92, -0.9, 0.8), (0.075, -2.0, 1.6), (0.005, -3.0, 4.0))
"""Rates that arrays have. It only weighs rival sets of steps, and never pulls on a rate."""
SLOPES: dict[Party, Mixture] = {
    # Most sensors are sound. Those that are not mostly fade, as domes cloud and cells yellow.
    "sensor": _mixture((0.9, 0, 0.02), (0.065, -0.7, 0.7), (0.035, 0.8, 0.7)),
    # A satellite's record is rather steady. A station is a sensor like any other.
    "reference": _mixture((0.97, 0, 0.05), (0.03, 0, 1.0)),
    # Clear skies follow aerosols, which in some regions have fallen for decades. The envelope
    # stands still meanwhile, and so falls behind the true sky.
    "sky": _mixture((0.88, 0, 0.06), (0.12, -0.2, 0.3)),
    "weather": _mixture((1, 0, 0.25)),
}
"""The trend of each party that is not the array."""
JUNIOR_SKY = _mixture((0.78, 0, 0.06), (0.22, 0, 0.9))
"""Clear skies beside a reference. The user chose that as the authority, so where the two disagree
it is believed first, and the interval covers the other."""
RENEWED = _mixture((1e-9, 0, 0.02), (0.9, -1.0, 0.8), (0.1, 0.7, 0.8))
RENEWAL_ODDS, RECALIBRATION = 0.5, 1.5
"""A sensor that steps may be one that fades and is renewed. These are its trend, the odds of that,
and the deviation [%] by which each step then differs from undoing the drift since the last."""
CALIBRATED = _mixture((1, 0, 0.04))
"""That of a sensor that the user says is kept calibrated."""
ANY_SLOPE = 2.5
"""Wider than every component above. Fits are made with it, and then narrowed to each component."""

STEPS_PER_YEAR: dict[Party, float] = {"array": 0.1, "sensor": 0.1, "reference": 0.1, "sky": 0.02}
RISE_AGAIN = 0.05
"""How much rarer an array's second lasting rise is than its first."""
STEP = 6.0
"""The deviation of a step's size. One that is plainly larger is given its own size."""
NEW_INVERTER = 2.0
"""The same where one inverter replaces another, whose efficiency is nearly the same."""
STEP_DAYS = {False: 7, True: 30}
"""For how many days a proposed date stands, besides those of a gap before it, by whether there is
no sensor. Weather then blurs the date."""
AFTER_GAP = 0.03
"""The chance of a step across a long gap, which is when equipment is exchanged."""
SPELL_ODDS, SPELL_SHARE = 2e-4, 0.3
"""The odds that the level leaves its line on one proposed date and returns on a given later one,
after more than a loss would last and within this share of the record."""
BEND_CHANCE, BEND = 0.05, 2.5
"""The chance that the rate changes within a record, and the deviation of that change."""
BEND_AGAIN = 10
"""How much likelier each further bend is: a curve takes several."""
EARLY_CHANCE, EARLY, EARLY_YEARS = 0.5, 2.0, 0.2
"""The chance of an early loss in a new array, its deviation, and its time constant [years]."""

LOSS = _mixture(
    (3.0, 0, 0.12),
    *((weight, -depth, 0.35 * depth) for weight, depth in
      ((0.01, 1), (0.08, 2), (0.2, 4), (0.15, 8), (0.1, 16), (0.05, 32), (0.02, 70))),
    (0.01, 4, 1.5), (0.01, 15, 15),
)  # fmt: skip
"""The loss at the start of a stretch between two proposed dates: none, dirt that a cleaning left,
or strings that are out. A rise, as from a covered sensor, is rare. The weights count as so many
stretches, and the record's own stretches add to them."""
UNEVEN = 0.06
"""Dirt gathers unevenly, so a line through a stretch misses its start by this share of its sag."""
REPAIR_DAYS, REPAIR_DELAY, LONG_OVERDUE = 120, 120, 5
"""A loss that lasts longer than the first [days] is ever less likely, as a normal tail on the scale
of the second, which beyond the third times that turns exponential. It is then rather a step."""
RISE_DAYS = 60
"""The same delay for a rise, from its first day."""
DIRT = _mixture(
    (3.0, 0, 0.0003),
    *((0.01, -pace, 0.35 * pace) for pace in (0.012, 0.025, 0.05, 0.1, 0.2, 0.4)),
    (0.003, 0.08, 0.03),
)
"""The pace at which dirt gathers within a stretch [%/day]; upward if it gathers on the sensor."""
DIRT_DAYS, CLEANING_DAYS = 270, 180
"""After the first without a cleaning dirt has stopped growing. A wait beyond the second begins to
be unlikely."""

CROWDED = 25
"""Each loss is fitted by a prior that is only roughly right, and the errors add up. With this many
stretches in loss, the data count half: in the evidence between sets of steps, and in the
interval."""

SEASONS, SEASON_DECAY = np.array([0.4, 1, 2.5, 6, 15, 40]), 1.5
"""What the deviation of the yearly harmonic's terms may be, and the power of n by which that of
the nth is less."""
WANDER: dict[Party, tuple[float, float]] = {
    "sensor": (0.4, 2.5),
    "peers": (0.3, 2.5),
    "reference": (0.7, 2.0),
    "sky": (0.8, 2.0),
    "weather": (3.0, 1.8),
}
"""The slow error of a ratio, by its lower party: the median and factor of a lognormal prior."""
YEARS: dict[Party, float] = {"reference": 0.5, "sky": 0.8, "weather": 2.5}
"""Without a sensor, whole years run high or low by at least this much, through haze and heat. A
few years cannot show it, so it is assumed."""
MEMORIES = (0.15, 0.5, 1.6)
"""The times in which that error may fall to 1/e [years]."""
MEMORY_CHANCES = {False: (1, 1, 1), True: (2, 2, 1)}
"""Their relative chances, by whether the ratio is a sensor's: haze is mostly a matter of months."""
