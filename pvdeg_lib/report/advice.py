"""What the first page tells an owner: the plant, the fall in output, and what to do about it."""

from datetime import date
from typing import Any

from pvdeg_lib.methods.losses import ERRATIC
from pvdeg_lib.results import Rate, Results
from pvdeg_lib.system.units import YEAR_DAYS
from pvdeg_lib.wording import count, day, listing, number, some_of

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
    "unexplained": "causes that the data does not show",
}


def _values(results: Results, method: str) -> dict[str, Any]:
    return dict(results.methods[method].values) if method in results.methods else {}


def _day(text: Any) -> str:
    return day(date.fromisoformat(str(text)[:10]))


def plant(results: Results) -> str:
    """What was measured, where and when."""
    settings, record = results.provenance["parameters"], _values(results, "data_quality")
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
        return "Mend outages sooner" + (f", first at {listing(names[:2])}" if names else "")
    return {"soiling": "Wash the array", "shade": "Cut back what shades the array"}[cause]


def actions(results: Results) -> list[str]:
    """What would regain most energy, at most ``MAX_ACTIONS`` things."""
    if not (losses := _values(results, "losses")):
        return []
    days = sum(year["days"] for year in losses["by_year"].values())
    yearly = losses["delivered_kwh"] * YEAR_DAYS / max(days, 1)
    gains = {
        _task(cause, losses["events"]): energy
        for cause, energy in losses["recoverable_kwh_per_year"].items()
    }
    point = yearly / 100  # what a point of the fall is worth, at least
    gains["Ask the grid operator about the curtailment"] = point * (
        losses["fall"].get("curtailment") or 0
    )
    if not _dirty(losses) and (sunk := losses["fall"].get("soiling") or 0) > UNEXPLAINED:
        gains["Look for shade or a fault behind the slow declines"] = point * sunk
    if faster := (inverters := _values(results, "inverters")).get("faster"):
        behind = sum(
            -inverters["against_others"][n] * inverters["energy_percent"][n] for n in faster
        )
        names = some_of([f"‘{name}’" for name in faster], 2)
        gains[f"Inspect {names}, behind the other inverters"] = (
            yearly * behind / 1e4 * days / YEAR_DAYS
        )
    told = []
    for task in sorted(gains, key=lambda task: -(gains[task] or 0))[:MAX_ACTIONS]:
        if (energy := gains[task] or 0) >= WORTH_NAMING / 100 * yearly:
            worth = (
                f", worth {number(energy * losses['price'])} {losses['currency'] or ''}"
                if losses["price"]
                else ""
            )
            told.append(f"{task}: up to {number(energy)} kWh a year{worth.rstrip()}.")
    return told or ["Nothing: no repair or wash would regain a notable amount of energy."]


def one_more_input(results: Results) -> str:
    """The input that would most improve this answer, if any would."""
    settings, headline = results.provenance["parameters"], results.headline
    if not headline or settings["reference_irradiance"] or headline.method == "performance_index":
        return ""
    drift = results.methods.get("sensor_drift")
    doubted = drift and any(finding.code == "sensor_drift" for finding in drift.findings)
    if (
        headline.interval[1] - headline.interval[0] < 2 * WIDE
        and not doubted
        and headline.method == "headline"
    ):
        return ""
    gain = "narrow the interval" if headline.method == "power_only" else "test the sensor"
    return f"Satellite weather would {gain}; ‘pvreport weather’ fetches it."
