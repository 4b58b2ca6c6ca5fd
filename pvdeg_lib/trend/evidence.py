"""What a correction is worth: the record, and its rate, with that one correction undone."""

import numpy as np
import pandas as pd

from pvdeg_lib.metrics.ratings import daily_ratings
from pvdeg_lib.readers.dataset import Dataset
from pvdeg_lib.timeline import day_numbers
from pvdeg_lib.trend.choices import fit_days
from pvdeg_lib.trend.prepared import Prepared, prepare, usable
from pvdeg_lib.trend.wander import TrendFit


def rows_without(prepared: Prepared, code: str) -> pd.DataFrame:
    """The good rows if the filter or factor of the finding ``code`` were switched off."""
    frame = prepared.frame
    if code not in prepared.factors:
        return frame[frame["keep"] | ((frame["removed"] == code) & usable(frame))]
    factor = prepared.factors[code].to_numpy()
    if code == "sensor_drift":
        return frame.assign(poa_global=frame["poa_global"] * factor)[frame["keep"]]
    return frame.assign(power=frame["power"] / factor)[frame["keep"]]


def fit_without(data: Dataset, prepared: Prepared, code: str) -> TrendFit:
    """The headline's model if the correction of the finding ``code`` were switched off."""
    if code in ("clock", "units"):  # every later step builds on these
        prepared = prepare(data, prepared.switches.model_copy(update={code: False}))
    steps = [] if code == "data_shift" else [shift.day for shift in prepared.scaled]
    return fit_days(daily_ratings(rows_without(prepared, code)), steps)


def raw_days(prepared: Prepared) -> pd.DataFrame:
    """Each day's ``ratio`` of output to what the light should give, before any correction, and
    the filter that ``removed`` most of the day, or "".
    """
    frame = prepared.frame
    rows = frame[~frame["removed"].isin(["excluded", "missing", "irradiance"])]
    expected = rows["poa_global"].clip(lower=0) * rows["temp_factor"] * rows["correction"]
    days = day_numbers(rows.index)
    sums = pd.DataFrame({"power": rows["power"], "expected": expected}).groupby(days).sum()
    removed = rows["removed"].where(~rows["removed"].isin(["clipping", "outlier"]), "")
    most = pd.get_dummies(removed).groupby(days).sum().idxmax(axis=1).astype(str)
    ratio = 1000 * sums["power"] / sums["expected"].replace(0, np.nan) / prepared.pdc0
    return pd.DataFrame({"ratio": ratio, "removed": most})
