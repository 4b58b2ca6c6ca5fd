"""The scale factor that takes a step out of a series, by plain least squares (nrel_talk)."""

import numpy as np
import pandas as pd

from pvdeg_lib.timeline import harmonics, years_since


def residual_squares(
    series: pd.Series, start: pd.Timestamp, factors: np.ndarray, seasonal: bool = True
) -> np.ndarray:
    """The residual sum of squares about a line after scaling the values from ``start`` on.

    With u and v the residuals of the values before and after the step, each padded with zeros,
    it is S(k) = |u + k v|^2 (nrel_talk, "Data Shifts").

    Parameters
    ----------
    series
        Values at increasing times, in any unit. NaN is passed over.
    start
        The time of the step.
    factors
        The factors k; there is one sum for each.
    seasonal
        Whether the line is fitted with two harmonics of the year.
    """
    parts = _residual_parts(series, start, seasonal)
    return ((parts[:, :1] + parts[:, 1:] * factors) ** 2).sum(axis=0)


def scale_factor(series: pd.Series, start: pd.Timestamp, seasonal: bool = True) -> float:
    """The factor k = -u'v / v'v that minimises ``residual_squares``.

    Parameters
    ----------
    series
        Values at increasing times, in any unit. NaN is passed over.
    start
        The time of the step.
    seasonal
        Whether the line is fitted with two harmonics of the year.
    """
    before, after = _residual_parts(series, start, seasonal).T
    return float(-(before @ after) / (after @ after))


def _residual_parts(series: pd.Series, start: pd.Timestamp, seasonal: bool) -> np.ndarray:
    """What a line leaves of the values before ``start``, and of those after, as two columns."""
    series = series.dropna()
    years = years_since(series.index)
    after = np.asarray(series.index >= start)
    design = np.column_stack([years**0, years, harmonics(years, 2 * seasonal)])
    parts = series.to_numpy()[:, None] * np.column_stack([~after, after])
    return parts - design @ np.linalg.lstsq(design, parts)[0]
