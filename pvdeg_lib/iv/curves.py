"""From a table of I-V points or key points to a row for each curve, with the bad ones marked."""

import numpy as np
import pandas as pd

from pvdeg_lib.iv.key_points import key_points
from pvdeg_lib.system.iv import CONDITIONS
from pvdeg_lib.wording import listing

FILL_FACTORS = (0.26, 0.9)
"""A plain resistor has 0.25, and no cell reaches the upper one."""
TEMPERATURES = (-50, 110)
"""A module temperature outside these [°C] is a sensor's fault or a logger's code."""
IRRADIANCES = (-50, 1600)
"""An irradiance outside these [W/m2] is a sensor's fault or a logger's code."""
MAX_STRAY = 0.2
"""Neither weather nor degradation moves Isc per sun, or Voc, by this share between neighbours."""
_MIN_NEIGHBOURS = 15
"""A curve's neighbours are a tenth of the record, and at least this many."""
_SWEEP_TIME = pd.Timedelta(minutes=2)
"""No tracer pauses this long within a sweep."""
FAULTS = {
    "unmeasured": "without valid conditions",
    "dim": "at low irradiance",
    "sparse": "with too few points",
    "truncated": "with an incomplete sweep",
    "stepped": "with a step",
    "impossible": "with impossible key points",
    "outlying": "with an outlier in Isc or Voc",
}
"""Why a curve is excluded, as a code and in words."""


def is_traced(frame: pd.DataFrame) -> bool:
    """Whether a table holds full curves, not key points."""
    return all(name in frame and frame[name].notna().any() for name in "vi")


def curve_numbers(frame: pd.DataFrame) -> np.ndarray:
    """The curve that each point belongs to, numbered from 0 in order of appearance.

    A ``curve`` name that comes back after a pause, as on the next visit, starts a new curve.
    """
    keys = frame[[name for name in ("string", "curve", "time") if name in frame]]
    starts = np.zeros(len(frame), dtype=bool)
    starts[:1] = True
    for name in keys:
        values = keys[name].array
        missing = values.isna()
        starts[1:] |= np.asarray(values[1:] != values[:-1]) & ~(missing[1:] & missing[:-1])
    if "curve" not in keys and "time" not in keys:  # only the conditions tell curves apart
        starts |= frame[list(CONDITIONS)].ffill().diff().abs().gt(0).any(axis=1).to_numpy()
        return np.cumsum(starts) - 1
    runs = keys[starts].reset_index(drop=True)
    if "curve" in runs and "time" in runs:
        runs = runs.sort_values(list(runs))
        runs = runs.assign(time=(runs["time"].diff() > _SWEEP_TIME).cumsum()).sort_index()
    number = runs.groupby(list(runs), sort=False, dropna=False).ngroup().to_numpy()
    return np.repeat(number, np.diff(np.flatnonzero(starts), append=len(frame)))


def _positive(values: pd.Series) -> pd.Series:
    """Some tracers log current as a load would see it, and resistance as the slope dV/dI."""
    sample = values.iloc[:: len(values) // 100_000 + 1]
    return -values if sample.median() < 0 else values


def _extract(frame: pd.DataFrame) -> pd.DataFrame:
    number = curve_numbers(frame)
    order = slice(None) if (number[1:] >= number[:-1]).all() else np.argsort(number, kind="stable")
    sizes = np.bincount(number)
    starts = np.cumsum(sizes) - sizes
    v, i = (_positive(frame[name]).to_numpy(dtype=float)[order] for name in "vi")
    curves = key_points(v, i, sizes)
    for name in CONDITIONS:
        values = frame[name].to_numpy(dtype=float)[order]
        known = np.isfinite(values)
        total = np.add.reduceat(np.where(known, values, 0), starts)
        curves[name] = pd.Series(total) / np.add.reduceat(known, starts, dtype=int)
    for name in frame.columns.intersection(["time", "string"]):
        curves[name] = frame[name].array[order][starts]
    return curves


def _possible(curves: pd.DataFrame) -> pd.Series:
    """Whether the key points that a table has could be a module's."""
    points = curves.filter(["i_sc", "v_oc", "i_mp", "v_mp", "p_mp"])
    possible = (np.isfinite(points) & (points > 0)).all(axis=1)
    if {"i_sc", "v_oc", "i_mp", "v_mp"} <= set(curves):
        current = curves["i_mp"] / curves["i_sc"]
        voltage = curves["v_mp"] / curves["v_oc"]
        possible &= (current < 1) & (voltage < 1) & (current * voltage).between(*FILL_FACTORS)
    return possible


def screen_curves(frame: pd.DataFrame, min_irradiance: float) -> pd.DataFrame:
    """A row for each curve of a table, indexed by its number and in order of time.

    ``frame`` is an ``iv`` or ``field_visits`` table, of points or of key points. Curves below
    ``min_irradiance`` [W/m2] are "dim". Returns the conditions, the key points that the table has
    or gives [A, V, ohm], and ``fault``: the first of ``FAULTS`` that was found, or empty.
    """
    if is_traced(frame):
        curves = _extract(frame)
    else:
        curves = frame.drop(columns=["curve", "v", "i"], errors="ignore").reset_index(drop=True)
        for name in curves.columns.intersection(["i_sc", "i_mp", "r_sc", "r_oc"]):
            curves[name] = _positive(curves[name])
        curves["fault"] = ""
    unmeasured = curves.filter(["time", *CONDITIONS]).isna().any(axis=1)
    dim = pd.Series(False, curves.index)
    if "poa_global" in curves:
        unmeasured |= ~curves["poa_global"].between(*IRRADIANCES)
        unmeasured |= ~curves["temp_module"].between(*TEMPERATURES)
        dim = curves["poa_global"] < min_irradiance
    curves["fault"] = np.select(
        [unmeasured, dim, curves["fault"] != "", ~_possible(curves)],
        ["unmeasured", "dim", curves["fault"], "impossible"],
        "",
    )
    return curves.sort_values("time", kind="stable") if "time" in curves else curves


def mark_outlying(curves: pd.DataFrame) -> pd.DataFrame:
    """Also mark the curves whose Isc or Voc is far from that of their neighbours in time."""
    good = curves[curves["fault"] == ""]
    levels = pd.DataFrame({"i": good["i_sc"] / good["poa_global"], "v": good["v_oc"]})
    usual = levels.rolling(
        max(_MIN_NEIGHBOURS, len(good) // 10), center=True, min_periods=1
    ).median()
    off = (levels / usual - 1).abs().gt(MAX_STRAY).any(axis=1)
    return curves.assign(fault=curves["fault"].mask(curves.index.isin(off.index[off]), "outlying"))


def set_aside(curves: pd.DataFrame) -> dict[str, int]:
    """How many curves have each fault."""
    counts = curves["fault"].value_counts()
    return {fault: int(counts.get(fault, 0)) for fault in FAULTS}


def set_aside_text(curves: pd.DataFrame) -> str:
    """For example "12 with a step and 3 at low irradiance"."""
    return listing([f"{n:,} {FAULTS[fault]}" for fault, n in set_aside(curves).items() if n])


def samples(frame: pd.DataFrame, curves: pd.DataFrame) -> list[tuple[pd.Series, pd.DataFrame]]:
    """Curves to show, as (key points, points): four that were used, and one for each fault.

    ``curves`` is what ``screen_curves`` gives for the ``iv`` table ``frame``. A table of key points
    has no curves to show.
    """
    if not is_traced(frame):
        return []
    by_irradiance = curves.sort_values("poa_global")
    chosen = []
    for fault in ("", "stepped", "truncated", "impossible"):
        some = by_irradiance.index[by_irradiance["fault"] == fault]
        places = [0.7] if fault else [0.1, 0.4, 0.65, 0.95]
        chosen += [some[int(place * len(some))] for place in places if len(some)]
    number = curve_numbers(frame)
    wanted = np.isin(number, chosen)
    points = frame.loc[wanted, ["v", "i"]].apply(_positive).assign(curve=number[wanted])
    return [(curves.loc[n], some.sort_values("v")) for n, some in points.groupby("curve")]
