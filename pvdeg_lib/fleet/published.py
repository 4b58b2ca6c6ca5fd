"""The recipe of pulver exactly as printed, to set beside our variant of it."""

from dataclasses import dataclass

import pandas as pd

from pvdeg_lib.fleet.rates import twelve_windows
from pvdeg_lib.fleet.shift import Posterior, paper_posterior
from pvdeg_lib.fleet.yard import Yard
from pvdeg_lib.timeline import years_since
from pvdeg_lib.trend.line import plain_rate


@dataclass(frozen=True)
class Published:
    """Each member's ``relative`` rate with its ``uncertainty`` [%/yr], and the ``shift``."""

    relative: pd.Series
    uncertainty: pd.Series
    shift: Posterior

    @property
    def absolute(self) -> pd.Series:
        """The rates less the posterior's peak [%/yr] (eq. 5)."""
        return self.relative - self.shift.peak


def plain_relative_yield(yard: Yard) -> pd.DataFrame:
    """Each member's daily relative final yield [-], by pulver, eqs. 2 and 3.

        <Yf> = (1 / N) Σ Yf,j        Yφ = Yf / <Yf>

    The sum is over the N members on site that ran on that day, however short their records. No
    day is left out for being dim or unusual.
    """
    average = yard.final.drop(columns=list(yard.off_site)).mean(axis=1)
    return yard.final.div(average, axis=0)


def published_rates(relative: pd.DataFrame) -> Published:
    """The rate [%/yr] of a straight line through each column of daily Yφ, and the rates' shift.

    The line has no seasons and no steps. Its slope is a share of its level on the member's first
    day, and its uncertainty is the spread of ``twelve_windows``. The shift is that of eqs. 4 to 13.
    """
    rows = {}
    for name in relative:
        days = relative[name].dropna()
        rate = plain_rate(years_since(days.index), days.to_numpy())
        rows[name] = (rate, twelve_windows(days).std(ddof=1))
    rates, errors = (column for _, column in pd.DataFrame(rows).T.items())
    return Published(rates, errors, paper_posterior(rates.to_numpy(), errors.to_numpy())[0])
