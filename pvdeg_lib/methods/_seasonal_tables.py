"""The seasonal model's prediction, and the tables that show it."""

from dataclasses import asdict, dataclass

import numpy as np
import pandas as pd

from pvdeg_lib.lifetime.paths import SAFE_REACH, times_text
from pvdeg_lib.lifetime.seasonal_model import Model
from pvdeg_lib.lifetime.typical_days import Weather
from pvdeg_lib.methods._method import Assumptions
from pvdeg_lib.system.life import AcceleratedTest
from pvdeg_lib.timeline import YEAR_DAYS
from pvdeg_lib.wording import count, number

SEASONS = ("Dec–Feb", "Mar–May", "Jun–Aug", "Sep–Nov")
TERMS = {"insolation": "kWh/m² a day", "humidity": "%", "wind": "m/s"}
MISFIT = 0.01
"""Below this p-value the law does not fit. It is strict, because the life is then withheld."""
ALIKE = 0.15
"""Exponents that scatter by less than this share of the common one count as one."""
NEAR = 5
"""The line against 1/T may be followed this far [K] beyond the seasons."""


@dataclass(frozen=True)
class Prediction:
    """The ``life`` [years] to ``level`` [%], and its 95 % ``interval``.

    ``drop_p`` and ``fit_p`` are the p-values of no initial drop and of the fit, NaN if untested.
    The mean of the time to failure's paths reaches ``paths_level`` [%] at ``paths_life`` [years].
    """

    model: Model
    weather: Weather
    level: float
    life: float
    interval: tuple[float, float]
    drop_p: float
    fit_p: float
    paths_level: float
    paths_life: float
    accelerated_test: AcceleratedTest | None

    @property
    def reach(self) -> float:
        """The life over the age at the last test."""
        return float(self.life * YEAR_DAYS / self.model.tests["days"].max())


def _p_text(p: float) -> str:
    if np.isnan(p):
        return "There are too few tests to tell."
    return f"The F test gives p {'< 0.001' if p < 0.001 else f'= {p:.2g}'}."


def season_table(model: Model) -> pd.DataFrame:
    """Each season's parameters, and below them the constants of their lines against 1/T.

    Parameters
    ----------
    model
        The fitted seasons.
    """
    table = model.seasons.rename(index=dict(enumerate(SEASONS)))
    lines = pd.DataFrame({name: asdict(line) for name, line in model.lines.items()})
    headings = {
        "temperature": "Daily maximum (°C)",
        "tests": "Tests",
        "common_b": f"b with a = {model.law.a:.3g}",
    }
    table = pd.concat([table, lines.rename(index={"c1": "C₁", "c2": "C₂ (K)"})])
    return table.rename(columns=headings).rename_axis("Season")


def typical_days(weather: Weather) -> pd.DataFrame:
    """Each typical day's cells and terms.

    Parameters
    ----------
    weather
        The site's weather.
    """
    table = pd.DataFrame(weather.cells).rename(columns=lambda n: f"Cell {n + 1} (°C)")
    for term, values in zip(weather.terms, weather.typical_terms.T, strict=True):
        table[f"{term.capitalize()} ({TERMS[term]})"] = values
    return table.set_axis(pd.Index(weather.shares, name="Share of the year"))


def assumptions(found: Prediction) -> Assumptions:
    """What the model assumes, whether the tests meet it, and the evidence.

    Parameters
    ----------
    found
        The result of ``predict``.
    """
    seasons, cells = found.model.seasons, found.weather.cells
    low = seasons["temperature"].min()
    high = seasons["temperature"].max()
    drop = "It is fitted." if found.model.with_drop else "None is fitted."
    return [
        (
            "The law fits the tests.",
            None if np.isnan(found.fit_p) else found.fit_p >= MISFIT,
            _p_text(found.fit_p),
        ),
        (
            "An initial drop is allowed for.",
            None if np.isnan(found.drop_p) else True,
            f"{_p_text(found.drop_p)} {drop}",
        ),
        (
            "One exponent serves all seasons.",
            bool(seasons["a"].std(ddof=0) < ALIKE * found.model.law.a),
            f"Their own run from {number(seasons['a'].min())} to {number(seasons['a'].max())}.",
        ),
        (
            "The tests span the typical days’ temperatures.",
            bool(low - NEAR <= cells.min() and cells.max() <= high + NEAR),
            f"The seasons span {number(low, '.0f')} to {number(high, '.0f')} °C, and the typical "
            f"days from {found.weather.origin} {number(cells.min(), '.0f')} to "
            f"{number(cells.max(), '.0f')} °C.",
        ),
        (
            "Temperature causes the seasons’ differences.",
            None,
            f"The line rests on {count(len(seasons), 'season')}. Spectrum, annealing or a wrong "
            "temperature correction would look the same.",
        ),
        (
            "The life lies within three times the data’s span.",
            found.reach <= SAFE_REACH,
            f"It is {times_text(found.reach)} the age at the last test.",
        ),
    ]
