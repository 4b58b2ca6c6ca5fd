"""What a correction is worth: the rate if a fault were left in."""

from collections.abc import Iterable, Mapping

import numpy as np
import pandas as pd

from pvdeg_lib.results import Rate
from pvdeg_lib.timeline import day_numbers
from pvdeg_lib.trend.model.result import Fit
from pvdeg_lib.trend.prepared import Prepared
from pvdeg_lib.trend.reading import TERMS, Shift, declared_losses

PARTS = {"soiling": ["soiling"], "sensor_drift": ["drift"], "data_shift": ["steps", "exchanges"]}
"""The model's parts by the code of their finding."""
SPELLS = ("outage", "snow")
"""The faults that take whole days."""


def raw_days(prepared: Prepared) -> pd.DataFrame:
    """Each day's ``ratio`` of output to what the light should give, before any correction, and
    the filter that ``removed`` most of the day, or "".
    """
    frame = prepared.frame
    rows = frame[~frame["removed"].isin(["excluded", "missing", "irradiance"])]
    expected = rows["poa_global"].clip(lower=0) * rows["temp_factor"] * rows["correction"]
    days = day_numbers(rows.index)
    sums = pd.DataFrame({"power": rows["power"], "expected": expected}).groupby(days).sum()
    whole = rows["removed"].isin([*SPELLS, "stuck", "dead_sensor", "odd", "tracker"])
    most = pd.get_dummies(rows["removed"].where(whole, "")).groupby(days).sum().idxmax(axis=1)
    ratio = 1000 * sums["power"] / sums["expected"].replace(0, np.nan) / prepared.pdc0
    return pd.DataFrame({"ratio": ratio, "removed": most.astype(str)})


def spell_factors(prepared: Prepared) -> dict[str, pd.Series]:
    """What outages and snow leave of each day's output, by day number and code."""
    fit, removed = prepared.fit, raw_days(prepared)["removed"]
    left = np.exp(pd.concat([fit.parts["outage"], fit.odd])).reindex(removed.index).fillna(0)
    shallow = (removed == "") & removed.index.isin(fit.parts.index)
    return {
        code: left.where((removed == code) | (shallow & (code == "outage")), 1.0) for code in SPELLS
    }


def rate_with(
    fit: Fit,
    shifts: Iterable[Shift],
    codes: Iterable[str],
    spells: Mapping[str, pd.Series],
    extra: float = 0.0,
) -> tuple[Rate, dict[str, float]]:
    """The fit's rate and budget [%/yr] with declared losses, and with the faults ``codes``, left
    in.

    Parameters
    ----------
    fit
        The model.
    shifts
        Its reported steps.
    codes
        Of findings. Those that are no part of the model or of ``spells`` are passed over.
    spells
        The factor on each day's output by code, as from ``spell_factors``.
    extra
        A further 95 % half-width [%/yr], for the budget's term ``choices``.
    """
    codes, days = set(codes), fit.parts.index
    factor = declared_losses(days, [] if "data_shift" in codes else list(shifts))
    for code in codes & PARTS.keys():
        factor *= np.exp(fit.parts[PARTS[code]].sum(axis=1))
    for code in codes & spells.keys():
        filled = np.interp(spells[code].index, factor.index, factor)
        factor = spells[code] * filled
    dropped = {TERMS[code] for code in codes & TERMS.keys()}
    budget = {name: half * (name not in dropped) for name, half in fit.budget.items()}
    scale = np.linalg.norm(list(budget.values())) / np.linalg.norm(list(fit.budget.values()))
    below, above = scale * np.subtract(fit.rate.interval, fit.rate.value)
    margin = np.hypot((above - below) / 2, extra) - (above - below) / 2
    rate = fit.rate.value + fit.tilt(factor)
    interval = (float(rate + below - margin), float(rate + above + margin))
    return Rate("", rate, interval), budget | {"choices": extra}


def prepared_rate(
    prepared: Prepared, *codes: str, extra: float = 0.0
) -> tuple[Rate, dict[str, float]]:
    """``rate_with`` for a prepared record: with ``codes`` left in, and whatever is switched off."""
    left_in = {*codes, *(code for code, on in prepared.switches if not on)}
    spells = spell_factors(prepared) if left_in & set(SPELLS) else {}
    return rate_with(prepared.fit, prepared.calibration.shifts, left_in, spells, extra)
