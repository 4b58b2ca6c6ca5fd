"""Inverter clipping: a ceiling on power that more irradiance does not lift."""

import numpy as np

from pvdeg_lib.robust import PEAK

BLOCK_DAYS = 60  # a ceiling is sought in blocks, because a new meter or inverter moves it
MIN_BLOCK_ROWS = 50
FLAT = 0.01
"""Rows within this share of a top are on it."""
MIN_ON_TOP = 12
PILE = 3  # the top holds this many times the rows of a band as wide below it
PILE_WITHOUT_LIGHT = 5  # the same without irradiance
MIN_LEVELS = 10  # different values near the top; a logger that rounds coarsely has fewer
NEAR_TOP = 0.4  # share of the top within which they are counted
MORE_LIGHT = 1.06  # factor by which the rows on a ceiling differ in irradiance
DECILES = (0.1, 0.9)  # quantiles between which that is measured
_BANDS = (2, 10)
"""The bands below the top that it is compared with, in units of ``FLAT``."""


def pile_up(power: np.ndarray, top: float) -> tuple[np.ndarray, float]:
    """The rows that lie on ``top``, and the mean number of rows in a band somewhat below it."""
    below, (near, far) = 1 - power / top, _BANDS
    under = ((below > near * FLAT) & (below < far * FLAT)).sum() / (far - near)
    return np.abs(below) < FLAT, float(under)


def _is_ceiling(top: float, power: np.ndarray, light: np.ndarray | None) -> bool:
    on, under = pile_up(power, top)
    piled = on.sum() >= max(MIN_ON_TOP, (PILE_WITHOUT_LIGHT if light is None else PILE) * under)
    levels = np.unique(power[(power < top) & (power > (1 - NEAR_TOP) * top)])
    if not piled or len(levels) < MIN_LEVELS:
        return False
    if light is None:
        return True
    dim, bright = np.quantile(light[on], DECILES)
    return bool(bright > MORE_LIGHT * dim)


def ceilings(days: np.ndarray, power: np.ndarray, light: np.ndarray | None = None) -> np.ndarray:
    """The ceiling on each row's power [W], or infinity. Give only rows with output.

    A block of days has one if its rows pile up at the top although their ``light``, in any unit,
    differs.
    """
    found = np.full(len(days), np.inf)
    if not len(days):
        return found
    cuts = np.flatnonzero(np.diff((days - days[0]) // BLOCK_DAYS)) + 1
    blocks = [rows for rows in np.split(np.arange(len(days)), cuts) if len(rows) >= MIN_BLOCK_ROWS]
    tops = np.array([np.quantile(power[rows], PEAK) for rows in blocks])
    flat = np.zeros(len(blocks), dtype=bool)
    for n, rows in enumerate(blocks):
        flat[n] = _is_ceiling(tops[n], power[rows], None if light is None else light[rows])
    # One block alone may be chance; a real ceiling shows at the same height again.
    flat &= (np.abs(np.subtract.outer(tops, tops[flat])) < FLAT * tops[:, None]).sum(axis=1) >= 2
    for n, rows in enumerate(blocks if flat.any() else ()):
        nearest = tops[flat][np.abs(np.flatnonzero(flat) - n).argmin()]
        if tops[n] < (1 + 2 * FLAT) * nearest:
            found[rows] = nearest
    return found
