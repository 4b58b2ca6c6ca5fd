"""A linear loss with seasons, steps and errors that wander, fitted by restricted likelihood.

For daily values y, with t in years,

    ln y = a + ln(1 + r t) + harmonics of the year + steps + wander + scatter.

The wander forgets its past exponentially. Its size and memory are never known well, least of all
in a short record, so the fit is averaged over a grid of both, weighted by restricted likelihood
and by a broad prior on the size. Days are pooled into at most ``MAX_BLOCKS`` blocks first.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import optimize, special

from pvdeg_lib.errors import Skip
from pvdeg_lib.timeline import YEAR_DAYS, harmonics_for, season_columns

SHORTEST = 1.2
"""The span that a fit needs [years]."""
MAX_BLOCKS = 130
MIN_BLOCK_DAYS = 14
MEMORIES = (0.06, 0.17, 0.45, 1.2)
"""The times in which the wander may fall to 1/e [years]."""
_RATIOS = np.geomspace(0.01, 3000, 20)
"""The variance of the wander over that of a block's scatter."""
_PRIOR_WIDTH = np.log(2.5)


@dataclass(frozen=True)
class TrendFit:
    """``rate``, its standard ``error`` and 95 % ``half_width`` are in %/yr of the first level.

    ``steps`` and ``step_errors`` are changes of ln y. ``trend`` is the fitted level on each day
    without season and steps, and ``adjusted`` the values with those two taken out. ``wander`` is
    relative, and ``memory`` in years. ``noise`` is the likeliest point of the grid.
    """

    rate: float
    error: float
    half_width: float
    steps: np.ndarray
    step_errors: np.ndarray
    trend: pd.Series
    adjusted: pd.Series
    wander: float
    memory: float
    noise: tuple[float, float]

    @property
    def interval(self) -> tuple[float, float]:
        return self.rate - self.half_width, self.rate + self.half_width


def _blocks(days: np.ndarray, steps: Sequence[int]) -> np.ndarray:
    """The first position of each block of days. No block spans a step."""
    length = max(MIN_BLOCK_DAYS, (days[-1] - days[0]) / MAX_BLOCKS)
    number = (days - days[0]) // length + np.searchsorted(steps, days, side="right")
    return np.flatnonzero(np.diff(number, prepend=-1))


def _linearised(table: np.ndarray, years: np.ndarray, rate: float) -> np.ndarray:
    """The columns (slope, the others, ln y) for a small change to ``rate`` [1/yr]."""
    level = 1 + rate * years
    return np.column_stack([years / level, table[:, :-1], table[:, -1] - np.log(level)])


def fit_trend(
    values: pd.Series,
    weights: pd.Series | None = None,
    steps: Sequence[int] = (),
    wander: float = 0.005,
    curved: bool = False,
    noise: tuple[float, float] | None = None,
) -> TrendFit:
    """Fit the model to positive daily ``values``, indexed by day number.

    Parameters
    ----------
    weights
        Each day's relative precision.
    steps
        The increasing day numbers on which a new level starts.
    wander
        The prior's median for the relative size of the wander.
    curved
        Add a square term, so that a bend is not taken for a step. The rate is then not of use.
    noise
        Use this point of the grid alone: quick, for comparing variants of one record.

    Raises
    ------
    Skip
        If there are too few days to tell the terms apart.
    """
    days, logs = values.index.to_numpy(), np.log(values.to_numpy())
    if len(days) < 40 or days[-1] - days[0] < SHORTEST * YEAR_DAYS:
        raise Skip("too few days are usable for a trend")
    time = (days - days[0]) / YEAR_DAYS
    weight = np.ones(len(days)) if weights is None else weights.reindex(days).to_numpy()
    after = days[:, None] >= np.array(steps, dtype=int)
    bend = [(time / time[-1] - 0.5) ** 2] if curved else []
    season = season_columns(days, harmonics_for(days))
    others = np.column_stack([np.ones(len(days)), after, season, *bend])

    starts = _blocks(days, steps)
    total = np.add.reduceat(weight, starts)
    pooled = np.add.reduceat(np.column_stack([time, others, logs]) * weight[:, None], starts)
    pooled /= total[:, None]
    years, table, root = pooled[:, 0], pooled[:, 1:], np.sqrt(total / np.median(total))
    dof = len(years) - table.shape[1]
    if dof < 6:
        raise Skip("too few weeks are usable for a trend")

    start, lowest = 0.0, -0.95 / time[-1]
    for _ in range(3):
        scaled = _linearised(table, years, start) * root[:, None]
        start = max(start + np.linalg.lstsq(scaled[:, :-1], scaled[:, -1])[0][0], lowest)
    scaled = _linearised(table, years, start) * root[:, None]

    memories, ratios = ([noise[0]], np.array(noise[1:])) if noise else (MEMORIES, _RATIOS)
    lag = np.abs(np.subtract.outer(years, years))
    grams, log_sizes = [], []
    for memory in memories:
        # In the eigenvectors of the wander, the errors are independent at every ratio.
        eigenvalues, vectors = np.linalg.eigh(np.exp(-lag / memory) * np.outer(root, root))
        turned, variances = vectors.T @ scaled, 1 + np.outer(ratios, eigenvalues.clip(0))
        grams.append((turned.T / variances[:, None, :]) @ turned)
        log_sizes.append(np.log(variances).sum(axis=1))
    gram = np.concatenate(grams)
    normal = gram[:, :-1, :-1] + 1e-12 * np.eye(table.shape[1])
    inverse = np.linalg.inv(normal)
    solved = np.einsum("gij,gj->gi", inverse, gram[:, :-1, -1])
    scatter = np.maximum(gram[:, -1, -1] - (solved * gram[:, :-1, -1]).sum(axis=1), 1e-14) / dof
    grid_memory, grid_ratio = np.repeat(memories, len(ratios)), np.tile(ratios, len(memories))
    size = np.sqrt(scatter * grid_ratio)
    share = special.softmax(
        -0.5 * (np.concatenate(log_sizes) + np.linalg.slogdet(normal)[1] + dof * np.log(scatter))
        - 0.5 * (np.log(size / wander) / _PRIOR_WIDTH) ** 2
    )

    mean = share @ solved
    variance = scatter[:, None] * np.einsum("gii->gi", inverse)
    errors = np.sqrt(share @ (variance + (solved - mean) ** 2))
    scale = np.sqrt(variance[:, 0] + (solved[:, 0] - mean[0]) ** 2) / errors[0]
    half = optimize.brentq(lambda h: share @ special.stdtr(dof, h / scale) - 0.975, 0, 100)
    rate, best = max(start + mean[0], lowest), share.argmax()
    return TrendFit(
        rate=float(100 * rate),
        error=float(100 * errors[0]),
        half_width=float(100 * half * errors[0]),
        steps=mean[2 : 2 + len(steps)],
        step_errors=errors[2 : 2 + len(steps)],
        trend=pd.Series(np.exp(mean[1]) * (1 + rate * time), days),
        adjusted=pd.Series(np.exp(logs - others[:, 1:] @ mean[2:]), days),
        wander=float(share @ size),
        memory=float(share @ grid_memory),
        noise=(float(grid_memory[best]), float(grid_ratio[best])),
    )
