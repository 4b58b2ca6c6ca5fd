"""What maintenance could regain: for which cause, where, since when, and how much."""

from collections.abc import Iterator
from typing import Any

from pvdeg_lib.causes.episodes import Episode
from pvdeg_lib.losses.account import RECOVERABLE, Account
from pvdeg_lib.losses.events import STILL_DAYS, episodes_with_energy
from pvdeg_lib.timeline import YEAR_DAYS, to_date


def _of_inverter(
    account: Account, inverter: str | None, episodes: list[Episode]
) -> Iterator[dict[str, Any]]:
    year, end = account.last_year, account.daily.index[-1]
    to_a_year = YEAR_DAYS / max(year["days"].sum(), 1)
    for cause in (*RECOVERABLE, "curtailment"):
        lost = account.lost_to(cause, inverter).loc[year.index]
        if cause == "shade" and "fixed_shade" in year and not inverter:
            lost = lost - year["fixed_shade"]  # it is part of the design
        own = [e for e in episodes if e.cause == cause and e.last >= year.index[0]]
        since = min((e.first for e in own), default=year.index[0])
        ongoing = [
            e.first
            for e in own
            if e.last >= end - STILL_DAYS and e.last - e.first >= STILL_DAYS and not e.some_hours
        ]
        yearly = lost.sum() * to_a_year
        if ongoing and cause in ("outage", "underperformance", "steps"):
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
