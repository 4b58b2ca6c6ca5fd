"""The soiling ratio, the soiling rate, the cleanings, and the energy that washing would gain."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from pvdeg_lib.losses.account import Account
from pvdeg_lib.robust import Z95
from pvdeg_lib.timeline import YEAR_DAYS, day_numbers, on_rows
from pvdeg_lib.trend import reading
from pvdeg_lib.trend.model.result import Estimate, Fit

UNRESOLVED = 0.15
"""The standard error from soiling that day-to-day noise hides, as a share of that noise. The
interval's lower end is moved down by the same amount. Set on simulated records."""
MISJUDGED = 0.06
"""The standard error of the clean level, as a share of the loss: the array is seldom seen clean.
Set on simulated records."""
UNSEEN_DAYS = 50
"""A cleaning as small as the day-to-day noise is not detected, and flattens the fitted slope. The
rate's interval allows for one such cleaning in this many days. Set on simulated records."""
WASH_DAYS = (14, 30, 61, 91, 183, 365)
"""The intervals between washes that are tried [days]."""
PHASES = 6
"""Each interval is tried from this many starting dates, and the gains are averaged."""
RAIN_DAYS = 2
"""Rain this many days before or after a cleaning's date may be its cause. Rainy days have little
insolation, which makes the date uncertain."""


def daily_soiling(account: Account) -> pd.DataFrame:
    """The soiling ``ratio``, the ``insolation`` [Wh/m2] and the energy ``lost`` [Wh] by day number.

    The ``account`` must be that of a record with a sensor. ``days`` is the share of each day that
    has data. ``dirty`` repeats ``Account.dirty``, which the ratio alone does not show: a declared
    period of soiling lowers the ratio, and soiling of single inverters does not.
    """
    daily = account.daily[account.daily["insolation"] > 0]
    return daily[["insolation", "days"]].assign(
        ratio=daily["soiling_ratio"].fillna(1), lost=daily["soiling"], dirty=account.dirty
    )


def is_found(daily: pd.DataFrame) -> bool:
    """Whether the loss account found soiling of the whole array, from ``daily_soiling``."""
    return bool((daily["dirty"] & (daily["ratio"] < 1)).any())


def weighted_ratio(daily: pd.DataFrame, groups: np.ndarray | list[np.ndarray]) -> pd.Series:
    """The insolation-weighted soiling ratio (1 is clean) of each of the ``groups`` of days."""
    sums = daily.assign(passed=daily["ratio"] * daily["insolation"]).groupby(groups).sum()
    return sums["passed"] / sums["insolation"]


def soiling_ratio(daily: pd.DataFrame, fit: Fit) -> Estimate:
    """The insolation-weighted soiling ratio, r = sum(H s) / sum(H), and its 95 % interval.

    H is a day's insolation and s its soiling ratio, from ``daily_soiling``. A clean array has
    r = 1. The error has three terms: soiling that day-to-day noise hides, the clean level, and
    shallow losses that the model fits as outages but that could be soiling. The first term also
    extends the interval downwards.
    """
    ratio = float(np.average(daily["ratio"], weights=daily["insolation"]))
    hidden = UNRESOLVED * fit.scatter / 100
    # Only an outage that is shallower than the deepest soiling could be soiling.
    outage = -fit.parts["outage"].clip(upper=0)
    rival = outage.where(outage < 1 - daily["ratio"].min(), 0).mean()
    error = float(np.linalg.norm([hidden, MISJUDGED * (1 - ratio), rival / Z95]))
    low, high = ratio - Z95 * error - hidden, ratio + Z95 * error
    return Estimate(ratio, error, (float(low), min(high, 1.0)))


def soiling_rate(fit: Fit, ratio: Estimate) -> Estimate:
    """The soiling rate between cleanings [%/day, negative for loss], and its 95 % interval.

    It is the mean of the slopes between cleanings, weighted by their durations. Its error combines
    the spread of those slopes with the error of ``ratio`` over the mean time since a cleaning,
    because loss is rate times time. Undetected cleanings flatten the slopes, so the interval
    reaches further down than up.
    """
    spans = (fit.stretches["last"] - fit.stretches.index + 1).to_numpy()
    pace, weights = fit.stretches["pace"].to_numpy(), spans / spans.sum()
    rate = float(weights @ pace)
    scatter = Z95 * np.linalg.norm(weights * (pace - rate))
    wait = np.median(spans) / 2
    below, above = np.hypot(scatter, 100 * (np.array(ratio.interval) - ratio.value) / wait)
    rate, below = min(rate, 0.0), below + fit.scatter / UNSEEN_DAYS
    interval = (float(rate - below), float(min(rate + above, 0)))
    return Estimate(rate, float(below + above) / 2 / Z95, interval)


def daily_rain(frame: pd.DataFrame) -> pd.Series | None:
    """Each day's rain [mm] by day number; None if the record has none.

    The column ``rain`` of the cleaned record ``frame`` is the depth in each row [mm].
    """
    if "rain" not in frame or frame["rain"].isna().all():
        return None
    return frame["rain"].groupby(day_numbers(frame.index)).sum(min_count=1).dropna()


def cleanings(fit: Fit, rain: pd.Series | None) -> pd.DataFrame:
    """The ``gain`` of each cleaning [%] by day number, and the ``rain`` of the wettest day near it.

    Rain is in mm, from ``daily_rain``. Without it the table has no such column.
    """
    found = (100 * reading.cleanings(fit)).to_frame("gain")
    if rain is None:
        return found
    # It happened some time after the last day that was fitted.
    since = fit.parts.index[fit.parts.index.searchsorted(found.index) - 1] + 1
    wettest = [
        rain.loc[first - RAIN_DAYS : last + RAIN_DAYS].max()
        for first, last in zip(since, found.index, strict=True)
    ]
    return found.assign(rain=np.array(wettest, dtype=float))


def chance_of_rain(rain: pd.Series, least: float) -> float:
    """The share of all days (0 to 1) with at least ``least`` mm of rain within ``RAIN_DAYS``."""
    every = rain.reindex(range(rain.index[0], rain.index[-1] + 1))
    wettest = every.rolling(2 * RAIN_DAYS + 1, 1, center=True).max().dropna()
    return float((wettest >= least).mean())


def washing_gains(daily: pd.DataFrame, intervals: Sequence[int] = WASH_DAYS) -> pd.Series:
    """The energy that regular washing would have added [kWh a year], by interval [days].

    The record of ``daily_soiling`` is simulated again with washes. Soiling accumulates as it did,
    each real cleaning removes the same share as it did, and a wash removes all soiling. With s the
    real soiling ratio and w that with washing, a day regains (w - s) / (1 - s) of what it lost.
    """
    days = np.arange(daily.index[0], daily.index[-1] + 1)
    loss = on_rows(1 - daily["ratio"], days)
    before = np.append(0, loss[:-1])
    left = np.divide(loss, before, out=np.ones(len(days)), where=loss < before)
    every = np.repeat(intervals, PHASES)
    starts = every * (2 * np.tile(np.arange(PHASES), len(intervals)) + 1) // (2 * PHASES)
    stays = (days[:, None] - days[0] - starts) % every != 0
    washed, state = np.zeros(stays.shape), np.zeros(len(every))
    for n, gathered in enumerate((loss - before).clip(0)):
        state = washed[n] = (state * left[n] + gathered) * stays[n]
    lost = daily["lost"].reindex(days, fill_value=0).to_numpy()
    energy_per_loss = np.divide(lost, loss, out=np.zeros(len(days)), where=loss > 0)
    gains = energy_per_loss @ (loss[:, None] - washed)
    yearly = gains.reshape(-1, PHASES).mean(axis=1) / 1000 * YEAR_DAYS / daily["days"].sum()
    return pd.Series(yearly.clip(0), list(intervals))
