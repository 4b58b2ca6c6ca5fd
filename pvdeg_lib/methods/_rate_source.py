"""The rate that an outlook starts from, and what the record says besides."""

from contextlib import suppress
from dataclasses import dataclass

import numpy as np
import pandas as pd

from pvdeg_lib.errors import InputError, Skip
from pvdeg_lib.lifetime.warranty import Lognormal, Normal, Rates, Sample
from pvdeg_lib.methods import get_method, method_names
from pvdeg_lib.methods._method import Method
from pvdeg_lib.readers.dataset import Dataset, once
from pvdeg_lib.results import MethodResult, impossible
from pvdeg_lib.system.outlook import population_problem
from pvdeg_lib.timeline import YEAR
from pvdeg_lib.wording import count, number, rate_text

_INSTRUMENTS = ("sensor", "meter")


@dataclass(frozen=True)
class Record:
    """The ``years`` that the headline spans, and the system's ``age`` [years] at their end.

    Ages count from ``origin``. ``steps`` has the date and factor of each that counts as real.
    """

    years: float
    age: float
    origin: pd.Timestamp
    steps: tuple[tuple[pd.Timestamp, float], ...]


@dataclass(frozen=True)
class Source:
    """The rates to project: the ``headline``, with its ``record``, a ``stated`` one or a
    ``population``."""

    kind: str
    rates: Rates
    text: str
    record: Record | None = None


def suppliers(data: Dataset) -> list[Method]:
    """The methods that can give this system's headline, the preferred one first."""
    methods = sorted(map(get_method, method_names()), key=lambda method: method.order)
    return [method for method in methods if method.supplies_headline and not method.unmet(data)]


def own_headline(data: Dataset) -> tuple[Method, MethodResult] | None:
    """The method that gives the system a believable headline, and its result."""
    for method in suppliers(data):
        with suppress(Skip):
            result = method.run(data)
            if result.rates and result.rates[0].interval and not impossible(result.rates[0]):
                return method, result
    return None


def _population(rates: tuple[float, ...]) -> Source:
    text = f"{count(len(rates), 'rate')} with a median of {rate_text(float(np.median(rates)))}"
    return Source("population", Sample(rates), f"a population of {text}")


def _real_steps(
    data: Dataset, method: Method, headline: MethodResult
) -> tuple[tuple[pd.Timestamp, float], ...]:
    """The steps that the rate leaves out and no instrument explains.

    A rise counts as a repair of earlier falls, and never lifts power above its trend.
    """
    found = []
    if method is get_method("power_only"):
        found = [(s["date"], s["factor"]) for s in headline.values["steps"]]
    elif method is get_method("headline"):
        with suppress(Skip):
            found = [
                (s["date"], 1 + s["size"] / 100)
                for s in get_method("data_shift").run(data).values["steps"]
                if s["corrected"] and (s["may_be_loss"] or s["cause"] not in _INSTRUMENTS)
            ]
    level, steps = 1.0, []
    for day, factor in sorted((pd.Timestamp(day), factor) for day, factor in found):
        if (counted := min(factor, 1 / level)) != 1:
            steps.append((day, counted))
            level = min(level * factor, 1.0)
    return tuple(steps)


def _record(data: Dataset, method: Method, headline: MethodResult) -> Record:
    times = headline.trend.x if headline.trend else data.tables["timeseries"].frame.index
    start, end = (pd.Timestamp(time).tz_localize(None) for time in (times[0], times[-1]))
    years = headline.values.get("years", (end - start) / YEAR)
    origin = min(pd.Timestamp(data.system.array.installed or start), start)
    counted = data.system.options.warranty_risk.count_steps
    steps = _real_steps(data, method, headline) if counted else ()
    return Record(years, (start - origin) / YEAR + years, origin, steps)


@once
def rate_source(data: Dataset) -> Source:
    """What the system file states, or else the system's headline."""
    if stated := data.system.degradation:
        if stated.rate is not None and stated.uncertainty:
            text = f"the stated rate of {number(stated.rate)} ± {number(stated.uncertainty)} %/yr"
            return Source("stated", Normal(stated.rate, stated.uncertainty), text)
        if stated.median and stated.mean:
            text = (
                f"a lognormal population of rates with median {number(stated.median)} "
                f"and mean {number(stated.mean)} %/yr"
            )
            return Source("population", Lognormal(stated.median, stated.mean), text)
        return _population(stated.rates or ())
    if data.system.rate_population:
        rates = tuple(data.tables["rate_population"].frame["rate"].dropna().tolist())
        if problem := population_problem(rates):
            raise InputError(f"{data.system.file} (rate_population): {problem}.")
        return _population(rates)
    if not (found := own_headline(data)):
        raise Skip("there is no headline rate to project")
    main = found[1].rates[0]
    assert main.interval
    # No module gains for years, so an apparent gain must not count as a reserve.
    gain = max(main.rate, 0)
    low, high = (end - gain for end in main.interval)
    text = f"the headline rate of {main}"
    if gain > 0:
        text += ", with the gain set to zero"
    spread = Normal.from_interval(main.rate - gain, (low, high))
    return Source("headline", spread, text, _record(data, *found))
