"""What moves the daily level of performance besides ageing: dirt, steps and odd days."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from pvdeg_lib.metrics.ratings import seasonless, weather_free
from pvdeg_lib.quality.filters import ODD_WINDOW, departures
from pvdeg_lib.robust import running_median
from pvdeg_lib.system.sensor import Event
from pvdeg_lib.timeline import on_rows
from pvdeg_lib.trend.shifts import MIN_SIZE, Shifts, find_shifts, like_washes
from pvdeg_lib.trend.soiling import Soiling, find_soiling, is_sawtooth

MIN_SIZE_IF_SOILED = 0.04
"""Cleanings differ in how much they restore, so a smaller step cannot be told from them."""


def _steps(ratings: pd.Series, weights: pd.Series, events: Sequence[Event], least: float) -> Shifts:
    odd = departures(seasonless(ratings), weights)
    found = find_shifts(ratings.drop(odd.index), weights, events, least)
    if len(found.odd):  # an excursion hides the odd days beside it, and pulls the season
        odd = pd.concat([found.odd, departures(seasonless(ratings.drop(found.odd.index)), weights)])
        found = find_shifts(ratings.drop(odd.index), weights, events, least)
    return replace(found, odd=pd.concat([odd, found.odd]))


def follow_level(daily: pd.DataFrame, events: Sequence[Event]) -> tuple[Soiling | None, Shifts]:
    """The soiling in a table of ``daily_ratings``, and the steps and odd days without it."""
    ratings, weights = weather_free(daily), daily["weight"]
    logs = np.log(ratings)
    usual = ratings[(logs - running_median(logs.to_numpy(), ODD_WINDOW)).abs() < 0.3]
    plain = None if is_sawtooth(usual) else _steps(ratings, weights, events, MIN_SIZE)
    if plain and not like_washes(usual, plain.lasting):
        return None, plain
    if soiling := find_soiling(usual):
        washed = ratings / on_rows(soiling.ratio, ratings.index.to_numpy())
        return soiling, _steps(washed, weights, events, MIN_SIZE_IF_SOILED)
    return None, plain or _steps(ratings, weights, events, MIN_SIZE)
