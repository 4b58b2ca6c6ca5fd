"""The yields of each year, and the rate of the performance ratio (davis 2.6 and 2.7)."""

from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import pandas as pd

from pvdeg_lib.errors import Skip
from pvdeg_lib.methods._method import FILTERS, SENSOR, Assumptions, Method
from pvdeg_lib.metrics.yields import metered_yields, yields
from pvdeg_lib.plant.record import clean_record
from pvdeg_lib.quality.cleaning import Cleaned
from pvdeg_lib.quality.night import stuck_power
from pvdeg_lib.readers.dataset import Dataset
from pvdeg_lib.results import MethodResult, Rate, Trend
from pvdeg_lib.timeline import Period, require_two_years, whole_years
from pvdeg_lib.trend.line import LineFit, fit_line
from pvdeg_lib.trend.prepared import Prepared, prepare_sensor
from pvdeg_lib.trend.series import cross_check, logger_rows, performance, widen
from pvdeg_lib.wording import count, number, sentence

PERIODS: tuple[Period | None, ...] = ("monthly", "weekly", "daily", None)
SIDES = {"pac": "AC", "pdc": "DC"}
MIN_AC_SHARE = 0.7
"""The yields are of AC power, which is what is sold, if it has this share of DC's daylight rows."""
ENOUGH_YEARS = 3
"""With fewer, one unusual year sets the rate."""
MAX_CORRELATION = 0.25
"""Beyond this, from month to month, the slope's true error is 1.3 times Type A or more."""


@dataclass(frozen=True)
class Variant:
    """One way to form the ratio, and the line through it."""

    side: str
    period: str
    corrected: bool
    line: LineFit
    seasonal: bool = False

    @property
    def label(self) -> str:
        label = f"{self.side} {self.period}"
        if self.corrected:
            label += ", temperature-corrected"
        if self.seasonal:
            label += ", seasons fitted"
        return label


@dataclass(frozen=True)
class Metered:
    """The ``years`` of ``metrics.yields.metered_yields``, on the "AC" or "DC" ``side``."""

    side: str
    years: pd.DataFrame

    @property
    def table(self) -> pd.DataFrame:
        """With headings for readers, and without the columns that the record cannot give."""
        headings = {
            "days": "Days",
            "energy_kwh": f"{self.side} energy (kWh)",
            "final_yield": f"{'Final' if self.side == 'AC' else 'Array'} yield (kWh/kW)",
            "reference_yield": "Reference yield (h)",
            "performance_ratio": "PR",
            "corrected_ratio": "PR at 25 °C",
        }
        shown = self.years.dropna(axis=1, how="all")
        return shown.rename(index={"all": "All"}, columns=headings).rename_axis("Year")

    @property
    def values(self) -> dict[str, Any]:
        """As ``results.json`` holds them."""
        years = self.years.to_dict("index")
        return {"side": self.side, "whole_record": years.pop("all"), "yearly": years}


def prepare(data: Dataset) -> Prepared | Cleaned:
    """The prepared record, or the cleaned one if it is too short for the filters."""
    try:
        return prepare_sensor(data)
    except Skip as skip:
        if skip.code != "short_record":
            raise
        return clean_record(data)


def metered(data: Dataset) -> Metered:
    """Each year's yields from every row as it was measured, before filters and corrections.

    Readings that are stuck, or come from a dead sensor, measure nothing and count as gaps.
    """
    frame, prepared, switches = clean_record(data).frame, prepare(data), data.system.corrections
    irradiance = frame["poa_global"]
    lit = irradiance > data.system.filters.min_irradiance
    logged = {
        name: (lit & frame[name].notna()).sum()
        for name in SIDES
        if name in frame and (frame[name] > 0).any()
    }
    side = (
        "pac" if "pac" in logged and logged["pac"] >= MIN_AC_SHARE * logged.get("pdc", 0) else "pdc"
    )
    rows = frame[["poa_global", "hours"]].assign(power=frame[side])
    if "delivered" in frame:  # of a plant, whose power has its inverters' faults filled in
        rows = rows.assign(power=frame["delivered"], built=frame["built"])
    if switches.stuck:
        rows["power"] = rows["power"].mask(stuck_power(rows["power"]))
    if isinstance(prepared, Prepared):
        removed = prepared.frame["removed"]
        blind = (removed == "stuck") & ~stuck_power(frame["power"]) & switches.stuck
        blind |= (removed == "dead_sensor") & switches.dead_sensor
        rows["poa_global"] = irradiance.mask(blind)
        if "temp_cell" in prepared.frame:
            rows["temp_factor"] = prepared.frame["temp_factor"]
    if not (rows["power"].notna() & (rows["poa_global"] > 0)).any():
        raise Skip("no row has both power and irradiance")
    return Metered(SIDES[side], metered_yields(rows, data.system.array.pdc0))


def fit_variants(
    prepared: Prepared, fine: pd.DataFrame | None = None, main: LineFit | None = None
) -> list[Variant]:
    """The paper's line through whole years of each ratio that the record supports.

    Before them comes the main rate: the first of these ratios over the whole record, fitted
    together with its seasons, which tilt a plain line.

    Parameters
    ----------
    fine
        The good rows at the logger's interval, if those are not the prepared ones.
    main
        The main rate's line, if it is fitted already.
    """
    rows = prepared.good
    require_two_years(rows.index)
    fine = rows if fine is None else fine
    # A record that only just passes for two years must not be cut to one.
    if prepared.years >= 2:
        rows, fine = whole_years(rows), whole_years(fine)
    corrections = (True, False) if "temp_cell" in rows else (False,)
    variants = []
    # The side that the other methods use comes first.
    powers = sorted(SIDES.keys() & set(rows), key=lambda s: (not rows[s].equals(rows["power"]), s))
    for power in powers:
        for period in PERIODS:
            table = yields(rows if period else fine, prepared.pdc0, period, power)
            for corrected in corrections:
                with suppress(Skip):
                    line = fit_line(table["corrected" if corrected else "plain"])
                    name = period or "logger interval"
                    variants.append(Variant(SIDES[power], name, corrected, line))
    if not variants:
        raise Skip("too few months of the record’s whole years have usable data")
    if main is None:
        months = yields(prepared.good, prepared.pdc0, "monthly")
        main = fit_line(months["corrected"], seasonal=True)
    return [Variant(SIDES[powers[0]], "monthly", corrections[0], main, seasonal=True), *variants]


def annual_yields(prepared: Prepared) -> pd.DataFrame:
    """The yields and ratios of each calendar year, from the rows that passed the filters.

    Release 1.0's notebook shows these. ``metered`` counts all the energy.
    """
    rows = yields(prepared.good, prepared.pdc0, None)
    rows["expected"] = rows["final"] / rows["corrected"]
    years = rows.groupby(rows.index.year.astype(str).rename("Year")).sum()
    return pd.DataFrame(
        {
            "Final yield (kWh/kW)": years["final"],
            "Reference yield (h)": years["reference"],
            "Plain ratio": years["final"] / years["reference"],
            "Corrected ratio": years["final"] / years["expected"],
        }
    )


def assumptions(prepared: Prepared, main: Variant) -> Assumptions:
    """Each assumption, whether the data meets it, and the evidence."""
    correlation = main.line.correlation
    return [
        (
            "The record covers three years or more.",
            prepared.years >= ENOUGH_YEARS,
            f"It spans {prepared.years:.1f} years.",
        ),
        (
            "Residuals are independent, as the Type A uncertainty assumes.",
            correlation < MAX_CORRELATION,
            f"The month-to-month correlation of the residuals is {number(correlation, '.2f')}.",
        ),
        (
            "Cell temperature is known.",
            main.corrected,
            f"The temperature coefficient is {number(100 * prepared.gamma_pdc, '.2f')} %/°C."
            if main.corrected
            else "The record has no temperature, so warm and cool years change the ratio.",
        ),
    ]


def conclude(
    prepared: Prepared, variants: list[Variant], totals: Metered | None = None
) -> MethodResult:
    """The result, with a rate for each form of the ratio, the main one first."""
    main = variants[0]
    rates = tuple(widen(variant.line.as_rate(variant.label), prepared) for variant in variants)
    return MethodResult(
        summary=f"The {main.side} performance ratio changes by {rates[0]}.",
        rates=rates,
        values={
            "initial_ratio": main.line.intercept,
            "correlation": main.line.correlation,
            **(totals.values if totals else {}),
        },
        trend=Trend.of(
            "Performance ratio",
            f"Performance ratio ({main.label}) and its fitted line.",
            main.line.observed,
            main.line.fitted,
        ),
    )


def conclude_without_rate(totals: Metered, reason: str) -> MethodResult:
    """The result for a record that has yields, but no trend. ``reason`` is a clause."""
    whole = totals.years.loc["all"]
    summary = (
        f"The system delivered {number(whole['energy_kwh'], ',.0f')} kWh of {totals.side} energy. "
    )
    if pd.notna(whole["performance_ratio"]):
        summary += (
            f"That is {number(whole['final_yield'], ',.0f')} kWh/kW, at a performance ratio of "
            f"{number(whole['performance_ratio'], '.3f')} over "
            f"{count(round(whole['days']), 'day')} with data. "
        )
    else:
        summary += "Its yield and performance ratio need the nameplate, array.pdc0. "
    summary += sentence(f"there is no rate, because {reason}")
    return MethodResult(summary=summary, values={**totals.values, "uncorrected": None})


def main_rate(data: Dataset, rows: pd.DataFrame) -> Rate:
    """The rate [%/yr] of the monthly ratio of these rows at 25 °C, for ``cross_check``."""
    ratios = performance(data, "performance_ratio", "monthly", rows).values
    return fit_line(ratios, seasonal=True).as_rate("monthly")


def run(data: Dataset) -> MethodResult:
    totals = metered(data)
    try:
        prepared = prepare_sensor(data)
        variants = fit_variants(prepared, logger_rows(data, prepared))
    except Skip as skip:
        return conclude_without_rate(totals, skip.reason)
    return cross_check(conclude(prepared, variants, totals), data, main_rate)


METHOD = Method("Performance ratio", 30, SENSOR, run, prepare, compare=True, settings=FILTERS)
