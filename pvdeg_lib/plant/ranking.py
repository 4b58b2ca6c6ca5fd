"""Each inverter's rate, and which of them lose faster than their neighbours."""

import numpy as np
import pandas as pd
from scipy import special

from pvdeg_lib.errors import Skip
from pvdeg_lib.plant.inverters import Inverters
from pvdeg_lib.results import Rate
from pvdeg_lib.robust import Z95, spread
from pvdeg_lib.timeline import dated
from pvdeg_lib.trend.model.result import linear_rate

FALSE_ALARMS = 0.05
"""The chance of naming any inverter of a plant in which all age alike."""
MANY = 8
"""This many inverters show their own spread."""
USUAL_SPREAD = 0.1
"""By how much healthy neighbours' rates differ at least [%/yr], as a standard deviation."""


def rank(found: Inverters, plant: Rate | None) -> pd.DataFrame:
    """Each inverter's rate [%/yr], the fastest loss first.

    With s its slope against its neighbours, in % of its first level, and w its share of the energy,

        rate = plant + s - sum(w s)

    The plant's error, which holds the sensor's, is added in quadrature to each rate's ``low`` and
    ``high``. It cancels in ``apart``, the distance from the median of the others, whose standard
    error is ``error``. An inverter is ``named`` if ``apart`` lies below the spread of healthy
    neighbours in a one-sided test at ``FALSE_ALARMS`` over their number (Bonferroni). Without the
    ``plant``'s rate, only ``apart`` is known.
    """
    if len(found.slopes) < 2:
        raise Skip("fewer than two inverters have two years of output beside a neighbour's")
    years = pd.Series(found.years)
    left = 1 + (plant.rate if plant else 0) / 100 * years
    compound = pd.Series({name: fit.value for name, fit in found.slopes.items()})
    slope = left * linear_rate(compound, years)
    error = pd.Series({name: fit.error for name, fit in found.slopes.items()})
    others = pd.Series({name: slope.drop(name).median() for name in slope.index})
    apart_error = np.sqrt(error**2 + np.pi / 2 * (error**2).median() / (len(slope) - 1))
    usual = max(USUAL_SPREAD, spread(slope.to_numpy()) if len(slope) >= MANY else 0)
    limit = special.ndtri(FALSE_ALARMS / len(slope)) * np.hypot(apart_error, usual)
    table = pd.DataFrame(
        {
            "apart": slope - others,
            "error": apart_error,
            "named": slope - others < limit,
            "years": years,
            "share": 100 * found.energy[slope.index] / found.energy.sum(),
        }
    )
    if plant and plant.interval:
        rate = plant.rate + slope - np.average(slope, weights=table["share"])
        down, up = (np.hypot(end - plant.rate, Z95 * error) for end in plant.interval)
        table = table.assign(rate=rate, low=rate - down, high=rate + up)
    return table.sort_values("apart").rename_axis("inverter")


def by_month(found: Inverters) -> pd.DataFrame:
    """Each inverter's output against its neighbours' [%] by month, from its own first year."""
    months = dated(found.relative).resample("MS").median()
    start = months.apply(lambda column: column.dropna().head(12).median())
    return 100 * np.expm1(months - start)
