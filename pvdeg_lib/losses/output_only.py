"""The account of a system without a sensor, from each day's energy alone."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from pvdeg_lib.errors import Skip
from pvdeg_lib.losses.account import Account
from pvdeg_lib.losses.factors import FITTED, daily_factors
from pvdeg_lib.metrics.totals import by_day
from pvdeg_lib.quality.cleaning import Cleaned
from pvdeg_lib.system.sensor import Event
from pvdeg_lib.timeline import YEAR_DAYS, by_number, on_rows
from pvdeg_lib.trend.model.result import Fit

DARK = 0.02
"""A day with less than this share of the season's usual energy is darker than weather makes it."""
SEASON_DAYS = 31
"""The usual energy is the mean of the working days within a window of this length, in any year."""
MIN_DAYS = 14
"""Fewer working days show no usual energy."""


def _usual(energy: pd.Series, days: np.ndarray) -> np.ndarray:
    """The mean of ``energy`` at the time of year of each of ``days``."""
    dates = np.arange(int(YEAR_DAYS) + 1)
    near = (dates[:, None] - dates + SEASON_DAYS // 2) % len(dates) < SEASON_DAYS
    date = (energy.index.to_numpy() % YEAR_DAYS).astype(int)
    total, count = (near @ np.bincount(date, w, len(dates)) for w in (energy, None))
    return np.interp(days, dates[count > 0], total[count > 0] / count[count > 0], period=YEAR_DAYS)


def output_account(cleaned: Cleaned, fit: Fit | None, events: Sequence[Event]) -> Account:
    """The account without irradiance: a day's expected energy is its own, with the fit undone.

    A day without output is expected to give the season's usual energy. Snow cannot be told from
    an outage, and neither clipping, curtailment nor shade can be sized.

    Parameters
    ----------
    cleaned
        From ``clean_record``.
    fit
        The model of output alone. With None, as for a short record, only outages are counted.
    events
        Those of the system file.
    """
    frame = cleaned.frame
    record = by_day(frame["power"], frame["hours"])
    energy = by_number(record.totals()).dropna()
    if (energy > 0).sum() < MIN_DAYS:
        raise Skip(f"fewer than {MIN_DAYS} whole days have output")
    energy = energy.loc[energy.index[energy > 0][0] :]
    days, delivered = energy.index.to_numpy(), energy
    if "delivered" in frame:
        own = by_number(by_day(frame["delivered"], frame["hours"]).totals())
        delivered = own.reindex(days).fillna(energy)
    causes = ["outage"]
    factors = pd.DataFrame(1.0, days, [*FITTED, "gain", "baseline"])
    level = factors["baseline"]
    if fit:
        factors = daily_factors(fit, events, days)
        # Clear days are too few, and dull spells too like dirt, to tell of soiling by them.
        causes = [c for c in FITTED if c != "soiling" or fit.against == "reference"]
        level = np.exp(pd.Series(on_rows(fit.parts["steps"], days), days)) / factors["steps"]
    share = factors[[*causes, "gain"]].prod(axis=1)
    off = energy <= DARK * _usual(energy[energy > 0], days)
    restored = energy / share
    expected = restored.mask(off, _usual((restored / level)[~off], days) * level)

    lost = delivered.to_numpy()[:, None] * (1 / factors[causes] - 1)
    lost["outage"] = (energy / factors["outage"]).mask(off, expected * share / factors["outage"])
    lost["outage"] -= delivered
    totals = {"expected": expected, "new": expected, "delivered": delivered, "days": 1.0}
    return Account(lost.assign(**totals, modelled=delivered / factors["gain"]), fit)
