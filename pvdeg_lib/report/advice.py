"""What the first page tells an owner: the plant, its findings, and what to do about them."""

import re
from collections.abc import Iterator, Mapping
from datetime import date
from typing import Any

from pvdeg_lib.methods.losses import ERRATIC, are_known
from pvdeg_lib.results import Finding, Rate, Results
from pvdeg_lib.system.units import YEAR_DAYS
from pvdeg_lib.wording import count, day, number, some_of, worth_text

MAX_ACTIONS = 4
LEAST_SHARE = 0.005
"""Advice is given from this share of a year's energy, within ``LEAST_KWH``."""
LEAST_KWH = (50, 2000)
APART = 0.3
"""Two rates differ if they lie this far apart [%/yr], and one is outside the other's interval."""
WIDE = 0.3
"""An interval with a greater half-width [%/yr] is worth one more input."""
OF_THE_PLANT = {
    "outage": "Outage",
    "underperformance": "Underperformance",
    "snow": "Snow",
    "soiling": "Soiling",
    "shade": "Shade",
    "curtailment": "Curtailment",
    "clipping": "Clipping",
    "tracker": "Tracker fault",
    "battery": "Battery",
    "plant_change": "Change of the plant",
    "fast_inverter": "Inverter that degrades faster",
    "nonlinear": "The rate changes over time",
    "efficiency": "Change of the inverter’s efficiency",
    "voltage_window": "DC voltage at a limit",
    "erratic": "Erratic output",
}
OF_THE_DATA = {
    "impossible_rate": "The data gives an impossible rate",
    "short_record": "Record too short",
    "sensor_drift": "Sensor drift",
    "data_shift": "Step in the data",
    "dead_sensor": "Dead irradiance sensor",
    "bad_sensor": "Faulty sensor",
    "units": "Change of units",
    "clock": "Clock error",
    "gap": "Gap in the data",
    "stuck": "Stuck values",
    "sensor_level": "Unusual level of irradiance or output",
    "reference": "Step in the reference irradiance",
}
"""The findings' names by code; those of the data with the most serious first."""
_INSPECT = "strings, fuses and connectors"


def of_the_plant(finding: Finding) -> bool:
    """Whether a finding is about the plant, not its data. A step is if it costs energy."""
    return finding.code in OF_THE_PLANT or bool(finding.code == "data_shift" and finding.energy_kwh)


def title(finding: Finding) -> str:
    """For example "Outage of ‘INV-2’"; empty for a finding that is only a note."""
    name = (OF_THE_PLANT | OF_THE_DATA).get(finding.code, "")
    if finding.code == "data_shift" and of_the_plant(finding):
        name = "Permanent drop"
    if finding.inverter and name:
        return f"{name} of ‘{finding.inverter}’"
    sensor = re.match(r"The [\w ]+ (‘.*’) ", finding.message)
    return f"Fault of {sensor[1]}" if sensor and name else name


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
        facts.append(
            f"{abs(north):.2f}° {'S' if north < 0 else 'N'} "
            f"{abs(east):.2f}° {'W' if east < 0 else 'E'}"
        )
    if "first_day" in record:
        facts.append(f"{_day(record['first_day'])} to {_day(record['last_day'])}")
    return " · ".join(filter(None, facts))


def all_in(results: Results) -> Rate | None:
    """The rate with all losses included, where it differs from the headline."""
    headline, losses = results.headline, results.methods.get("losses")
    if not (headline and losses and losses.rates and (rate := losses.rates[0]).interval):
        return None
    outside = not (
        headline.interval[0] <= rate.rate <= headline.interval[1]
        and rate.interval[0] <= headline.rate <= rate.interval[1]
    )
    steady = rate.interval[1] - rate.rate < ERRATIC
    return rate if outside and steady and abs(rate.rate - headline.rate) > APART else None


def _task(remedy: Mapping[str, Any]) -> str:
    """What to do about an entry of the losses' ``recoverable``, where, and since when."""
    who = f"‘{remedy['inverter']}’" if remedy["inverter"] else "the system"
    since, cause = _day(remedy["since"]), remedy["cause"]
    if cause == "outage" and remedy["ongoing"]:
        return f"Repair {who}. Its outage began on {since} and has not ended."
    if cause == "outage":
        return f"Set an alarm on the daily output of {who}. It has had outages since {since}."
    if cause == "steps":
        meter = "" if remedy["inverter"] else ", and ask whether the meter was changed"
        return f"Inspect the {_INSPECT} of {who}{meter}. Its output has been lower since {since}."
    if cause == "underperformance":
        how = "has been low" if remedy["ongoing"] else "was low at times"
        return (
            f"Inspect {who} for soiling, new shade, and failed {_INSPECT}. Its output {how} "
            f"since {since}."
        )
    return {
        "soiling": f"Clean the modules of {who} more often.",
        "shade": "Find what shades the array more each year, such as a tree, and cut it back.",
        "curtailment": f"Ask the grid operator about the curtailment since {since}.",
    }[cause]


def _was_shown(remedy: Mapping[str, Any], results: Results) -> bool:
    """Whether a finding names this cause, for this inverter or for several."""
    code = "data_shift" if remedy["cause"] == "steps" else remedy["cause"]
    return any(
        finding.code == code
        and of_the_plant(finding)
        and finding.inverter in (None, remedy["inverter"])
        for finding in results.findings
    )


def _gains(results: Results, years: float, yearly: float) -> Iterator[tuple[float, str]]:
    """The energy that each task would regain [kWh a year] of the ``yearly`` output."""
    losses, inverters = _values(results, "losses"), _values(results, "inverters")
    for remedy in losses.get("recoverable", ()):
        if _was_shown(remedy, results):
            yield remedy["kwh_per_year"], _task(remedy)
    if low := losses.get("low_inverters"):
        names = some_of([f"‘{name}’" for name in low], 3)
        task = f"Compare the module count of {names} with the design, and inspect the {_INSPECT}."
        yield sum(low.values()) / years, f"{task} Output has been low since the record began."
    if faster := inverters.get("faster"):
        behind = sum(
            -inverters["against_others"][name] / 100 * inverters["energy_percent"][name] / 100
            for name in faster
        )
        yield (
            yearly * behind * years,
            f"Test the modules of {some_of([f'‘{name}’' for name in faster], 3)}, for example with "
            "I-V curves, and replace the weak ones. They have degraded faster over the record.",
        )


def actions(results: Results) -> list[str]:
    """What would regain most energy, at most ``MAX_ACTIONS`` things."""
    if not are_known(losses := _values(results, "losses")):
        return []
    years = max(sum(year["days"] for year in losses["by_year"].values()), 1) / YEAR_DAYS
    yearly, told = losses["delivered_kwh"] / years, []
    least = min(max(LEAST_SHARE * yearly, LEAST_KWH[0]), LEAST_KWH[1])
    for energy, task in sorted(_gains(results, years, yearly), reverse=True)[:MAX_ACTIONS]:
        if energy >= least:
            worth = worth_text(energy, losses["price"], losses["currency"])
            told.append(f"{task} Gain: up to {number(energy, '.2g')} kWh a year{worth}.")
    fixed = sum(f.energy_kwh or 0 for f in results.findings if f.code == "shade") / years
    if fixed >= least and not any("shades" in task for task in told):
        told.append(
            "Find what shades the array. A tree can be cut back, but shade from buildings or "
            "other rows of modules usually cannot be avoided."
        )
    if any(finding.code == "sensor_drift" for finding in results.findings):
        told.append("Have the irradiance sensor cleaned and calibrated.")
    return told or ["The data shows no repair or cleaning that would regain much energy."]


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
    return f"Satellite irradiance would {gain}. The command ‘pvreport weather’ downloads it."


def chief_problem(results: Results) -> str:
    """The costliest finding about the plant and the most serious about its data, in a few words."""
    told = []
    if plants := [finding for finding in results.findings if of_the_plant(finding)]:
        first = max(plants, key=lambda finding: finding.energy_kwh or 0)
        expected, words = _values(results, "losses").get("expected_kwh"), title(first)
        if first.energy_kwh and expected:
            words += f" ({100 * first.energy_kwh / expected:.1f} % of the expected energy)"
        told.append(f"{words}.")
    codes = {finding.code for finding in results.findings if not of_the_plant(finding)}
    told += [f"{name}." for code, name in OF_THE_DATA.items() if code in codes][:1]
    return " ".join(told)
