"""The faults of a record, in plain words."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from pvdeg_lib.metrics.temperature import G_STC
from pvdeg_lib.quality.cleaning import fault
from pvdeg_lib.quality.filters import KEYS
from pvdeg_lib.quality.screening import Screening
from pvdeg_lib.results import Finding
from pvdeg_lib.system.sensor import Corrections
from pvdeg_lib.timeline import FINE_HOURS, day_numbers, in_words
from pvdeg_lib.trend import reading
from pvdeg_lib.trend.model.result import Fit
from pvdeg_lib.trend.reading import Drift, Shift
from pvdeg_lib.wording import count, listing, number, some_of

LONG_GAP = 14
"""A gap of this many days is reported, and so is a stowed tracker."""
SNOW_DAYS, DEAD_DAYS, ODD_DAYS = 10, 7, 30
"""The fewest days of snow, and the shortest spells of a dead sensor and of odd days, reported."""
DULL_DAYS = 5
"""A spell goes on across this many days."""
DAYLIGHT = 0.3
"""Power or light above this share of its peak is of the day."""
SENSOR_LEVELS, RATIOS = (0.72, 1.1), (0.68, 1.2)
"""What a sound sensor reads over our rough clear sky, and the performance ratios of sound
arrays."""
LEFT_OUT = "Those rows were left out."
CAUSES = {
    "sensor": "the irradiance sensor changed",
    "meter": "the meter changed",
    "inverter": "the inverter changed",
    "loss": "a declared loss",
    "system": "in the output, not the light",
    "unknown": "cause unknown",
}


def _days(frame: pd.DataFrame, key: str) -> np.ndarray:
    """The days on which the filter ``key`` took most of the rows that had the light to count."""
    codes = frame["removed"].cat.codes.to_numpy()
    if not (taken := codes == KEYS.index(key)).any():
        return np.array([], dtype=int)
    counted = ~np.isin(codes, [KEYS.index(name) for name in ("irradiance", "missing", "excluded")])
    days = day_numbers(frame.index)
    first = days.min()
    return first + np.flatnonzero(
        2 * np.bincount(days - first, taken) > np.bincount(days - first, counted)
    )


def _stuck_days(frame: pd.DataFrame) -> np.ndarray:
    """The days with stuck rows, but for those where only the night was filled in."""
    stuck, days = (frame["removed"] == "stuck").to_numpy(), day_numbers(frame.index)
    lit = (frame["poa_global"] > DAYLIGHT * G_STC) | (
        frame["power"] > DAYLIGHT * frame["power"].max()
    )
    return np.unique(days[stuck & (lit.to_numpy() | ~np.isin(days, days[~stuck]))])


def _longest(days: np.ndarray) -> np.ndarray:
    """The longest spell among ``days``."""
    return max(np.split(days, np.flatnonzero(np.diff(days) > DULL_DAYS) + 1), key=len)


def _spells(days: np.ndarray) -> str:
    spell = _longest(days)
    if len(spell) == 1:
        return f"{count(len(days), 'day')}, first on {in_words(days[0])}"
    which = "" if len(spell) == len(days) else "the longest spell "
    return f"{count(len(days), 'day')}, {which}from {in_words(spell[0])} to {in_words(spell[-1])}"


def gap_findings(frame: pd.DataFrame, excluded: np.ndarray) -> list[Finding]:
    """Long stretches without any power reading by day."""
    usual = frame["power"].groupby(frame.index.hour).transform("mean")
    by_daylight = (usual > DAYLIGHT * usual.max()).to_numpy() | (
        frame["hours"].to_numpy() > FINE_HOURS
    )
    days = np.unique(
        day_numbers(frame.index[(frame["power"].notna().to_numpy() & by_daylight) | excluded])
    )
    gaps = np.diff(days) - 1
    long = gaps >= max(LONG_GAP, 2 * frame["hours"].median() / 24)
    if not long.any():
        return []
    longest = f"{count(int(gaps.max()), 'day')} from {in_words(days[gaps.argmax()] + 1)}"
    told = f"{long.sum()} long gaps, the longest" if long.sum() > 1 else "a gap"
    return [Finding("outage", f"The record of power has {told} of {longest}.")]


def filter_findings(
    frame: pd.DataFrame, screened: Screening, switches: Corrections
) -> list[Finding]:
    """What the filters found, from the column ``removed``."""
    problems, removed, ceiling = {}, frame["removed"], screened.ceiling
    if len(days := _days(frame, "outage")):
        problems["outage"] = f"Output was nil or well below its usual level on {_spells(days)}."
        last_good = day_numbers(frame.index[removed == ""])[-1]
        if (days > last_good).sum() >= LONG_GAP:
            problems["outage"] += " It is still low when the record ends, which may be a real loss."
    if len(days := _days(frame, "snow")) >= SNOW_DAYS:
        problems["snow"] = f"Output was low on {len(days):,} cold days, probably under snow."
    if len(days := _stuck_days(frame)):
        problems["stuck"] = f"Power or irradiance is stuck, or filled in, on {_spells(days)}."
    if len(_longest(days := _days(frame, "dead_sensor"))) >= DEAD_DAYS:
        problems["dead_sensor"] = (
            f"The irradiance sensor gave little or no reading while the array produced, on "
            f"{_spells(days)}."
        )
    if ceiling and (clipped := (removed == "clipping").sum()):
        share = 100 * clipped / (clipped + (removed == "").sum())
        problems["clipping"] = (
            f"Output is clipped at about {number(ceiling / 1000)} kW: {number(share, '.2g')} % of "
            "the sunny rows are at or near that."
        )
    if (limited := removed == "curtailment").any():
        days = np.unique(day_numbers(frame.index[limited]))
        sunny = np.unique(day_numbers(frame.index[limited | (removed == "")]))
        share = 100 * len(days) / len(sunny)
        problems["curtailment"] = (
            f"Output is held at a limit below the inverters’ own on {count(len(days), 'day')}, "
            f"{number(share, '.2g')} % of those with sun, from {in_words(days[0])} on."
        )
    if len(days := _days(frame, "tracker")) >= LONG_GAP:
        problems["tracker"] = f"The trackers were stowed or off their course on {_spells(days)}."
    if shade := screened.shade:
        hours = listing([f"{hour}:00" for hour in shade.hours[:4]])
        problems["shade"] = (
            "Output falls faster at some times of day and year, most in the hours from "
            f"{hours}, as under "
            f"growing shade. That costs a further {shade.pace:.1f} % of the energy each year."
        )
    found = [fault(code, problem, LEFT_OUT, switches) for code, problem in problems.items()]
    if stalling := screened.stalling:
        problem = (
            "Mornings and evenings lose output faster than noon, as when ever more tracker rows "
            f"stall. That costs a further {stalling.pace:.2f} % of the energy each year."
        )
        found.append(fault("tracker", problem, "The rate leaves it out.", switches))
    if len(spell := _longest(_days(frame, "odd"))) >= ODD_DAYS:
        told = f"Performance is off its usual level on {_spells(spell)}. {LEFT_OUT}"
        found.append(Finding("odd_period", told))
    return found


def step_text(shift: Shift) -> str:
    """For example "−6.1 % on 5 March 2014 (cause unknown)"."""
    size = number(100 * (shift.factor - 1), "+.1f")
    return f"{size} % on {in_words(shift.day)} ({CAUSES[shift.cause]})"


def _with_falls(fit: Fit, shifts: tuple[Shift, ...]) -> float | None:
    """The average rate [%/yr] if the falls that may be real stay in."""
    falls = [shift.factor for shift in shifts if shift.may_be_loss or shift.cause == "loss"]
    if not any(shift.may_be_loss for shift in shifts):
        return None
    return float(100 * ((1 + fit.rate.value / 100 * fit.years) * np.prod(falls) - 1) / fit.years)


def _shift_finding(fit: Fit, shifts: tuple[Shift, ...], switches: Corrections) -> Finding:
    largest = sorted(sorted(shifts, key=lambda s: -abs(np.log(s.factor)))[:3], key=lambda s: s.day)
    more = [count(len(shifts) - 3, "smaller step")] * (len(shifts) > 3)
    problem = f"Performance steps by {listing([*map(step_text, largest), *more])}."
    scaled = [shift for shift in shifts if shift.cause != "loss"]
    remedy = "The rate includes it."
    if scaled:
        which = "the step" if len(scaled) == 1 else "the steps"
        remedy = (
            f"The rate leaves {which} out{', but for declared losses' * (scaled != list(shifts))}."
        )
    if (with_losses := _with_falls(fit, shifts)) is not None:
        remedy += (
            " A fall may be a real loss, such as a failed string: counting it, the average is "
            f"{number(with_losses, '+.2f')} %/yr."
        )
    return fault("data_shift", problem, remedy, switches)


def _drift_finding(drift: Drift, switches: Corrections) -> Finding:
    way, look = ("higher", "faster") if drift.rate > 0 else ("lower", "slower")
    problem = (
        f"The irradiance sensor reads {abs(drift.rate):.2f} % {way} each year against "
        f"{drift.against}, which makes the loss look {look} than it is."
    )
    remedy = "The irradiance was corrected"
    remedy += "; a change in haze would look the same." if drift.against == "clear skies" else "."
    return fault("sensor_drift", problem, remedy, switches)


def model_findings(fit: Fit, shifts: tuple[Shift, ...], switches: Corrections) -> Iterator[Finding]:
    """What the model found: dirt, drift, steps, and steps in the reference itself."""
    if loss := reading.soiling_loss(fit):
        recoveries = count(len(reading.cleanings(fit)), "sudden recovery", "sudden recoveries")
        problem = f"Dirt costs about {100 * loss:.1f} % of the output, with {recoveries}."
        yield fault("soiling", problem, "The rate is that of the clean array.", switches)
    if (drift := reading.drift_of(fit)) and drift.found:
        yield _drift_finding(drift, switches)
    if shifts:
        yield _shift_finding(fit, shifts, switches)
    own = [
        (day, f)
        for party, day, f in fit.shifts
        if party == "reference" and abs(f - 1) >= reading.MIN_STEP
    ]
    if steps := [f"{number(100 * (f - 1), '+.1f')} % around {in_words(day)}" for day, f in own]:
        told = (
            f"The reference irradiance itself steps by {some_of(steps)}. The rate allows for that."
        )
        yield Finding("reference", told)


def level_findings(level: float | None, peak: float, ratio: float | None) -> Iterator[Finding]:
    """A sensor whose ``level`` over clear skies, or a performance ``ratio``, is hardly possible.

    ``peak`` is what the sensor reads at clear noons [W/m2].
    """
    told = []
    if level and not SENSOR_LEVELS[0] < level < SENSOR_LEVELS[1]:
        told.append(
            f"At clear noons the sensor reads about {round(peak, -1):,.0f} W/m², "
            f"{abs(100 * level - 100):.0f} % {'more' if level > 1 else 'less'} than a clear sky "
            "gives here. Check its calibration, and the array’s tilt and azimuth."
        )
    if ratio and not RATIOS[0] < ratio < RATIOS[1]:
        told.append(
            f"The first year’s performance ratio is {ratio:.2f} in good hours, where 0.8 to 0.95 "
            "is usual. Check array.pdc0, and that the power is of the whole array."
        )
    if told:
        yield Finding("sensor_level", " ".join([*told, "The rate does not depend on this level."]))
