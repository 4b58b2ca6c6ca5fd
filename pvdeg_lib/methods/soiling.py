"""What dirt takes, what cleans the array, and whether washing would pay."""

import calendar

import numpy as np
import pandas as pd

from pvdeg_lib.errors import Skip
from pvdeg_lib.losses import soiling as dirt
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
"""Values further apart [days] cannot show dirt gathering between cleanings."""


@once
def sensor_account(data: Dataset) -> Account:
    """The loss account of a record that can show soiling.

    Parameters
    ----------
    data
        A system with power and in-plane irradiance.
    """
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
    """The insolation-weighted soiling ratio [%] of each month, with a column for each year.

    Parameters
    ----------
    daily
        From ``daily_soiling``.
    """
    year, month = _periods(daily)
    table = dirt.weighted_ratio(daily, [month, year]).unstack()
    table["All"] = dirt.weighted_ratio(daily, month)
    whole = np.average(daily["ratio"], weights=daily["insolation"])
    table.loc[0] = [*dirt.weighted_ratio(daily, year), whole]
    names = dict(enumerate(["Year", *calendar.month_abbr[1:]]))
    return (100 * table).rename(index=names, columns=str).rename_axis("Month")


def _washing(gains: pd.Series, options: Options) -> pd.DataFrame:
    """``gain_kwh``, and where they are known its ``value`` and the ``net`` of washing, a year."""
    price, cost = options.losses.price, options.soiling.wash_cost
    table = gains.to_frame("gain_kwh").rename_axis("days")
    if price:
        table["value"] = gains * price
        if cost is not None:
            table["net"] = table["value"] - cost * YEAR_DAYS / gains.index
    return table


def washing_table(gains: pd.Series, options: Options) -> tuple[pd.DataFrame, dict[str, str]]:
    """What each interval between washes would have gained in a year, with the formats.

    Parameters
    ----------
    gains
        From ``washing_gains`` [kWh a year].
    options
        The system's, for the price and the cost of a wash.
    """
    headings = {
        "gain_kwh": "Gain (kWh/yr)",
        "value": money_heading("Worth a year", options.losses),
        "net": money_heading("Less the washes", options.losses),
    }
    table = _washing(gains, options).rename(columns=headings).rename_axis("Days between washes")
    return table, {name: amount_format(table[name]) for name in table}


def cleaning_table(cleanings: pd.DataFrame) -> pd.DataFrame:
    """The cleanings for a reader, the largest first.

    Parameters
    ----------
    cleanings
        From ``losses.soiling.cleanings``.
    """
    table = cleanings.sort_values("gain", ascending=False)
    table = table.set_axis(pd.Index([str(to_date(day)) for day in table.index], name="Date"))
    return table.rename(columns={"gain": "Regained (%)", "rain": "Rain (mm)"})


def _advice(washing: pd.DataFrame, currency: str) -> tuple[int | None, str]:
    """The interval that pays best, if any does, and a sentence."""
    if "net" not in washing:
        days = int(washing.index[len(washing) // 2])
        gain = number(washing["gain_kwh"][days])
        return None, f"Washing every {days} days would have gained {gain} kWh a year."
    best = int(washing["net"].idxmax())
    if washing["net"][best] <= 0:
        return None, "Washing would have cost more than it gained, at every interval tried."
    net = f"{number(washing['net'][best])} {currency}".rstrip()
    return best, f"Washing every {best} days would have paid best, by {net} a year after its cost."


def conclude(
    fit: Fit,
    daily: pd.DataFrame,
    ratio: Estimate,
    rate: Estimate,
    gains: pd.Series,
    rain: pd.Series | None,
    options: Options,
) -> MethodResult:
    """The result in numbers and words.

    Parameters
    ----------
    fit
        The model of the record.
    daily, ratio, rate, gains, rain
        From ``daily_soiling``, ``soiling_ratio``, ``soiling_rate``, ``washing_gains`` and
        ``daily_rain``.
    options
        The system's.
    """
    found, washing = dirt.cleanings(fit, rain), _washing(gains, options)
    least, plain = options.soiling.min_rain, dirt.is_found(daily)
    best, advice = _advice(washing, options.losses.currency)
    with_rain = chance = None
    if rain is not None:
        with_rain = int((found["rain"] >= least).sum())
        chance = dirt.chance_of_rain(rain, least)
    low, high = ratio.interval
    size = f"{ratio.value:.3f} (95 % interval {low:.3f} to {high:.3f})"
    summary = f"No clear pattern of dirt and cleaning shows. The soiling ratio is {size}."
    if plain:
        summary = (
            f"Dirt takes {100 * (1 - ratio.value):.1f} % of the light: the soiling ratio is "
            f"{size}. It gathers at {number(-rate.value, '.2g')} % a day, and the record shows "
            f"{count(len(found), 'cleaning')}. "
        )
        if chance is not None:
            summary += (
                f"Rain of {least:g} mm or more fell near {with_rain} of them, where chance would "
                f"give {chance * found['rain'].count():.0f}. "
            )
        summary += advice
    year, month = _periods(daily)
    return MethodResult(
        summary=summary,
        values={
            "soiling_ratio": ratio.value,
            "soiling_ratio_interval": ratio.interval,
            "soiling_rate": rate.value,
            "soiling_rate_interval": rate.interval,
            "found": plain,
            "ratio_by_year": dirt.weighted_ratio(daily, year).to_dict(),
            "ratio_by_month": dirt.weighted_ratio(daily, month).to_dict(),
            "cleanings": [{"date": to_date(d)} | row for d, row in found.to_dict("index").items()],
            "cleanings_with_rain": with_rain,
            "washing": washing.reset_index().to_dict("records"),
            "best_wash_days": best if plain else None,
        },
    )


def assumptions(fit: Fit, daily: pd.DataFrame | None = None) -> Assumptions:
    """What the soiling ratio assumes, whether the record meets it, and the evidence.

    Parameters
    ----------
    fit
        The model of the record.
    """
    cleanings = len(reading.cleanings(fit))
    return [
        (
            "The array is clean now and then.",
            True if daily is not None and dirt.is_found(daily) else None,
            f"The record shows {count(cleanings, 'cleaning')}. Dirt that none removes counts as "
            "degradation.",
        ),
        ("The sensor is kept clean.", None, "Dirt on the sensor hides as much on the array."),
        (
            "The record is long enough to tell a dry season from the array’s own.",
            spans_two_years(fit.parts.index),
            f"It spans {fit.years:.1f} years.",
        ),
    ]


def run(data: Dataset) -> MethodResult:
    daily, fit = dirt.daily_soiling(sensor_account(data)), prepare_sensor(data).fit
    ratio = dirt.soiling_ratio(daily, fit)
    rain = dirt.daily_rain(clean_record(data).frame)
    rate = dirt.soiling_rate(fit, ratio)
    gains = dirt.washing_gains(daily)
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
