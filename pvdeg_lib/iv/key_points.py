"""The key points of noisy I-V curves, for many curves at once.

Curves are the rows of arrays, padded with NaN. Each part of a curve is fitted with the shape that a
diode gives it, so the fits hold for twenty points as for a thousand.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

MIN_POINTS = 10
"""Fewer cannot give the three fits, at both ends and the knee, points of their own."""
MAX_MISSING_END = 0.2
"""A sweep must come this near to each axis, as a share of Isc or Voc."""
MIN_STEP = 0.015
"""A dent of this depth is a step, on a curve scaled to a unit square."""
MAX_NOISE = 0.05
"""A sweep with more noise in its current, as a share of Isc, is no I-V curve."""
MAX_RISE = 0.2
"""Neither is one whose current rises with voltage by more than this share of Isc."""
COLUMNS = ("i_sc", "v_oc", "i_mp", "v_mp", "r_sc", "r_oc")
_BATCH = 200_000
"""Points that are worked on at once, which bounds the memory."""
_GRID = 40
"""Steps of voltage in the outline that is searched for dents."""
_SECOND_DIFFERENCE = 1.65
"""The median size of independent noise's second difference, in standard deviations."""
_SPIKE_SIGMAS = 5
"""A point this many standard deviations from both its neighbours is a spike."""
_MIN_SPIKE = 0.02
"""A spike is also at least this share of Isc."""
_CLEAR_SIGMAS = 4
"""A current or a dent of this many deviations is not noise."""
_ZERO_CURRENT = (0.01, 0.1)
"""The least and the most that may pass for no current, as shares of Isc."""
_STRAIGHT = 0.6
"""Below this share of Vmp the diode is off, so the curve is a line."""
_STEEP = 0.7
"""Below this share of Isc the diode dominates, so voltage follows its logarithm."""
_DIODE_SIGMAS = 3
"""The diode's current has a usable logarithm above this many standard deviations of the noise."""
_MIN_DIODE = 0.003
"""It must also exceed this share of Isc."""
_SURE_DIODE = 0.3
"""Above this share of Isc, the diode's current has full weight in the fit."""
_KNEE = 0.12
"""Within this share of Vmp, a parabola follows the logarithm of the diode's current."""
_NEAR_PEAK = 0.97
"""Points above this share of the highest power give a first Vmp that one noisy point cannot set."""


@dataclass(frozen=True)
class _Sweeps:
    """Curves in order of voltage, scaled by rough values of Voc and Isc.

    ``noise`` is the scatter of the scaled current, and ``floor`` the least that differs from zero.
    """

    v: np.ndarray
    i: np.ndarray
    volts: np.ndarray
    amps: np.ndarray
    noise: np.ndarray
    floor: np.ndarray


def _median(values: np.ndarray, where: np.ndarray) -> np.ndarray:
    """Each row's median, as a column."""
    ordered = np.sort(np.where(where, values, np.nan), axis=1)
    middle = np.isfinite(ordered).sum(axis=1, keepdims=True) // 2
    return np.take_along_axis(ordered, np.minimum(middle, values.shape[1] - 1), axis=1)


def _largest(values: np.ndarray, where: np.ndarray) -> np.ndarray:
    return np.where(where, values, -np.inf).max(axis=1, keepdims=True)


def _fit(columns: list[np.ndarray], y: np.ndarray, weights: np.ndarray) -> list[np.ndarray]:
    """Each row's weighted least-squares coefficients, as columns: a constant's, then the rest."""
    used = (weights > 0) & np.isfinite(y + weights + sum(columns))
    root = np.sqrt(np.where(used, weights, 0.0))
    design = np.stack([root, *(np.where(used, x, 0.0) * root for x in (*columns, y))], axis=1)
    moments = design[:, :-1] @ design.transpose(0, 2, 1)
    normal, size = moments[:, :, :-1], len(columns) + 1
    ridge = 1e-13 * np.trace(normal, axis1=1, axis2=2)[:, None, None] + 1e-100
    solved = np.linalg.solve(normal + ridge * np.eye(size), moments[:, :, -1:])
    solved[used.sum(axis=1) < size] = np.nan
    return list(solved.transpose(1, 0, 2))


def _nearest(distance: np.ndarray, within: float, at_least: int) -> np.ndarray:
    """The points ``within`` a distance, or in a sparse curve the nearest few."""
    reach = np.sort(distance, axis=1)[:, at_least - 1 : at_least]
    return distance <= np.fmax(np.where(np.isnan(reach), np.inf, reach), within)


def _scaled(v: np.ndarray, i: np.ndarray) -> _Sweeps:
    order = np.argsort(v, axis=1, kind="stable")
    v = np.take_along_axis(v, order, axis=1)
    i = np.take_along_axis(i, order, axis=1)
    # The median of three leaves a falling curve as it is, and so shows a lone spike.
    before, here, after = i[:, :-2], i[:, 1:-1], i[:, 2:]
    spike = np.zeros_like(i)
    spike[:, 1:-1] = here - np.clip(here, np.minimum(before, after), np.maximum(before, after))
    # Noise is read from the first half of the sweep, and Isc from a little less: both are flat.
    first = np.arange(v.shape[1]) < 3
    flat = first | (v < 0.5 * _largest(v, i - np.nan_to_num(spike) > 0))
    amps = _median(i, first | (flat & (v >= 0) & (v < 0.4 * _largest(v, flat))))
    i, spike = i / amps, spike / amps
    noise = _median(np.abs(np.diff(i, 2, axis=1)), flat[:, 1:-1]) / _SECOND_DIFFERENCE
    spike[:, :1] = np.minimum(i[:, :1] - np.fmin(i[:, 1:2], i[:, 2:3]), 0)
    i[np.abs(spike) > np.maximum(_SPIKE_SIGMAS * noise, _MIN_SPIKE)] = np.nan
    floor = np.clip(_CLEAR_SIGMAS * noise, *_ZERO_CURRENT)
    volts = _largest(v, i > floor)
    return _Sweeps(np.where(np.isnan(i), np.nan, v / volts), i, volts, amps, noise, floor)


def _outline(sweeps: _Sweeps) -> tuple[np.ndarray, np.ndarray]:
    """Each curve's mean voltage and current in even steps of voltage."""
    v, i = sweeps.v, sweeps.i
    rows, on = len(v), (v >= 0) & (v <= 1)
    cell = (np.arange(rows)[:, None] * _GRID + np.minimum(v * _GRID, _GRID - 1))[on].astype(int)
    n = np.bincount(cell, minlength=rows * _GRID)
    x, y = ((np.bincount(cell, z[on], rows * _GRID) / n).reshape(rows, _GRID) for z in (v, i))
    order = np.argsort(x, axis=1)  # empty cells go to the end
    return np.take_along_axis(x, order, axis=1), np.take_along_axis(y, order, axis=1)


def _dent(x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """How far each outline falls inside its own chords. An unshaded curve never does."""
    deepest = np.zeros(len(x))
    for back in (1, 3, 8):
        for ahead in (1, 3, 8, 20):
            a, b, c = slice(0, -back - ahead), slice(back, -ahead), slice(back + ahead, None)
            dx, dy = x[:, c] - x[:, a], y[:, c] - y[:, a]
            depth = (dy * (x[:, b] - x[:, a]) - dx * (y[:, b] - y[:, a])) / np.hypot(dx, dy)
            deepest = np.fmax(deepest, np.fmax.reduce(depth, axis=1))
    return deepest[:, None]


def _open_circuit(
    sweeps: _Sweeps, i_sc: np.ndarray, leak: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Voc and Roc, from V = a + b I + c ln(diode current) near open circuit."""
    v, i = sweeps.v, sweeps.i
    diode = i_sc - leak * v - i
    # A tracer that dwells at open circuit, or reads zero beyond it, leaves a tail of zeros.
    zero = np.abs(i) <= sweeps.floor
    tail = zero & (zero.sum(axis=1, keepdims=True) > 1)
    conducting = diode > np.maximum(_DIODE_SIGMAS * sweeps.noise, _MIN_DIODE)
    usable = ~tail & conducting & (i > -0.5) & (v > 0.4)  # not far past Voc, nor near Isc
    near = _nearest(np.where(usable, i, np.nan), _STEEP, 4)
    a, b, c = _fit([i, np.log(diode)], v, near * np.minimum(diode / _SURE_DIODE, 1) ** 2)
    v_oc = a
    for _ in range(3):
        v_oc = a + c * np.log(i_sc - leak * v_oc)
    junction = c / (i_sc - leak * v_oc)
    return v_oc, (junction - b) / (1 + junction * leak)


def _knee(
    sweeps: _Sweeps, peak: np.ndarray, i_sc: np.ndarray, leak: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Imp and Vmp, with the diode's current near ``peak`` as the exponential of a parabola."""
    x, diode = sweeps.v / peak - 1, i_sc - leak * sweeps.v - sweeps.i
    near = _nearest(np.abs(x), _KNEE, 5)
    a, b, c = _fit([x, x**2], np.log(diode), near * diode**2)
    for _ in range(2):  # Gauss-Newton, since noise biases a fit to logarithms
        model = np.exp(np.clip(a + b * x + c * x**2, -30, 2))
        da, db, dc = _fit([x, x**2], diode / model - 1, near * model**2)
        a, b, c = a + da, b + db, c + dc
    best = np.zeros_like(peak)
    for reach in (0.1, 0.01, 0.001):
        x = best + np.linspace(-reach, reach, 21)
        current = i_sc - leak * peak * (1 + x) - np.exp(a + b * x + c * x**2)
        at = np.argmax(np.nan_to_num(current * (1 + x)), axis=1, keepdims=True)
        best = np.take_along_axis(x, at, axis=1)
    return np.take_along_axis(current, at, axis=1), peak * (1 + best)


def _batch(v: np.ndarray, i: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The key points of each row, and what is wrong with it."""
    points = np.isfinite(v).sum(axis=1, keepdims=True)
    sweeps = _scaled(v, i)
    v, i = sweeps.v, sweeps.i
    known = np.isfinite(v)
    power = np.nan_to_num(v * i)
    top = np.where(power > _NEAR_PEAK * power.max(axis=1, keepdims=True), power, 0)
    peak = np.nansum(top * v, axis=1, keepdims=True) / top.sum(axis=1, keepdims=True)

    i_sc, slope = _fit([v], i, _nearest(np.where(v > -0.05, v / peak, np.nan), _STRAIGHT, 2))
    v_oc, r_oc = _open_circuit(sweeps, i_sc, -slope)
    i_mp, v_mp = _knee(sweeps, peak, i_sc, -slope)

    amps, volts = sweeps.amps, sweeps.volts
    found = [i_sc * amps, v_oc * volts, i_mp * amps, v_mp * volts]
    found += [-volts / amps / slope, r_oc * volts / amps]
    x, y = _outline(sweeps)
    rise = _largest(y - np.fmin.accumulate(y, axis=1), np.isfinite(y))
    faults = {
        "sparse": points < MIN_POINTS,
        "impossible": ~((amps > 0) & (volts > 0) & (sweeps.noise < MAX_NOISE) & (rise < MAX_RISE)),
        "truncated": -np.minimum(_largest(-v, known), _largest(-i, known)) > MAX_MISSING_END,
        "stepped": _dent(x, y) > MIN_STEP + _CLEAR_SIGMAS * sweeps.noise,
    }
    return np.hstack(found), np.select(list(faults.values()), list(faults), "")[:, 0]


def key_points(v: np.ndarray, i: np.ndarray, sizes: np.ndarray) -> pd.DataFrame:
    """Isc, Voc, Imp, Vmp, and the resistances -dV/dI at short and open circuit.

    Each comes from the single-diode equation, I = Isc - V / Rsc - Id, where it is simplest. Near
    short circuit Id is nil, and a line gives Isc and Rsc. Near open circuit V = a + b I + c ln Id
    gives Voc and Roc. At the knee, ln Id is a parabola in V, and the peak of I V gives Imp and Vmp.

    Parameters
    ----------
    v, i
        The points [V, A] of one curve after another, in any order within a curve.
    sizes
        The number of points of each curve.

    Returns
    -------
    DataFrame
        A row for each curve, with ``COLUMNS`` [A, V, ohm] and ``fault``: "sparse", "truncated",
        "stepped", "impossible" or empty. Noise can make a large ``r_sc`` negative; its inverse
        is unbiased.
    """
    starts = np.cumsum(sizes) - sizes
    found = np.full((len(sizes), len(COLUMNS)), np.nan)
    fault = np.full(len(sizes), "sparse", dtype=object)
    # Curves of like length go together, so that padding never more than doubles the work.
    size_class = np.where(sizes >= MIN_POINTS, np.log2(np.maximum(sizes, 1)).astype(int), 0)
    for like in np.unique(size_class[size_class > 0]):
        curves = np.flatnonzero(size_class == like)
        place = np.arange(sizes[curves].max())
        step = max(1, _BATCH // len(place))
        for some in np.split(curves, range(step, len(curves), step)):
            at = np.minimum(starts[some, None] + place, len(v) - 1)
            real = (place < sizes[some, None]) & np.isfinite(v[at] + i[at])
            with np.errstate(all="ignore"):
                found[some], fault[some] = _batch(
                    np.where(real, v[at], np.nan), np.where(real, i[at], np.nan)
                )
    return pd.DataFrame(found, columns=list(COLUMNS)).assign(fault=fault)
