"""A daily index as robust monthly values, and the search for steps in them."""

from dataclasses import dataclass, field
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd

from pvdeg_lib.errors import Skip

MIN_MONTHS = 12
TOO_FEW_MONTHS = f"fewer than {MIN_MONTHS} months have enough usable days"
MIN_STEP = 0.04
MIN_SIDE = 4
"""A level must last this many months to be a step; a shorter one is a run of bad months."""
_LARGE_STEP = 0.12
_STEP_COST = 4.0


def _robust_fit(designs: np.ndarray, values: np.ndarray, scale: float = 0.0) -> np.ndarray:
    """Coefficients for a stack of designs: least absolute, then Cauchy if there is a ``scale``."""
    weights, ridge = np.ones(designs.shape[:2]), 1e-9 * np.eye(designs.shape[2])
    for turn in range(20 if scale else 14):
        weighted = (designs * weights[..., None]).mT
        found = np.linalg.solve(weighted @ designs + ridge, weighted @ values[:, None])
        size = np.abs(values - (designs @ found)[..., 0])
        weights = 1 / np.maximum(size, 2e-3) if turn < 13 else 1 / (size**2 + scale**2 + 1e-12)
    return found[..., 0]


def spread(residuals: np.ndarray, fitted: int) -> float:
    """A robust standard deviation. A robust fit passes through ``fitted`` points, so skip those."""
    return 1.48 * float(np.median(np.sort(np.abs(residuals))[fitted // 2 :]))


def _jumps(residuals: np.ndarray) -> np.ndarray:
    """For each point, the level of it and the next two less that of the three before."""
    windows = np.lib.stride_tricks.sliding_window_view(residuals, 3)
    level = 0.9 * np.median(windows, axis=1) + 0.1 * windows.mean(axis=1)
    return np.pad(level[3:] - level[:-3], (3, 2))


def _next_steps(
    design: np.ndarray, values: np.ndarray, taken: np.ndarray, least: float, clear: float
) -> tuple[int, ...]:
    """The points at which one more step, or a pair of large ones, is plain to see.

    A step must be abrupt, at ``least`` this large, and ``clear`` times the scatter that it leaves,
    or soiling's teeth would pass for steps. It must also fit better than a bend in the line.
    """
    n, fitted = design.shape
    if n < fitted + 6:
        return ()
    residuals = values - design @ _robust_fit(design[None], values)[0]
    jumps = _jumps(residuals)
    free = np.abs(np.arange(n)[:, None] - [0, n, *taken]).min(axis=1) >= MIN_SIDE
    places = [at for at in np.argsort(-np.abs(jumps)) if free[at] and abs(jumps[at]) > MIN_STEP / 2]
    if not places:
        return ()
    choices: list[tuple[int, ...]] = [(at,) for at in places[:12]]
    large = sorted(at for at in places[:8] if abs(jumps[at]) > _LARGE_STEP / 2)
    choices += [
        (a, b)
        for a, b in combinations(large, 2)
        if b - a >= (MIN_SIDE if jumps[a] * jumps[b] > 0 else 10)
    ]
    added = np.arange(n)[:, None] >= np.array([(*c, n)[:2] for c in choices])[:, None, :]
    designs = np.concatenate([np.broadcast_to(design, (len(choices), n, fitted)), added], axis=2)
    scale = max(2 * spread(np.diff(residuals), 0) / np.sqrt(2), 0.008)
    found = _robust_fit(designs, values, scale)
    left = values - (designs @ found[..., None])[..., 0]
    bend = np.column_stack([design, design[:, 1] ** 2])
    without = min(
        np.log1p(((values - x @ _robust_fit(x[None], values, scale)[0]) / scale) ** 2).sum() + cost
        for x, cost in ((design, 0), (bend, _STEP_COST))
    )
    costs = np.log1p((left / scale) ** 2).sum(axis=1) + _STEP_COST * np.array([*map(len, choices)])
    for best in np.argsort(costs)[:3]:
        at = choices[best]
        sizes = found[best, fitted : fitted + len(at)]
        needed = max(least if len(at) == 1 else _LARGE_STEP, clear * spread(left[best], fitted))
        abrupt = _jumps(left[best] + added[best] @ found[best, fitted:])[list(at)] / sizes
        if costs[best] < without and np.abs(sizes).min() >= needed and abrupt.min() >= 0.7:
            return at
    return ()


@dataclass(frozen=True)
class MonthlyIndex:
    """Days by columns of logarithms, and how a month of them becomes one value."""

    logs: np.ndarray
    weights: np.ndarray
    quantile: float
    month: np.ndarray
    smooth: np.ndarray
    settled: dict[tuple[int, ...], Any] = field(default_factory=dict)

    def design(self, cuts: list[int]) -> np.ndarray:
        return np.column_stack([self.smooth, np.arange(len(self.logs))[:, None] >= np.array(cuts)])

    def monthly(self, cuts: list[int], model: np.ndarray) -> tuple[pd.DataFrame, np.ndarray]:
        """Each month's ``value``, ``first`` day, ``days`` and ``middle``, and its design row.

        Quantiles are taken around ``model``, so that the season's slope does not widen a month.
        A step divides its month in two.
        """
        design, n = self.design(cuts), len(self.logs)
        begins = np.diff(self.month, prepend=-1) > 0
        begins[cuts] = True
        first, group = np.flatnonzero(begins), np.cumsum(begins) - 1
        days = np.diff(first, append=n)
        around = pd.DataFrame(self.logs - model[:, None]).groupby(group).quantile(self.quantile)
        weights = np.add.reduceat(self.weights, first)
        value = np.nansum(around.to_numpy() * weights, axis=1) / weights.sum(axis=1)
        value += np.add.reduceat(model, first) / days
        months = pd.DataFrame(
            {"value": value, "first": first, "days": days, "middle": first + days // 2}
        )
        enough = days >= max(3, 0.3 * np.median(days))
        return months[enough], (np.add.reduceat(design, first) / days[:, None])[enough]

    def settle(self, cuts: list[int]) -> tuple[pd.DataFrame, np.ndarray, np.ndarray]:
        """The months, their design, and the robust coefficients."""
        if tuple(cuts) in self.settled:
            return self.settled[tuple(cuts)]
        model = np.zeros(len(self.logs))
        for _ in range(2):
            months, design = self.monthly(cuts, model)
            if len(months) < max(MIN_MONTHS, design.shape[1] + 3):
                raise Skip(TOO_FEW_MONTHS)
            found = _robust_fit(design[None], months["value"].to_numpy())[0]
            model = self.design(cuts) @ found
        return self.settled.setdefault(tuple(cuts), (months, design, found))

    def in_noisy_season(self) -> np.ndarray:
        """Which days lie in calendar months that are far noisier than the rest.

        Such are the months of a dull winter, which may hold no clear day at all. The error of a
        month's quantile follows from how far apart the values around it lie.
        """
        left = pd.DataFrame(self.logs - (self.smooth @ self.settle([])[2])[:, None])
        months, reach = left.groupby(self.month), 0.8 * min(self.quantile, 1 - self.quantile, 0.3)
        gap = months.quantile(self.quantile + reach) - months.quantile(self.quantile - reach)
        error = np.sqrt(self.quantile * (1 - self.quantile) / months.size()) / (2 * reach)
        error *= gap.median(axis=1)
        noise = np.hypot(error.groupby(error.index % 12).median(), 0.012)
        limit = max(2.5 * noise.quantile(0.25), noise.quantile(0.6))
        return np.isin(self.month % 12, noise.index[noise > limit])

    def with_step(self, cuts: list[int], known: list[int], least: float, clear: float) -> list[int]:
        """The cuts with the next step added and dated; empty if there is no other."""
        months, design, _ = self.settle(cuts)
        taken = np.searchsorted(months["first"], cuts)
        if not (new := _next_steps(design, months["value"].to_numpy(), taken, least, clear)):
            return []
        more = sorted([*cuts, *months["first"].iloc[list(new)]])
        dated = zip(more, self.best_days(more), strict=True)
        return sorted({cut if cut in known else best for cut, best in dated})

    def best_days(self, cuts: list[int]) -> list[int]:
        """For each step the day, within a month or so, that suits the daily values best."""
        design, found, moved = self.design(cuts), self.settle(cuts)[2], []
        left = self.logs - (design @ found)[:, None]
        reach = int(1.3 * len(left) / len(np.unique(self.month)))
        for cut, size in zip(cuts, found[self.smooth.shape[1] :], strict=True):
            near = np.arange(max(cut - reach, 1), min(cut + reach, len(left)))
            before = left[near] + size * (near >= cut)[:, None]
            loss = [r * (self.quantile - (r < 0)) for r in (before, before - size)]
            gain = np.nansum((loss[0] - loss[1]) * self.weights[near], axis=1)
            moved.append(int(near[np.argmin(np.cumsum(gain) - gain)]))
        return moved
