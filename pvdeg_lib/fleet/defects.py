"""Whether the parts that show a defect lose power faster than the others (after davis 3.3)."""

from collections.abc import Collection, Mapping

import numpy as np
import pandas as pd

SIGNIFICANCE = 0.05
"""A defect goes with a faster loss if its adjusted p-value is below this."""
_MAX_EXACT = 8
"""With more parts than this in both groups, the normal approximation of the rank test is good."""
_COLUMNS = ["parts", "others", "mean", "mean_of_others", "p", "p_adjusted"]


def compare_defects(rates: pd.Series, defects: Mapping[str, Collection[str]]) -> pd.DataFrame:
    """For each defect, the rates of the parts that show it against those of the others.

    ``p`` is that of a one-sided Mann-Whitney test: the chance that so many parts, drawn at random,
    would rank as low. If the k parts with a defect are the k fastest of n to lose,

        p = k! (n - k)! / n!

    Ranks are used because rates are skewed, and because they are blind to an error that all rates
    share, such as a sensor's. ``p_adjusted`` is p times the number of defects tested (Bonferroni).

    Parameters
    ----------
    rates
        Of the inspected parts [%/yr], by name.
    defects
        What was found on each of them; empty for a sound one.

    Returns
    -------
    DataFrame
        By defect, lowest ``p`` first: the numbers of ``parts`` and ``others``, their ``mean`` and
        ``mean_of_others`` [%/yr], ``p`` and ``p_adjusted``. The last three are NaN for a defect
        that every part shows.
    """
    from scipy.stats import mannwhitneyu

    rows = {}
    for defect in dict.fromkeys(name for part in rates.index for name in defects[part]):
        shows = np.array([defect in defects[part] for part in rates.index])
        own, others, p = rates[shows], rates[~shows], np.nan
        if len(others):
            method = "exact" if min(len(own), len(others)) <= _MAX_EXACT else "asymptotic"
            p = mannwhitneyu(own, others, alternative="less", method=method).pvalue
        rows[defect] = (len(own), len(others), own.mean(), others.mean(), p, p)
    table = pd.DataFrame(list(rows.values()), pd.Index(list(rows), name="defect"), _COLUMNS)
    table["p_adjusted"] = np.minimum(table["p"] * table["p"].count(), 1)
    return table.sort_values("p", kind="stable")
