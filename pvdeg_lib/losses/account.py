"""The loss account by day, and what is read from it."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
import pandas as pd

from pvdeg_lib.causes import comparisons
from pvdeg_lib.causes.episodes import diagnose
from pvdeg_lib.causes.usual import lasting_factors
from pvdeg_lib.causes.verdicts import Episode
from pvdeg_lib.errors import Skip
from pvdeg_lib.metrics.totals import by_day, daily_sums
from pvdeg_lib.plant.inverters import Inverters
from pvdeg_lib.plant.logged import spread_by_day
from pvdeg_lib.plant.record import Record
from pvdeg_lib.quality.cleaning import excluded_days
from pvdeg_lib.results import Rate
from pvdeg_lib.robust import runs
from pvdeg_lib.timeline import (
    COARSE_HOURS,
    YEAR_DAYS,
    by_number,
    clock_hours,
    dated,
    day_numbers,
    require_two_years,
    sums,
    sun_places,
)
from pvdeg_lib.trend.line import fit_line
from pvdeg_lib.trend.model.result import Fit
from pvdeg_lib.trend.production import limited_hours, without_hours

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
MIN_DAYS = 14
"""Fewer days with output show no usual energy."""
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
    known, place = np.isfinite(power), sun_places(frame.index)
    fine = known & (hours <= COARSE_HOURS)
    usual = np.bincount(place[fine], power[fine].clip(0), 12 * 24) / np.maximum(
        np.bincount(place[fine], minlength=12 * 24), 1
    )
    whole = usual.reshape(12, 24).sum(axis=1).clip(1e-9)[place // 24] * hours.clip(1)
    share = known * np.where(hours > COARSE_HOURS, hours / 24, usual[place] * hours / whole)
    time = clock_hours(frame.index)
    covered = pd.Series(
        spread_by_day(
            np.where(hours > COARSE_HOURS, time - hours / 2, time), time + hours / 2, share, days
        ),
        days,
    )
    for first, last, _ in record.hidden:
        covered.loc[first:last] = (
            record.plant.logged.ledger["in_files"].loc[first:last].gt(0).astype(float)
        )
    return covered.fillna(0).clip(upper=1)


def _without_irradiance(
    record: Record, fit: Fit | None, wanted: np.ndarray
) -> tuple[pd.DataFrame, Sequence[Episode], bool]:
    """The account of the ``wanted`` days from energy alone, its episodes, and whether soiled.

    A day's expected energy is its own with its losses undone, or, if it has next to none, the
    season's usual energy.
    """
    frame, system = record.frame, record.system
    days = by_day(frame["power"], frame["hours"])
    energy = days.totals().dropna()
    if (energy > 0).sum() < MIN_DAYS:
        raise Skip(f"fewer than {MIN_DAYS} whole days have output")
    events = [event for event in system.events if not event.inverter]
    lasting = pd.DataFrame(index=day_numbers(energy.index))
    if fit:
        lasting = lasting_factors(fit, events, lasting.index.to_numpy())
    level = lasting.filter(["degradation", "steps", "gain", "resized"]).prod(axis=1).to_numpy()
    hourly, curtailed = None, 0 * energy
    if days.by_hour is not None:
        hourly = days.hourly.loc[energy.index]
        limited = limited_hours(hourly, frame, system.array)
        if "curtailment" in limited:
            curtailed = level * comparisons.curtailed_energy(
                hourly.div(level, axis=0), limited["curtailment"]
            )
            hourly = hourly.mask(limited["curtailment"])
        if "clipping" in limited:
            hourly = without_hours(hourly, limited["clipping"])
    table = comparisons.against_clear_days(energy + curtailed, hourly, fit, level)
    table = table.join(comparisons.weather_by_day(frame).combine_first(record.weather))
    if days.coarse:  # its days are even shares, and none is bright
        table["least"] = np.nan
    against = (
        "weather"
        if days.by_hour is None and not (fit and fit.against == "reference")
        else fit.against
        if fit
        else "sky"
    )
    found = diagnose(
        table[table.index.isin(wanted)],
        events,
        comparisons.LEAST_SHORTFALL[against],
        comparisons.is_snowless(system.site),
        shortest=2 if days.coarse else 5,
    )
    table, left = table.loc[found.factors.index], found.factors.copy()
    if fit:
        left["steps"] *= lasting["steps"]
        left["degradation"] = lasting["degradation"]
    left = left.loc[
        :,
        (left < 1).any()
        | left.columns.isin(["outage", "underperformance"])
        | (left.columns == "steps") & bool(fit),
    ]
    built = (
        frame["built"].groupby(day_numbers(frame.index)).median().reindex(table.index).fillna(1)
        if "built" in frame
        else 1
    )
    temporary = found.factors.prod(axis=1)
    share = left.prod(axis=1)
    expected = built * np.where(
        temporary > 0.3,
        table["output"] / share.clip(lower=1e-9),
        table["expected"] / (share / temporary.clip(lower=1e-30)).fillna(1).replace(0, 1),
    )
    if curtailed.any():
        allowed = by_number(energy / (energy + curtailed))[table.index].fillna(1)
        left["curtailment"] = left.get("curtailment", 1) * allowed
        share, table["output"] = share * allowed, table["output"] * allowed
    lost = {
        name: expected * left.drop(columns=name).prod(axis=1) * (1 - left[name]) for name in left
    }
    totals = {
        "expected": expected,
        "new": expected,
        "modelled": expected * share,
        "delivered": built * table["output"],
    }
    return (
        pd.DataFrame(
            lost | totals | {"ratio": np.exp(table["level"] / 100).fillna(table["ratio"])}
        ),
        found.episodes,
        found.soiled,
    )


def close_account(
    record: Record, judged: pd.DataFrame, fit: Fit | None, episodes: Sequence[Episode], soiled: bool
) -> Account:
    """Complete the account of the days that were ``judged``, so that it adds up to what was logged.

    It gains each inverter's own losses, and the energy that could not be compared with anything.
    Of that energy, only the share of degradation and lasting steps is known.
    """
    logged, inverters = record.plant.logged, record.plant.inverters
    ledger = logged.ledger.assign(
        not_production=logged.ledger["not_production"]
        - record.filled.reindex(logged.ledger.index, fill_value=0)
    )
    delivered = ledger.sum(axis=1)
    days = np.arange(delivered.index[0] - 1, delivered.index[-1] + 2)  # the clock may have moved
    daily, delivered = judged.reindex(days), delivered.reindex(days, fill_value=0)
    amounts = daily.columns.drop(["ratio", "soiling_ratio"], errors="ignore")
    daily[amounts] = daily[amounts].fillna(0)
    for cause, lost in inverters.losses.items() if inverters else ():
        own = (
            lost.sum(axis=1)
            .reindex(days, fill_value=0)
            .where(~excluded_days(record.system, days), 0)
        )
        # On a judged day, the plant's power had this shortfall filled in.
        daily[cause] = daily.get(cause, 0) + own
        daily["modelled"] -= own
        unjudged = own.where(~daily.index.isin(judged.index), 0)
        daily[["expected", "new", "modelled"]] += unjudged.to_numpy()[:, None]
        if "insolation" not in daily:
            daily["delivered"] -= own - unjudged
    rest = delivered - daily["delivered"]
    lasting = (
        lasting_factors(fit, record.system.events, days)[["degradation", "steps"]]
        if fit
        else pd.DataFrame(index=days)
    )
    daily[["expected", "new"]] += (rest / lasting.prod(axis=1)).to_numpy()[:, None]
    daily[["modelled", "delivered"]] += rest.to_numpy()[:, None]
    for cause in lasting:
        daily[cause] = daily.get(cause, 0) + rest * (1 / lasting[cause] - 1)
    daily["days"] = np.maximum(
        _coverage(record, days),
        ledger["counted_in_gaps"].reindex(days, fill_value=0) > 0.3 * delivered.clip(lower=1e-9),
    )
    # Before its first output the plant is not in service.
    daily = daily.loc[
        delivered.index[delivered > 0.02 * delivered.max()][0] : daily.index[
            (daily["days"] > 0) | daily[_TOTALS].any(axis=1)
        ][-1]
    ]
    measured = daily.loc[daily["days"] > 0.5, "expected"]
    season = comparisons.usual_by_season(
        measured if len(measured) else daily["expected"], daily.index.to_numpy()
    )
    due = (season > POLAR_NIGHT * season.max()) & ~excluded_days(
        record.system, daily.index.to_numpy()
    )
    empty = runs((daily["days"] < 0.1).to_numpy() & due)
    gaps = pd.DataFrame(
        {
            "first": daily.index[empty[:, 0]],
            "last": daily.index[empty[:, 1] - 1],
            "days": np.diff(empty)[:, 0],
        }
    )
    missing = float(100 * (1 - daily["days"][due].mean()))
    own_episodes = inverters.episodes if inverters else ()
    kept = (daily["days"] > 0) | daily[_TOTALS].any(axis=1)
    # What was logged before the first day counts on that day.
    daily.loc[daily.index[0], _TOTALS] += delivered.loc[: daily.index[0] - 1].sum()
    dirty = soiled or bool(inverters and "soiling" in inverters.losses)
    return Account(
        daily[kept],
        fit,
        (*episodes, *own_episodes),
        dirty,
        ledger.sum(),
        gaps,
        missing,
        inverters,
        logged.unreported,
        tuple((first, last) for first, last, _ in record.hidden),
    )


def output_account(record: Record, fit: Fit | None) -> Account:
    """The account without irradiance. Neither clipping nor shade can be sized.

    Without a ``fit``, as for a short record, there is no degradation in it either.
    """
    frame = record.frame
    if record.hidden and (frame["power"] > 0).sum() < 24 * MIN_DAYS:
        nothing = pd.DataFrame(
            columns=[*_TOTALS, "outage", "ratio"], index=pd.Index([], dtype=int), dtype=float
        )
        return close_account(record, nothing, None, (), False)
    started = day_numbers(frame.index[frame["power"] > 0][:1])[0]
    judged, episodes, soiled = _without_irradiance(
        record, fit, np.arange(started, day_numbers(frame.index)[-1] + 2)
    )
    return close_account(record, judged, fit, episodes, soiled)


def daily_account(rows: pd.DataFrame, lost: pd.DataFrame, fit: Fit) -> Account:
    """Sum the ``expected_rows`` and their ``row_losses`` by day, from the first day with output.

    Days with power but without irradiance are judged as in a record without a sensor.
    """
    record, found = rows.attrs["record"].cleaned, rows.attrs["record"].diagnosis
    judged = daily_sums(lost.assign(insolation=rows["poa_global"].to_numpy()), rows["hours"])
    judged = judged.assign(ratio=found.ratio, soiling_ratio=found.factors["soiling"])
    power = daily_sums(record.frame[["power"]], record.frame["hours"])["power"].dropna()
    blind = power.index.difference(judged.index[judged["expected"] > 0]).to_numpy()
    episodes = found.episodes
    if len(blind := blind[blind >= fit.parts.index[0]]):
        with suppress(Skip):
            table, more, _ = _without_irradiance(record, None, blind)
            down = table[
                table.index.isin(
                    [
                        day
                        for e in more
                        if e.cause in ("outage", "snow") and e.depth > 90
                        for day in range(e.first, e.last + 1)
                    ]
                )
            ]
            judged = pd.concat(
                [judged.drop(down.index, errors="ignore"), down.filter(judged.columns)]
            ).sort_index()
            episodes += tuple(e for e in more if e.first in down.index)
    started = day_numbers(rows.index[rows["power"] > 0.05 * rows["power"].max()][:1])[0]
    return close_account(
        record, judged.loc[started:], fit, [e for e in episodes if e.last >= started], found.soiled
    )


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
