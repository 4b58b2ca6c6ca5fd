"""Inverter clipping: a ceiling on power that more light does not lift."""

import numpy as np

_BLOCK_DAYS = 60
_FLAT = 0.01
"""Rows this close to a block's top are on it."""


def ceilings(days: np.ndarray, power: np.ndarray, light: np.ndarray | None = None) -> np.ndarray:
    """The ceiling on each row's power [W], or infinity. Give only rows with output.

    It is sought in blocks of days, since a new meter or inverter moves it. A block has one if
    its rows pile up at the top although their ``light``, in any unit, differs.
    """
    found = np.full(len(days), np.inf)
    if not len(days):
        return found
    cuts = np.flatnonzero(np.diff((days - days[0]) // _BLOCK_DAYS)) + 1
    blocks = [rows for rows in np.split(np.arange(len(days)), cuts) if len(rows) >= 50]
    tops, flat = np.zeros(len(blocks)), np.zeros(len(blocks), dtype=bool)
    for n, rows in enumerate(blocks):
        tops[n] = np.quantile(power[rows], 0.99)
        below = 1 - power[rows] / tops[n]
        on = np.abs(below) < _FLAT
        under = ((below > 2 * _FLAT) & (below < 10 * _FLAT)).sum() / 8
        flat[n] = on.sum() >= max(12, (3 if light is not None else 5) * under)
        # A logger that rounds coarsely piles its rows up too.
        flat[n] &= len(np.unique(power[rows[(below > 0) & (below < 0.4)]])) >= 10
        if flat[n] and light is not None:
            low, high = np.quantile(light[rows[on]], [0.1, 0.9])
            flat[n] = high > 1.06 * low
    # One block alone may be chance; a real ceiling shows at the same height again.
    flat &= (np.abs(np.subtract.outer(tops, tops[flat])) < _FLAT * tops[:, None]).sum(axis=1) >= 2
    for n, rows in enumerate(blocks if flat.any() else ()):
        nearest = tops[flat][np.abs(np.flatnonzero(flat) - n).argmin()]
        if tops[n] < (1 + 2 * _FLAT) * nearest:
            found[rows] = nearest
    return found
