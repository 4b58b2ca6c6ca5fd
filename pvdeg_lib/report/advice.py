"""What the first page tells an owner: the plant, the fall in output, and what to do about it."""

from datetime import date
from heapq import nlargest
from operator import itemgetter
from typing import Any

from pvdeg_lib.methods.losses import ERRATIC
from pvdeg_lib.results import Rate, Results
from pvdeg_lib.system.units import YEAR_DAYS
from pvdeg_lib.wording import count, day, listing, number, some_of, worth_text

WORTH_NAMING = 0.3
"""A cause that takes less of the output [%] is left to the section on losses."""
MAX_ACTIONS = 3
UNEXPLAINED = 2
"""Declines that no cleaning ends are worth a visit from this share of the output [%]."""
APART = 0.3
"""Two rates part if they differ by this much [%/yr], and one lies outside the other's interval."""
WIDE = 0.3
"""An interval with a greater half-width [%/yr] is worth one more input."""
_CAUSES = {
    "degradation": "ageing",
    "steps": "lasting drops",
    "shade": "growing shade",
    "soiling": "dirt",
    "outage": "outages",
    "snow": "snow",
    "curtailment": "curtailment",
    "underperformance": "underperformance",
    "unexplained": "causes that the data does not show",
}


def _values(results: Results, method: str) -> dict[str, Any]:
    return dict(results.methods[method].values) if method in results.methods else {}


def _day(text: Any) -> str:
    return day(date.fromisoformat(str(text)[:10]))


def plant(results: Results) -> str:
    """What was measured, where and when."""
    settings = results.provenance["parameters"]
    record = _values(results, "data_quality")
    site, array = settings["site"], settings["array"]
    facts = [f"{number(array['pdc0'] / 1000)} kW" if array["pdc0"] else "", array["technology"]]
    if (inverters := record.get("inverters", 1)) > 1:
        facts.append(count(inverters, "inverter"))
    facts.append("on trackers" if array.get("tracker") else "")
    if site["latitude"] is not None and site["longitude"] is not None:
        north, east = site["latitude"], site["longitude"]
        facts.append(f"{abs(north):.2f}° {'NS'[north < 0]} {abs(east):.2f}° {'EW'[east < 0]}")
    if "first_day" in record:
        facts.append(f"{_day(record['first_day'])} to {_day(record['last_day'])}")
    return " · ".join(filter(None, facts))


def all_in(results: Results) -> Rate | None:
    """The rate with every loss left in, where it parts from the headline."""
    headline, losses = results.headline, results.methods.get("losses")
    if not (headline and losses and losses.rates and (rate := losses.rates[0]).interval):
        return None
    outside = not (
        headline.interval[0] <= rate.rate <= headline.interval[1]
        and rate.interval[0] <= headline.rate <= rate.interval[1]
    )
    steady = rate.interval[1] - rate.rate < ERRATIC
    return rate if outside and steady and abs(rate.rate - headline.rate) > APART else None


def _dirty(losses: dict[str, Any]) -> bool:
    return bool(losses["recoverable_kwh_per_year"].get("soiling"))


def fall(results: Results) -> str:
    """How far output has fallen in all, and why."""
    if not (losses := _values(results, "losses")):
        return ""
    parts = dict(losses["fall"])
    total, (first, last) = parts.pop("total"), map(_day, losses["last_year"])
    named = sorted((c for c in parts if (parts[c] or 0) >= WORTH_NAMING), key=parts.__getitem__)
    text = f"From {first} to {last}, output was "
    if total is None or total < WORTH_NAMING:
        text += "as high as that of the clean and whole array at the start."
    else:
        words = _CAUSES | (
            {} if _dirty(losses) else {"soiling": "slow declines that may not be dirt"}
        )
        told = [f"{parts[cause]:.1f} to {words.get(cause, cause)}" for cause in named[::-1]]
        text += f"{total:.1f} % below that of the clean and whole array at the start."
        text += f" Of those points, it lost {listing(told)}." if told else ""
    return f"{text} Over the whole record, availability was {losses['availability']:.1f} %."


def _task(cause: str, events: list[dict[str, Any]]) -> str:
    own = [event for event in events if event["cause"] == cause]
    if cause == "steps":
        dates = sorted({event["start"] for event in own})
        when = f" of {some_of([_day(start) for start in dates], 2)}" if dates else ""
        return f"Find the cause of the lasting drop{'s' * (len(dates) > 1)}{when}"
    if cause == "outage":
        names = list(dict.fromkeys(f"‘{e['inverter']}’" for e in own if e["inverter"]))
        return "Mend outages sooner" + (f", such as at {listing(names[:2])}" if names else "")
    return {
        "underperformance": "Inspect",
        "soiling": "Wash the array",
        "shade": "Cut back what shades the array",
    }[cause]


def _gains(results: Results, years: float, yearly: float) -> dict[str, float]:
    """Each task, and the energy that it would regain [kWh a year] of the ``yearly`` output."""
    losses = _values(results, "losses")
    inverters = _values(results, "inverters")
    recoverable = losses["recoverable_kwh_per_year"]
    gains = {_task(cause, losses["events"]): energy or 0 for cause, energy in recoverable.items()}
    point = yearly / 100  # what a point of the fall is worth, at least
    curtailed, sunk = (losses["fall"].get(cause) or 0 for cause in ("curtailment", "soiling"))
    gains["Ask the grid operator about the curtailment"] = point * curtailed
    if not _dirty(losses) and sunk > UNEXPLAINED:
        gains["Look for shade or a fault behind the slow declines"] = point * sunk
    if faster := inverters.get("faster"):
        apart = inverters["against_others"]
        shares = inverters["energy_percent"]
        behind = years * sum(-apart[name] * shares[name] / 100 for name in faster)
        names = some_of([f"‘{name}’" for name in faster], 2)
        gains[f"Inspect {names}, behind the other inverters"] = point * behind
    return gains


def actions(results: Results) -> list[str]:
    """What would regain most energy, at most ``MAX_ACTIONS`` things."""
    if not (losses := _values(results, "losses")):
        return []
    years = max(sum(year["days"] for year in losses["by_year"].values()), 1) / YEAR_DAYS
    yearly, told = losses["delivered_kwh"] / years, []
    for task, energy in nlargest(
        MAX_ACTIONS, _gains(results, years, yearly).items(), itemgetter(1)
    ):
        if energy >= WORTH_NAMING / 100 * yearly:
            worth = worth_text(energy, losses["price"], losses["currency"])
            told.append(f"{task}: up to {number(energy)} kWh a year{worth}.")
    return told or ["Nothing: no repair or wash would regain a notable amount of energy."]


def one_more_input(results: Results) -> str:
    """The input that would most improve this answer, if any would."""
    settings, headline = results.provenance["parameters"], results.headline
    if not headline or settings["reference_irradiance"] or headline.method == "performance_index":
        return ""
    narrow = headline.interval[1] - headline.interval[0] < 2 * WIDE
    drifts = _values(results, "sensor_drift").get("corrected")
    if headline.method == "headline" and narrow and not drifts:
        return ""
    gain = "narrow the interval" if headline.method == "power_only" else "test the sensor"
    return f"Satellite weather would {gain}; ‘pvreport weather’ fetches it."
