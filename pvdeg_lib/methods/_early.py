"""The first year apart from the later rate, where a record starts at installation."""

from dataclasses import replace

import numpy as np

from pvdeg_lib.results import Rate
from pvdeg_lib.trend.model.result import Fit


def early_rates(fit: Fit, later: Rate) -> tuple[Rate, ...]:
    """The rates "first year", which includes the early loss, and "after the first year" [%/yr]."""
    if not fit.early or not later.interval:
        return ()
    first = later.rate + fit.early.value
    ends = [
        np.subtract(later.interval, later.rate),
        np.subtract(fit.early.interval, fit.early.value),
    ]
    below, above = map(float, np.hypot(*ends))
    first_year = Rate("first year", first, (first - below, first + above))
    return first_year, replace(later, label="after the first year")


def early_sentence(fit: Fit, later: Rate) -> str:
    """A sentence to append to the basis; empty for a record that starts later."""
    if not (rates := early_rates(fit, later)):
        return ""
    return f" The rate excludes any early loss. With it, the first year’s change is {rates[0]}."
