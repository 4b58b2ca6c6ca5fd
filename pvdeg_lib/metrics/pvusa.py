"""The PVUSA regression, period by period, rated at PVUSA test conditions (nrel_talk)."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from pvdeg_lib.errors import Skip
from pvdeg_lib.timeline import FINE_HOURS, Period, period_number, years_since

CONDITIONS = {"poa_global": 1000.0, "temp_air": 20.0, "temp_cell": 45.0, "wind_speed": 1.0}
"""PVUSA test conditions. Cell temperature stands in where that of the air is unknown."""
MIN_POINTS = {"monthly": 12, "weekly": 6}
"""The fewest readings: three for each coefficient in a month, and two to spare in a week."""
MIN_COMPLETE = 0.9
"""A weather column with fewer of its rows would cost more readings than its term is worth."""
FAR = 4.0
"""The test conditions are far from a period's weather beyond this many standard deviations."""
_UNDETERMINED = 1000
"""A distance that only a weather column which stood still for the whole period gives."""
_CONSTANT = 1e-6
"""A column with a smaller standard deviation, in its own unit, is a placeholder."""
_RIDGE = 1e-9
"""Keeps the normal equations of such a period solvable."""


@dataclass(frozen=True)
class Ratings:
    """The regression of each period. ``terms`` names the weather columns that it used.

    ``table`` has, at each period's mean time:

    rating
        Power at the test conditions [W], with slopes drawn toward those of the whole record.
    unaided
        The same from the period's own rows alone; NaN where they do not determine it.
    points, r_squared, scatter
        Its rows, and of its fit the explained variance and the RMS error over mean power.
    distance
        From its weather to the test conditions, in standard deviations (Mahalanobis).

    ``slopes`` are the whole record's relative changes of P/G with each term.
    """

    table: pd.DataFrame
    terms: tuple[str, ...]
    slopes: dict[str, float]


def require_subdaily(rows: pd.DataFrame) -> None:
    """Raise Skip if most rows are longer than ``FINE_HOURS``, which blurs the weather."""
    if rows["hours"].median() > FINE_HOURS:
        raise Skip(f"needs readings at most {FINE_HOURS:g} hours apart")


def _terms(rows: pd.DataFrame) -> list[str]:
    """The weather columns that are nearly complete and that vary."""
    usable = [
        name
        for name in CONDITIONS
        if name in rows
        and rows[name].notna().mean() >= MIN_COMPLETE
        and rows[name].std() > _CONSTANT
    ]
    return [name for name in usable if name != "temp_cell" or "temp_air" not in usable]


def _products(columns: np.ndarray, group: np.ndarray) -> np.ndarray:
    """The matrix of sums of products for each run of equal ``group``."""
    parts = np.split(columns, np.flatnonzero(np.diff(group)) + 1)
    return np.array([part.T @ part for part in parts])


def _centred(products: np.ndarray) -> np.ndarray:
    """The sums of products that remain once the first column is fitted."""
    means = products[:, 0, 1:] / products[:, :1, 0]
    return products[:, 1:, 1:] - means[:, :, None] * products[:, :1, 1:]


def rate_periods(rows: pd.DataFrame, period: Period, min_irradiance: float = 500) -> Ratings:
    """Each month's or week's power [W] at ``CONDITIONS``, from a regression on the weather.

    Parameters
    ----------
    rows
        Good rows of a prepared record: ``power`` P [W], ``poa_global`` G [W/m2], ``hours`` [h],
        and where known ``temp_air`` or ``temp_cell`` T [°C] and ``wind_speed`` W [m/s].
    min_irradiance
        Rows with less irradiance are not fitted [W/m2].

    Raises
    ------
    Skip
        If the rows are too long, or no period has ``MIN_POINTS`` of them.

    Notes
    -----
    The model is (nrel_talk, "PV Rating Methodology")::

        P = G (a1 + a2 G + a3 T + a4 W)

    A cold month never sees 20 °C, and its own slopes a = (a2, a3, a4) would carry it there badly.
    So they are shrunk toward the whole record's, a0, scaled to the period's level::

        a = (C + C0)^-1 (c + C0 a0)

    C a = c are the period's normal equations once a1 is fitted, and C0 is the whole record's C,
    scaled down to the rows of a median period. The level a1 stays free.
    """
    require_subdaily(rows)
    rows = rows[rows["poa_global"] >= min_irradiance]
    terms = _terms(rows)
    rows = rows[list(dict.fromkeys(["power", "poa_global", *terms]))].dropna(
        subset=[name for name in terms if name != "wind_speed"]
    )
    number = period_number(rows.index, period)
    full = np.bincount(number)[number] >= MIN_POINTS[period] if len(rows) else []
    rows, number = rows.loc[full].fillna(rows.median()), number[full]
    if rows.empty or not terms:
        raise Skip(f"too few readings reach {min_irradiance:g} W/m²")

    suns = rows["poa_global"].to_numpy() / CONDITIONS["poa_global"]
    spread = rows[terms].std().replace(0, 1).to_numpy()
    away = (rows[terms].to_numpy() - [CONDITIONS[name] for name in terms]) / spread
    columns = np.column_stack([suns, suns[:, None] * away, rows["power"]])

    # Each year has its own level, so that degradation is not taken for a response to weather.
    pooled = _centred(_products(columns, years_since(rows.index).astype(int))).sum(axis=0)
    slopes = np.linalg.lstsq(pooled[:-1, :-1], pooled[:-1, -1])[0]
    level = suns @ (columns[:, -1] - columns[:, 1:-1] @ slopes) / (suns @ suns)
    slopes /= level

    products = _products(columns, number)
    own, means = _centred(products), products[:, 0, 1:] / products[:, :1, 0]
    weather, response, centre = own[:, :-1, :-1], own[:, :-1, -1], means[:, :-1]
    groups = rows["power"].groupby(number)
    points = groups.size().to_numpy()
    prior = pooled[:-1, :-1] * np.median(points) / len(rows)
    expected = (means[:, -1] / (1 + centre @ slopes))[:, None] * slopes

    def solve(matrices: np.ndarray, vectors: np.ndarray) -> np.ndarray:
        return np.einsum(
            "pij,pj->pi", np.linalg.inv(matrices + _RIDGE * np.eye(len(terms))), vectors
        )

    aided = solve(weather + prior, response + expected @ prior)
    squares = own[:, -1, -1] - 2 * np.sum(aided * response, axis=1)
    squares = np.maximum(squares + np.einsum("pi,pij,pj->p", aided, weather, aided), 0)
    distance = np.sqrt(np.sum(centre * solve(weather, centre), axis=1) * products[:, 0, 0])
    unaided = means[:, -1] - np.sum(centre * solve(weather, response), axis=1)
    table = pd.DataFrame(
        {
            "rating": means[:, -1] - np.sum(centre * aided, axis=1),
            "unaided": np.where(distance < _UNDETERMINED, unaided, np.nan),
            "points": points,
            "r_squared": 1 - squares / (groups.var(ddof=0) * points).to_numpy(),
            "scatter": np.sqrt(squares / points) / groups.mean().to_numpy(),
            "distance": distance,
        },
        pd.DatetimeIndex(rows.index.to_series().groupby(number).mean(), name="time"),
    )
    return Ratings(table, tuple(terms), dict(zip(terms, (slopes / spread).tolist(), strict=True)))
