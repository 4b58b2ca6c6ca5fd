"""What the loss account shows: findings with their evidence, and what maintenance could regain."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from pvdeg_lib.causes.verdicts import Episode
from pvdeg_lib.losses.account import RECOVERABLE, Account, balance, loss_percent
from pvdeg_lib.losses.events import NOTABLE, STILL_DAYS, episodes_with_energy
from pvdeg_lib.plant.inverters import Inverters
from pvdeg_lib.quality.cleaning import fault
from pvdeg_lib.results import Finding
from pvdeg_lib.system import System
from pvdeg_lib.timeline import YEAR_DAYS, dates_in_words, in_words, period, periods_of, to_date
from pvdeg_lib.trend import reading
from pvdeg_lib.trend.findings import LASTING_FALL
from pvdeg_lib.wording import count, energy_text, listing, some_of


def _of_inverter(
    account: Account, inverter: str | None, episodes: list[Episode]
) -> Iterator[dict[str, Any]]:
    year, end = account.last_year, account.daily.index[-1]
    to_a_year = YEAR_DAYS / max(year["days"].sum(), 1)
    for cause in (*RECOVERABLE, "curtailment"):
        ever = account.lost_to(cause, inverter)
        lost = ever.loc[year.index]
        if cause == "shade" and "fixed_shade" in year and not inverter:
            lost = lost - year["fixed_shade"]  # it is part of the design
        own = [e for e in episodes if e.cause == cause and e.last >= year.index[0]]
        since = min((e.first for e in episodes if e.cause == cause), default=(ever > 0).idxmax())
        ongoing = [e.first for e in own if _goes_on(e.first, e.last, end) and not e.some_hours]
        yearly = lost.sum() * to_a_year
        seasonal = any(e.first in ongoing and {"snow", "shade"} & set(e.possible) for e in own)
        if ongoing and not seasonal and cause in ("outage", "underperformance", "steps"):
            # A fault that goes on takes the same share of a whole year.
            since = min(ongoing)
            share = lost.loc[since:].sum() / year["expected"].loc[since:].sum()
            yearly = share * year["expected"].sum() * to_a_year
        if yearly > 0:
            yield {
                "cause": cause,
                "inverter": inverter,
                "since": to_date(since),
                "ongoing": bool(ongoing),
                "kwh_per_year": yearly / 1000,
            }


def remedies(account: Account) -> list[dict[str, Any]]:
    """Each cause's loss in a year like the last, for the plant and each inverter, largest first."""
    episodes: dict[str | None, list[Episode]] = {None: []}
    for episode, _ in episodes_with_energy(account):
        episodes.setdefault(episode.inverter, []).append(episode)
    found = [one for name, own in episodes.items() for one in _of_inverter(account, name, own)]
    return sorted(found, key=lambda one: -one["kwh_per_year"])


LEAST_REPORTED = {
    "outage": 0.1,
    "snow": 0.2,
    "underperformance": 0.3,
    "soiling": 0.5,
    "curtailment": 0.2,
    "shade": 0.5,
}
"""The share of the energy [%] from which a cause is a finding."""
MOST_INVERTERS = 3
"""For each cause, this many inverters have a finding of their own."""
LONG_GAP = 14
"""A gap of this many days is reported."""
PARTLY_COVERED = "Without irradiance, days with a partial cover are not counted."
ALWAYS_SOILED = "Without irradiance, only the heavier soiling is seen, so the loss may be larger."
_POSSIBLE = {
    "outage": "an equipment fault",
    "sensor": "a sensor error",
    "weather": "unusual weather",
}


def _goes_on(first: int, last: int, end: int) -> bool:
    """Whether a period of some length reaches the ``end`` of the record."""
    return last >= end - STILL_DAYS and last - first >= STILL_DAYS


def _dates(first: int, last: int, end: int) -> str:
    if _goes_on(first, last, end):
        return f"from {in_words(first)} to the end of the record"
    return dates_in_words(first, last)


def _episode_text(episode: Episode, end: int) -> str:
    dates = _dates(episode.first, episode.last, end)
    if episode.some_hours:
        return f"some hours without output {dates}"
    return (
        f"no output {dates}" if episode.depth > 97 else f"{episode.depth:.0f} % less output {dates}"
    )


def names_episode(finding: Finding, episode: Episode, end: int) -> bool:
    """Whether a finding's message gives the dates of this episode. The record has this ``end``."""
    if finding.code == "snow":
        return dates_in_words(episode.first, episode.last) in finding.message
    return _episode_text(episode, end) in finding.message


def _of_episodes(cause: str, who: str, found: list[tuple[Episode, float]], end: int) -> Finding:
    largest, energy = found[0][0], sum(lost for _, lost in found)
    cost, periods, told = (
        energy_text(energy),
        count(len(found), "period"),
        _episode_text(largest, end),
    )
    names = {episode.inverter for episode, _ in found}
    message = f"{who} had {told}. That cost {cost}."
    if len(found) > 1:
        name = "outages" if cause == "outage" else "periods of low output"
        where = f" at ‘{largest.inverter}’" if len(names) > 1 else ""
        message = f"{who} had {len(found):,} {name}, which cost {cost}. The largest{where}: {told}."
    if cause == "snow":
        dates_told = dates_in_words(largest.first, largest.last)
        message = f"Snow cost {cost} in {periods}. The largest was {dates_told}."
    elif cause == "underperformance":
        # An inverter is compared with the others, and not with a sensor.
        causes = [one for one in largest.possible if not (one == "sensor" and largest.inverter)]
        possible = listing([_POSSIBLE.get(name, name) for name in causes], "or")
        message += f" The cause is unknown: it may be {possible}."
    elif cause == "outage" and len(found) == 1:
        message = f"{who} had an outage: {told}. That cost {cost}."
    ongoing = [e for e, _ in found[1:] if _goes_on(e.first, e.last, end)]
    if ongoing and cause != "snow":
        message += f" One has not ended: {_episode_text(ongoing[0], end)}."
    dates = period(min(e.first for e, _ in found), max(e.last for e, _ in found))
    return Finding(
        cause,
        message,
        **dates,
        energy_kwh=energy / 1000,
        evidence=largest.evidence,
        inverter=largest.inverter if len(names) == 1 else None,
    )


def _groups(
    found: list[tuple[Episode, float]], cause: str
) -> dict[str, list[tuple[Episode, float]]]:
    """A cause's episodes and their energy, by who had them, in words. Snow is the system's."""
    by_name: dict[str | None, list[tuple[Episode, float]]] = {}
    for episode, lost in found:
        by_name.setdefault(None if cause == "snow" else episode.inverter, []).append(
            (episode, lost)
        )
    ranked = sorted(by_name, key=lambda name: -sum(lost for _, lost in by_name[name]))
    others = [name for name in ranked if name][MOST_INVERTERS:]
    groups = {
        f"‘{name}’" if name else "The system": by_name[name]
        for name in ranked
        if name not in others
    }
    if others:
        who = f"‘{others[0]}’" if len(others) == 1 else count(len(others), "other inverter")
        groups[who] = [pair for pair in found if pair[0].inverter in others]
    return groups


def _episode_findings(account: Account, system: System) -> Iterator[Finding]:
    delivered, end = account.daily["delivered"].sum(), account.daily.index[-1]
    # A long record must not hide a month that was lost.
    basis = min(delivered, 3 * delivered * YEAR_DAYS / max(account.daily["days"].sum(), 1))
    episodes = episodes_with_energy(account, system.events)
    for cause in ("outage", "underperformance", "snow"):
        own = [pair for pair in episodes if pair[0].cause == cause and not pair[0].declared]
        notes = [PARTLY_COVERED] if cause == "snow" and "insolation" not in account.daily else []
        if not getattr(system.corrections, cause, True):
            notes.append(f"It stays in the rate, because corrections.{cause} is off.")
        for who, found in _groups(own, cause).items():
            name, share = found[0][0].inverter, 1.0
            if name and account.inverters:
                share = account.inverters.energy[name] / delivered
            if 100 * sum(lost for _, lost in found) >= LEAST_REPORTED[cause] * basis * share**0.5:
                one = _of_episodes(cause, who, found, end)
                yield replace(one, message=" ".join([one.message, *notes]))


def _steady_causes(account: Account) -> Iterator[tuple[str, pd.Series, str, str]]:
    """Soiling, curtailment and fixed shade, each with its daily loss [Wh], message and evidence."""
    daily, percent = account.daily, loss_percent(balance(account.daily))
    if account.dirty and percent["soiling"] >= LEAST_REPORTED["soiling"]:
        cleanings = len(reading.cleanings(account.fit)) if account.fit else 0
        often = f"{cleanings} times" if cleanings > 2 else "repeatedly"
        message = f"Soiling cost {energy_text(daily['soiling'].sum())}."
        if "insolation" not in daily:
            message += f" {ALWAYS_SOILED}"
        evidence = f"Output falls slowly and recovers suddenly, {often}."
        yield "soiling", daily["soiling"], message, evidence
    if percent.get("curtailment", 0) >= LEAST_REPORTED["curtailment"]:
        lost = daily["curtailment"]
        days = count(int((lost > NOTABLE * daily["expected"]).sum()), "day")
        evidence = (
            "In bright hours output is held at a limit below the inverters’ own, and in dim hours "
            "it is as usual."
        )
        yield (
            "curtailment",
            lost,
            f"Curtailment cost {energy_text(lost.sum())}, on {days}.",
            evidence,
        )
    fixed = daily.get("fixed_shade", 0 * daily["expected"])
    if 100 * fixed.sum() >= LEAST_REPORTED["shade"] * daily["delivered"].sum():
        month = pd.to_datetime(fixed.index, unit="D").month_name()
        shares = fixed.groupby(month).sum() / daily["expected"].groupby(month).sum()
        message = (
            f"Shade that returns each year cost {energy_text(fixed.sum())}. Its share is largest "
            f"in {listing(list(shares.nlargest(2).index))}."
        )
        evidence = (
            "Output is low under direct sun at fixed times of day and year, and not under an "
            "overcast sky."
        )
        yield "shade", fixed, message, evidence


def _steady_findings(account: Account, system: System) -> Iterator[Finding]:
    """The causes that have too many periods to list."""
    declared = {event.kind for event in system.events if event.is_period}
    for cause, lost, message, evidence in _steady_causes(account):
        if cause not in declared:
            days = lost.index[lost > 0.1 * lost[lost > 0].median()]
            more = period(days[0], days[-1]) | {"energy_kwh": lost.sum() / 1000}
            yield fault(cause, message, "", system.corrections, **more, evidence=evidence)


def _lasting_findings(account: Account) -> Iterator[Finding]:
    """The plant's shortfalls that never recover, where the model has found no step."""
    for episode in account.episodes:
        if episode.cause == "steps" and not episode.inverter:
            yield Finding(
                "data_shift",
                f"Output has been about {episode.depth:.0f} % low since {in_words(episode.first)}. "
                "The cause is unknown: it may be a real loss, or a new meter or sensor.",
                **period(episode.first, episode.last),
                energy_kwh=account.lost_to("steps").loc[episode.first :].sum() / 1000,
                evidence=episode.evidence,
            )


def _step_findings(account: Account, inverters: Inverters, system: System) -> Iterator[Finding]:
    """Single inverters' lasting rises and falls that no event explains."""
    steps = [
        (name, day, factor)
        for name, day, factor in inverters.steps
        if not any(event.explains(day) and event.inverter in ("", name) for event in system.events)
    ]
    for name, day, factor in sorted(steps, key=lambda step: -step[2])[:MOST_INVERTERS]:
        if factor > 1 + reading.PLANT_CHANGE:
            yield Finding(
                "plant_change",
                f"The output of ‘{name}’ rose by {100 * factor - 100:.0f} % around "
                f"{in_words(day)}. Modules may have been added or reconnected.",
                **period(day, day),
                evidence="It stays at the new level against the other inverters.",
                inverter=name,
            )
    fallen = 1 - pd.Series(inverters.lasting)
    for name, fall in fallen[fallen > reading.MIN_STEP].nlargest(2 * MOST_INVERTERS).items():
        days = [day for own, day, factor in steps if own == name and factor < 1]
        days += [e.first for e in inverters.episodes if (e.inverter, e.cause) == (name, "steps")]
        if days:
            lost = account.lost_to("steps", name).sum()
            yield Finding(
                "data_shift",
                f"‘{name}’ has lost {100 * fall:.0f} % in all against the other inverters, and has "
                f"not recovered. That cost {energy_text(lost)}. It fell suddenly around "
                f"{some_of([in_words(day) for day in sorted(days)], 2)}.",
                **period(min(days), account.daily.index[-1]),
                energy_kwh=lost / 1000,
                evidence="Its output relative to the other inverters stays at the lower level.",
                inverter=name,
            )


def _low_findings(account: Account, inverters: Inverters) -> Iterator[Finding]:
    if low := dict(sorted(inverters.low.items(), key=lambda pair: -pair[1])):
        told = some_of([f"‘{name}’ by {100 * share:.0f} %" for name, share in low.items()], 3)
        yield Finding(
            "underperformance",
            f"{count(len(low), 'inverter')} always {'runs' if len(low) == 1 else 'run'} below the "
            f"others: {told}. "
            "The cause is unknown: it may be fewer modules, failed strings, soiling or shade.",
            **period(*account.daily.index[[0, -1]]),
            energy_kwh=sum(inverters.missing_kwh.values()),
            evidence="Most of the other inverters agree within 2 %.",
            inverter=next(iter(low)) if len(low) == 1 else None,
        )


def _silence_findings(account: Account, inverters: Inverters) -> Iterator[Finding]:
    """Single inverters' long gaps, where neither a counter nor the meter shows their energy."""
    implied = inverters.unreported
    usual = implied.where(implied > 0).median()
    unknown = implied.sum() - account.unreported.reindex(implied.columns, fill_value=0)
    long = ((implied > 0.5 * usual).sum() >= LONG_GAP) & (unknown > 0.5 * implied.sum())
    for name in unknown[long].nlargest(MOST_INVERTERS).index:
        days = implied.index[implied[name] > 0.3 * usual[name]].to_numpy()
        longest = max(periods_of(days, LONG_GAP), key=len)
        if len(longest) >= LONG_GAP:
            dates = _dates(longest[0], longest[-1], account.daily.index[-1])
            yield Finding(
                "gap",
                f"‘{name}’ has no data {dates}. Whether it produced is unknown; a meter or its "
                "counter would show that.",
                **period(longest[0], longest[-1]),
                evidence="The other inverters logged output, by which it would have given "
                f"{energy_text(implied[name][longest].sum())}.",
                inverter=name,
            )


def gap_findings(account: Account) -> list[Finding]:
    """Long periods without any reading of power. Polar night is none."""
    gaps = account.gaps[account.gaps["days"] >= LONG_GAP]
    if gaps.empty:
        return []
    first, last, days = gaps.loc[gaps["days"].idxmax(), ["first", "last", "days"]].astype(int)
    told = f"{len(gaps)} long gaps. The longest is" if len(gaps) > 1 else "a gap"
    return [
        Finding(
            "gap",
            f"The record of power has {told} {dates_in_words(first, last)}. Whether the system "
            "produced then is unknown.",
            **period(gaps["first"].min(), gaps["last"].max()),
            evidence=f"The files hold no power for {count(days, 'day')}.",
        )
    ]


def with_energy(finding: Finding, account: Account) -> Finding:
    """A finding of the filters or the model, with the energy that the account gives to it."""
    daily = account.daily
    if finding.code == "clipping":
        lost = daily.get("clipping", 0)
    elif finding.code == "shade":
        lost = daily.get("shade", 0) - daily.get("fixed_shade", 0)
    elif finding.evidence == LASTING_FALL:
        lost = account.lost_to("steps")
    else:
        return finding
    return replace(finding, energy_kwh=float(np.sum(lost)) / 1000 or None)


def findings_of(account: Account, system: System) -> Sequence[Finding]:
    """The findings of the account, the costliest first."""
    found = [
        *_episode_findings(account, system),
        *_steady_findings(account, system),
        *_lasting_findings(account),
    ]
    if inverters := account.inverters:
        found += _step_findings(account, inverters, system)
        found += _low_findings(account, inverters)
        found += _silence_findings(account, inverters)
    found += gap_findings(account)
    return sorted(found, key=lambda finding: -(finding.energy_kwh or 0))
