"""Yields and the performance ratio of a prepared record (davis 2.6)."""

import pandas as pd

from pvdeg_lib.metrics.temperature import G_STC
from pvdeg_lib.timeline import Period, sums

MIN_COVERAGE = 0.2
"""A period counts if it has this share of the median period's reference yield. With less, its
ratio rests on a few days and scatters far more than the others."""


def yields(
    rows: pd.DataFrame, pdc0: float, period: Period | None, power: str = "power"
) -> pd.DataFrame:
    """Yields and performance ratios by period, or by row if ``period`` is None.

    Parameters
    ----------
    rows
        Good rows of a prepared record: ``power`` [W], ``poa_global`` [W/m2], their length in
        ``hours`` [h], and ``temp_factor``, which is 1 + gamma (T_cell - 25 °C).
    pdc0
        Nameplate DC power [W].
    period
        "daily", "weekly", "monthly" or None.
    power
        The column to use: "power", "pac" or "pdc".

    Returns
    -------
    DataFrame
        The ``final`` and ``reference`` yields [h], and the ``plain`` and ``corrected`` ratios.

    Notes
    -----
    The first three are eqs. 4 to 6 of davis. The last refers to cells at 25 °C::

        final = sum(P dt) / P_STC
        reference = sum(G dt) / G_STC
        plain = final / reference
        corrected = final / (sum(G temp_factor dt) / G_STC)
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
