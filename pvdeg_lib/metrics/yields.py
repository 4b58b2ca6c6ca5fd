"""Yields and the performance ratio of a prepared record (davis 2.6)."""

import pandas as pd

from pvdeg_lib.metrics.temperature import G_STC
from pvdeg_lib.timeline import Period, sums

MIN_COVERAGE = 0.2
"""A period counts if it has this share of the median period's reference yield."""


def yields(
    rows: pd.DataFrame, pdc0: float, period: Period | None, power: str = "power"
) -> pd.DataFrame:
    """Yields and performance ratios by period, or by row if ``period`` is None.

    Parameters
    ----------
    rows
        Good rows of a prepared record.
    pdc0
        Nameplate DC power [W].
    power
        The column to use: "power", "pac" or "pdc".

    Returns
    -------
    DataFrame
        ``final`` yield E/P_STC [h], ``reference`` yield H/G_STC [h], their ratio ``plain``
        (davis, eqs. 4-6), and ``corrected``, whose reference yield is weighted by the
        temperature factor and so refers to 25 °C.
    """
    rows = rows[rows[power] > 0]
    reference = rows["poa_global"] * rows["hours"] / G_STC
    table = pd.DataFrame(
        {
            "final": rows[power] * rows["hours"] / pdc0,
            "reference": reference,
            "expected": reference * rows["temp_factor"],
        }
    )
    if period and len(table):
        table = sums(table, period)
        table = table[table["reference"] >= MIN_COVERAGE * table["reference"].median()]
    return table[["final", "reference"]].assign(
        plain=table["final"] / table["reference"], corrected=table["final"] / table["expected"]
    )
