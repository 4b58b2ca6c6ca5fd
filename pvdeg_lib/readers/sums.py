"""What a column's values say of it, whatever its header: a total of others, or a counter."""

import re

import numpy as np
import pandas as pd

from pvdeg_lib.robust import thinning

TOTAL = r"(?i)tot|sum|somm|gesamt|\ball\b|meter|plant|site"
AVERAGE = r"(?i)\b(average|avg|mean|mittel\w*|moyenne|media)\b"
EXACT = 0.003  # share by which a total may differ from the sum of the others
NEAR = 0.06  # the same if its header calls it a total
MOSTLY = 0.9  # share of the bright rows in which it must agree
BRIGHT = 0.3  # share of the peak above which a row is bright
FALLS = 0.05
"""A running total falls at most this many times for each rise."""
SURE_RISES = 30  # no array's output rises this often with so few falls
SURE_DAYS = 45  # over this many days
_SAMPLE = 20_000


def find_total(table: pd.DataFrame) -> str | None:
    """The column that sums the others, or that is called their average and is so."""
    table = table.iloc[thinning(len(table), _SAMPLE)].astype(float)
    whole = table.sum(axis=1)
    bright = whole > BRIGHT * whole.quantile(MOSTLY)
    table, whole = table[bright], whole[bright]
    if table.shape[1] < 3 or not len(table):
        return None
    averages = [name for name in table if re.search(AVERAGE, str(name))]
    for name in [table.sum().idxmax(), *averages * (len(averages) == 1)]:
        others = (whole - table[name]) / (table.count(axis=1) - 1 if name in averages else 1)
        limit = NEAR if re.search(f"{TOTAL}|{AVERAGE[4:]}", str(name)) else EXACT
        apart = np.abs(table[name] / others - 1).dropna()
        if len(apart) and (apart < limit).mean() > MOSTLY:
            return str(name)
    return None


def only_rises(values: pd.Series, least: int = 2) -> bool:
    """Whether values in the order of time are a running total, which hardly ever falls."""
    steps = values.dropna().abs().diff()
    return (steps > 0).sum() >= least and (steps < 0).sum() <= FALLS * (steps > 0).sum()


def surely_counts(values: pd.Series) -> bool:
    """Whether what is called output, by time, rises for weeks on end as only a counter does."""
    if not isinstance(values.index, pd.DatetimeIndex) or values.empty:
        return False
    return (values.index[-1] - values.index[0]).days > SURE_DAYS and only_rises(values, SURE_RISES)
