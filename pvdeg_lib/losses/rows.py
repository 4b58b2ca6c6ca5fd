"""What each row of a record with irradiance would have given, and what each cause took from it."""

import math
from collections.abc import Sequence

import numpy as np
import pandas as pd

from pvdeg_lib.causes.episodes import Diagnosis
from pvdeg_lib.causes.usual import lasting_factors
from pvdeg_lib.quality.cleaning import Cleaned
from pvdeg_lib.system.sensor import Event
from pvdeg_lib.timeline import day_numbers
from pvdeg_lib.trend.prepared import Prepared

FACTORS = ("degradation", "steps", "shade", "soiling", "underperformance", "snow")
"""The causes that lower the array's power before the inverter's ceiling."""
DC_OUTAGE = 0.85
"""An outage that leaves more than this share is one of strings, and acts before the ceiling."""


def expected_rows(cleaned: Cleaned, prepared: Prepared, events: Sequence[Event]) -> pd.DataFrame:
    """The expected power when new in each row, and what lowered it (``causes.usual.usual_power``).

    Returns
    -------
    DataFrame
        For the rows with both irradiance and output: ``expected``, ``power`` and ``delivered``
        [W]; ``poa_global`` [W/m2]; ``hours``; the share that each of ``FACTORS`` and ``outage``
        leaves, and ``fixed_shade`` as a part of ``shade``; the inverter's ``ceiling`` and the
        grid's ``limit`` [W]; and whether the day is ``down`` or ``snowy``. Its ``attrs`` hold what
        ``daily_account`` needs of the other rows.
    """
    rows, left = prepared.usual.rows.copy(), prepared.usual.diagnosis.factors
    frame, days = cleaned.frame.loc[rows.index], day_numbers(rows.index)
    dates, day = np.unique(days, return_inverse=True)
    left = left.reindex(dates, fill_value=1.0).iloc[day].set_axis(rows.index)
    rows["steps"] = (
        lasting_factors(prepared.fit, events, dates)["steps"].to_numpy()[day] * left["steps"]
    )
    rows["shade"] *= left["shade"]
    rows["limit"] = rows["limit"].where(left["curtailment"] == 1, rows["power"])
    # A plant's power is that of a constant size. The account is of the inverters that were there.
    built = frame["built"].fillna(0) if "built" in frame else 1.0
    scaled = rows[["expected", "power", "ceiling", "limit"]].mul(np.maximum(built, 1e-9), axis=0)
    rows = rows.assign(
        **scaled,
        **left[["soiling", "underperformance", "snow", "outage"]],
        delivered=frame.get("delivered", rows["power"]).fillna(0).clip(lower=0),
        poa_global=frame["poa_global"].clip(lower=0),
        hours=frame["hours"],
        down=left["outage"] < 1,
        snowy=left["snow"] < 1,
    )
    rows.attrs["record"] = Origin(cleaned, prepared.usual.diagnosis)
    return rows


class Origin:
    """The record and diagnosis behind rows. pandas copies ``attrs`` deeply, but not this."""

    def __init__(self, cleaned: Cleaned, diagnosis: Diagnosis) -> None:
        self.cleaned, self.diagnosis = cleaned, diagnosis

    def __deepcopy__(self, memo: object) -> "Origin":
        return self


def row_losses(rows: pd.DataFrame) -> pd.DataFrame:
    """The power that each cause alone took: what its removal would have added, all else as it was.

    With f the ``FACTORS`` and a the share that works,
        P = min(a min(E f1 f2 ... fn, ceiling), limit)
    A cause's loss is P without it, less P. So soiling costs nothing while the inverter clips.

    Returns
    -------
    DataFrame
        A column for each cause [W], and ``expected``, ``delivered``, ``modelled`` (P) and ``new``,
        which is the expected power with its fixed shade and under the inverter's ceiling.
    """
    given = {name: rows[name].to_numpy() for name in (*FACTORS, "outage", "expected")}
    given |= {"clipping": rows["ceiling"].to_numpy(), "curtailment": rows["limit"].to_numpy()}

    def power(**changed: float) -> np.ndarray:
        own = given | changed
        strings = np.where(own["outage"] > DC_OUTAGE, own["outage"], 1)
        array = own["expected"] * strings * math.prod(own[name] for name in FACTORS)
        return np.minimum(
            own["outage"] / strings * np.minimum(array, own["clipping"]), own["curtailment"]
        )

    for cause, flag in (("outage", "down"), ("snow", "snowy")):  # flagged by the caller: measured
        if (flagged := rows[flag].to_numpy() & (given[cause] == 1)).any():
            given[cause] = np.where(
                flagged, np.minimum(rows["power"] / np.maximum(power(), 1e-9), 1), given[cause]
            )
    modelled = power()
    lost = {name: power(**{name: 1.0}) - modelled for name in (*FACTORS, "outage")}
    lost |= {name: power(**{name: np.inf}) - modelled for name in ("clipping", "curtailment")}
    new = np.minimum(given["expected"] * rows["fixed_shade"].to_numpy(), given["clipping"])
    totals = {
        "expected": given["expected"],
        "delivered": rows["delivered"].to_numpy(),
        "modelled": modelled,
        "new": new,
    }
    fixed = modelled * (1 / rows["fixed_shade"].to_numpy().clip(1e-9) - 1)
    return pd.DataFrame(
        lost | totals | {"fixed_shade": np.minimum(fixed, lost["shade"])}, rows.index
    )
