"""The rate from power measured on site, against its initial value (davis 3.3)."""

import numpy as np
import pandas as pd

from pvdeg_lib.errors import Skip
from pvdeg_lib.iv.visit_power import visit_rate
from pvdeg_lib.iv.visits import Visits, prepare_visits
from pvdeg_lib.methods._method import Assumptions, Method, block
from pvdeg_lib.readers.dataset import Dataset
from pvdeg_lib.results import Finding, MethodResult, Rate, Trend
from pvdeg_lib.robust import Z95
from pvdeg_lib.timeline import YEAR, months_apart, years_since
from pvdeg_lib.wording import count, number

PLAUSIBLE_RATIOS = (0.6, 1.25)
"""Power outside these shares of its initial value suggests a wrong unit or number of strings."""
FASTEST_LOSS = -5.0
"""Power below that range is accepted only as a loss slower than this [%/yr]."""
_ENOUGH_YEARS = 4.9
"""Five years, less some weeks: a loss of 1 %/yr then exceeds both instruments' errors."""
_ENOUGH_READINGS = 3
"""With fewer, one bad reading cannot be told from a good one."""


def reading_table(visits: Visits, translated: pd.Series) -> pd.DataFrame:
    """Each usable reading with its conditions, if it has any, and its ``translated`` power [W]."""
    rows = visits.readings
    measured = rows["v_mp"] * rows["i_mp"] if "v_mp" in rows else rows["p_mp"]
    headings = {"string": "String", "poa_global": "G (W/m²)", "temp_cell": "Cell (°C)"}
    table = rows.filter(list(headings)).rename(columns=headings)
    table["Measured (W)"], table["Translated (W)"] = measured.to_numpy(), translated.to_numpy()
    return table.rename_axis("Time")


def visit_table(visits: Visits) -> pd.DataFrame:
    """Each visit beside its initial value, with standard uncertainties [W]."""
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
    """How power was translated, and what it is compared with, in sentences."""
    to = visits.translation
    conditions = f"1000 W/m² and a cell temperature of {to.temp_cell:g} °C"
    how = f"translated to {conditions} with {number(100 * to.of_power, '.2f')} %/°C ({to.source})"
    if visits.as_given:
        how = f"given without its conditions, so it is taken to be at {conditions}"
    return f"Power is {how}. It is compared with {visits.baseline}."


def assumptions(visits: Visits) -> Assumptions:
    """Each assumption, whether the visits meet it, and the evidence."""
    start, visit = visits.pairs[-1]
    years = (visit.time - start.time) / YEAR
    apart = months_apart(visit.time.month - start.time.month)
    least = 100 * Z95 * np.hypot(start.uncertainty, visit.uncertainty) / start.power
    fewest = min(visit.readings for _, visit in visits.pairs)
    return [
        (
            "Five years or more have passed, so that the loss can exceed the instruments’ errors.",
            years >= _ENOUGH_YEARS,
            f"The last visit came after {years:.1f} years. The smallest detectable loss is "
            f"{least:.0f} %.",
        ),
        (
            "Both measurements are from the same season.",
            bool(apart <= 1) if start.readings else None,
            f"The initial value is from {start.time:%B %Y}, and the visit from {visit.time:%B %Y}."
            if start.readings
            else "The initial power is stated. A nameplate does not include wiring and mismatch "
            "losses, which then count as degradation.",
        ),
        (
            "Each visit has three readings or more.",
            fewest >= _ENOUGH_READINGS,
            f"The smallest number of readings is {fewest}.",
        ),
        (
            "The modules were equally clean both times.",
            None,
            "Soiling counts as degradation, and is not included in the interval.",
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
    """The rate of all visits together, then that of each visit and of each named string [%/yr]."""
    pairs = visits.pairs
    rate = visit_rate(pairs, "all visits")
    each = [visit_rate([pair], f"{pair[1].time:%Y-%m-%d}") for pair in pairs if len(pairs) > 1]
    times = pd.DatetimeIndex([pairs[0][0].time, *(visit.time for _, visit in pairs)])
    ratios = pd.Series([1, *(visit.power / start.power for start, visit in pairs)], times)
    start, last = pairs[-1]
    return MethodResult(
        summary=f"Power measured on site changes by {rate}, from {visits.baseline} to "
        f"{count(len(pairs), 'later visit')}.",
        rates=(rate, *each, *(visit_rate(own, name) for name, own in visits.strings.items())),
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
            "Power on site at reporting conditions, and the fitted trend.",
            ratios,
            1 + rate.rate / 100 * years_since(times, times[0]),
        ),
    )


def run(data: Dataset) -> MethodResult:
    return conclude(prepare_visits(data))


_UNCERTAINTIES = ("irradiance_percent", "temperature", "meter_percent", "coefficient_percent")
_SETTINGS = (
    "field_visits.strings",
    "field_visits.inverter_efficiency",
    *(f"field_visits.uncertainty.{key}" for key in (*_UNCERTAINTIES, "initial_percent")),
)
METHOD = Method(
    "Field I-V visits",
    65,
    (block("field_visits"),),
    run,
    prepare_visits,
    compare=True,
    lead=20,
    settings=_SETTINGS,
)
