"""The headline and its findings on measured PVDAQ systems."""

from dataclasses import replace
from functools import cache

import pytest
from support import PARAMS, SHARED, needs_shared

from pvdeg_lib.analysis import gather, run_method
from pvdeg_lib.readers.dataset import Dataset, read_dataset
from pvdeg_lib.system import load_system
from pvdeg_lib.timeline import years_since

CORRECTIONS = {"sensor_drift", "data_shift", "soiling", "units", "clock", "clipping"}
SATELLITE = (-1.0, -0.15)
"""The 95 % interval of 1278's output against NSRDB, which owes nothing to its sensor."""


@cache
def read(number, folder=SHARED / "systems"):
    return read_dataset(load_system(folder / f"pvdaq_{number}.yaml"))


def outcome(data):
    results = gather(data, {"headline": run_method("headline", data)}, {})
    return results.headline, {finding.code for finding in results.findings}


@pytest.mark.parametrize(
    ("number", "low", "high", "corrected"),
    [(4, -0.62, -0.4, set()), (1278, *SATELLITE, {"sensor_drift"})],
)
def test_the_bundled_systems(number, low, high, corrected):
    headline, codes = outcome(read(number, PARAMS))
    assert low < headline.rate < high
    assert codes & CORRECTIONS == corrected


def test_1403_is_too_short():
    headline, codes = outcome(read(1403, PARAMS))
    assert headline is None and "short_record" in codes


@needs_shared
@pytest.mark.parametrize(
    ("number", "low", "high", "corrected"),
    [
        (33, -0.5, -0.1, set()),
        (34, -1.5, -0.3, {"units", "clock", "sensor_drift"}),
        (1278, *SATELLITE, {"sensor_drift"}),
        (1289, -3.6, -2.4, set()),
    ],
)
def test_the_other_systems(number, low, high, corrected):
    headline, codes = outcome(read(number))
    assert low < headline.rate < high
    assert codes & CORRECTIONS == corrected


@needs_shared
@pytest.mark.parametrize(
    ("number", "within"), {4: 0.05, 33: 0.06, 34: 0.05, 1278: 0.05, 1289: 0.05}.items()
)
def test_a_further_loss_moves_the_headline_by_that_much(number, within):
    data = read(number)
    table = data.tables["timeseries"]
    frame, years = table.frame.copy(), years_since(table.frame.index)
    for name in frame.columns.intersection(["pac", "pdc"]):
        frame[name] *= 1 - 0.005 * years
    aged = Dataset(data.system, {**data.tables, "timeseries": replace(table, frame=frame)})
    before = outcome(data)[0].rate
    # The further loss is a share of what is left, which in a fast-fading system is less.
    left = 1 + before / 100 * run_method("headline", data).values["years"]
    assert outcome(aged)[0].rate - before == pytest.approx(-0.5 * left, abs=within)
