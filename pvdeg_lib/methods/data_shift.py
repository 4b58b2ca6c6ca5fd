"""Steps in the record's level, and what they do to the rate (nrel_talk)."""

import numpy as np
import pandas as pd

from pvdeg_lib.errors import Skip
from pvdeg_lib.methods._compared import effect, with_and_without
from pvdeg_lib.methods._method import FILTERS, SENSOR, Assumptions, Method
from pvdeg_lib.readers.dataset import Dataset, once
from pvdeg_lib.results import MethodResult, Rate
from pvdeg_lib.robust import Z95
from pvdeg_lib.timeline import dated, in_words, to_date, to_day
from pvdeg_lib.trend.evidence import residual_squares, scale_factor
from pvdeg_lib.trend.findings import CAUSES, step_text
from pvdeg_lib.trend.prepared import SHORTEST, Prepared, prepare_sensor
from pvdeg_lib.trend.reading import Shift, doubtful_steps
from pvdeg_lib.wording import count, listing


def performance(prepared: Prepared) -> pd.DataFrame:
    """Daily performance without weather and season [% of the first months], by day number.

    ``logged`` contains the steps. In ``scaled`` the corrected ones are removed.
    """
    if prepared.years < SHORTEST:
        raise Skip("the record is too short to separate a step from seasonal change")
    fit = prepared.fit
    logged = 100 * fit.adjusted * np.exp(fit.parts["steps"] + fit.parts["exchanges"])
    scaled = logged.copy()
    for shift in prepared.scaled:
        scaled.loc[shift.day :] /= shift.factor
    return pd.DataFrame({"logged": logged, "scaled": scaled})


def _alone(
    levels: pd.DataFrame, prepared: Prepared, shift: Shift
) -> tuple[pd.Series, pd.Timestamp]:
    """The daily performance with this step in it and no other that was scaled, and its date."""
    factor = shift.factor if shift in prepared.scaled else 1
    series = levels["scaled"] * np.where(levels.index >= shift.day, factor, 1)
    return dated(series), pd.Timestamp(to_date(shift.day))


def _cause(shift: Shift) -> str:
    if shift.may_be_loss:
        return f"{CAUSES[shift.cause]}; may be a real loss"
    return CAUSES[shift.cause]


def step_table(prepared: Prepared, levels: pd.DataFrame) -> pd.DataFrame:
    """Each step's size [%], cause, and scale factors by the model and by plain least squares.

    ``levels`` is from ``performance``.
    """
    rows = [
        {
            "Date": to_date(shift.day),
            "Step (%)": 100 * (shift.factor - 1),
            "95 % (± %)": 100 * Z95 * shift.error * shift.factor,
            "Scale factor": 1 / shift.factor if shift in prepared.scaled else 1.0,
            "By plain least squares": scale_factor(*_alone(levels, prepared, shift)),
            "Cause": _cause(shift),
            "Source": (shift.event.note or "declared") if shift.event else "found",
        }
        for shift in prepared.calibration.shifts
    ]
    return pd.DataFrame(rows)


def residual_curve(prepared: Prepared, levels: pd.DataFrame) -> pd.Series | None:
    """The residual sum of squares over its minimum, by scale factor, for the largest step.

    ``levels`` is from ``performance``. Returns None if there is no step.
    """
    if not (shifts := prepared.calibration.shifts):
        return None
    shift = max(shifts, key=lambda shift: abs(np.log(shift.factor)))
    reach = max(1.3 * abs(np.log(shift.factor)), 0.02)
    factors = np.exp(np.linspace(-reach, reach, 81)) / shift.factor
    squares = residual_squares(*_alone(levels, prepared, shift), factors)
    return pd.Series(squares / squares.min(), factors)


def unfitted_events(data: Dataset, prepared: Prepared) -> str:
    """A sentence on the declared events at which no step could be fitted, or nothing."""
    fitted = {shift.day for shift in prepared.calibration.shifts}
    left = sorted({to_day(event.date) for event in data.system.events} - fitted)
    if not left:
        return ""
    return (
        f"No step was fitted on {listing([in_words(day) for day in left])}, where the system file "
        "declares an event. A step needs ten usable days before it and ten after it."
    )


def rates(data: Dataset, prepared: Prepared) -> tuple[Rate, ...]:
    """The headline with and without the steps taken out [%/yr]."""
    return with_and_without(data, prepared, "data_shift")


def assumptions(prepared: Prepared) -> Assumptions:
    """What the scaling assumes, whether the record meets it, and the evidence."""
    doubtful = [shift for shift in prepared.scaled if shift.may_be_loss]
    if not prepared.scaled:
        return []
    return [
        (
            "Each corrected step is a change in the measurement, not a loss.",
            None if doubtful else True,
            f"{count(len(doubtful), 'downward step')} may be real. Check the maintenance log, and "
            "declare a real loss under ‘events’ with the kind ‘loss’."
            if doubtful
            else "Each step is upward, or has a known cause such as a change of sensor or meter.",
        )
    ]


def conclude(prepared: Prepared, found: tuple[Rate, ...]) -> MethodResult:
    """The result, with the rates ``found`` by ``rates``."""
    shifts = prepared.calibration.shifts
    if len(shifts) == 1:
        summary = f"Performance steps by {step_text(shifts[0])}{effect(found)}"
    elif shifts:
        summary = f"Performance has {len(shifts)} steps{effect(found)}"
    elif doubtful := doubtful_steps(prepared.fit):
        summary = (
            f"A possible step on {in_words(doubtful[0].day)} is too uncertain to report. The "
            "headline rate weights it by its probability."
        )
    else:
        summary = "No lasting step was found, so none was corrected."
    steps = [
        {
            "date": to_date(shift.day),
            "size": 100 * (shift.factor - 1),
            "cause": shift.cause,
            "declared": shift.event is not None,
            "corrected": shift in prepared.scaled,
            "may_be_loss": shift.may_be_loss,
        }
        for shift in shifts
    ]
    return MethodResult(summary=summary, rates=found, values={"steps": steps})


@once
def run(data: Dataset) -> MethodResult:
    prepared = prepare_sensor(data)
    performance(prepared)
    return conclude(prepared, rates(data, prepared))


METHOD = Method("Data shifts", 20, SENSOR, run, prepare_sensor, settings=FILTERS)
