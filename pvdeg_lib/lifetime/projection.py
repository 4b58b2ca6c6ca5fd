"""Power over the years against a guarantee, when the rate may change after the record."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import ndtri

from pvdeg_lib.lifetime.warranty import Path, Rates, Sample, chance_below
from pvdeg_lib.system.outlook import Warranty

DEFAULT_STEPS = {10: 90.0, 25: 80.0}
"""The common warranty of the talk: power [%] by year."""
QUANTILES = {"median": 0.5, "low": 0.025, "high": 0.975, "p90": 0.1}
"""P90 is what is exceeded with a chance of 90 %."""
RATE_CHANGE = 0.5
"""The standard deviation [%/yr] of a later change in a measured rate. The quartiles of published
rates (lognormal, median 0.5, mean 0.8 %/yr) are as far apart as those of this normal."""
_RATES, _CHANGES = 200, 61
"""How many equally likely values stand for each distribution."""


@dataclass(frozen=True)
class Change:
    """From the age ``after`` [years] on, the rate differs by a normal amount [%/yr]."""

    after: float = 0.0
    mean: float = 0.0
    deviation: float = 0.0

    def __bool__(self) -> bool:
        return bool(self.mean or self.deviation)


def _middles(n: int) -> np.ndarray:
    return (np.arange(n) + 0.5) / n


def _futures(rates: Rates, change: Change, years: np.ndarray) -> np.ndarray:
    """Equally likely mean rates [%/yr] up to each of ``years``, a row for each future."""
    first = np.array(rates.rates) if isinstance(rates, Sample) else rates.quantile(_middles(_RATES))
    shifts = change.mean + change.deviation * ndtri(_middles(_CHANGES if change.deviation else 1))
    later = np.minimum(first[:, None] + shifts, 0).reshape(-1, 1)
    share = np.maximum(1 - change.after / np.maximum(years, 1e-9), 0)
    return first.repeat(len(shifts))[:, None] * (1 - share) + later * share


def mean_rates(rates: Rates, path: Path, change: Change, years: ArrayLike) -> pd.DataFrame:
    """The ``QUANTILES`` of the mean rate [%/yr] from the start to each of ``years``.

    With a rate r until the age T, and a change Δ that never makes a gain of it:

        mean rate(t) = [r T + min(r + Δ, 0) (t - T)] / t,    for t > T

    Parameters
    ----------
    rates
        The distribution of r [%/yr].
    path
        How a rate becomes power, which may rule out gains.
    change
        T and the distribution of Δ.
    years
        The ages t [years].
    """
    years, rates, shares = np.asarray(years), path.admitted(rates), list(QUANTILES.values())
    if change:
        found = np.quantile(_futures(rates, change, years), shares, axis=0).T
    else:
        found = np.tile(rates.quantile(shares), (len(years), 1))
    return pd.DataFrame(found, years, list(QUANTILES))


def guarantee(warranty: Warranty) -> pd.Series:
    """The power [%] guaranteed at the end of each year, from year 0.

    Parameters
    ----------
    warranty
        The terms. Without any, ``DEFAULT_STEPS`` serve.
    """
    if terms := warranty.linear:
        after_first = np.maximum(np.arange(terms.years + 1) - 1, 0)
        return pd.Series(terms.first_year - terms.annual_loss * after_first)
    steps = pd.Series(warranty.steps or DEFAULT_STEPS).sort_index()
    return steps.reindex(range(steps.index[-1] + 1)).bfill()


def project(rates: Rates, levels: pd.Series, path: Path, change: Change) -> pd.DataFrame:
    """Power and the chance of a shortfall by year, after the talk, with a change of rate added.

    Parameters
    ----------
    rates
        The distribution of the rate [%/yr].
    levels
        The guarantee [% of initial], by year from 0.
    path
        How a rate becomes power.
    change
        How the rate may change.

    Returns
    -------
    The ``guarantee``, power's ``QUANTILES`` [%], the ``chance`` of being below the guarantee, and
    that of having been so by then, ``ever``.
    """
    years = levels.index.to_numpy()
    table = mean_rates(rates, path, change, years).apply(path.power, years=years)
    if change:
        # A rate that lands exactly on the guarantee meets it, whatever the rounding.
        critical = path.critical_rate(levels, years) - 1e-9
        below = _futures(path.admitted(rates), change, years) < critical
        chance, ever = below.mean(axis=0), np.maximum.accumulate(below, axis=1).mean(axis=0)
    else:
        chance = chance_below(rates, levels, years, path)
        # The same rate holds in every year, so the strictest year so far decides.
        ever = np.maximum.accumulate(chance)
    return table.assign(guarantee=levels, chance=chance, ever=ever)
