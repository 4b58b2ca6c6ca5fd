"""The median of the changes between days a year apart, as RdTools computes it."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import special

from pvdeg_lib.errors import Skip
from pvdeg_lib.results import Rate
from pvdeg_lib.robust import TAILS, Z95, t95
from pvdeg_lib.timeline import period_number, require_two_years, years_since
from pvdeg_lib.trend.line import line_and_season, sum_half_width

MIN_PAIRS = 30
"""With fewer, the median's error is too far from normal for its interval."""
MAX_LATE_DAYS = 8
"""How much more than a year may lie within a pair, as in RdTools: enough for weekly readings."""
_PAIR_YEAR_DAYS = 365
"""RdTools' year, kept so that the two rates agree."""
_ONE_SIGMA = (0.159, 0.841)
"""The quantiles of a normal distribution at one standard deviation."""
_WINSORIZED = (0.05, 0.95)
"""Residuals are held within these quantiles: unusual days, as under snow, hardly move a median."""
_BLOCK_MONTHS = 3
"""Blocks this long are taken as independent, once the slowly varying error is accounted for."""
_DAY = pd.Timedelta(days=1)


@dataclass(frozen=True)
class YearOnYear:
    """``daily`` is relative to its first year's median. The rest is in %/yr of that level.

    ``slopes`` are indexed by the later day of each pair. ``bootstrap`` (95 %) and
    ``bootstrap_error`` (standard) take them as independent, and ``interval`` does not.
    """

    daily: pd.Series
    slopes: pd.Series
    rate: float
    interval: tuple[float, float]
    bootstrap: tuple[float, float]
    bootstrap_error: float

    @property
    def line(self) -> pd.Series:
        """A line at the rate, with half the days on each side."""
        change = self.rate / 100 * years_since(self.daily.index)
        return pd.Series(change + (self.daily - change).median(), self.daily.index)

    def as_rate(self, label: str) -> Rate:
        return Rate(label, self.rate, self.interval, self.bootstrap_error)


def pair_days(days: pd.DatetimeIndex) -> tuple[np.ndarray, np.ndarray]:
    """The positions of the earlier and the later of sorted midnights that lie a year apart.

    If that leaves under ``MIN_PAIRS``, a pair may be up to ``MAX_LATE_DAYS`` further apart.
    """
    due = days + pd.DateOffset(years=1)
    earlier = due.searchsorted(days, side="right") - 1
    late = np.where(earlier >= 0, (days - due[earlier]).days, np.inf)
    later = np.flatnonzero(late <= (0 if np.sum(late == 0) >= MIN_PAIRS else MAX_LATE_DAYS))
    return earlier[later], later


def bootstrap_median(values: np.ndarray, shares: list[float]) -> np.ndarray:
    """The quantiles at ``shares`` (0 to 1) of the median of n resampled values, in their unit.

    They are the limit of endless draws, so no draw is made.

    Notes
    -----
    A resample's median is at most the k-th smallest value if half its draws are, which is
    binomial. With I the regularized incomplete beta function::

        P(median <= x_(k)) = I(k / n; (n + 1) / 2, (n + 1) / 2)
    """
    n = len(values)
    below = special.betainc((n + 1) / 2, (n + 1) / 2, np.arange(1, n + 1) / n)
    return np.sort(values)[np.searchsorted(below, shares)]


def _half_width(
    daily: pd.Series, earlier: np.ndarray, later: np.ndarray, slopes: np.ndarray, error: float
) -> float:
    """The median's 95 % half-width [%/yr] when days are correlated.

    To first order the median's error is a sum of the slopes' signs, whose size the bootstrap's
    standard ``error`` sets. Part of that sum is linear in the daily values, where a day's error
    cancels between its two pairs but a slowly varying error does not.
    The rest is summed by quarter.
    """
    n, design = len(slopes), line_and_season(daily.index)
    influence = np.sign(slopes - np.median(slopes)) * error / np.sqrt(n)
    residuals = daily - design @ np.linalg.lstsq(design, daily)[0]
    residuals = residuals.clip(*residuals.quantile(_WINSORIZED))
    change = 100 * (residuals.to_numpy()[later] - residuals.to_numpy()[earlier])
    change -= change.mean()
    rest = influence - change * np.linalg.lstsq(change[:, None], influence)[0]
    uses = np.bincount(later, minlength=len(daily)) - np.bincount(earlier, minlength=len(daily))
    linear = sum_half_width(residuals, 100 * uses / n)
    block = period_number(daily.index[later], "monthly") // _BLOCK_MONTHS
    quarters = pd.Series(rest).groupby(block).sum()
    dof = max(len(quarters) - 1, 1)
    variance = max((quarters**2).sum() * len(quarters) / dof, rest @ rest)
    return float(np.hypot(linear, t95(dof) * np.sqrt(variance)))


def fit_pairs(daily: pd.Series) -> YearOnYear:
    """The year-on-year rate [%/yr], as RdTools' ``degradation_year_on_year`` computes it.

    ``daily`` is each day's performance p in any unit, indexed by midnights. NaN is left out.

    Raises
    ------
    Skip
        If it spans under two years, or too few days have a partner.

    Notes
    -----
    Over the days i and j of each pair, with p1 the first year's median and t in years::

        R = 100 median((p[j] - p[i]) / (p1 (t[j] - t[i])))    [%/yr]
    """
    daily = daily.dropna()
    require_two_years(daily.index)
    days = daily.index
    earlier, later = pair_days(days)
    if len(later) < MIN_PAIRS:
        raise Skip(f"fewer than {MIN_PAIRS} days have a usable day one year before")
    first_year = daily[: days[0] + (_PAIR_YEAR_DAYS - 1) * _DAY]
    daily = daily / first_year.median()
    apart = np.asarray((days[later] - days[earlier]) / (_PAIR_YEAR_DAYS * _DAY))
    slopes = 100 * (daily.to_numpy()[later] - daily.to_numpy()[earlier]) / apart
    rate = float(np.median(slopes))
    low, high, lower, upper = bootstrap_median(slopes, [*TAILS, *_ONE_SIGMA]).tolist()
    half = _half_width(daily, earlier, later, slopes, (high - low) / (2 * Z95))
    # The first year's median lies some months after the start, which other rates refer to.
    middle = np.median((first_year.index - days[0]).days) / _PAIR_YEAR_DAYS
    of_start = rate / (1 - rate / 100 * middle)
    return YearOnYear(
        daily=daily,
        slopes=pd.Series(slopes, days[later]),
        rate=rate,
        interval=(float(min(rate, of_start) - half), float(max(rate, of_start) + half)),
        bootstrap=(low, high),
        bootstrap_error=(upper - lower) / 2,
    )
