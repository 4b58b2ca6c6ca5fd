"""The model's parts as factors on output, sorted into the array's losses and the rest."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from pvdeg_lib.system.sensor import Event
from pvdeg_lib.timeline import YEAR_DAYS, on_rows, to_day
from pvdeg_lib.trend.model.result import Fit

FITTED = ("degradation", "steps", "soiling", "outage")
"""The causes that the model fits."""


def lasting_losses(steps: pd.Series, events: Sequence[Event]) -> pd.Series:
    """The part of the array's steps that is lost energy, as a logarithm by day number.

    A fall is a loss unless the system file puts it down to the meter. A rise first makes good
    earlier falls, as a repair does. What is left of it, like an added string, is a new level.
    """
    jumps = np.diff(steps.to_numpy(), prepend=0)
    meters = steps.index.searchsorted([to_day(e.date) for e in events if e.kind == "meter"])
    jumps[[at for at in meters if at < len(jumps)]] = 0
    level = np.cumsum(jumps)
    return pd.Series(level - np.maximum.accumulate(level.clip(0)), steps.index)


def daily_factors(fit: Fit, events: Sequence[Event], days: np.ndarray) -> pd.DataFrame:
    """The model on each of ``days``, as factors whose product is the fitted ratio.

    Parameters
    ----------
    fit
        The model of the record.
    events
        Those of the system file.
    days
        Day numbers, which need not be among those fitted.

    Returns
    -------
    DataFrame
        A factor of at most 1 for each of ``FITTED``, and ``baseline``: the first level with its
        season and all that changes the reading but loses no energy. ``gain`` is a fitted trend
        above the first level, which no cause explains.
    """
    parts = fit.parts
    ageing = parts["trend"] + parts["early"]
    logs = pd.DataFrame(
        {
            "degradation": ageing,
            "steps": lasting_losses(parts["steps"], events),
            "soiling": parts["soiling"],
            # What is out on every day cannot be told from the level.
            "outage": parts["outage"] - min(parts["outage"].max(), 0),
        }
    ).clip(upper=0)
    logs["gain"] = ageing.clip(lower=0)
    logs["baseline"] = fit.fitted - parts["season"] - logs.sum(axis=1)
    table = pd.DataFrame({name: on_rows(logs[name], days) for name in logs}, days)
    # Across a long outage, the season is that of other years.
    table["baseline"] += np.interp(days, parts.index, parts["season"], period=YEAR_DAYS)
    return np.exp(table)
