"""The rates of a yard's members: relative, absolute, with irradiance, and by group (pulver)."""

import math
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
import pandas as pd

from pvdeg_lib.errors import Skip
from pvdeg_lib.fleet.levels import fit_clear_days, fit_levels
from pvdeg_lib.fleet.shift import Shift, find_shift
from pvdeg_lib.fleet.yard import Yard
from pvdeg_lib.metrics.clear_sky import clear_day, weather_corrected
from pvdeg_lib.metrics.totals import Days
from pvdeg_lib.results import Rate
from pvdeg_lib.robust import TAILS, Z95, t95
from pvdeg_lib.timeline import years_since
from pvdeg_lib.trend.model.result import linear_rate

MIN_GROUP = 3
"""A smaller group has no interval: with one degree of freedom it would span 25 errors."""


def group_means(rates: pd.Series, groups: pd.Series) -> pd.DataFrame:
    """Each group's ``count``, ``median`` and ``mean`` rate [%/yr], and the mean's 95 % interval.

    The interval, ``low`` to ``high``, is Student's: mean ± t(0.975, n - 1) s / sqrt(n).
    """
    table = rates.groupby(groups.astype(object)).agg(["count", "median", "mean", "sem"])
    half = table.pop("sem") * t95(table["count"].to_numpy(float) - 1)
    half = half.where(table["count"] >= MIN_GROUP, np.nan)
    return table.assign(low=table["mean"] - half, high=table["mean"] + half)


@dataclass(frozen=True)
class Check:
    """A member's rate with irradiance, by the paper's first and second approach."""

    cloudiness: Rate
    seasonal: Rate


@dataclass(frozen=True)
class AbsoluteRates:
    """The shift [%/yr] that the rates use, and the members' absolute rates."""

    shift: float
    interval: tuple[float, float]
    rates: tuple[Rate, ...]


def twelve_windows(series: pd.Series) -> np.ndarray:
    """The rates [%/yr] of twelve straight lines whose start and stop move on by a month each.

    ``series`` is a daily yield or ratio of yields, without NaN. Each slope is a share of the lines'
    mean level on the first day. Their standard deviation is the uncertainty of pulver.
    """
    years, values = years_since(series.index), series.to_numpy()
    length = years[-1] - 11 / 12
    windows = [(years >= n / 12) & (years <= n / 12 + length) for n in range(12)]
    lines = np.array([np.polyfit(years[w], values[w], 1) for w in windows if w.sum() > 2])
    return 100 * lines[:, 0] / lines[:, 1].mean()


def relative_rates(yard: Yard) -> list[Rate]:
    """Each member's rate k_m against the yard [%/yr]: the slope of its log relative yield.

    ``paper_uncertainty`` is that of the twelve windows.
    """
    return [
        Rate(
            name,
            fit.slope,
            fit.slopes,
            float(twelve_windows(np.exp(fit.ordinary)).std(ddof=1)),
        )
        for name, fit in yard.fits.items()
    ]


def shift_of(yard: Yard) -> Shift:
    """The posteriors of the shift, by ``find_shift``, from all members that have a rate.

    The trend of the yard average's own clear days measures the shift directly, if coarsely.
    """
    direct = None
    with suppress(Skip):
        clear = fit_clear_days(yard.average, yard.coarse)
        direct = -clear.slope, clear.half_width / Z95
    return find_shift(*yard.slopes, direct)


def estimate(
    yard: Yard, relative: list[Rate], shift: Shift, law: str = "any_shape"
) -> AbsoluteRates:
    """The absolute rates k_a = k_m - shift [%/yr] (pulver, eq. 5), with errors in quadrature.

    The shift is the median of the posterior for the ``law`` "any_shape", or for "exponential" the
    peak of the paper's. Each rate is then stated as a share of the member's initial output. If the
    yard's clear days contradict the shift, its interval is extended to cover them. If the rates do
    not show where zero lies, that of "any_shape" covers their whole interval too.
    """
    if law == "exponential":
        best = shift.free.peak
        low = best - Z95 * shift.uncertainty
        high = best + Z95 * shift.uncertainty
    else:
        low, best, high = map(shift.any_shape.quantile, (TAILS[0], 0.5, TAILS[1]))
        if shift.direct and shift.unanchored:
            low = min(low, shift.direct[0] - Z95 * shift.direct[1])
            high = max(high, shift.direct[0] + Z95 * shift.direct[1])
    if shift.direct and shift.contradicts(best):
        low = min(low, shift.direct[0])
        high = max(high, shift.direct[0])
    rates = []
    for member in relative:
        fit = yard.fits[member.label]
        slope = fit.slope - best
        ends = (
            slope - math.hypot(fit.half_width, high - best),
            slope + math.hypot(fit.half_width, best - low),
        )
        rates.append(
            Rate(
                member.label,
                linear_rate(slope, fit.years),
                (linear_rate(ends[0], fit.years), linear_rate(ends[1], fit.years)),
                math.hypot(member.paper_uncertainty or 0.0, shift.uncertainty),
            )
        )
    return AbsoluteRates(best, (low, high), tuple(rates))


def irradiance_checks(yard: Yard, reference: Days | None) -> dict[str, Check]:
    """The paper's two rates with irradiance [%/yr], for each member that ``reference`` overlaps.

    That is irradiance [W/m2] by day; None gives no checks. Both rates use the days that the
    relative fit kept, without its steps. The first is the paper's as it stands: the mean of the
    twelve windows, with an interval from their spread.
    """
    if reference is None:
        return {}
    checks, coarse = {}, yard.coarse or reference.coarse
    for name, fit in yard.fits.items():
        final = (np.exp(fit.ordinary) * yard.average).reindex(yard.final.index)
        corrected = weather_corrected(final, reference, yard.coarse)
        with suppress(Skip):
            flat = (corrected / clear_day(final)).dropna()
            line = fit_levels(np.log(flat), against="reference", coarse=coarse)
            second = line.as_rate(name)
            first = twelve_windows(corrected.dropna())
            mean, spread = float(first.mean()), float(first.std(ddof=1))
            half = math.hypot(Z95 * spread, line.half_width)
            checks[name] = Check(
                Rate(name, mean, (mean - half, mean + half), spread),
                Rate(name, second.rate, second.interval, float(twelve_windows(flat).std(ddof=1))),
            )
    return checks
