"""The scale factor that takes a step out of a series, by plain least squares (nrel_talk)."""

import numpy as np
import pandas as pd

from pvdeg_lib.timeline import harmonics, years_since


def residual_squares(
    series: pd.Series, start: pd.Timestamp, factors: np.ndarray, seasonal: bool = True
) -> np.ndarray:
    """The residual sum of squares about a line for each of the ``factors`` k, in squared units.

    The values from the time ``start`` on are multiplied by k, and NaN is left out. With u and v the
    residuals of the values before and after the step, each padded with zeros, the sum is
    S(k) = |u + k v|^2 (nrel_talk, "Data Shifts"). A ``seasonal`` line has two yearly harmonics.
    """
    parts = _residual_parts(series, start, seasonal)
    return ((parts[:, :1] + parts[:, 1:] * factors) ** 2).sum(axis=0)


def scale_factor(series: pd.Series, start: pd.Timestamp, seasonal: bool = True) -> float:
    """The factor k = -u'v / v'v [-] that minimises ``residual_squares``, with its arguments."""
    before, after = _residual_parts(series, start, seasonal).T
    return float(-(before @ after) / (after @ after))


def _residual_parts(series: pd.Series, start: pd.Timestamp, seasonal: bool) -> np.ndarray:
    """What a line leaves of the values before ``start``, and of those after, as two columns."""
    series = series.dropna()
    years = years_since(series.index)
    after = np.asarray(series.index >= start)
    design = np.column_stack([years**0, years, harmonics(years, 2 if seasonal else 0)])
    parts = series.to_numpy()[:, None] * np.column_stack([~after, after])
    return parts - design @ np.linalg.lstsq(design, parts)[0]
