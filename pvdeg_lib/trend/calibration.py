"""What the sky says about the sensor: whether it drifts, and which steps are its own."""

from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from pvdeg_lib.errors import Skip
from pvdeg_lib.readers.dataset import Dataset
from pvdeg_lib.trend import drift
from pvdeg_lib.trend.drift import Against, Drift
from pvdeg_lib.trend.shifts import Shift

_SURE = 2.5
"""How many standard errors rule an explanation out."""
_PRECISE = 0.1
"""A reference with a smaller standard error [%/yr] is not pooled with a looser test."""


@dataclass(frozen=True)
class Calibration:
    """``drift`` is the verdict of the ``tests``, if any could be made.

    ``shifts`` have their causes filled in where the sky could tell.
    """

    drift: Drift | None
    tests: tuple[Drift, ...]
    shifts: tuple[Shift, ...]
    notes: tuple[str, ...]


def reference_insolation(data: Dataset, frame: pd.DataFrame) -> pd.Series | None:
    """Daily insolation from ``reference_irradiance``, or else from the record's own ``ghi``."""
    table = data.tables.get("reference_irradiance")
    options = [(table.frame, "poa_global"), (table.frame, "ghi")] if table else []
    for source, name in (*options, (frame, "ghi")):
        if name in source and source[name].notna().any():
            return drift.daily_insolation(source[name], source["hours"].to_numpy())
    return None


def _judge(
    gain: pd.Series, against: Against, shifts: tuple[Shift, ...]
) -> tuple[Drift, tuple[Shift, ...]]:
    """The drift in a sensor's gain, after settling which of the steps it shows."""
    seen = [s for s in shifts if min((gain.index < s.day).sum(), (gain.index >= s.day).sum()) >= 10]
    causes = {shift.day: shift.cause for shift in shifts}
    if any(shift.cause == "unknown" for shift in seen):
        fit = drift.fit_drift(gain, against, [shift.day for shift in seen]).fit
        for shift, size, error in zip(seen, fit.steps, fit.step_errors, strict=True):
            if_sensor, if_not = abs(size + np.log(shift.factor)), abs(size)
            if shift.cause == "unknown" and if_not**2 - if_sensor**2 > (_SURE * error) ** 2:
                causes[shift.day] = "sensor"
            elif shift.cause == "unknown" and if_sensor**2 - if_not**2 > (_SURE * error) ** 2:
                causes[shift.day] = "system"
    shifts = tuple(replace(shift, cause=causes[shift.day]) for shift in shifts)
    for shift in shifts:
        if shift.cause == "sensor":  # the array measures such a step far better than the sky does
            gain = gain * np.where(gain.index >= shift.day, shift.factor, 1)
    unsettled = [shift.day for shift in seen if causes[shift.day] == "unknown"]
    return drift.fit_drift(gain, against, unsettled), shifts


def _weigh(reference: Drift, sky: Drift) -> tuple[Drift, str]:
    """One drift from the two tests, and a note if they disagree."""
    if abs(reference.rate - sky.rate) < _SURE * np.hypot(reference.error, sky.error):
        if reference.error < min(_PRECISE, sky.error):
            return reference, ""
        weights = np.array([reference.error, sky.error]) ** -2
        rate = float(np.average([reference.rate, sky.rate], weights=weights))
        against = "the reference and clear skies"
        return Drift(against, rate, float(weights.sum() ** -0.5), reference.fit), ""
    if reference.found and abs(sky.rate) < 2 * sky.error:
        return sky, (
            "The sensor drifts against the reference but not against clear skies, so the "
            "reference is taken to be the one that drifts."
        )
    return reference, "Clear skies and the reference disagree on the sensor; the reference counts."


def check_sensor(
    irradiance: pd.Series, hours: np.ndarray, reference: pd.Series | None, shifts: tuple[Shift, ...]
) -> Calibration:
    """Test the sensor against the daily ``reference`` insolation, if any, and clear skies."""
    tests, notes = [], []
    if reference is not None:
        try:
            ours = drift.daily_insolation(irradiance, hours)
            gain = drift.reference_gain(ours, reference)
            if np.ptp(gain.index) < 0.6 * np.ptp(ours.index):
                raise Skip("it covers too little of the record")
            test, shifts = _judge(gain, "the reference", shifts)
            tests.append(test)
        except Skip as skip:
            notes.append(f"The reference irradiance was not used: {skip.reason}.")
    with suppress(Skip):
        test, shifts = _judge(drift.clear_sky_gain(irradiance, hours), "clear skies", shifts)
        tests.append(test)
    if not tests:
        return Calibration(None, (), shifts, (*notes, "The sensor could not be tested for drift."))
    verdict, note = _weigh(*tests) if len(tests) == 2 else (tests[0], "")
    return Calibration(verdict, tuple(tests), shifts, (*notes, note))
