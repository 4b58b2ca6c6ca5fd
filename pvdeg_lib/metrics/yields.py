"""Yields and the performance ratio (davis 2.6), in the terms of IEC 61724-1.

davis: Davis et al. (2012), Progress in Photovoltaics, doi 10.1002/pip.2154.
"""

import numpy as np
import pandas as pd

from pvdeg_lib.metrics.temperature import G_STC
from pvdeg_lib.metrics.totals import by_day
from pvdeg_lib.timeline import Period, sums

MIN_COVERAGE = 0.2
"""A period counts if it has this share of the median period's reference yield. With less, its
ratio rests on a few days and is far noisier than the others."""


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


def _days_covered(irradiance: pd.Series, hours: pd.Series) -> pd.Series:
    """For each day, the share of its month's usual daily insolation in the hours that are known."""
    days = by_day(irradiance, hours, offset=0)
    usual = days.hourly.groupby(days.hourly.index.month).transform("mean")
    covered = usual.where(days.hourly.notna()).sum(axis=1) / usual.sum(axis=1)
    return covered.mask(days.whole.notna(), 1.0).fillna(0.0)


def metered_yields(rows: pd.DataFrame, pdc0: float | None) -> pd.DataFrame:
    """All the metered energy, with its yields and ratios, by calendar year and then in "all".

    Parameters
    ----------
    rows
        Every row of a record: ``power`` P [W] and ``poa_global`` G [W/m2], NaN where unknown, the
        length in ``hours`` [h], and perhaps ``temp_factor`` and ``built``, the share of a plant
        that is in service and logs. Some row must have both P and G.
    pdc0
        Nameplate DC power P_STC [W]. Without it, what depends on it is NaN.

    Returns
    -------
    DataFrame
        ``energy_kwh``, ``final_yield`` [kWh/kW], ``reference_yield`` [h], ``performance_ratio``,
        ``corrected_ratio`` at 25 °C, and ``days``: those on which P and G are both known, where
        part of a day counts by its share of the usual insolation.

    Notes
    -----
    The equations are those of ``yields``, from the first known P to the last. No gap is filled:
    the energy sums every known P, night consumption included, and the reference yield every known
    G. The ratios sum the rows that have both, so an outage that is logged as zero lowers them and
    a gap in either reading does not.
    Rows without a temperature take the year's mean ``temp_factor``, weighted by insolation.
    """
    rows = rows.loc[rows["power"].first_valid_index() : rows["power"].last_valid_index()]
    energy = rows["power"] * rows["hours"]
    reference = rows["poa_global"].clip(lower=0) * rows["hours"] / G_STC
    both = energy.notna() & reference.notna()
    paired = reference.where(both) * rows.get("built", 1)
    weighted = paired * rows.get("temp_factor", np.nan)
    parts = pd.DataFrame(
        {
            "energy": energy,
            "reference": reference,
            "paired_energy": energy.where(both),
            "paired_reference": paired,
            "weighted": weighted,
            "weights": paired.where(weighted.notna()),
        }
    )
    covered = _days_covered(rows["poa_global"].where(both), rows["hours"])
    years = parts.groupby(parts.index.year).sum(min_count=1)
    years["days"] = covered.groupby(covered.index.year).sum().reindex(years.index, fill_value=0.0)
    years = years.rename(index=str)
    years.loc["all"] = years.sum(min_count=1)
    nameplate = pdc0 or np.nan
    lit = years["paired_reference"].where(years["paired_reference"] > 0)
    ratio = years["paired_energy"] / nameplate / lit
    return pd.DataFrame(
        {
            "days": years["days"],
            "energy_kwh": years["energy"] / 1000,
            "final_yield": years["energy"] / nameplate,
            "reference_yield": years["reference"],
            "performance_ratio": ratio,
            "corrected_ratio": ratio * years["weights"] / years["weighted"],
        }
    )
