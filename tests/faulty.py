"""Simulated records with a fault planted in them, and what the analysis makes of one."""

from functools import cache

import numpy as np
import pandas as pd
from support import ARRAY, SITE, sensor_record

from pvdeg_lib.analysis import gather, run_method
from pvdeg_lib.simulate.record import dataset
from pvdeg_lib.timeline import day_numbers, years_since

RATE = -0.8
ELECTRICAL = ["pac", "pdc", "i_mp"]


@cache
def _record(years):
    return sensor_record(RATE, years)


def sound(years=4):
    """A fresh copy of a record without faults, from 1 January 2015."""
    return _record(years).copy()


def scaled(frame, factor, start=None, end=None, columns=ELECTRICAL):
    """The record with ``columns`` multiplied by ``factor`` from ``start`` to ``end``."""
    frame = frame.copy()
    frame.loc[start:end, columns] = frame.loc[start:end, columns].mul(factor, axis=0)
    return frame


def drifting(frame, drift):
    return scaled(frame, 1 + drift / 100 * years_since(frame.index), columns=["poa_global"])


def soiled(frame):
    days = day_numbers(frame.index) - day_numbers(frame.index)[0]
    washes = np.cumsum([0, 40, 25, 70, 30, 55, 90, 35, 60, 45, 80, 120, 60, 150, 90, 170, 140, 130])
    return scaled(frame, 1 - 0.001 * (days - washes[np.searchsorted(washes, days, "right") - 1]))


def moved(frame, hours):
    """The record as a clock that is ahead by ``hours``, one value or one a row, would stamp it."""
    index = frame.index + pd.to_timedelta(np.broadcast_to(hours, len(frame)), "h")
    return frame.set_axis(index)[~index.duplicated()].sort_index()


def analysed(frame, method="headline", reference=None, **settings):
    """A method's result, and the messages of all findings by code."""
    tables = {"timeseries": frame}
    if reference is not None:
        tables["reference_irradiance"] = reference
    data = dataset(tables, **{"site": SITE, "array": ARRAY, **settings})
    result = run_method(method, data)
    assert result.status != "failed", result.reason
    messages = {}
    for finding in gather(data, {method: result}, {}).findings:
        messages[finding.code] = f"{messages.get(finding.code, '')} {finding.message}"
    return result, messages


def assert_recovers(result, within=0.1, planted=RATE):
    rate = result.rates[0]
    assert abs(rate.rate - planted) < within, rate
    assert rate.interval[0] < planted < rate.interval[1], rate
