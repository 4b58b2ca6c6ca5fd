"""Drift of the irradiance sensor, against a reference or against clear skies (davis 2.4).

Neither comparison needs the site or the array's direction, so both serve trackers too: how the
sensor relates to the sky at each time of year is learnt from the record, and only its change from
year to year counts.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd
from scipy import special

from pvdeg_lib.errors import Skip
from pvdeg_lib.metrics.ratings import tamed
from pvdeg_lib.robust import Z95, robust_fit, running_median, spread
from pvdeg_lib.timeline import (
    COARSE_HOURS,
    YEAR_DAYS,
    clock_hours,
    day_numbers,
    harmonics,
    mean_hour,
    row_hours,
    season_columns,
)
from pvdeg_lib.trend.wander import TrendFit, fit_trend

Against = Literal["the reference", "clear skies"]
WANDER: dict[Against, float] = {"the reference": 0.006, "clear skies": 0.008}
"""How much each yardstick is expected to wander, before the record is seen."""
STABILITY: dict[Against, float] = {"the reference": 0.04, "clear skies": 0.05}
"""The standard uncertainty of each yardstick's own trend [%/yr], which no record can show."""
SHARE_DRIFTING, TYPICAL_DRIFT = 0.15, 1.0
"""The prior: this share of sensors drift, by a normal amount of this deviation [%/yr]."""
CONVINCING = 0.6
"""The probability of drift at which it is corrected."""
_MOST_ROWS = 9000


@dataclass(frozen=True)
class Drift:
    """The change of the sensor's gain, and the ``fit`` whose first day is t = 0.

    ``rate`` and its standard ``error`` are in %/yr, positive if it reads ever higher.
    ``against`` names the yardstick, in words.
    """

    against: str
    rate: float
    error: float
    fit: TrendFit

    @property
    def interval(self) -> tuple[float, float]:
        return self.rate - Z95 * self.error, self.rate + Z95 * self.error

    @property
    def kappa(self) -> float:
        """The constant of the correction G / (1 - kappa t), about G (1 + kappa t) [1/yr]."""
        return -self.rate / 100

    @property
    def probability(self) -> float:
        """That the sensor drifts at all, given the record."""
        wide = np.hypot(self.error, TYPICAL_DRIFT)
        evidence = np.log(self.error / wide) + self.rate**2 / 2 * (self.error**-2 - wide**-2)
        return float(special.expit(special.logit(SHARE_DRIFTING) + evidence))

    @property
    def found(self) -> bool:
        return self.probability >= CONVINCING

    def factor(self, index: pd.Index) -> np.ndarray:
        """What to multiply the irradiance at these times by."""
        years = (clock_hours(index) / 24 - self.fit.trend.index[0]) / YEAR_DAYS
        return 1 / np.maximum(1 - self.kappa * years, 0.05)


def daily_insolation(series: pd.Series, hours: np.ndarray | None = None) -> pd.Series:
    """Insolation [Wh/m2] by day number, for the days that lack next to none of their daylight."""
    hours = row_hours(series) if hours is None else hours
    values = series.to_numpy(dtype=float)
    known = (values > -50) & (values < 1800) & (hours < 26)
    if not known.any():
        return pd.Series(dtype=float)
    time, values, hours = clock_hours(series.index)[known], values[known].clip(0), hours[known]
    # On whatever clock, a day runs from one night to the next.
    noon = mean_hour(time, values) % 24
    if np.median(hours) <= COARSE_HOURS:
        time = time + np.round(12 - noon)
    days, position = np.unique((time // 24).astype(int), return_inverse=True)
    fortnight = (days % YEAR_DAYS // 14.1).astype(int)
    slot = 24 * fortnight[position] + (time % 24).astype(int)
    usual = np.bincount(slot, values) / np.maximum(np.bincount(slot), 1)
    covered = pd.Series(np.bincount(position, usual[slot] * hours))
    whole = covered >= 0.97 * covered.groupby(fortnight).transform("median")
    whole |= np.bincount(position, hours) > 23.5
    insolation = pd.Series(np.bincount(position, values * hours), days)
    return insolation[whole.to_numpy() & (insolation > 0)]


def _steady(logs: pd.Series) -> pd.Series:
    """A gain that starts near 1, without the weeks in which the sensor is covered or failing."""
    values = logs.to_numpy()
    apart = running_median(values, 11) - running_median(values, 241)
    logs = logs[np.abs(apart) <= max(0.06, 5 * spread(apart))]
    return tamed(np.exp(logs - logs.iloc[:60].median()))


def reference_gain(sensor: pd.Series, reference: pd.Series) -> pd.Series:
    """The sensor's relative gain on the brighter days, from both daily insolations.

    The ratio of the two depends on the season and on how clear the day is, the more so if the
    reference is horizontal. A regression takes both out. Clearness is the mean of what
    the two see, each against its own trend, so that choosing by it favours neither.
    """
    days = sensor.index.intersection(reference.index).to_numpy()
    if len(days) < 150:
        raise Skip("it shares too few whole days with the sensor")
    ours, theirs = np.log(sensor[days].to_numpy()), np.log(reference[days].to_numpy())
    years = (days - days[0]) / YEAR_DAYS
    season = np.column_stack([years**0, years, season_columns(days)])
    clearness = theirs - season @ robust_fit(season, theirs, 0.85)
    seen = ours - season @ robust_fit(season, ours, 0.85)
    if not np.corrcoef(clearness, seen)[0, 1] > 0.6:
        raise Skip("it does not see the same weather as the sensor")
    clearness = (clearness + seen) / 2
    bright = clearness >= np.median(clearness)
    clearness = clearness[:, None]
    cloud = np.hstack([clearness, clearness**2, clearness * harmonics(days / YEAR_DAYS, 2)])
    design, ratio = np.hstack([season, cloud])[bright], (ours - theirs)[bright]
    gain = ratio - design[:, 2:] @ robust_fit(design, ratio)[2:]
    return _steady(pd.Series(gain, days[bright]))


def clear_sky_gain(series: pd.Series, hours: np.ndarray | None = None) -> pd.Series:
    """The sensor's relative gain on clear days, by day number.

    The clear sky is the record's own upper envelope over the time of day and of year. A day is
    clear if its six middle hours follow that envelope's shape, near the top of the months around.
    """
    hours = row_hours(series) if hours is None else hours
    time, values = clock_hours(series.index), series.to_numpy(dtype=float)
    lit = values > 20
    if lit.sum() < 300:
        raise Skip("too few rows have sunshine")
    noon = mean_hour(time[lit], values[lit])
    hour = ((time - noon + 12) % 24 - 12) / 3
    rows = lit & (np.abs(hour) <= 1)
    days, hour, logs = day_numbers(series.index)[rows], hour[rows], np.log(values[rows])
    years = (days - days[0]) / YEAR_DAYS
    season = np.column_stack([years**0, season_columns(days)])
    shape = []
    if np.median(hours) <= 3:
        slow = np.column_stack([years**0, harmonics(days / YEAR_DAYS, 2)])
        shape = [slow * hour[:, None], slow * hour[:, None] ** 2, hour**3, hour**4]
    design = np.column_stack([years, season, *shape])
    some = (np.arange(len(days)) * 0.618034) % 1 < _MOST_ROWS / len(days)  # even, with no rhythm
    effects = robust_fit(design[some], logs[some], 0.85)
    apart = pd.Series(logs - design @ effects).groupby(days)
    level, rough = apart.median(), apart.quantile(0.85) - apart.quantile(0.15)
    bright = level > level.rolling(181, center=True, min_periods=1).quantile(0.92) - 0.1
    bright &= apart.size() >= 0.6 * apart.size().median()
    gain = level[bright & (rough <= max(0.06, rough[bright].quantile(0.3)))]
    if len(gain) < 60:
        raise Skip("too few days are clear")
    return _steady(gain + effects[0] * (gain.index - days[0]) / YEAR_DAYS)


def fit_drift(gain: pd.Series, against: Against, steps: Sequence[int] = ()) -> Drift:
    """A line through the sensor's daily gain, with a free step on each of ``steps``."""
    fit = fit_trend(gain, steps=steps, wander=WANDER[against])
    return Drift(against, fit.rate, float(np.hypot(fit.half_width / Z95, STABILITY[against])), fit)
