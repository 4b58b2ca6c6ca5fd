"""The loss to soiling, what cleans the array, and whether washing is worth its cost."""

import calendar

import numpy as np
import pandas as pd

from pvdeg_lib.errors import Skip
from pvdeg_lib.losses import soiling
from pvdeg_lib.losses.account import Account
from pvdeg_lib.methods._method import SENSOR, Assumptions, Method
from pvdeg_lib.methods.losses import account_of, amount_format, has_sensor, money_heading
from pvdeg_lib.plant.record import clean_record
from pvdeg_lib.readers.dataset import Dataset, once
from pvdeg_lib.results import MethodResult
from pvdeg_lib.system import Options
from pvdeg_lib.timeline import YEAR_DAYS, dated, spans_two_years, to_date
from pvdeg_lib.trend import reading
from pvdeg_lib.trend.model.result import Estimate, Fit
from pvdeg_lib.trend.prepared import prepare_sensor
from pvdeg_lib.wording import count, number

MAX_SPACING = 7
"""Values further apart [days] cannot show how soiling accumulates between cleanings."""


@once
def sensor_account(data: Dataset) -> Account:
    """The loss account of a record that can show soiling: it needs power and irradiance."""
    days = prepare_sensor(data).fit.parts.index
    if not has_sensor(data):
        raise Skip("the sensor works for too little of the record")
    if np.median(np.diff(days)) > MAX_SPACING:
        raise Skip("needs a value at least every week")
    return account_of(data)


def _periods(daily: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
    dates = dated(daily["ratio"]).index
    return dates.year.to_numpy(), dates.month.to_numpy()


def period_table(daily: pd.DataFrame) -> pd.DataFrame:
    """The insolation-weighted soiling ratio [%] of each month, with a column for each year."""
    year, month = _periods(daily)
    table = soiling.weighted_ratio(daily, [month, year]).unstack()
    table["All"] = soiling.weighted_ratio(daily, month)
    whole = np.average(daily["ratio"], weights=daily["insolation"])
    table.loc[0] = [*soiling.weighted_ratio(daily, year), whole]
    names = dict(enumerate(["Year", *calendar.month_abbr[1:]]))
    return (100 * table).rename(index=names, columns=str).rename_axis("Month")


def _washing(gains: pd.Series, options: Options) -> pd.DataFrame:
    """``gain_kwh``, and where they are known its ``value`` and ``net`` value, each per year."""
    price, cost = options.losses.price, options.soiling.wash_cost
    table = gains.to_frame("gain_kwh").rename_axis("days")
    if price:
        table["value"] = gains * price
        if cost is not None:
            table["net"] = table["value"] - cost * YEAR_DAYS / gains.index
    return table


def washing_table(gains: pd.Series, options: Options) -> tuple[pd.DataFrame, dict[str, str]]:
    """What each interval between washes would have gained in a year, with the formats.

    ``gains`` is from ``washing_gains`` [kWh a year]. ``options`` gives the price and the wash cost.
    """
    headings = {
        "gain_kwh": "Gain (kWh/yr)",
        "value": money_heading("Value per year", options.losses),
        "net": money_heading("Value minus washing cost", options.losses),
    }
    table = _washing(gains, options).rename(columns=headings).rename_axis("Days between washes")
    return table, {name: amount_format(table[name]) for name in table}


def cleaning_table(cleanings: pd.DataFrame) -> pd.DataFrame:
    """The table of ``losses.soiling.cleanings`` with dates and headings, the largest first."""
    table = cleanings.sort_values("gain", ascending=False)
    table = table.set_axis(pd.Index([str(to_date(day)) for day in table.index], name="Date"))
    return table.rename(columns={"gain": "Regained (%)", "rain": "Rain (mm)"})


def _advice(washing: pd.DataFrame, currency: str) -> tuple[int | None, str]:
    """The interval [days] with the highest net value, if that is positive, and a sentence."""
    if "net" not in washing:
        days = int(washing.index[len(washing) // 2])
        gain = number(washing["gain_kwh"][days])
        return None, f"Washing every {days} days would have gained {gain} kWh a year."
    best = int(washing["net"].idxmax())
    if washing["net"][best] <= 0:
        return None, "Washing would have cost more than it gained, at every interval tried."
    net = f"{number(washing['net'][best])} {currency}".rstrip()
    return best, f"Washing every {best} days would have given the highest net gain: {net} a year."


def _not_found(daily: pd.DataFrame) -> str:
    """What the loss account shows where it finds no soiling of the whole array."""
    if daily["dirty"].any():
        return "The loss account shows soiling on single inverters, but not on the whole array."
    sentence = "No clear pattern of soiling and cleaning was found."
    if (daily["ratio"] < 1).any():
        sentence += " Only the periods of soiling that the system file declares are counted."
    return sentence


def conclude(
    fit: Fit,
    daily: pd.DataFrame,
    ratio: Estimate,
    rate: Estimate,
    gains: pd.Series,
    rain: pd.Series | None,
    options: Options,
) -> MethodResult:
    """The result. It advises on washing only if the loss account found soiling.

    ``daily``, ``ratio``, ``rate``, ``gains`` and ``rain`` are from ``daily_soiling``,
    ``soiling_ratio``, ``soiling_rate``, ``washing_gains`` and ``daily_rain``.
    """
    found, washing = soiling.cleanings(fit, rain), _washing(gains, options)
    least, soiled = options.soiling.min_rain, soiling.is_found(daily)
    best, advice = _advice(washing, options.losses.currency)
    with_rain = chance = None
    if rain is not None:
        with_rain = int((found["rain"] >= least).sum())
        chance = soiling.chance_of_rain(rain, least)
    low, high = ratio.interval
    size = f"{ratio.value:.3f} (95 % interval {low:.3f} to {high:.3f})"
    if soiled:
        summary = (
            f"Soiling blocks {100 * (1 - ratio.value):.1f} % of the insolation: the soiling ratio "
            f"is {size}. "
        )
        if len(found):
            summary += (
                f"The loss grows by {number(-rate.value, '.2g')} % a day between cleanings, and "
                f"the record shows {count(len(found), 'cleaning')}. "
            )
        if len(found) and chance is not None:
            summary += (
                f"Rain of {least:g} mm or more fell within {soiling.RAIN_DAYS} days of "
                f"{with_rain} of them; {chance * found['rain'].count():.0f} would be expected by "
                "chance. "
            )
        summary += advice
    else:
        summary = f"{_not_found(daily)} The soiling ratio is {size}."
    year, month = _periods(daily)
    return MethodResult(
        summary=summary,
        values={
            "soiling_ratio": ratio.value,
            "soiling_ratio_interval": ratio.interval,
            "soiling_rate": rate.value,
            "soiling_rate_interval": rate.interval,
            "found": soiled,
            "ratio_by_year": soiling.weighted_ratio(daily, year).to_dict(),
            "ratio_by_month": soiling.weighted_ratio(daily, month).to_dict(),
            "cleanings": [{"date": to_date(d)} | row for d, row in found.to_dict("index").items()],
            "cleanings_with_rain": with_rain,
            "washing": washing.reset_index().to_dict("records"),
            "best_wash_days": best if soiled else None,
        },
    )


def assumptions(fit: Fit, daily: pd.DataFrame | None = None) -> Assumptions:
    """What the soiling ratio assumes, whether the record meets it, and the evidence.

    ``daily`` is from ``daily_soiling``. Without it, whether the array is ever clean is unknown.
    """
    cleaned = None
    evidence = "Soiling that no cleaning removes counts as degradation."
    if daily is not None and not soiling.is_found(daily):
        evidence = f"{_not_found(daily)} {evidence}"
    elif daily is not None and (cleanings := len(reading.cleanings(fit))):
        cleaned = True
        evidence = f"The record shows {count(cleanings, 'cleaning')}. {evidence}"
    return [
        ("The array is fully clean from time to time.", cleaned, evidence),
        (
            "The irradiance sensor is kept clean.",
            None,
            "Soiling of the sensor hides the same amount of soiling of the array.",
        ),
        (
            "The record is long enough to separate seasonal soiling from other seasonal effects.",
            spans_two_years(fit.parts.index),
            f"It spans {fit.years:.1f} years.",
        ),
    ]


def run(data: Dataset) -> MethodResult:
    daily, fit = soiling.daily_soiling(sensor_account(data)), prepare_sensor(data).fit
    ratio = soiling.soiling_ratio(daily, fit)
    rain = soiling.daily_rain(clean_record(data).frame)
    rate = soiling.soiling_rate(fit, ratio)
    gains = soiling.washing_gains(daily)
    return conclude(fit, daily, ratio, rate, gains, rain, data.system.options)


METHOD = Method(
    "Soiling",
    8,
    SENSOR,
    run,
    sensor_account,
    settings=(
        "options.losses.price",
        "options.losses.currency",
        "options.soiling.wash_cost",
        "options.soiling.min_rain",
    ),
    since="1.1.0",
)
