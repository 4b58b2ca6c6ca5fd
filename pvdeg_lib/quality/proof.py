"""The one test that every repair of a record must pass."""

import numpy as np

TOLERANCE = 2.0
"""A repaired stretch may disagree with its witness this many times as much as the sound ones."""
IMPROVEMENT = 0.6
"""It must also disagree by less than this share of what it did before the repair."""
MIN_VALUES = 5


def proves(before: np.ndarray, after: np.ndarray, sound: np.ndarray, floor: float) -> bool | None:
    """Whether a repair makes a stretch agree with an independent witness; None if too few can tell.

    The arrays are differences from the witness, in one unit: of the stretch ``before`` and
    ``after`` the repair, and of the ``sound`` stretches. A difference of ``floor`` is none.
    """
    sizes = [np.abs(values[np.isfinite(values)]) for values in (before, after, sound)]
    if min(map(len, sizes)) < MIN_VALUES:
        return None
    was, is_now, usual = map(np.median, sizes)
    return bool(is_now <= TOLERANCE * usual + floor and is_now < IMPROVEMENT * was)
