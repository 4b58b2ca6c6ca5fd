"""The spells that cost most."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from pvdeg_lib.losses.account import Account
from pvdeg_lib.losses.factors import lasting_losses
from pvdeg_lib.system.sensor import Event
from pvdeg_lib.timeline import on_rows, to_date
from pvdeg_lib.trend import reading

NOTABLE = 0.02
"""A day belongs to an event if the cause took this share of its expected energy: about twice a
day's noise."""
PAUSE = 3
"""An event goes on across this many days without the loss, such as dull ones."""
STANDSTILL = 0.9
"""An outage that took this share of a day is the whole plant's, and an event apart from the
partial ones around it."""
COLUMNS = ["start", "end", "cause", "inverter", "lost_kwh"]

_Spell = tuple[int, int, str, str | None, float]


def _spells(lost: pd.Series, cause: str, reach: float, name: str | None = None) -> Iterator[_Spell]:
    """The days of ``lost`` [Wh], in groups that lie more than ``reach`` days apart."""
    days = lost.index.to_numpy()
    starts = np.flatnonzero(np.diff(days, prepend=-np.inf) > reach)
    for start, stop in zip(starts, [*starts[1:], len(days)], strict=False):
        yield days[start], days[stop - 1], cause, name, lost.to_numpy()[start:stop].sum()


def _standstill(daily: pd.DataFrame) -> pd.Series:
    """The days on which the whole plant was off, with those on which it stopped and started."""
    share = daily["outage"] / (daily["outage"] + daily["delivered"])
    beside = share.rolling(3, 1, center=True).max() > STANDSTILL
    return beside & (share > 1 - STANDSTILL)


def _steps(account: Account, events: Sequence[Event]) -> Iterator[_Spell]:
    """Each reported fall, with its share of the steps' loss until a rise makes all good."""
    if account.fit is None:
        return
    days = account.daily.index.to_numpy()
    depth = -on_rows(lasting_losses(account.fit.parts["steps"], events), days)
    falls = [
        shift
        for shift in reading.shifts_and_spells(account.fit, events)[0]
        if shift.factor < 1 and shift.cause not in ("meter", "sensor")
    ]
    sizes = np.zeros((len(falls), len(days)))
    for size, shift in zip(sizes, falls, strict=True):
        since = days >= shift.day
        size[since] = -np.log(shift.factor) * np.cumprod(depth[since] > reading.MIN_STEP / 2)
    for size in sizes:
        if (during := size > 0).any():
            share = size[during] / np.maximum(sizes.sum(axis=0), depth)[during]
            lost = share @ account.daily["steps"].to_numpy()[during]
            yield days[during][0], days[during][-1], "steps", None, lost


def _dirty_spells(account: Account) -> Iterator[_Spell]:
    """From each cleaning to the next."""
    if account.fit and account.dirty:
        lost = account.daily["soiling"]
        number = reading.cleanings(account.fit).index.searchsorted(lost.index, side="right")
        for _, spell in lost.groupby(number):
            yield spell.index[0], spell.index[-1], "soiling", None, spell.sum()


def largest_events(
    account: Account,
    events: Sequence[Event] = (),
    inverters: pd.DataFrame | None = None,
    most: int = 10,
) -> pd.DataFrame:
    """The outages, snow, curtailment, dirty spells and steps that took most, the largest first.

    Parameters
    ----------
    account
        The account.
    events
        Those of the system file.
    inverters
        Single inverters' own outages [Wh], by day number and name. They are part of the
        account's ``outage``, and become events of their own.
    most
        How many to return.

    Returns
    -------
    DataFrame
        ``start`` and ``end`` dates, ``cause``, ``inverter`` (None for the plant) and ``lost_kwh``.
    """
    daily = account.daily.copy()
    reach = PAUSE + max(daily["days"].max(), 1)
    found = [*_steps(account, events), *_dirty_spells(account)]
    if inverters is not None:
        own = inverters.reindex(daily.index).fillna(0)
        daily["outage"] -= own.sum(axis=1)
        notable = NOTABLE * daily["expected"] / max(own.shape[1], 1)
        for name, lost in own.items():
            found += _spells(lost[lost > notable], "outage", reach, str(name))
    for cause in daily.columns.intersection(["outage", "snow", "curtailment"]):
        lost = daily[cause][daily[cause] > NOTABLE * daily["expected"]]
        off = _standstill(daily)[lost.index] & (cause == "outage")
        found += [*_spells(lost[off], cause, reach), *_spells(lost[~off], cause, reach)]
    found = sorted((spell for spell in found if spell[-1] > 0), key=lambda spell: -spell[-1])
    rows = [(to_date(a), to_date(b), *rest, lost / 1000) for a, b, *rest, lost in found[:most]]
    return pd.DataFrame(rows, columns=COLUMNS, dtype=object).astype({"lost_kwh": float})
