"""The rate of the performance ratio (davis 2.6 and 2.7)."""

from contextlib import suppress
from dataclasses import dataclass

import pandas as pd

from pvdeg_lib.errors import Skip
from pvdeg_lib.methods._method import FILTERS, SENSOR, Method
from pvdeg_lib.metrics.yields import yields
from pvdeg_lib.readers.dataset import Dataset
from pvdeg_lib.results import MethodResult, Trend
from pvdeg_lib.timeline import Period, whole_years
from pvdeg_lib.trend.line import LineFit, fit_line
from pvdeg_lib.trend.prepared import Prepared, prepare_sensor
from pvdeg_lib.trend.series import logger_rows, widen
from pvdeg_lib.wording import number

PERIODS: tuple[Period | None, ...] = ("monthly", "weekly", "daily", None)
SIDES = {"pac": "AC", "pdc": "DC"}
ENOUGH_YEARS = 3
"""With fewer, one odd year sets the rate."""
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
        extras = ", temperature-corrected" * self.corrected + ", seasons fitted" * self.seasonal
        return f"{self.side} {self.period}{extras}"


def fit_variants(
    prepared: Prepared, fine: pd.DataFrame | None = None, main: LineFit | None = None
) -> list[Variant]:
    """The paper's line through whole years of each ratio that the record supports.

    Before them comes the main rate: the first of these ratios over the whole record, fitted
    together with its seasons, which tilt a plain line.

    Parameters
    ----------
    prepared
        The filtered and corrected record.
    fine
        The good rows at the logger's interval, if those are not the prepared ones.
    main
        The main rate's line, if it is fitted already.
    """
    rows = whole_years(prepared.good)
    fine = rows if fine is None else whole_years(fine)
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
        raise Skip("the record holds fewer than two whole years of usable data")
    if main is None:
        months = yields(prepared.good, prepared.pdc0, "monthly")
        main = fit_line(months["corrected"], seasonal=True)
    return [Variant(SIDES[powers[0]], "monthly", corrections[0], main, seasonal=True), *variants]


def annual_yields(prepared: Prepared) -> pd.DataFrame:
    """The yields and ratios of each calendar year, from the rows that passed the filters.

    Parameters
    ----------
    prepared
        The filtered and corrected record.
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


def assumptions(prepared: Prepared, main: Variant) -> list[tuple[str, bool | None, str]]:
    """Each assumption, whether the data meets it, and the evidence.

    Parameters
    ----------
    prepared
        The filtered and corrected record.
    main
        The form of the ratio that gives the main rate.
    """
    correlation = main.line.correlation
    return [
        (
            "The record covers three years or more.",
            prepared.years >= ENOUGH_YEARS,
            f"It spans {prepared.years:.1f} years.",
        ),
        (
            "Residuals are independent, as Type A needs.",
            correlation < MAX_CORRELATION,
            f"One month’s residual correlates with the next by {correlation:.2f}.",
        ),
        (
            "Cell temperature is known.",
            main.corrected,
            f"The temperature coefficient is {number(100 * prepared.gamma_pdc, '.2f')} %/°C."
            if main.corrected
            else "The record has no temperature, so warm and cool years move the ratio.",
        ),
    ]


def conclude(prepared: Prepared, variants: list[Variant]) -> MethodResult:
    """The result, with a rate for each form of the ratio.

    Parameters
    ----------
    prepared
        The filtered and corrected record.
    variants
        The forms and their lines, the main one first.
    """
    main = variants[0]
    rates = tuple(widen(variant.line.as_rate(variant.label), prepared) for variant in variants)
    return MethodResult(
        summary=f"The {main.side} performance ratio changes by {rates[0]}.",
        rates=rates,
        values={"initial_ratio": main.line.intercept, "correlation": main.line.correlation},
        trend=Trend.of(
            "Performance ratio",
            f"Performance ratio ({main.label}) and its fitted line.",
            main.line.observed,
            main.line.fitted,
        ),
    )


def run(data: Dataset) -> MethodResult:
    prepared = prepare_sensor(data)
    return conclude(prepared, fit_variants(prepared, logger_rows(data, prepared)))


METHOD = Method(
    "Performance ratio", 30, SENSOR, run, prepare_sensor, compare=True, settings=FILTERS
)
