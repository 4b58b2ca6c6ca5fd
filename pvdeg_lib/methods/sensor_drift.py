"""Whether the irradiance sensor drifts, and what that does to the rate (davis 2.4)."""

import pandas as pd

from pvdeg_lib.errors import Skip
from pvdeg_lib.methods._compared import effect, with_and_without
from pvdeg_lib.methods._method import FILTERS, SENSOR, Assumptions, Method
from pvdeg_lib.readers.dataset import Dataset
from pvdeg_lib.results import MethodResult, Rate
from pvdeg_lib.trend.prepared import Prepared, prepare_sensor
from pvdeg_lib.trend.reading import REFERENCES, Drift
from pvdeg_lib.wording import count, rate_text

STEADY = 2.5
"""Drift is steady if no year's median is this far from the line [%]."""
FULL_YEAR = 0.4
"""A year is tested for that if it has this share of the days of the most complete year."""


def verdict(prepared: Prepared) -> Drift:
    """The sensor's drift [%/yr], from all the references that the record has."""
    if not prepared.calibration.drift:
        raise Skip("the record is too short, or has too few clear days, to test its sensor")
    return prepared.calibration.drift


def comparison(prepared: Prepared) -> pd.DataFrame:
    """The sensor's trend against each reference, and the model's estimate of its drift [%/yr]."""
    drift = verdict(prepared)
    rows: list[tuple[str, float, float, float, float | None]] = [
        (REFERENCES[test.against].capitalize(), test.slope.value, *test.slope.interval, None)
        for test in prepared.calibration.tests
    ]
    rows.append(
        ("Drift of the sensor itself", drift.rate, *drift.interval, 100 * drift.probability)
    )
    columns = ["Against", "Drift (%/yr)", "95 % from", "95 % to", "Probability of drift (%)"]
    return pd.DataFrame(rows, columns=columns)


def rates(data: Dataset, prepared: Prepared) -> tuple[Rate, ...]:
    """The headline with and without the correction for drift [%/yr]."""
    return with_and_without(data, prepared, "sensor_drift")


def assumptions(prepared: Prepared) -> Assumptions:
    """What the test assumes, whether the record meets it, and the evidence."""
    drift, tests = verdict(prepared), prepared.calibration.tests
    left = (tests[0].adjusted / tests[0].trend).groupby(tests[0].trend.index // 365)
    furthest = 100 * float(
        (left.median()[left.size() >= FULL_YEAR * left.size().max()] - 1).abs().max()
    )
    agree = None
    told = "There are too few clear days to check the reference irradiance."
    if len(tests) == 2:
        agree = max(test.slope.interval[0] for test in tests) < min(
            test.slope.interval[1] for test in tests
        )
        told = f"The reference irradiance and clear skies {'agree' if agree else 'disagree'}."
    elif drift.against != REFERENCES["reference"]:
        told = "A trend in haze, or a growing shadow on the sensor, would look like drift."
    return [
        ("The reference itself has no trend.", agree, told),
        (
            "Any drift is steady.",
            furthest < STEADY,
            f"Over {count(len(tests[0].trend), 'day')}, no year lies more than "
            f"{furthest:.1f} % from the line.",
        ),
    ]


def conclude(prepared: Prepared, found: tuple[Rate, ...]) -> MethodResult:
    """The result, with the rates ``found`` by ``rates``."""
    drift = verdict(prepared)
    measured = rate_text(drift.rate, drift.interval)
    summary = (
        f"Against {drift.against}, the sensor drifts by {measured}{effect(found)}"
        if drift.found
        else f"Against {drift.against}, the sensor’s reading changes by {measured}. That is not "
        "enough evidence of drift."
    )
    return MethodResult(
        summary=summary,
        rates=found,
        values={
            "drift": drift.rate,
            "drift_interval": drift.interval,
            "kappa": drift.kappa,
            "probability": drift.probability,
            "against": drift.against,
            "corrected": "sensor_drift" in prepared.factors,
        },
    )


def run(data: Dataset) -> MethodResult:
    prepared = prepare_sensor(data)
    return conclude(prepared, rates(data, prepared))


METHOD = Method(
    "Sensor drift", 15, SENSOR, run, prepare_sensor, settings=(*FILTERS, "sensor.calibrated")
)

YARDSTICKS = REFERENCES  # the name that the notebooks of release 1.1 use
