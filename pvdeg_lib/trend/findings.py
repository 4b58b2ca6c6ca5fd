"""The faults of a record, in plain words."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from pvdeg_lib.metrics.temperature import G_STC
from pvdeg_lib.quality.cleaning import fault
from pvdeg_lib.quality.filters import KEYS
from pvdeg_lib.quality.screening import Screening
from pvdeg_lib.results import Finding
from pvdeg_lib.system.sensor import Corrections
from pvdeg_lib.timeline import dates_in_words, day_numbers, in_words, period, periods_of
from pvdeg_lib.trend import reading
from pvdeg_lib.trend.model.result import Fit
from pvdeg_lib.trend.reading import Drift, Shift
from pvdeg_lib.wording import count, listing, number, some_of

LONG_GAP = 14
"""Trackers that are stowed for this many days are reported."""
DEAD_DAYS = 7
"""The shortest period of a dead sensor that is reported."""
DULL_DAYS = 5
"""A period goes on across this many days."""
DAYLIGHT = 0.3
"""Power or irradiance above this share of its peak is of the day."""
SENSOR_LEVELS = (0.72, 1.1)
"""What a sound sensor reads, over our rough clear sky."""
RATIOS = (0.68, 1.2)
"""The performance ratios of sound arrays."""
LEFT_OUT = "The rate does not use those rows."
LASTING_FALL = "The daily performance falls suddenly, and stays at the lower level."
CAUSES = {
    "sensor": "the irradiance sensor changed",
    "meter": "the meter changed",
    "inverter": "the inverter changed",
    "loss": "a declared loss",
    "plant_change": "the plant changed",
    "retired": "an inverter was retired",
    "system": "not caused by the sensor",
    "unknown": "cause unknown",
}


def _days(frame: pd.DataFrame, key: str) -> np.ndarray:
    """The days on which the filter ``key`` took most of the rows that had enough irradiance."""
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


def _days_finding(
    code: str, problem: str, days: np.ndarray, evidence: str, switches: Corrections
) -> Finding:
    periods = sorted(periods_of(days, DULL_DAYS), key=len, reverse=True)
    named = sorted((one for one in periods[:2] if len(one) > len(periods[0]) / 3), key=min)
    told = f"{count(len(days), 'day')}, first on {in_words(days[0])}"
    if len(periods[0]) > 1:
        which = "" if len(named) == len(periods) else "longest "
        told = (
            f"{count(len(days), 'day')}, "
            f"{which}{listing([dates_in_words(p[0], p[-1]) for p in named])}"
        )
    return fault(
        code,
        f"{problem} on {told}.",
        LEFT_OUT,
        switches,
        **period(days[0], days[-1]),
        evidence=evidence,
    )


def filter_findings(
    frame: pd.DataFrame, screened: Screening, switches: Corrections
) -> Iterator[Finding]:
    """What the filters found, from the column ``removed``. Shortfalls are named by the account."""
    removed, (first, last) = frame["removed"], day_numbers(frame.index[[0, -1]])
    if len(days := _stuck_days(frame)):
        yield _days_finding(
            "stuck",
            "Power or irradiance is stuck or interpolated",
            days,
            "It stays at one value, or on a straight line, for hours.",
            switches,
        )
    days = _days(frame, "dead_sensor")
    if any(len(some) >= DEAD_DAYS for some in periods_of(days, DULL_DAYS)):
        yield _days_finding(
            "dead_sensor",
            "The irradiance sensor read zero or far too low",
            days,
            "The array produced far more than the sensor’s readings allow.",
            switches,
        )
    if screened.loose:
        day, share = screened.loose
        yield Finding(
            "bad_sensor",
            f"The module thermometer reads too low from about {in_words(day)}. It may have come "
            "loose. The temperature was modelled from that of the air.",
            **period(day, last),
            evidence=f"In the sun it warms up to {100 * share:.0f} % less than in the first years.",
        )
    if screened.ceiling and (removed == "clipping").any():
        days = day_numbers(frame.index[removed == "clipping"])
        share = 100 * len(days) / (len(days) + (removed == "").sum())
        evidence = (
            f"{number(share, '.2g')} % of the sunny rows are at or near that power, whatever their "
            "irradiance."
        )
        problem = f"Output is clipped at about {number(screened.ceiling / 1000)} kW."
        yield fault(
            "clipping", problem, LEFT_OUT, switches, **period(days[0], days[-1]), evidence=evidence
        )
    if len(days := _days(frame, "tracker")) >= LONG_GAP:
        yield _days_finding(
            "tracker",
            "The trackers were stowed or off their course",
            days,
            "The logged angle is far from the usual one.",
            switches,
        )
    if shade := screened.shade:
        hours = listing([f"{hour}:00" for hour in shade.hours[:4]])
        problem = (
            f"Shade is growing, most in the hours from {hours}. It costs a further "
            f"{shade.pace:.1f} % of the energy each year."
        )
        evidence = "Output falls faster at those times of day and year than at the others."
        yield fault("shade", problem, LEFT_OUT, switches, **period(first, last), evidence=evidence)
    if stalling := screened.stalling:
        problem = (
            "The number of stalled tracker rows seems to grow. That costs a further "
            f"{stalling.pace:.2f} % of the energy each year."
        )
        evidence = "Mornings and evenings lose output faster than noon."
        yield fault(
            "tracker",
            problem,
            "The rate leaves it out.",
            switches,
            **period(first, last),
            evidence=evidence,
        )


def step_text(shift: Shift) -> str:
    """For example "−6.1 % on or before 5 March 2014 (cause unknown)"."""
    size = number(100 * (shift.factor - 1), "+.1f")
    if shift.event:
        return f"{size} % on {in_words(shift.day)} ({CAUSES[shift.cause]})"
    guess = "probably " if shift.cause == "sensor" else ""
    return f"{size} % on or before {in_words(shift.day)} ({guess}{CAUSES[shift.cause]})"


def _shift_finding(shifts: Sequence[Shift], switches: Corrections) -> Finding:
    """One finding for falls that may be real losses, or for steps that cannot be."""
    largest = sorted(sorted(shifts, key=lambda s: -abs(np.log(s.factor)))[:3], key=lambda s: s.day)
    more = [count(len(shifts) - 3, "smaller step")] if len(shifts) > 3 else []
    them = "this step" if len(shifts) == 1 else "these steps"
    problem = f"The measured performance changes by {listing([*map(step_text, largest), *more])}."
    evidence = "The daily performance stays at the new level."
    if shifts[0].may_be_loss:
        falls = [f"by {100 - 100 * s.factor:.1f} % around {in_words(s.day)}" for s in largest]
        sensor = " or sensor" if any(shift.cause == "unknown" for shift in shifts) else ""
        problem = (
            f"Output fell {listing(falls + [f'in {text}' for text in more])}. The cause is "
            f"unknown: it may be a real loss, such as a failed string, or a new meter{sensor}."
        )
        evidence = LASTING_FALL
    return fault(
        "data_shift",
        problem,
        f"The degradation rate does not include {them}.",
        switches,
        **period(shifts[0].day, shifts[-1].day),
        evidence=evidence,
    )


def _drift_finding(drift: Drift, switches: Corrections) -> Finding:
    way, look = ("higher", "faster") if drift.rate > 0 else ("lower", "slower")
    reads = "reads" if drift.probability >= reading.SURE else "probably reads"
    problem = (
        f"The irradiance sensor {reads} {abs(drift.rate):.2f} % {way} each year against "
        f"{drift.against}, which makes degradation look {look} than it is."
    )
    remedy = "The irradiance was corrected for this."
    if drift.against == "clear skies":
        remedy += " A change in haze would look the same."
    evidence = f"The probability that it drifts is {100 * min(drift.probability, 0.99):.0f} %."
    return fault("sensor_drift", problem, remedy, switches, evidence=evidence)


def model_findings(fit: Fit, shifts: Sequence[Shift], switches: Corrections) -> Iterator[Finding]:
    """What the model found: drift, and steps that no event explains, also in the reference."""
    if (drift := reading.drift_of(fit)) and drift.found:
        yield replace(_drift_finding(drift, switches), **period(*fit.parts.index[[0, -1]]))
    unexplained = [shift for shift in shifts if not shift.event]
    # A rise that only returns to the first level may be a repair or a cleaning.
    level = fit.parts["trend"] + fit.parts["steps"]
    rises = [
        s
        for s in unexplained
        if s.factor > 1 + reading.PLANT_CHANGE
        and (s.cause == "system" or fit.against != "sensor")
        and level.loc[s.day :].iloc[0] > reading.MIN_STEP
    ]
    for rise in rises:
        yield Finding(
            "plant_change",
            f"Output rose by {100 * rise.factor - 100:.0f} % around {in_words(rise.day)}. Modules "
            "may have been added, or a larger inverter. The rate is corrected for this change.",
            **period(rise.day, rise.day),
            evidence="The daily performance stays at the new level.",
        )
    for falls in (True, False):
        if some := [s for s in unexplained if s not in rises and s.may_be_loss == falls]:
            yield _shift_finding(some, switches)
    own = [
        (day, f)
        for party, day, f in fit.shifts
        if party == "reference" and abs(f - 1) >= reading.MIN_STEP
    ]
    if steps := [f"{number(100 * (f - 1), '+.1f')} % around {in_words(day)}" for day, f in own]:
        told = (
            f"The reference irradiance itself steps by {some_of(steps)}. The rate allows for that."
        )
        yield Finding(
            "reference",
            told,
            **period(own[0][0], own[-1][0]),
            evidence="The other series do not step on those days.",
        )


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
