"""What the loss account shows: findings with their evidence, and what maintenance could regain."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from pvdeg_lib.causes.verdicts import Episode
from pvdeg_lib.losses.account import RECOVERABLE, Account, balance, loss_percent
from pvdeg_lib.losses.events import STILL_DAYS, episodes_with_energy
from pvdeg_lib.results import Finding
from pvdeg_lib.system import System
from pvdeg_lib.timeline import YEAR_DAYS, dates_in_words, in_words, period, to_date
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
        ongoing = [
            e.first
            for e in own
            if e.last >= end - STILL_DAYS and e.last - e.first >= STILL_DAYS and not e.some_hours
        ]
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
_POSSIBLE = {"outage": "an equipment fault", "sensor": "a sensor error"}


def _episode_text(episode: Episode, end: int) -> str:
    dates = dates_in_words(episode.first, episode.last)
    if episode.last >= end - STILL_DAYS and episode.last - episode.first >= STILL_DAYS:
        dates = f"from {in_words(episode.first)} to the end of the record"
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
    ongoing = [e for e, _ in found[1:] if "end of the record" in _episode_text(e, end)]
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


def _episode_findings(account: Account, system: System) -> Iterator[Finding]:
    delivered, end = account.daily["delivered"].sum(), account.daily.index[-1]
    # A long record must not hide a month that was lost.
    basis = min(delivered, 3 * delivered * YEAR_DAYS / max(account.daily["days"].sum(), 1))
    episodes = [
        pair for pair in episodes_with_energy(account, system.events) if not pair[0].declared
    ]
    for cause in ("outage", "underperformance", "snow"):
        by_name: dict[str | None, list[tuple[Episode, float]]] = {}
        for pair in (pair for pair in episodes if pair[0].cause == cause):
            by_name.setdefault(pair[0].inverter if cause != "snow" else None, []).append(pair)
        ranked = sorted(by_name, key=lambda name: -sum(lost for _, lost in by_name[name]))
        others = [name for name in ranked if name][MOST_INVERTERS:]
        groups = {
            f"‘{name}’" if name else "The system": by_name[name]
            for name in ranked
            if name not in others
        }
        if others:
            who = f"‘{others[0]}’" if len(others) == 1 else count(len(others), "other inverter")
            groups[who] = [
                pair for pair in episodes if pair[0].cause == cause and pair[0].inverter in others
            ]
        for who, found in groups.items():
            own = (
                account.inverters.energy[found[0][0].inverter] / delivered
                if account.inverters and found[0][0].inverter
                else 1
            )
            if 100 * sum(lost for _, lost in found) >= LEAST_REPORTED[cause] * basis * np.sqrt(own):
                one = _of_episodes(cause, who, found, end)
                if cause == "snow" and "insolation" not in account.daily:
                    one = replace(one, message=f"{one.message} {PARTLY_COVERED}")
                if not getattr(system.corrections, cause, True):
                    one = replace(
                        one,
                        message=(
                            f"{one.message} It stays in the rate, because corrections.{cause} is "
                            "off."
                        ),
                    )
                yield one


def _steady_findings(account: Account, system: System) -> Iterator[Finding]:
    """Soiling, curtailment and fixed shade, which have too many periods to list."""
    daily, percent = account.daily, loss_percent(balance(account.daily))
    declared = {event.kind for event in system.events if event.is_period}

    def finding(cause: str, lost: pd.Series, message: str, evidence: str) -> Finding:
        days = lost.index[lost > 0.1 * lost[lost > 0].median()]
        if not getattr(system.corrections, cause):
            message += f" It was not corrected, because corrections.{cause} is off."
        return Finding(
            cause,
            message,
            **period(days[0], days[-1]),
            energy_kwh=lost.sum() / 1000,
            evidence=evidence,
        )

    if (
        account.dirty
        and percent["soiling"] >= LEAST_REPORTED["soiling"]
        and "soiling" not in declared
    ):
        cleanings = len(reading.cleanings(account.fit)) if account.fit else 0
        yield finding(
            "soiling",
            daily["soiling"],
            f"Soiling cost {energy_text(daily['soiling'].sum())}."
            + ("" if "insolation" in daily else f" {ALWAYS_SOILED}"),
            "Output falls slowly and recovers suddenly, "
            f"{f'{cleanings} times' if cleanings > 2 else 'repeatedly'}.",
        )
    if (
        percent.get("curtailment", 0) >= LEAST_REPORTED["curtailment"]
        and "curtailment" not in declared
    ):
        days = daily.index[daily["curtailment"] > 0.02 * daily["expected"]]
        yield finding(
            "curtailment",
            daily["curtailment"],
            f"Curtailment cost {energy_text(daily['curtailment'].sum())}, on "
            f"{count(len(days), 'day')}.",
            "In bright hours output is held at a limit below the inverters’ own, and in dim hours "
            "it is as usual.",
        )
    fixed = daily.get("fixed_shade", 0 * daily["expected"])
    if (
        100 * fixed.sum() >= LEAST_REPORTED["shade"] * daily["delivered"].sum()
        and "shade" not in declared
    ):
        month = pd.to_datetime(fixed.index, unit="D").month_name()
        months = fixed.groupby(month).sum() / daily["expected"].groupby(month).sum()
        yield finding(
            "shade",
            fixed,
            f"Shade that returns each year cost {energy_text(fixed.sum())}. Its share is "
            f"largest in {listing(list(months.nlargest(2).index))}.",
            "Output is low under direct sun at fixed times of day and year, and not under an "
            "overcast sky.",
        )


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


def _inverter_findings(account: Account, system: System) -> Iterator[Finding]:
    if not (inverters := account.inverters):
        return
    first, last = account.daily.index[[0, -1]]
    steps = [
        step
        for step in inverters.steps
        if not any(e.explains(step[1]) and e.inverter in ("", step[0]) for e in system.events)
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
    fallen = {
        name: factor for name, factor in inverters.lasting.items() if factor < 1 - reading.MIN_STEP
    }
    for name in sorted(fallen, key=fallen.__getitem__)[: 2 * MOST_INVERTERS]:
        days = [day for own, day, factor in steps if own == name and factor < 1]
        days += [e.first for e in inverters.episodes if (e.inverter, e.cause) == (name, "steps")]
        if days:
            lost = account.lost_to("steps", name).sum()
            yield Finding(
                "data_shift",
                f"‘{name}’ has lost {100 - 100 * fallen[name]:.0f} % in all against the other "
                f"inverters, and has not recovered. That cost {energy_text(lost)}. It fell "
                f"suddenly around {some_of([in_words(day) for day in sorted(days)], 2)}.",
                **period(min(days), last),
                energy_kwh=lost / 1000,
                evidence="Its output relative to the other inverters stays at the lower level.",
                inverter=name,
            )
    if low := dict(sorted(inverters.low.items(), key=lambda pair: -pair[1])):
        told = some_of([f"‘{name}’ by {100 * share:.0f} %" for name, share in low.items()], 3)
        yield Finding(
            "underperformance",
            f"{count(len(low), 'inverter')} always {'runs' if len(low) == 1 else 'run'} below the "
            f"others: {told}. "
            "The cause is unknown: it may be fewer modules, failed strings, soiling or shade.",
            **period(first, last),
            energy_kwh=sum(
                inverters.energy[name] * share / (1 - share) for name, share in low.items()
            )
            / 1000,
            evidence="Most of the other inverters agree within 2 %.",
            inverter=next(iter(low)) if len(low) == 1 else None,
        )
    silent = (
        inverters.unreported > 0.5 * inverters.unreported.where(inverters.unreported > 0).median()
    ).sum()
    unknown = inverters.unreported.sum() - account.unreported.reindex(silent.index, fill_value=0)
    for name in (
        unknown[(silent >= LONG_GAP) & (unknown > 0.5 * inverters.unreported.sum())]
        .nlargest(MOST_INVERTERS)
        .index
    ):
        own = inverters.unreported[name]
        days = own.index[own > 0.3 * own[own > 0].median()].to_numpy()
        longest = max(np.split(days, np.flatnonzero(np.diff(days) > LONG_GAP) + 1), key=len)
        if len(longest) >= LONG_GAP:
            dates = (
                f"from {in_words(longest[0])} to the end of the record"
                if longest[-1] >= last - STILL_DAYS
                else dates_in_words(longest[0], longest[-1])
            )
            yield Finding(
                "gap",
                f"‘{name}’ has no data {dates}. Whether it produced is unknown; a meter or its "
                "counter would show that.",
                **period(longest[0], longest[-1]),
                evidence=(
                    "The other inverters logged output, by which it would have given "
                    f"{energy_text(own[longest].sum())}."
                ),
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
        *_inverter_findings(account, system),
        *gap_findings(account),
    ]
    return sorted(found, key=lambda finding: -(finding.energy_kwh or 0))
