"""Simulated aging tests of modules whose lives are known."""

import numpy as np
import pandas as pd

from pvdeg_lib.timeline import years_since

SHAPES = {
    "linear": lambda spent: 1 - 0.2 * spent,
    "exponential": lambda spent: 0.8**spent,
}
"""The share of initial power left, by the share of life spent. Life ends at 80 %."""


def aging_tests(
    lives: np.ndarray,
    years: float = 8,
    months_apart: int = 6,
    noise: float = 0.003,
    path: str = "linear",
    seed: int = 0,
    day_error: float = 0.0,
    initial_drop: float = 0.0,
) -> pd.DataFrame:
    """Tests of 300 W units whose lives are known, as ``unit``, ``time`` and ``power`` [W].

    Parameters
    ----------
    lives
        Each unit's age at 80 % [years]. An infinite life does not degrade.
    years, months_apart
        How long the tests go on, and their spacing.
    noise
        The relative scatter of a measurement.
    path
        A key of ``SHAPES``.
    seed
        Of the random draws.
    day_error
        The relative scatter of a test day's calibration, which all units share.
    initial_drop
        The share of power lost just after the first test, on top of the path. It shortens lives.
    """
    rng = np.random.default_rng(seed)
    tests = int(12 * years / months_apart) + 1
    times = pd.date_range("2012-01-01", periods=tests, freq=f"{months_apart}MS", tz="UTC")
    left = SHAPES[path](years_since(times) / np.asarray(lives, dtype=float)[:, None])
    left = left - initial_drop * (times > times[0])
    left *= 1 + noise * rng.standard_normal(left.shape)
    left *= 1 + day_error * rng.standard_normal(tests)
    return pd.DataFrame(
        {
            "unit": np.repeat([f"M{n + 1:02}" for n in range(len(lives))], tests),
            "time": times[np.tile(np.arange(tests), len(lives))],
            "power": 300 * left.ravel(),
        }
    )
