"""A trend through the logarithm of a daily index that has seasons, steps and bad months.

The model is ``a + b t + harmonics + steps``, fitted to one robust value for each month. In
logarithms a swapped meter, a lost string and a change of units are all the same kind of step.
"""

from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property

import numpy as np
import pandas as pd
from scipy import special

from pvdeg_lib.errors import Skip
from pvdeg_lib.metrics.clear_sky import CLEAR
from pvdeg_lib.results import Rate
from pvdeg_lib.timeline import YEAR, harmonics, period_number, years_since
from pvdeg_lib.trend.level_steps import MIN_MONTHS, MIN_STEP, TOO_FEW_MONTHS, MonthlyIndex, spread
from pvdeg_lib.trend.noise import correlated_half_width

MAX_STEPS = 6
_MIN_OUTLIER = 0.025


@dataclass(frozen=True)
class LevelStep:
    """From ``day`` on, the index is ``factor`` times what it would have been."""

    day: pd.Timestamp
    factor: float


@dataclass(frozen=True)
class StepRules:
    """Which steps to fit: those that it can ``find``, and those on ``known`` days.

    A step near one of the ``losses`` is a real loss, and is left in the slope. One smaller than
    ``sure`` could be the weather, and gives the fit a ``rival``.
    """

    find: bool = True
    sure: float = 0.0
    known: tuple[date, ...] = ()
    losses: tuple[date, ...] = ()


NO_STEPS, ANY_STEPS = StepRules(find=False), StepRules()


@dataclass(frozen=True)
class LevelFit:
    """A fitted index. ``slope`` and its 95 % ``half_width`` are in % of the current level a year.

    ``days`` holds each day's ``value`` and the fitted ``line``, ``season`` and ``steps``, all in
    logarithms, and whether its month was ``kept``. ``months`` holds each month's ``value`` and
    ``line`` as logarithms of the initial level, free of season and steps, whether it was ``kept``,
    and its ``weight`` in the slope. ``scatter`` is the standard deviation of the kept months'
    residuals. ``rival`` is the slope if a doubtful step had been judged the other way.
    """

    slope: float
    half_width: float
    scatter: float
    steps: tuple[LevelStep, ...]
    days: pd.DataFrame
    months: pd.DataFrame
    rival: float | None = None

    @cached_property
    def years(self) -> float:
        return float((self.days.index[-1] - self.days.index[0]) / YEAR)

    @property
    def model(self) -> pd.Series:
        return self.days["line"] + self.days["season"] + self.days["steps"]

    @property
    def residuals(self) -> pd.Series:
        """Of the kept months."""
        return (self.months["value"] - self.months["line"])[self.months["kept"]]

    @property
    def ran_low(self) -> pd.Series:
        """For each month, whether it was set aside for lying far below the fit."""
        return ~self.months["kept"] & (self.months["value"] < self.months["line"])

    @property
    def bend(self) -> float:
        """How much the slope of the record's second half exceeds that of its first [%/yr].

        It is zero unless beyond doubt: over 1 %/yr, and six times its error if months were
        independent, in four years or more.
        """
        if self.years < 3.9:
            return 0.0
        years = years_since(self.residuals.index)
        found, covariance = np.polyfit(years, self.residuals, 2, cov=True)
        bend = float(100 * found[0] * years[-1])
        return bend if abs(bend) > 1 and found[0] ** 2 > 36 * covariance[0, 0] else 0.0

    @cached_property
    def ordinary(self) -> pd.Series:
        """The daily logarithms without their steps, on days that are not far from the fit."""
        off = (self.days["value"] - self.model).abs()
        good = self.days["kept"] & (off <= max(5 * off.median(), 0.02))
        return (self.days["value"] - self.days["steps"])[good]

    def allowing_for_years(self, usual: float) -> "LevelFit":
        """Widen the interval for whole years that run high or low, if that is the wider one.

        A few years say little of how much years differ. So their own scatter is pooled with a
        ``usual`` standard deviation that counts as four years of evidence.
        """
        left = self.residuals
        parts = max(2, round(self.years))
        year = np.minimum(years_since(left.index) / self.years * parts, parts - 1).astype(int)
        table = self.months.loc[left.index].assign(left=left).groupby(year)
        squares = (table["left"].mean() ** 2 * table.size()).sum() / table.size().max()
        dof = 4 + max(table.ngroups - 2 - len(self.steps), 0)
        error = np.sqrt((4 * usual**2 + squares) / dof * (table["weight"].sum() ** 2).sum())
        half = 100 * special.stdtrit(dof, 0.975) * error
        return replace(self, half_width=max(self.half_width, float(half)))

    @property
    def slopes(self) -> tuple[float, float]:
        """The 95 % interval of the slope, stretched to cover the ``rival``."""
        ends = [self.slope - self.half_width, self.slope + self.half_width]
        if self.rival is not None:
            ends += [self.rival - self.half_width / 2, self.rival + self.half_width / 2]
        return min(ends), max(ends)

    def as_rate(self, label: str) -> Rate:
        """The slope and its interval in %/yr of the initial level."""
        low, high = (linear_rate(end, self.years) for end in self.slopes)
        return Rate(label, linear_rate(self.slope, self.years), (low, high))


def linear_rate(slope: float, years: float) -> float:
    """A logarithmic slope [%/yr] as the mean change over ``years`` [%/yr of the initial level]."""
    return float(100 * np.expm1(slope / 100 * years) / years)


def fit_levels(
    logs: pd.Series | pd.DataFrame,
    quantile: float = 0.5,
    weights: pd.DataFrame | None = None,
    steps: StepRules = ANY_STEPS,
) -> LevelFit:
    """Fit the logarithms of an index, given by day. NaN is passed over.

    Parameters
    ----------
    logs
        One value a day, or a column for each hour of the day.
    quantile
        The quantile of a month's values that stands for it, taken in each column.
    weights
        Each value's share in the mean of the columns.

    Raises
    ------
    Skip
        If too few months have data.
    """
    table = pd.DataFrame(logs)
    shares = (table.notna() * (1.0 if weights is None else weights)).fillna(0.0)
    table, shares = table[used := shares.sum(axis=1) > 0], shares[used]
    index = _monthly_index(table, shares, quantile)
    if (noisy := index.in_noisy_season()).any():
        with suppress(Skip):
            index, table = _monthly_index(table[~noisy], shares[~noisy], quantile), table[~noisy]
    cuts, other = _choose_cuts(index, table.index, steps)
    fit = _least_squares(index, table.index, cuts)
    return (
        fit
        if other == cuts
        else replace(fit, rival=_least_squares(index, table.index, other).slope)
    )


def _monthly_index(table: pd.DataFrame, shares: pd.DataFrame, quantile: float) -> MonthlyIndex:
    month = period_number(table.index, "monthly")
    if len(np.unique(month)) < MIN_MONTHS or (years := years_since(table.index))[-1] < 1.4:
        raise Skip(TOO_FEW_MONTHS)
    # A record with only a few calendar months cannot tell the harmonics from a constant.
    orders = min(3, (len(np.unique(month % 12)) - 1) // 3)
    smooth = np.column_stack([np.ones_like(years), years, harmonics(years, orders)])
    index = MonthlyIndex(table.to_numpy(), shares.to_numpy(), quantile, month, smooth)
    index.settle([])  # skips if too few of the months have enough days
    return index


def _choose_cuts(
    index: MonthlyIndex, days: pd.DatetimeIndex, rules: StepRules
) -> tuple[list[int], list[int]]:
    """The positions at which steps begin, and those if doubts were settled the other way."""
    known: list[int] = []
    for at in days.searchsorted(pd.to_datetime(sorted(rules.known))):
        if at >= max(known, default=0) + 30 and at <= len(days) - 30:
            known.append(int(at))
    cuts = other = known
    for _ in range(MAX_STEPS * rules.find):
        if not (more := index.with_step(cuts, known, max(MIN_STEP, 0.6 * rules.sure), 4)):
            break
        cuts = other = more
    if rules.find and rules.sure:
        sizes = index.settle(cuts)[2][index.smooth.shape[1] :]
        other = [c for c, s in zip(cuts, sizes, strict=True) if abs(s) >= rules.sure or c in known]
        if other == cuts:
            other = index.with_step(cuts, known, MIN_STEP, 3) or cuts
    real = {
        cut
        for cut in (*cuts, *other)
        if any(abs((days[cut].date() - loss).days) <= 45 for loss in rules.losses)
    }
    return [cut for cut in cuts if cut not in real], [cut for cut in other if cut not in real]


def _least_squares(index: MonthlyIndex, days: pd.DatetimeIndex, cuts: list[int]) -> LevelFit:
    """Set aside the months far from the robust fit, and fit the rest with their interval."""
    months, design, found = index.settle(cuts)
    values, fitted = months["value"].to_numpy(), design.shape[1]
    trust = np.sqrt(np.minimum(months["days"] / months["days"].median(), 1.0)).to_numpy()
    for _ in range(2):
        size = np.abs(values - design @ found)
        limit = max(3.5 * spread(size, fitted), _MIN_OUTLIER, np.sort(size)[fitted + 2])
        kept = size <= limit
        solver = np.linalg.pinv(design * (trust * kept)[:, None])
        found = solver @ (values * trust)
    number = index.month[months["first"]]
    # The two parts of a divided month are neighbours, not one and the same.
    place = number + np.cumsum(np.diff(number, prepend=-1) == 0)
    half, _ = correlated_half_width(
        (design * trust[:, None])[kept], (values * trust)[kept], place[kept], solver[1, kept]
    )
    residuals = values - design @ found
    daily, smooth = index.design(cuts), index.smooth.shape[1]
    return LevelFit(
        slope=float(100 * found[1]),
        half_width=float(100 * half),
        scatter=float(np.sqrt((residuals[kept] ** 2).sum() / (kept.sum() - fitted))),
        steps=tuple(
            LevelStep(days[cut], float(np.exp(size)))
            for cut, size in zip(cuts, found[smooth:], strict=True)
        ),
        days=pd.DataFrame(
            {
                "value": np.nansum(index.logs * index.weights, axis=1) / index.weights.sum(axis=1),
                "line": daily[:, :2] @ found[:2],
                "season": daily[:, 2:smooth] @ found[2:smooth],
                "steps": daily[:, smooth:] @ found[smooth:],
                "kept": np.isin(index.month, number[kept]),
            },
            days,
        ),
        months=pd.DataFrame(
            {
                "value": residuals + found[1] * design[:, 1],
                "line": found[1] * design[:, 1],
                "kept": kept,
                "weight": solver[1] * trust,
            },
            days[months["middle"]],
        ),
    )


CLEAR_YEARS = 0.012
"""How much the output of clear days usually differs between years, through haze, heat and dirt."""
ALL_YEARS = 0.04
"""The same for all days, cloudy ones included."""
REFERENCE_YEARS = 0.009
"""The same once a reference irradiance has taken out the sky."""
SURE_STEP = 0.1
"""A smaller step in one system's output could be a change in the weather."""


def fit_clear_days(daily: pd.Series, coarse: bool, steps: StepRules) -> LevelFit:
    """The trend of each month's clear days, or of its total where the record is ``coarse``."""
    logs = np.log(daily.where(daily > 0))
    fit = fit_levels(
        logs, 0.5 if coarse else CLEAR, steps=replace(steps, sure=SURE_STEP * (1 + coarse))
    )
    return fit.allowing_for_years(ALL_YEARS if coarse else CLEAR_YEARS)
