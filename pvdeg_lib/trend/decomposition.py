"""Classical decomposition of a series with gaps, and the rate of its trend (nrel_talk)."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy import special

from pvdeg_lib.errors import Skip
from pvdeg_lib.results import Rate, Trend
from pvdeg_lib.timeline import PER_YEAR, YEAR, Period, period_number, years_since
from pvdeg_lib.trend.line import line_and_season, sum_half_width

MIN_MEASURED = 0.4
"""A point of the trend counts if this share of its year was measured rather than filled:
five months of twelve, so that a record of summers alone still has a trend."""
MAX_SHORTFALL = 1 / 6
"""How far a series may fall short of two years [years]. A record that passes
``timeline.spans_two_years`` can lose the part of a month at each end, as too dull to count."""
STL_SEASONAL = 7
"""The years over which STL smooths each season: the fewest that statsmodels recommends."""
_FILL_REACH = 0.25
"""How far from a gap residuals inform its filling: a Gaussian's standard deviation [years]."""


@dataclass(frozen=True)
class Decomposition:
    """``filled`` = ``trend`` + ``season`` + ``remainder``, each with a row for every period.

    ``observed`` and ``remainder`` are NaN in gaps, and ``trend`` where it has too little data.
    ``line`` goes through the trend. ``rate``, ``half_width`` (95 %) and ``type_a`` (the line's
    standard error, as if the trend's points were independent) are in %/yr of its start.
    """

    observed: pd.Series
    filled: pd.Series
    trend: pd.Series
    season: pd.Series
    line: pd.Series
    rate: float
    half_width: float
    type_a: float

    @property
    def remainder(self) -> pd.Series:
        return self.observed - self.trend - self.season

    def as_rate(self, label: str) -> Rate:
        interval = (self.rate - self.half_width, self.rate + self.half_width)
        return Rate(label, self.rate, interval, self.type_a)

    def as_trend(self, quantity: str, name: str) -> Trend:
        trend, caption = self.trend.dropna(), f"One-year average of the {name}, and its line."
        return Trend.of(quantity, caption, trend, self.line[trend.index])


def on_grid(series: pd.Series, period: Period) -> pd.Series:
    """A monthly or weekly series at evenly spaced times, with NaN in the gaps."""
    series = series.dropna()
    if series.empty:
        raise Skip("no period has usable data")
    numbers, step = period_number(series.index, period), YEAR / PER_YEAR[period]
    place = numbers - numbers[0]
    values = np.full(place[-1] + 1, np.nan)
    values[place] = series
    year, within = divmod(int(numbers[0]), PER_YEAR[period])
    first = pd.Timestamp(year, 1, 1, tz=series.index.tz) + (within + 0.5) * step
    return pd.Series(values, pd.date_range(first, periods=len(values), freq=step, name="time"))


def _gap_weights(grid: pd.Series) -> np.ndarray:
    """Each gap as a weighted sum of the known values: line, season and nearby residuals."""
    known = grid.notna().to_numpy()
    design = line_and_season(grid.index, known)
    solver = np.linalg.pinv(design[known])
    distance = np.subtract.outer(design[~known, 1], design[known, 1]) / _FILL_REACH
    near = special.softmax(-0.5 * distance**2, axis=1) if len(distance) else distance
    return near + (design[~known] - near @ design[known]) @ solver


def _line_through(trend: pd.Series) -> tuple[pd.Series, np.ndarray, float, float]:
    """The least-squares line, its slope's weight on each point, and its rate and Type A [%/yr]."""
    counted = trend.notna().to_numpy()
    design = np.column_stack([np.ones(len(trend)), years_since(trend.index)])
    solver = np.linalg.pinv(design[counted])
    intercept, slope = solver @ trend[counted].to_numpy()
    if not intercept > 0:
        raise Skip("the fitted line does not start above zero")
    line = pd.Series(design @ [intercept, slope], trend.index)
    variance = ((trend - line) ** 2).sum() / (counted.sum() - 2)
    weights = np.zeros(len(trend))
    weights[counted] = solver[1]
    error = np.sqrt(variance * weights @ weights)
    return line, weights, float(100 * slope / intercept), float(100 * error / intercept)


def decompose(series: pd.Series, period: Period, interval: bool = True) -> Decomposition:
    """Split a monthly or weekly series into trend, season and remainder, with its rate [%/yr].

    The series has at most one value a period, in any unit. Gaps are filled from a line, two
    harmonics and the residuals nearby. What it lacks of two years counts as a gap at its end.
    ``interval=False`` skips the slow part, and leaves ``half_width`` NaN.

    Raises
    ------
    Skip
        If the series is over ``MAX_SHORTFALL`` short of two years, or mostly gaps.

    Notes
    -----
    P = T + S + R (nrel_talk, "Classical Decomposition"). With m periods a year, the trend is the
    centred moving average::

        T[t] = (P[t - m/2] / 2 + P[t - m/2 + 1] + ... + P[t + m/2 - 1] + P[t + m/2] / 2) / m

    S is the mean of P - T at each time of year, less its own mean. The rate is 100 a1 / a0 of the
    least-squares line a0 + a1 t through T.
    """
    grid, per_year = on_grid(series, period), PER_YEAR[period]
    if len(grid) < 2 * per_year - int(MAX_SHORTFALL * per_year):
        raise Skip("the record has too many gaps at its ends for a one-year average")
    if len(grid) < 2 * per_year:
        times = pd.date_range(
            grid.index[0], periods=2 * per_year, freq=YEAR / per_year, name="time"
        )
        grid = grid.reindex(times)
    known = grid.notna().to_numpy()
    window = np.convolve(np.ones(per_year), [0.5, 0.5]) / per_year
    inner = np.convolve(known, window, "valid") >= MIN_MEASURED
    if inner.sum() < per_year:
        raise Skip("the record has too many gaps for a one-year average")
    counted = np.pad(inner, per_year // 2)

    gap_weights = _gap_weights(grid)
    filled = grid.copy()
    filled[~known] = gap_weights @ grid[known].to_numpy()
    trend = pd.Series(np.convolve(filled, window, "same"), grid.index).where(counted)
    # Filled values stand in for a season that is never measured beside a trend.
    swing, phase = filled - trend, np.arange(len(grid)) % per_year
    means = swing[known].groupby(phase[known]).mean().combine_first(swing.groupby(phase).mean())
    season = pd.Series((means - means.mean()).to_numpy()[phase], grid.index)

    line, weights, rate, type_a = _line_through(trend)
    # The slope is a weighted sum of the measured values, and its error follows from theirs.
    weights = np.convolve(weights, window, "same")
    weights = weights[known] + weights[~known] @ gap_weights
    half = 100 * sum_half_width(grid[known], weights) / line.iloc[0] if interval else np.nan
    return Decomposition(grid, filled, trend, season, line, rate, float(half), type_a)


def stl(classical: Decomposition, period: Period) -> Decomposition:
    """Split the same series by STL (Cleveland et al. 1990), as statsmodels implements it.

    Local regressions take the place of the moving average and of the seasons' means. So the trend
    reaches both ends of the record and the season may change slowly. Outliers lose weight.

    STL allows no gaps, and takes the filled series of ``classical``. Its rate [%/yr] also takes
    that ``half_width``, since a robust fit is no fixed weighted sum of the values.

    Raises
    ------
    Skip
        If the fitted line does not start above zero.
    """
    from statsmodels.tsa.seasonal import STL

    filled, per_year = classical.filled, PER_YEAR[period]
    # Each season is locally constant: a slope of its own would follow the noise of a few years.
    fit = STL(filled.to_numpy(), per_year, STL_SEASONAL, seasonal_deg=0, robust=True).fit()
    trend = pd.Series(fit.trend, filled.index)
    season = pd.Series(fit.seasonal, filled.index)
    line, _, rate, type_a = _line_through(trend)
    return replace(classical, trend=trend, season=season, line=line, rate=rate, type_a=type_a)
