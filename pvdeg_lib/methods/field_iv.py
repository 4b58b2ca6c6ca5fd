"""The rate from power measured on site, against its initial value (davis 3.3)."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy import special

from pvdeg_lib.errors import Skip
from pvdeg_lib.iv.visits import Measured, Visits, prepare_visits
from pvdeg_lib.methods._method import Method, block
from pvdeg_lib.readers.dataset import Dataset
from pvdeg_lib.results import Finding, MethodResult, Rate, Trend
from pvdeg_lib.robust import Z95
from pvdeg_lib.timeline import YEAR, years_since
from pvdeg_lib.wording import count, number

PLAUSIBLE_RATIOS = (0.6, 1.25)
FASTEST_LOSS = -5.0
"""Power outside ``PLAUSIBLE_RATIOS`` is believed only as a loss slower than this [%/yr]."""


def visit_rate(pairs: Sequence[tuple[Measured, Measured]], label: str) -> Rate:
    """The rate from pairs of (initial, visit), by generalized least squares.

    Each visit errs on its own, but the initial values share their errors. With one visit this is
    (P / P0 - 1) / t with the two uncertainties in quadrature. The paper's uncertainty is their
    sum. Visits that disagree by more than chance allows widen the interval.
    """
    years, ratio, of_visit, of_start = np.array(
        [
            (
                (v.time - s.time) / YEAR,
                *(np.array([v.power, v.uncertainty, s.uncertainty]) / s.power),
            )
            for s, v in pairs
        ]
    ).T
    precision = np.linalg.inv(np.diag(of_visit**2) + np.outer(ratio * of_start, ratio * of_start))
    variance = 1 / (years @ precision @ years)
    weights = variance * precision @ years
    slope = weights @ (ratio - 1)
    misfit = ratio - 1 - slope * years
    chi2, dof = misfit @ precision @ misfit, len(pairs) - 1
    if dof and special.chdtrc(dof, chi2) < 0.05:
        variance *= chi2 / dof
    rate, half = float(100 * slope), float(100 * Z95 * np.sqrt(variance))
    added = np.linalg.norm(weights * of_visit) + abs(weights @ of_start)
    return Rate(label, rate, (rate - half, rate + half), float(100 * added))


def visit_table(visits: Visits) -> pd.DataFrame:
    """Each visit beside its initial value, with standard uncertainties."""
    rows = [
        (v.time, v.readings, v.power, v.uncertainty, s.time, s.power, s.uncertainty)
        for s, v in visits.pairs
    ]
    headings = ["Visit", "Readings", "Power (W)", "± (W)"]
    return pd.DataFrame(rows, columns=[*headings, "Initial date", "Initial (W)", "Initial ± (W)"])


def budget_table(visits: Visits) -> pd.DataFrame:
    """The standard uncertainties [%] of the last visit and of its initial value, by source."""
    start, visit = visits.pairs[-1]
    table = 100 * pd.DataFrame({"Initial value": start.budget, "Last visit": visit.budget}).T
    table["combined"] = np.sqrt((table**2).sum(axis=1))
    return table.rename(columns=str.capitalize).rename_axis("Power")


def describe(visits: Visits) -> str:
    to = visits.translation
    conditions = f"1000 W/m² and a cell temperature of {to.temp_cell:g} °C"
    how = f"translated to {conditions} with {number(100 * to.of_power, '.2f')} %/°C ({to.source})"
    if visits.as_given:
        how = f"given without its conditions, so it is taken to be at {conditions}"
    return f"Power is {how}. It is set against {visits.baseline}."


def assumptions(visits: Visits) -> list[tuple[str, bool | None, str]]:
    start, visit = visits.pairs[-1]
    years = (visit.time - start.time) / YEAR
    apart = abs((visit.time.month - start.time.month + 6) % 12 - 6)
    fewest = min(visit.readings for _, visit in visits.pairs)
    return [
        (
            "Five years or more have passed, so that the loss can exceed the instruments’ errors.",
            years >= 4.9,
            f"The last visit came after {years:.1f} years.",
        ),
        (
            "Both measurements are from the same season.",
            apart <= 1 if start.readings else None,
            f"They are from {start.time:%B} and {visit.time:%B}."
            if start.readings
            else "The initial power is stated. A nameplate leaves out wiring and mismatch, which "
            "then count as loss.",
        ),
        (
            "Each visit has three readings or more.",
            fewest >= 3,
            f"The fewest is {fewest}.",
        ),
        (
            "The modules were equally clean both times.",
            None,
            "Dirt counts as loss, and is not in the interval.",
        ),
    ]


def _check_scale(visits: Visits, rate: Rate) -> tuple[Finding, ...]:
    """Power far from its initial value is most likely that of another number of strings."""
    start, visit = visits.pairs[-1]
    ratio = visit.power / start.power
    if PLAUSIBLE_RATIOS[0] <= ratio <= PLAUSIBLE_RATIOS[1]:
        return ()
    text = (
        f"power on site is {ratio:.2f} times that of {visits.baseline}; check the units and "
        "field_visits.strings"
    )
    if ratio > 1 or rate.rate < FASTEST_LOSS:
        raise Skip(text, "units")
    return (Finding("units", f"The {text}."),)


def conclude(visits: Visits) -> MethodResult:
    pairs = visits.pairs
    rate = visit_rate(pairs, "all visits")
    each = [visit_rate([pair], f"{pair[1].time:%Y-%m-%d}") for pair in pairs if len(pairs) > 1]
    times = pd.DatetimeIndex([pairs[0][0].time, *(visit.time for _, visit in pairs)])
    ratios = pd.Series([1, *(visit.power / start.power for start, visit in pairs)], times)
    start, last = pairs[-1]
    return MethodResult(
        summary=f"Power measured on {count(len(pairs), 'visit')}, against {visits.baseline}, "
        f"changes by {rate}.",
        rates=(rate, *each),
        values={
            "initial_power": start.power,
            "initial_uncertainty": start.uncertainty,
            "power": last.power,
            "uncertainty": last.uncertainty,
            "years": (last.time - start.time) / YEAR,
            "temp_cell": visits.translation.temp_cell,
        },
        findings=_check_scale(visits, rate),
        trend=Trend.of(
            "Share of initial power",
            "Power on site at reporting conditions, and the line that the rate gives.",
            ratios,
            1 + rate.rate / 100 * years_since(times, times[0]),
        ),
    )


def run(data: Dataset) -> MethodResult:
    return conclude(prepare_visits(data))


METHOD = Method(
    "Field I-V visits", 65, (block("field_visits"),), run, prepare_visits, compare=True, lead=20
)
