"""Rates summarized by group."""

import numpy as np
import pandas as pd
from scipy import special


def group_means(rates: pd.Series, groups: pd.Series) -> pd.DataFrame:
    """Each group's ``count``, ``median`` and ``mean``, and the mean's 95 % interval by Student's t.

    A group of fewer than three has no interval.
    """
    table = rates.groupby(groups.astype(object)).agg(["count", "median", "mean", "sem"])
    half = table.pop("sem") * special.stdtrit(table["count"].to_numpy(float) - 1, 0.975)
    half = half.where(table["count"] >= 3, np.nan)
    return table.assign(low=table["mean"] - half, high=table["mean"] + half)
