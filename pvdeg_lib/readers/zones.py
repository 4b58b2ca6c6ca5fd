"""From a clock's readings to true times."""

from datetime import datetime, timedelta, timezone
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from pvdeg_lib.timeline import DEGREES_AN_HOUR

NEAR_UTC = 1.5
"""A site whose solar time is within this many hours of UTC may keep it."""


def to_utc(
    clock: np.ndarray,
    offset: np.ndarray | float,
    zone: str | None,
    groups: pd.Series | None,
    repeats: bool,
) -> np.ndarray:
    """Readings as UTC: by their stated offset [s], or else by ``zone``. Without both, unchanged.

    In the hour that daylight saving doubles, the file's order tells a reading's first pass from
    its second, separately for each of ``groups``. Where rows may share a time (``repeats``),
    a run of them counts as one. A reading in the hour that never was becomes NaT.
    """
    stated = ~np.isnan(offset)
    if np.all(stated):
        return clock - (np.asarray(offset) * 1e6).astype("timedelta64[us]")
    utc = clock
    if zone:
        index = pd.DatetimeIndex(clock)

        def localized(summer: np.ndarray | str) -> np.ndarray:
            local = index.tz_localize(ZoneInfo(zone), ambiguous=summer, nonexistent="NaT")
            return local.tz_convert(None).to_numpy()

        utc = localized("NaT")
        if len(odd := np.flatnonzero(np.isnat(utc) & ~np.isnat(clock))):
            steps = np.diff(clock[:10_000][~np.isnat(clock[:10_000])]).astype(np.int64)
            odd = odd[::-1] if (steps < 0).sum() > (steps > 0).sum() else odd
            rows = pd.DataFrame(
                {"at": clock[odd], "group": 0 if groups is None else groups.to_numpy()[odd]}
            )
            summer = np.ones(len(clock), dtype=bool)
            summer[odd] = True if repeats else ~rows.duplicated().to_numpy()
            utc = localized(summer)
    if np.any(stated):
        utc = np.where(stated, clock - (np.nan_to_num(offset) * 1e6).astype("timedelta64[us]"), utc)
    return utc


def standard_time(
    zone: str | None, offsets: list[float], longitude: float | None, year: int
) -> timezone:
    """The site's fixed offset: its zone's in winter, else the stamps', else by longitude."""
    if zone:
        seasons = (datetime(year, month, 1, tzinfo=ZoneInfo(zone)) for month in (1, 7))
        offsets = [(day.utcoffset() or timedelta()).total_seconds() for day in seasons]
    if offsets and not any(offsets) and longitude is not None:  # UTC is far from local time here
        offsets = [
            3600 * round(solar) if abs(solar := longitude / DEGREES_AN_HOUR) > NEAR_UTC else 0
        ]
    return timezone(timedelta(seconds=min(offsets, default=0)))
