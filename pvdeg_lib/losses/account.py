"""The loss account by day, and what is read from it."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
import pandas as pd

from pvdeg_lib.causes import comparisons
from pvdeg_lib.causes.usual import lasting_factors
from pvdeg_lib.causes.verdicts import Episode
from pvdeg_lib.errors import Skip
from pvdeg_lib.losses.output import MIN_DAYS, losses_by_output
from pvdeg_lib.metrics.totals import daily_sums
from pvdeg_lib.plant.inverters import Inverters
from pvdeg_lib.plant.logged import spread_by_day
from pvdeg_lib.plant.record import Record
from pvdeg_lib.quality.cleaning import excluded_days
from pvdeg_lib.results import Rate
from pvdeg_lib.robust import runs
from pvdeg_lib.timeline import (
    COARSE_HOURS,
    YEAR_DAYS,
    clock_hours,
    dated,
    day_numbers,
    require_two_years,
    sums,
    sun_places,
)
from pvdeg_lib.trend.line import fit_line
from pvdeg_lib.trend.model.result import Fit

CAUSES = (
    "degradation",
    "steps",
    "shade",
    "soiling",
    "outage",
    "snow",
    "curtailment",
    "clipping",
    "underperformance",
)
RECOVERABLE = ("steps", "shade", "soiling", "outage", "underperformance")
"""What maintenance may regain."""
MIN_MONTH_DAYS = 5
"""A month with fewer days of data stays out of the all-in rate."""
STARTED = 0.02  # share of the best day's energy from which the plant is in service
COUNTED = 0.3  # a day has data if a counter shows this share of its energy
NO_DATA = 0.1  # a day with data for less of its usual energy is part of a gap
POLAR_NIGHT = 0.03
"""A day that usually gives less than this share of the best season's is no gap."""
_TOTALS = ["expected", "new", "modelled", "delivered"]


@dataclass(frozen=True)
class Account:
    """Energy [Wh] by day number, the ``fit`` that it follows, and the ``episodes`` of shortfall.

    ``daily`` has a column for each cause that can be sized, with what it alone took, and:

    expected
        The expected output when new, without any limit.
    new
        The same with its fixed shade and under the inverter's ceiling.
    modelled, delivered
        What is left with all causes, and what was logged.
    days
        The share of the day's usual energy for which there is data.
    ratio
        Output over the usual output, where weather does not hide it.
    insolation, soiling_ratio
        In Wh/m2, and the share that soiling leaves; where irradiance is known.

    ``ledger`` [Wh] leads from the energy in the files to ``delivered``. ``gaps`` has the ``first``
    and ``last`` day number of each period without data, and its ``days``. ``dirty`` says that the
    record shows soiling and its cleanings. ``hidden`` are the first and last day number of each
    period whose power is not the array's, as behind a battery.
    """

    daily: pd.DataFrame
    fit: Fit | None
    episodes: tuple[Episode, ...]
    dirty: bool
    ledger: pd.Series
    gaps: pd.DataFrame
    missing: float
    inverters: Inverters | None
    unreported: pd.Series
    hidden: tuple[tuple[int, int], ...] = ()

    @property
    def seen(self) -> pd.DataFrame:
        """The days of ``daily`` that show the array."""
        days = self.daily.index
        hidden = [day for first, last in self.hidden for day in range(first, last + 1)]
        return self.daily[~days.isin(hidden)]

    @property
    def causes(self) -> list[str]:
        return [cause for cause in CAUSES if cause in self.daily]

    @property
    def last_year(self) -> pd.DataFrame:
        """The last 365 days with data, or all if there are fewer."""
        return self.daily[self.daily["days"] > 0].tail(int(YEAR_DAYS))

    def lost_to(self, cause: str, inverter: str | None = None) -> pd.Series:
        """What a cause took each day [Wh]: from one inverter alone, or else from all in common."""
        none = pd.DataFrame(index=self.daily.index)
        own = (
            (self.inverters.losses if self.inverters else {})
            .get(cause, none)
            .reindex(none.index, fill_value=0)
        )
        if inverter:
            return own.get(inverter, 0 * self.daily["expected"])
        return self.daily.get(cause, 0) - own.sum(axis=1)


def _coverage(record: Record, days: np.ndarray) -> pd.Series:
    """The share of each day's usual energy that lies in rows with a reading of power."""
    frame = record.frame
    power, hours = frame["power"].to_numpy(), frame["hours"].to_numpy()
    known, long, place = np.isfinite(power), hours > COARSE_HOURS, sun_places(frame.index)
    fine = known & ~long
    total, count = (np.bincount(place[fine], w, 12 * 24) for w in (power[fine].clip(0), None))
    usual = total / np.maximum(count, 1)
    whole = usual.reshape(12, 24).sum(axis=1).clip(1e-9)[place // 24] * hours.clip(1)
    share = known * np.where(long, hours / 24, usual[place] * hours / whole)
    time = clock_hours(frame.index)
    start = np.where(long, time - hours / 2, time)
    covered = pd.Series(spread_by_day(start, time + hours / 2, share, days), days)
    logged = record.plant.logged.ledger["in_files"].gt(0).astype(float)
    for first, last, _ in record.hidden:
        covered.loc[first:last] = logged.loc[first:last]
    return covered.fillna(0).clip(upper=1)


def _add_inverters(daily: pd.DataFrame, record: Record, judged: pd.Index) -> None:
    """Add each inverter's own losses. On the ``judged`` days, the plant's power had them filled."""
    inverters, days = record.plant.inverters, daily.index.to_numpy()
    counts = ~excluded_days(record.system, days)
    for cause, lost in inverters.losses.items() if inverters else ():
        own = lost.sum(axis=1).reindex(days, fill_value=0).where(counts, 0)
        daily[cause] = daily.get(cause, 0) + own
        daily["modelled"] -= own
        unjudged = own.where(~daily.index.isin(judged), 0)
        daily[["expected", "new", "modelled"]] += unjudged.to_numpy()[:, None]
        if "insolation" not in daily:
            daily["delivered"] -= own - unjudged


def _add_rest(daily: pd.DataFrame, rest: pd.Series, lasting: pd.DataFrame) -> None:
    """Add the energy that was compared with nothing. Only its ``lasting`` losses are known."""
    daily[["expected", "new"]] += (rest / lasting.prod(axis=1)).to_numpy()[:, None]
    daily[["modelled", "delivered"]] += rest.to_numpy()[:, None]
    for cause in lasting:
        daily[cause] = daily.get(cause, 0) + rest * (1 / lasting[cause] - 1)


def _gaps(daily: pd.DataFrame, record: Record) -> tuple[pd.DataFrame, float]:
    """The ``gaps`` of an ``Account``, and the share of the daylight that is ``missing`` [%]."""
    days, measured = daily.index.to_numpy(), daily.loc[daily["days"] > 0.5, "expected"]
    season = comparisons.usual_by_season(measured if len(measured) else daily["expected"], days)
    due = (season > POLAR_NIGHT * season.max()) & ~excluded_days(record.system, days)
    start, stop = runs((daily["days"] < NO_DATA).to_numpy() & due).T
    gaps = pd.DataFrame({"first": days[start], "last": days[stop - 1], "days": stop - start})
    return gaps, float(100 * (1 - daily["days"][due].mean()))


def close_account(
    record: Record, judged: pd.DataFrame, fit: Fit | None, episodes: Sequence[Episode], soiled: bool
) -> Account:
    """Complete the account of the days that were ``judged``, so that it adds up to the files."""
    logged, inverters = record.plant.logged, record.plant.inverters
    ledger = logged.ledger.copy()
    ledger["not_production"] -= record.filled.reindex(ledger.index, fill_value=0)
    days = np.arange(ledger.index[0] - 1, ledger.index[-1] + 2)  # the clock may have moved
    ledger, daily = ledger.reindex(days, fill_value=0), judged.reindex(days)
    delivered = ledger.sum(axis=1)
    amounts = daily.columns.drop(["ratio", "soiling_ratio"], errors="ignore")
    daily[amounts] = daily[amounts].fillna(0)
    _add_inverters(daily, record, judged.index)
    lasting = lasting_factors(fit, record.system.events, days) if fit else pd.DataFrame(index=days)
    _add_rest(daily, delivered - daily["delivered"], lasting.filter(["degradation", "steps"]))
    counted = ledger["counted_in_gaps"] > COUNTED * delivered.clip(lower=1e-9)
    daily["days"] = np.maximum(_coverage(record, days), counted)

    kept = (daily["days"] > 0) | daily[_TOTALS].any(axis=1)
    first, last = days[delivered > STARTED * delivered.max()][0], days[kept][-1]
    daily = daily.loc[first:last]
    gaps, missing = _gaps(daily, record)
    daily.loc[first, _TOTALS] += delivered.loc[: first - 1].sum()
    return Account(
        daily=daily[kept.loc[first:last]],
        fit=fit,
        episodes=(*episodes, *(inverters.episodes if inverters else ())),
        dirty=soiled or bool(inverters and "soiling" in inverters.losses),
        ledger=ledger.sum(),
        gaps=gaps,
        missing=missing,
        inverters=inverters,
        unreported=logged.unreported,
        hidden=tuple((start, end) for start, end, _ in record.hidden),
    )


def output_account(record: Record, fit: Fit | None) -> Account:
    """The account without irradiance. Neither clipping nor shade can be sized.

    Without a ``fit``, as for a short record, there is no degradation in it either.
    """
    days, producing = day_numbers(record.frame.index), record.frame["power"] > 0
    if record.hidden and producing.sum() < 24 * MIN_DAYS:
        nothing = pd.DataFrame(index=days[:0], columns=[*_TOTALS, "outage", "ratio"], dtype=float)
        return close_account(record, nothing, None, (), False)
    judged, found = losses_by_output(record, fit, np.arange(days[producing][0], days[-1] + 2))
    return close_account(record, judged, fit, found.episodes, found.soiled)


def _dark_days(record: Record, days: np.ndarray) -> tuple[pd.DataFrame, list[Episode]]:
    """The account of those ``days`` that have next to no output, which shows without a sensor."""
    table, found = losses_by_output(record, None, days)
    dark = [e for e in found.episodes if e.cause in ("outage", "snow") and e.depth > 90]
    table = table[table.index.isin([day for e in dark for day in range(e.first, e.last + 1)])]
    return table, [episode for episode in found.episodes if episode.first in table.index]


def daily_account(rows: pd.DataFrame, lost: pd.DataFrame, fit: Fit) -> Account:
    """Sum the ``expected_rows`` and their ``row_losses`` by day, from the first day with output.

    Days with power but without irradiance are judged as in a record without a sensor.
    """
    record, found = rows.attrs["record"].cleaned, rows.attrs["record"].diagnosis
    judged = daily_sums(lost.assign(insolation=rows["poa_global"].to_numpy()), rows["hours"])
    judged = judged.assign(ratio=found.ratio, soiling_ratio=found.factors["soiling"])
    power = daily_sums(record.frame[["power"]], record.frame["hours"])["power"].dropna()
    unlit = power.index.difference(judged.index[judged["expected"] > 0]).to_numpy()
    episodes = list(found.episodes)
    if len(unlit := unlit[unlit >= fit.parts.index[0]]):
        with suppress(Skip):
            dark, more = _dark_days(record, unlit)
            others = judged.drop(dark.index, errors="ignore")
            judged = pd.concat([others, dark.filter(judged.columns)]).sort_index()
            episodes += more
    started = day_numbers(rows.index[rows["power"] > 0.05 * rows["power"].max()][:1])[0]
    episodes = [episode for episode in episodes if episode.last >= started]
    return close_account(record, judged.loc[started:], fit, episodes, found.soiled)


def balance(daily: pd.DataFrame) -> pd.Series:
    """From ``expected`` to ``delivered`` energy [kWh], by parts that add up.

    Beside the causes stand the ``overlap``, which is lost to two of them at once so that removing
    either alone regains nothing, and what is ``unexplained``.
    """
    total = daily.sum() / 1000
    # A measured loss is a sum of noisy gaps, and may come out just below zero.
    lost = total.filter(CAUSES).clip(lower=0)
    overlap = max(total["expected"] - total["modelled"] - lost.sum(), 0)
    unexplained = total["expected"] - total["delivered"] - lost.sum() - overlap
    rest = {"overlap": overlap, "unexplained": unexplained, "delivered": total["delivered"]}
    return pd.Series({"expected": total["expected"], **lost.to_dict(), **rest})


def by_year(account: Account) -> pd.DataFrame:
    """The ``balance`` of each calendar year [kWh], and its ``days`` of data."""
    years = account.daily.groupby(dated(account.daily["days"]).index.year.to_numpy())
    table = pd.DataFrame({year: balance(days) for year, days in years}).T
    return table.assign(days=years["days"].sum())


def loss_percent(parts: pd.Series) -> pd.Series:
    """100 lost / (lost + delivered), for each cause of a ``balance`` alone."""
    lost = parts.filter(CAUSES)
    return (100 * lost / (lost + parts["delivered"])).fillna(0)


def shares(parts: pd.Series) -> pd.Series:
    """A ``balance`` in % of its expected energy. The parts after the first add up to 100."""
    return 100 * parts / parts["expected"]


def recoverable(account: Account) -> pd.Series:
    """What removing each cause would regain in a year like the last [kWh]."""
    days = account.last_year
    if "fixed_shade" in days:  # it is part of the design
        days = days.assign(shade=days["shade"] - days["fixed_shade"])
    return balance(days).filter(RECOVERABLE) * YEAR_DAYS / max(days["days"].sum(), 1)


def fall(account: Account) -> pd.Series:
    """How far the last year lies below the expected output when new [%]: in ``total``, by cause,
    and ``unexplained``.

    A new array clips and has its fixed shade, so neither is part of it. The causes share
    their overlap by size.
    """
    total = account.last_year.sum()
    if "fixed_shade" in total:
        total["shade"] -= total["fixed_shade"]
    lost = total.filter(CAUSES).drop("clipping", errors="ignore").clip(lower=0)
    if lost.sum() > 0:
        lost *= max(total["new"] - total["modelled"], 0) / lost.sum()
    gap = total["new"] - total["delivered"]
    parts = {"total": gap, **lost.to_dict(), "unexplained": gap - lost.sum()}
    return 100 * pd.Series(parts) / total["new"]


def monthly_index(account: Account) -> pd.Series:
    """Each month's delivered over expected energy, at the month's mean date."""
    months = _months(account)
    return months["delivered"] / months["expected"]


def _months(account: Account) -> pd.DataFrame:
    daily = account.seen[["expected", "delivered", "days"]]
    months = sums(daily.set_axis(dated(daily["days"]).index), "monthly")
    return months[months["days"] >= MIN_MONTH_DAYS]


def all_in_rate(account: Account) -> Rate:
    """The trend of delivered over expected energy with every loss left in [%/yr].

    It is a performance loss rate that includes all loss factors, as Deceglie et al. (2023, Solar
    RRL 2300196) propose. A line with two harmonics of the year is fitted to the months'

        y = 1 - w (1 - delivered / expected)

    where w is the calendar month's usual expected energy over that of the mean month, so that
    a loss counts by its energy. The interval adds the model's uncertainty about the sensor and the
    steps to the line's; without a sensor, all of the model's.

    Raises
    ------
    Skip
        If the record is under two years long.
    """
    require_two_years(account.seen.index)
    months = _months(account)
    season = months.groupby(months.index.month).sum()
    usual = season["expected"] / season["days"]
    weight = (usual / usual.mean())[months.index.month].to_numpy()
    line = fit_line(1 - weight * (1 - months["delivered"] / months["expected"]), seasonal=True)
    budget = account.fit.budget if account.fit else {}
    doubts = ("drift", "shifts") if "insolation" in account.daily else budget
    half = float(np.linalg.norm([np.ptp(line.interval) / 2, *(budget[name] for name in doubts)]))
    return Rate("all-in", line.rate, (line.rate - half, line.rate + half))
