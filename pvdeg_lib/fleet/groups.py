"""Rates summarized by group."""

import numpy as np
import pandas as pd

from pvdeg_lib.robust import t95

MIN_GROUP = 3
"""A smaller group has no interval: with one degree of freedom it would span 25 errors."""


def group_means(rates: pd.Series, groups: pd.Series) -> pd.DataFrame:
    """Each group's ``count``, ``median`` and ``mean`` rate [%/yr], and the mean's 95 % interval.

    The interval, ``low`` to ``high``, is Student's: mean ± t(0.975, n - 1) s / sqrt(n).
    """
    table = rates.groupby(groups.astype(object)).agg(["count", "median", "mean", "sem"])
    half = table.pop("sem") * t95(table["count"].to_numpy(float) - 1)
    half = half.where(table["count"] >= MIN_GROUP, np.nan)
    return table.assign(low=table["mean"] - half, high=table["mean"] + half)
