"""What a correction changes: the rate if a fault were left in, and the plain scale of a step."""

from collections.abc import Iterable, Mapping

import numpy as np
import pandas as pd

from pvdeg_lib.results import Rate
from pvdeg_lib.timeline import day_numbers, harmonics, years_since
from pvdeg_lib.trend.model.result import Fit
from pvdeg_lib.trend.prepared import Prepared
from pvdeg_lib.trend.reading import TERMS, Shift, declared_losses


def residual_squares(
    series: pd.Series, start: pd.Timestamp, factors: np.ndarray, seasonal: bool = True
) -> np.ndarray:
    """The residual sum of squares about a line for each of the ``factors`` k, in squared units.

    The values from the time ``start`` on are multiplied by k, and NaN is left out. With u and v the
    residuals of the values before and after the step, each padded with zeros, the sum is
    S(k) = |u + k v|^2 (nrel_talk, "Data Shifts"). A ``seasonal`` line has two yearly harmonics.
    """
    parts = _residual_parts(series, start, seasonal)
    return ((parts[:, :1] + parts[:, 1:] * factors) ** 2).sum(axis=0)


def scale_factor(series: pd.Series, start: pd.Timestamp, seasonal: bool = True) -> float:
    """The factor k = -u'v / v'v [-] that minimises ``residual_squares``, with its arguments."""
    before, after = _residual_parts(series, start, seasonal).T
    return float(-(before @ after) / (after @ after))


def _residual_parts(series: pd.Series, start: pd.Timestamp, seasonal: bool) -> np.ndarray:
    """What a line leaves of the values before ``start``, and of those after, as two columns."""
    series = series.dropna()
    years = years_since(series.index)
    after = np.asarray(series.index >= start)
    design = np.column_stack([years**0, years, harmonics(years, 2 if seasonal else 0)])
    parts = series.to_numpy()[:, None] * np.column_stack([~after, after])
    return parts - design @ np.linalg.lstsq(design, parts)[0]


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
