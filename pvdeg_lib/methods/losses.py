"""Where the energy went: the gap between expected and delivered energy, by cause."""

from collections.abc import Sequence
from contextlib import suppress

import pandas as pd

from pvdeg_lib.errors import Skip
from pvdeg_lib.losses import account as accounts
from pvdeg_lib.losses.account import Account
from pvdeg_lib.losses.events import largest_events
from pvdeg_lib.losses.findings import findings_of
from pvdeg_lib.losses.rows import expected_rows, row_losses
from pvdeg_lib.methods import power_only
from pvdeg_lib.methods._method import POWER, Assumptions, Method
from pvdeg_lib.plant.light import has_light
from pvdeg_lib.plant.record import clean_record, plant_of
from pvdeg_lib.readers.dataset import Dataset, once
from pvdeg_lib.results import Finding, MethodResult, Rate, impossible
from pvdeg_lib.system.losses import Losses
from pvdeg_lib.timeline import spans_two_years, to_date
from pvdeg_lib.trend.prepared import prepare_sensor
from pvdeg_lib.wording import listing, number, worth_text

NAMES = {
    "expected": "Expected",
    "degradation": "Degradation",
    "steps": "Lasting steps",
    "shade": "Shade",
    "soiling": "Soiling",
    "outage": "Outages",
    "snow": "Snow",
    "curtailment": "Curtailment",
    "clipping": "Clipping",
    "underperformance": "Underperformance",
    "overlap": "Overlap",
    "unexplained": "Unexplained",
    "delivered": "Delivered",
}
REMEDIES = {"steps": "repair", "shade": "trimming", "soiling": "washing", "outage": "repair"}
WORTH_NAMING = 0.1
"""A cause that took less [%] is in the tables, but in no sentence."""
ERRATIC = 5.0
"""An all-in rate with a greater half-width [%/yr] tells of a few long outages, and of no trend."""
WELL_EXPLAINED, WELL_COVERED = 2.0, 10.0
"""The most of the expected energy that may be unexplained, and of the daylight without data [%]."""


def has_sensor(data: Dataset) -> bool:
    """Whether the account can rest on in-plane irradiance, measured or transposed."""
    if not has_light(data):
        return False
    try:
        prepare_sensor(data)
    except Skip:
        return False
    return bool(power_only.METHOD.unmet(data)) or not data.has("timeseries", "poa_global")


def inverter_outages(data: Dataset) -> pd.DataFrame | None:
    """What each inverter's own faults cost [Wh] by day number, if there are several.

    Parameters
    ----------
    data
        A system with power or energy.
    """
    found = plant_of(data).inverters
    return found.lost if found else None


@once
def account_of(data: Dataset) -> Account:
    """The system's account, by its sensor or else from its output alone.

    Parameters
    ----------
    data
        A system with power or energy.
    """
    cleaned, events = clean_record(data), data.system.events
    if has_sensor(data):
        prepared = prepare_sensor(data)
        rows = expected_rows(cleaned, prepared, events)
        return accounts.daily_account(rows, row_losses(rows), prepared.fit)
    fit = None
    with suppress(Skip):
        fit = power_only.trends_of(data)[0].fit
    return accounts.output_account(cleaned, fit)


@once
def findings(data: Dataset) -> Sequence[Finding]:
    """What the system's account shows."""
    return [*clean_record(data).findings, *findings_of(account_of(data), data.system)]


def money_heading(what: str, options: Losses) -> str:
    return f"{what} ({options.currency})" if options.currency else what


def amount_format(values: pd.Series | pd.DataFrame) -> str:
    """Whole numbers, unless even the largest is small."""
    return ",.0f" if values.abs().to_numpy().max(initial=0) >= 100 else ".1f"


def cause_table(account: Account, options: Losses) -> tuple[pd.DataFrame, dict[str, str]]:
    """Each cause's loss over the record, and what mending it would regain, with the formats.

    Parameters
    ----------
    account
        The account.
    options
        The price, if there is one.
    """
    parts = accounts.balance(account.daily)
    regained = accounts.recoverable(account)
    lost = parts[account.causes]
    table = pd.DataFrame({"Lost (kWh)": lost, "Loss (%)": accounts.loss_percent(parts)})
    if options.price:
        table[money_heading("Cost", options)] = lost * options.price
    table["Recoverable (kWh/yr)"] = regained
    if options.price:
        table[money_heading("Worth a year", options)] = regained * options.price
    formats = {name: amount_format(table[name].dropna()) for name in table} | {"Loss (%)": ".1f"}
    table["By"] = [REMEDIES.get(cause, "–") for cause in table.index]
    return table.rename(index=NAMES).rename_axis("Cause"), formats


def year_tables(years: pd.DataFrame, options: Losses) -> dict[str, pd.DataFrame]:
    """Each year's losses in ``percent`` and ``kwh``, and its whole ``balance`` and ``money``.

    Parameters
    ----------
    years
        From ``by_year`` [kWh].
    options
        The price, if there is one.
    """
    energy = years.drop(columns="days")
    percent = energy.apply(accounts.loss_percent, axis=1)
    shown = percent.loc[:, (percent.max() >= WORTH_NAMING / 2) | (percent.columns == "outage")]
    tables = {
        "percent": shown.assign(Availability=100 - percent["outage"]),
        "kwh": energy[["delivered", *shown]].copy(),
        "balance": energy,
    }
    if options.price:
        tables["money"] = energy[percent.columns] * options.price
        tables["kwh"][money_heading("Cost", options)] = tables["money"].sum(axis=1)
    return {
        unit: table.rename(columns=NAMES, index=str).rename_axis("Year")
        for unit, table in tables.items()
    }


def event_table(events: pd.DataFrame, options: Losses) -> tuple[pd.DataFrame, dict[str, str]]:
    """The events for a reader, with the formats.

    Parameters
    ----------
    events
        From ``largest_events``.
    options
        The price, if there is one.
    """
    table = pd.DataFrame({"From": events["start"], "To": events["end"]}).astype(str)
    table["Cause"] = events["cause"].map(NAMES | {"steps": "Lasting step", "outage": "Outage"})
    if events["inverter"].notna().any():
        table["Inverter"] = events["inverter"].fillna("all")
    amounts = {"Lost (kWh)": events["lost_kwh"]}
    if options.price:
        amounts[money_heading("Cost", options)] = events["lost_kwh"] * options.price
    return table.assign(**amounts), {name: amount_format(one) for name, one in amounts.items()}


def _summary(account: Account, parts: pd.Series, rates: tuple[Rate, ...], options: Losses) -> str:
    percent = accounts.loss_percent(parts)
    named = percent[percent >= WORTH_NAMING].nlargest(3)
    told = [f"{NAMES[str(cause)].lower()} ({size:.1f} %)" for cause, size in named.items()]
    share = 100 * parts["delivered"] / parts["expected"]
    text = f"The system delivered {share:.1f} % of the expected energy"
    text += f", and lost most to {listing(told)}." if told else "."
    text += f" Availability was {100 - percent['outage']:.1f} %."
    energy = accounts.recoverable(account).sum()
    if energy >= WORTH_NAMING / 100 * accounts.balance(account.last_year)["expected"]:
        worth = worth_text(energy, options.price, options.currency)
        text += f" Upkeep could regain up to {number(energy)} kWh a year{worth}."
    for rate in rates:
        if rate.interval and rate.interval[1] - rate.rate < ERRATIC and not impossible(rate):
            text += f" With every loss left in, output changes by {rate}."
        else:
            text += " With every loss left in, output is too erratic for a trend to describe it."
    return text


def conclude(account: Account, events: pd.DataFrame, options: Losses) -> MethodResult:
    """The result in numbers and words.

    Parameters
    ----------
    account
        The account.
    events
        From ``largest_events``.
    options
        The price, if there is one.
    """
    parts, price = accounts.balance(account.daily), options.price
    percent, lost = accounts.loss_percent(parts), parts[account.causes]
    rates: tuple[Rate, ...] = ()
    if account.fit:
        with suppress(Skip):
            rates = (accounts.all_in_rate(account),)
    return MethodResult(
        summary=_summary(account, parts, rates, options),
        rates=tuple(rate for rate in rates if not impossible(rate)),
        values={
            "loss_percent": percent.to_dict(),
            "lost_kwh": lost.to_dict(),
            "cost": (lost * price).to_dict() if price else None,
            **{f"{name}_kwh": parts[name] for name in parts.index.drop(account.causes)},
            "availability": 100 - percent["outage"],
            "energy_check_kwh": (account.ledger / 1000).to_dict(),
            "missing_percent": account.missing,
            "recoverable_kwh_per_year": accounts.recoverable(account).to_dict(),
            "fall": accounts.fall(account).to_dict(),
            "last_year": [to_date(day) for day in account.last_year.index[[0, -1]]],
            "by_year": accounts.by_year(account).to_dict("index"),
            "events": [
                event | {"cost": event["lost_kwh"] * price if price else None}
                for event in events.to_dict("records")
            ],
            "price": price,
            "currency": (options.currency or None) if price else None,
        },
    )


def assumptions(account: Account) -> Assumptions:
    """What the account assumes, whether the record meets it, and the evidence.

    Parameters
    ----------
    account
        The account.
    """
    parts = accounts.balance(account.daily)
    unexplained = 100 * parts["unexplained"] / parts["expected"]
    doubtful = not account.dirty and accounts.loss_percent(parts).get("soiling", 0) >= WORTH_NAMING
    dirt = (
        "What sinks and recovers is dirt.",
        None,
        "No clear pattern of cleanings shows. It may be shade or a fault, so no gain from washing "
        "is counted.",
    )
    return [
        (
            "The causes explain the gap.",
            abs(unexplained) < WELL_EXPLAINED,
            f"{number(unexplained, '.1f')} % of the expected energy is unexplained.",
        )
        if "insolation" in account.daily
        else (
            "The light is measured.",
            False,
            "Without a sensor, snow and a logger’s zeros count as outages. Clipping, curtailment "
            "and shade are not sized.",
        ),
        (
            "The record is nearly complete.",
            account.missing < WELL_COVERED,
            f"{account.missing:.1f} % of the daylight has no data. It counts as neither delivered "
            "nor lost, so an outage that stopped the logger too is missed.",
        ),
        (
            "The record is long enough to tell ageing from the season.",
            spans_two_years(account.daily.index),
            "That takes two years, and so does the all-in rate.",
        ),
        (
            "The array was whole when the record began.",
            None,
            "Expected energy is its own first level, so an earlier loss is not counted.",
        ),
        *[dirt] * bool(doubtful),
    ]


def run(data: Dataset) -> MethodResult:
    account = account_of(data)
    return conclude(
        account,
        largest_events(account, data.system.events, inverter_outages(data)),
        data.system.options.losses,
    )


METHOD = Method(
    "Energy losses",
    7,
    POWER,
    run,
    account_of,
    settings=("options.losses.price", "options.losses.currency"),
    since="1.1.0",
)
