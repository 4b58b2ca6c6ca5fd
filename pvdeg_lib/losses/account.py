"""The loss account by day, and what is read from it."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from pvdeg_lib.metrics.totals import daily_sums
from pvdeg_lib.results import Rate
from pvdeg_lib.timeline import YEAR_DAYS, dated, day_numbers, require_two_years, sums
from pvdeg_lib.trend.line import fit_line
from pvdeg_lib.trend.model.result import Fit
from pvdeg_lib.trend.reading import soiling_loss

CAUSES = ("degradation", "steps", "shade", "soiling", "outage", "snow", "curtailment", "clipping")
RECOVERABLE = ("steps", "shade", "soiling", "outage")
"""What a repair, a saw or a wash can regain."""
STARTED = 0.05
"""Until a day delivers this share of its expected energy, the plant is not yet in service."""
MIN_MONTH_DAYS = 5
"""A month with fewer days of data stays out of the all-in rate."""


@dataclass(frozen=True)
class Account:
    """Energy [Wh] by day number, and the ``fit`` that it follows, if there is one.

    ``daily`` has a column for each cause that can be sized, with what it alone took, and:

    expected
        What the array would have given new, clean, whole and unlimited.
    new
        The same under the inverter's ceiling.
    modelled, delivered
        What is left with all causes, and what was measured.
    days
        The days of data that the row stands for.
    insolation
        In Wh/m2, where there is a sensor.
    """

    daily: pd.DataFrame
    fit: Fit | None

    @property
    def causes(self) -> list[str]:
        return [cause for cause in CAUSES if cause in self.daily]

    @property
    def dirty(self) -> bool:
        """Whether what is counted as soiling shows the pattern of dirt and cleanings."""
        return bool(self.fit and "soiling" in self.daily and soiling_loss(self.fit))

    @property
    def last_year(self) -> pd.DataFrame:
        """The last 365 days' worth of data, or all if there is less."""
        later = self.daily["days"][::-1].cumsum()[::-1] - self.daily["days"]
        return self.daily[later < int(YEAR_DAYS)]

    @property
    def missing(self) -> float:
        """The share of the daylight from the first day to the last that has no data [%]."""
        days = self.daily["days"]
        span = np.ptp(days.index) + (max(days.iloc[0], 1) + max(days.iloc[-1], 1)) / 2
        return float(100 * max(1 - days.sum() / span, 0))


def daily_account(rows: pd.DataFrame, lost: pd.DataFrame, fit: Fit) -> Account:
    """Sum a record's rows by day, from the first day with output.

    Parameters
    ----------
    rows, lost
        From ``expected_rows`` and ``row_losses``.
    fit
        The model of the record.
    """
    daily = daily_sums(lost.assign(insolation=rows["poa_global"]), rows["hours"])
    daily["days"] = rows["days"].groupby(day_numbers(rows.index)).sum()
    started = (daily["delivered"] > STARTED * daily["expected"]).cummax()
    return Account(daily[started & (daily["expected"] > 0)], fit)


def balance(daily: pd.DataFrame) -> pd.Series:
    """From ``expected`` to ``delivered`` energy [kWh], by parts that add up.

    Beside the causes stand the ``overlap``, which is lost to two of them at once so that removing
    either alone regains nothing, and what is ``unexplained``.

    Parameters
    ----------
    daily
        Some or all days of ``Account.daily``.
    """
    total = daily.sum() / 1000
    # A measured loss is a sum of noisy gaps, and may come out just below zero.
    lost = total.filter(CAUSES).clip(lower=0)
    overlap = max(total["expected"] - total["modelled"] - lost.sum(), 0)
    unexplained = total["expected"] - total["delivered"] - lost.sum() - overlap
    rest = {"overlap": overlap, "unexplained": unexplained, "delivered": total["delivered"]}
    return pd.Series({"expected": total["expected"], **lost.to_dict(), **rest})


def by_year(account: Account) -> pd.DataFrame:
    """The ``balance`` of each calendar year [kWh], and its ``days`` of data.

    Parameters
    ----------
    account
        The account.
    """
    years = account.daily.groupby(dated(account.daily["days"]).index.year.to_numpy())
    table = pd.DataFrame({year: balance(days) for year, days in years}).T
    return table.assign(days=years["days"].sum())


def loss_percent(parts: pd.Series) -> pd.Series:
    """100 lost / (lost + delivered), for each cause of a ``balance`` alone."""
    lost = parts.filter(CAUSES)
    return (100 * lost / (lost + parts["delivered"])).fillna(0)


def recoverable(account: Account) -> pd.Series:
    """What mending each cause would regain in a year like the last [kWh].

    Washing is promised nothing unless the record shows dirt and its cleanings.
    """
    days = account.last_year
    regained = balance(days).filter(RECOVERABLE) * YEAR_DAYS / max(days["days"].sum(), 1)
    return regained.mask((regained.index == "soiling") & (not account.dirty), 0)


def fall(account: Account) -> pd.Series:
    """How far the last year lies below the new, clean and whole array [%]: in ``total``, by cause,
    and ``unexplained``.

    A new array clips too, so clipping is no part of it. The causes share their overlap by size.
    """
    total = account.last_year.sum()
    lost = total.filter(CAUSES).drop("clipping", errors="ignore").clip(lower=0)
    if lost.sum() > 0:
        lost *= max(total["new"] - total["modelled"], 0) / lost.sum()
    gap = total["new"] - total["delivered"]
    parts = {"total": gap, **lost.to_dict(), "unexplained": gap - lost.sum()}
    return 100 * pd.Series(parts) / total["new"]


def monthly_index(account: Account) -> pd.Series:
    """Each month's delivered over expected energy, at the month's mean date.

    Parameters
    ----------
    account
        The account.
    """
    months = _months(account)
    return months["delivered"] / months["expected"]


def _months(account: Account) -> pd.DataFrame:
    daily = account.daily[["expected", "delivered", "days"]]
    months = sums(daily.set_axis(dated(daily["days"]).index), "monthly")
    return months[months["days"] >= MIN_MONTH_DAYS]


def all_in_rate(account: Account) -> Rate:
    """The trend of delivered over expected energy with every loss left in [%/yr].

    It is a performance loss rate that includes all loss factors, as Deceglie et al. (2023, Solar
    RRL 2300196) propose. A line with two harmonics of the year is fitted to the months'

        y = 1 - w (1 - delivered / expected)

    where w is the calendar month's usual expected energy over that of the mean month, so that
    a loss counts by its energy. The interval adds the model's doubt about the sensor and the
    steps to the line's; without a sensor, all of the model's.

    Parameters
    ----------
    account
        The account.

    Raises
    ------
    Skip
        If the record is under two years long.
    """
    require_two_years(account.daily.index)
    months = _months(account)
    season = months.groupby(months.index.month).sum()
    usual = season["expected"] / season["days"]
    weight = (usual / usual.mean())[months.index.month].to_numpy()
    line = fit_line(1 - weight * (1 - months["delivered"] / months["expected"]), seasonal=True)
    budget = account.fit.budget if account.fit else {}
    doubts = ("drift", "shifts") if "insolation" in account.daily else budget
    half = float(np.linalg.norm([np.ptp(line.interval) / 2, *(budget[name] for name in doubts)]))
    return Rate("all-in", line.rate, (line.rate - half, line.rate + half))
