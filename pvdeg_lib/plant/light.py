"""The irradiance that a plant's cells get, from whatever its record and its reference have."""

from contextlib import suppress
from dataclasses import replace

import numpy as np
import pandas as pd

from pvdeg_lib.errors import Skip
from pvdeg_lib.metrics.transposition import geometry_of, on_plane, sky_parts
from pvdeg_lib.quality.averaging import LIMITS
from pvdeg_lib.quality.cleaning import Cleaned
from pvdeg_lib.readers.dataset import Dataset
from pvdeg_lib.timeline import FINE_HOURS, clock_hours, mean_hour, wrapped

BIFACIALITY = 0.7
"""That of a usual bifacial module, for a record with a rear sensor that states none."""
MIN_OVERLAP = 0.6
"""The share of a record's rows with output that a reference must cover."""
MAX_OFFSET = 2.5
"""A reference whose noon is further off [h] is on another clock, and is moved by whole hours."""
DIM = 50
"""Below this irradiance on the front [W/m2], a rear sensor may rightly read nothing."""


def _by_the_hour(data: Dataset, block: str, *columns: str) -> bool:
    return (
        any(data.has(block, name) for name in columns)
        and data.tables[block].frame["hours"].median() <= FINE_HOURS
    )


def has_light(data: Dataset) -> bool:
    """Whether in-plane irradiance is measured, or can be worked out hour by hour."""
    borrowed = _by_the_hour(data, "timeseries", "hours") and _by_the_hour(
        data, "reference_irradiance", "ghi", "poa_global"
    )
    return (
        data.has("timeseries", "poa_global") or _by_the_hour(data, "timeseries", "ghi") or borrowed
    )


def _from_reference(data: Dataset, frame: pd.DataFrame, name: str) -> pd.Series | None:
    """A column of the reference at the record's times, if it covers most of them."""
    if not (
        _by_the_hour(data, "reference_irradiance", name)
        and _by_the_hour(data, "timeseries", "hours")
    ):
        return None
    table = data.tables["reference_irradiance"].frame
    ours, theirs = clock_hours(frame.index), clock_hours(table.index.tz_convert(frame.index.tz))
    light = table.filter(["ghi", "poa_global"]).max(axis=1).fillna(0).clip(0, LIMITS["ghi"][1])
    output = frame["power"].fillna(0).clip(lower=0)
    apart = float(wrapped(mean_hour(ours, output.to_numpy()) - mean_hour(theirs, light.to_numpy())))
    theirs += round(apart) if abs(apart) > MAX_OFFSET else 0
    values = np.interp(ours, theirs, table[name].to_numpy(), np.nan, np.nan)
    after = np.searchsorted(theirs, ours).clip(1, len(theirs) - 1)
    values[(theirs[after] - theirs[after - 1] > FINE_HOURS) & (theirs[after] != ours)] = np.nan
    covered = np.isfinite(values[frame["power"] > 0]).mean() > MIN_OVERLAP
    return pd.Series(values, frame.index) if covered else None


def _transposed(data: Dataset, cleaned: Cleaned, ghi: pd.Series, whose: str) -> Cleaned:
    frame, system = cleaned.frame, data.system
    sky = sky_parts(ghi, system.site, data.tables["timeseries"].zone_known)
    geometry = geometry_of(sky, frame["power"], system.array)
    angle = frame["tracker_angle"][sky.index].to_numpy() if "tracker_angle" in frame else None
    light = ghi.clip(0, 0)
    light[sky.index] = on_plane(sky, geometry, angle)
    note = f"In-plane irradiance is transposed from {whose} to {geometry}"
    note += ", which fits the output best." if geometry.inferred else "."
    return replace(
        cleaned,
        frame=frame.assign(poa_global=light),
        notes=(*cleaned.notes, note),
        tracks=bool(geometry.tracker),
    )


def _with_front(data: Dataset, cleaned: Cleaned) -> Cleaned:
    frame = cleaned.frame
    if data.has("timeseries", "poa_global"):
        return cleaned
    if "ghi" in frame and frame["hours"].median() <= FINE_HOURS:
        return replace(
            _transposed(data, cleaned, frame["ghi"], "the horizontal sensor"), light="ghi"
        )
    if (light := _from_reference(data, frame, "poa_global")) is not None:
        note = "In-plane irradiance is the reference’s."
        return replace(
            cleaned,
            frame=frame.assign(poa_global=light),
            notes=(*cleaned.notes, note),
            light="reference",
        )
    if (light := _from_reference(data, frame, "ghi")) is not None:
        return replace(_transposed(data, cleaned, light, "the reference"), light="reference")
    return cleaned


def _with_rear(cleaned: Cleaned, bifaciality: float | None) -> Cleaned:
    """G = G_front + bifaciality × G_rear. Gaps in the rear sensor take the month's usual share."""
    frame, share = cleaned.frame, BIFACIALITY if bifaciality is None else bifaciality
    front = frame["poa_global"]
    ratio = frame["poa_rear"] / front.where(front > DIM)
    usual = ratio.groupby([frame.index.month, frame.index.hour]).transform("median").fillna(0)
    rear = frame["poa_rear"].where((frame["poa_rear"] > 0) | (front < DIM)).fillna(usual * front)
    note = f"Irradiance on the rear counts for {100 * share:.0f} % of that on the front."
    frame = frame.assign(poa_front=front, poa_global=front + share * rear)
    return replace(cleaned, frame=frame, notes=(*cleaned.notes, note))


def with_light(data: Dataset, cleaned: Cleaned) -> Cleaned:
    """The record with ``poa_global`` as the cells get it, and if need be the reference's air."""
    with suppress(Skip):
        cleaned = _with_front(data, cleaned)
    frame = cleaned.frame
    if "poa_global" not in frame:
        return cleaned
    if not {"temp_air", "temp_module"} & set(frame):
        found = {name: _from_reference(data, frame, name) for name in ("temp_air", "wind_speed")}
        cleaned = replace(
            cleaned, frame=frame.assign(**{k: v for k, v in found.items() if v is not None})
        )
    return _with_rear(cleaned, data.system.array.bifaciality) if "poa_rear" in frame else cleaned
