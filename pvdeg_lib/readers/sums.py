"""What a column's values say of it, whatever its header: a total of others, or a counter."""

import re

import numpy as np
import pandas as pd

TOTAL = r"(?i)tot|sum|somm|gesamt|\ball\b|meter|plant|site"
AVERAGE = r"(?i)\b(average|avg|mean|mittel\w*|moyenne|media)\b"
EXACT, NEAR = 0.003, 0.06
"""A total is this near the sum of the others in nine rows of ten; the second if it is so named."""


def find_total(table: pd.DataFrame) -> str | None:
    """The column that sums the others, or that is called their average and is so."""
    table = table.iloc[:: max(1, len(table) // 20_000) | 1].astype(float)
    whole = table.sum(axis=1)
    table, whole = (
        table[whole > 0.3 * whole.quantile(0.9)],
        whole[whole > 0.3 * whole.quantile(0.9)],
    )
    if table.shape[1] < 3 or not len(table):
        return None
    averages = [name for name in table if re.search(AVERAGE, str(name))]
    for name in [table.sum().idxmax(), *averages * (len(averages) == 1)]:
        others = (whole - table[name]) / (table.count(axis=1) - 1 if name in averages else 1)
        limit = NEAR if re.search(f"{TOTAL}|{AVERAGE[4:]}", str(name)) else EXACT
        apart = np.abs(table[name] / others - 1).dropna()
        if len(apart) and (apart < limit).mean() > 0.9:
            return str(name)
    return None


def only_rises(values: pd.Series, least: int = 2) -> bool:
    """Whether values in the order of time are a running total, which hardly ever falls."""
    steps = values.dropna().abs().diff()
    return (steps > 0).sum() >= least and (steps < 0).sum() <= 0.05 * (steps > 0).sum()
