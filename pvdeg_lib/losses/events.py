"""The periods that cost most."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from pvdeg_lib.causes.usual import NO_LOSS, reported_shifts
from pvdeg_lib.causes.verdicts import Episode
from pvdeg_lib.losses.account import Account
from pvdeg_lib.system.sensor import Event
from pvdeg_lib.timeline import periods_of, to_date
from pvdeg_lib.trend import reading

NOTABLE = 0.02
"""A day is curtailed if that took this share of its expected energy: about twice a day's noise."""
PAUSE = 3
"""An event goes on across this many days without the loss, such as dull ones."""
STILL_DAYS = 7
"""An episode that reaches this near the record's end is still going on."""
COLUMNS = ["start", "end", "cause", "inverter", "lost_kwh"]


def _continues(last: Episode, new: Episode, reach: float) -> bool:
    """Whether two episodes are so near and so alike that one depth can be given for both."""
    same = (last.inverter, last.cause, last.declared) == (new.inverter, new.cause, new.declared)
    low, high = sorted((last.depth, new.depth))
    alike = low > 90 or (high <= 90 and high < 1.5 * low)
    any_depth = last.some_hours or new.some_hours or new.cause == "snow"
    return same and new.first - last.last <= reach and (alike or any_depth)


def _joined(episodes: Sequence[Episode], reach: float) -> list[Episode]:
    joined: list[Episode] = []
    for new in sorted(episodes, key=lambda e: (e.inverter or "", e.cause, e.first)):
        if joined and _continues(last := joined[-1], new, reach):
            whole = new if last.some_hours else last
            joined[-1] = replace(whole, first=last.first, last=max(last.last, new.last))
        else:
            joined.append(new)
    return joined


def _steps(account: Account, events: Sequence[Event]) -> Iterator[tuple[Episode, float]]:
    """Each permanent drop of the plant or an inverter, with its share of their loss to steps."""
    falls: dict[str | None, list[tuple[int, float]]] = {}
    if account.fit:
        shifts = reported_shifts(account.fit, events)[0]
        falls[None] = [(s.day, s.factor) for s in shifts if s.cause not in NO_LOSS]
    for inverter, day, factor in account.inverters.steps if account.inverters else ():
        falls.setdefault(inverter, []).append((day, factor))
    for name, own in falls.items():
        lost = account.lost_to("steps", name)
        sizes = {day: -np.log(factor) * (lost.index >= day) for day, factor in own if factor < 1}
        for day, size in sizes.items():
            share = lost * size / np.maximum(sum(sizes.values()), 1e-9)
            if (share > 0).any():
                last = share.index[share > 0.1 * share.max()][-1]
                yield Episode(day, last, "steps", 100 * size.max(), "", inverter=name), share.sum()


def episodes_with_energy(
    account: Account, events: Sequence[Event] = ()
) -> list[tuple[Episode, float]]:
    """Every episode of the plant and of its inverters with what it cost [Wh], the largest first."""
    daily, found = account.daily, list(_steps(account, events))
    reach = PAUSE + max(daily["days"].max(), 1)
    episodes = _joined(account.episodes, reach)
    if "curtailment" in daily:
        days = daily.index[account.lost_to("curtailment") > NOTABLE * daily["expected"]].to_numpy()
        episodes = [
            episode for episode in episodes if episode.cause != "curtailment" or episode.inverter
        ]
        episodes += [
            Episode(some[0], some[-1], "curtailment", 0, "") for some in periods_of(days, reach)
        ]
    if account.fit and account.dirty:
        number = reading.cleanings(account.fit).index.searchsorted(daily.index, side="right")
        episodes += [
            Episode(some[0], some[-1], "soiling", 0, "")
            for some in daily.index.groupby(number).values()
        ]
    lost = {key: account.lost_to(*key) for key in {(e.cause, e.inverter) for e in episodes}}
    found += [(e, lost[e.cause, e.inverter].loc[e.first : e.last].sum()) for e in episodes]
    return sorted((pair for pair in found if pair[1] > 0), key=lambda pair: -pair[1])


def largest_events(
    account: Account,
    events: Sequence[Event] = (),
    inverters: pd.DataFrame | None = None,
    most: int = 10,
) -> pd.DataFrame:
    """The episodes that took ``most``, the largest first.

    ``inverters`` holds single inverters' outages [Wh] by day number and name. It is only used for
    an account that does not know its inverters.

    Returns
    -------
    DataFrame
        ``start`` and ``end`` dates, ``cause``, ``inverter`` (None for the plant) and ``lost_kwh``.
    """
    found = episodes_with_energy(account, events)
    if inverters is not None and not account.inverters:
        for name, lost in inverters.items():
            for some in periods_of(lost.index[lost > 0].to_numpy(), PAUSE + 1):
                found.append(
                    (Episode(some[0], some[-1], "outage", 0, "", inverter=name), lost[some].sum())
                )
    found.sort(key=lambda pair: -pair[1])
    rows = [
        (to_date(e.first), to_date(e.last), e.cause, e.inverter, lost / 1000)
        for e, lost in found[:most]
    ]
    return pd.DataFrame(rows, columns=COLUMNS, dtype=object).astype({"lost_kwh": float})
