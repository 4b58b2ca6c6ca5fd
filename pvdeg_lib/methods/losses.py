"""Where the energy went: the gap between expected and delivered energy, by cause."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any

import pandas as pd

from pvdeg_lib.errors import Skip
from pvdeg_lib.losses import account as accounts
from pvdeg_lib.losses.account import Account
from pvdeg_lib.losses.events import largest_events
from pvdeg_lib.losses.findings import findings_of, remedies, with_energy
from pvdeg_lib.losses.rows import expected_rows, row_losses
from pvdeg_lib.methods import power_only
from pvdeg_lib.methods._method import POWER, Assumptions, Method
from pvdeg_lib.plant.record import clean_record, has_light, plant_of
from pvdeg_lib.readers.dataset import Dataset, once
from pvdeg_lib.results import Finding, MethodResult, Rate, impossible
from pvdeg_lib.system.sensor import Losses
from pvdeg_lib.timeline import in_words, spans_two_years, to_date
from pvdeg_lib.trend.prepared import prepare_sensor
from pvdeg_lib.wording import energy_text, listing, number

NAMES = {
    "expected": "Expected",
    "degradation": "Degradation",
    "steps": "Permanent drops",
    "shade": "Shade",
    "soiling": "Soiling",
    "outage": "Outages",
    "snow": "Snow",
    "curtailment": "Curtailment",
    "clipping": "Clipping",
    "underperformance": "Underperformance",
    "overlap": "Several causes at once",
    "unexplained": "Unexplained",
    "delivered": "Delivered",
}
REMEDIES = {
    "steps": "repair",
    "shade": "trimming",
    "soiling": "cleaning",
    "outage": "repair",
    "underperformance": "inspection",
}
LEAST_NAMED = 0.1
"""A cause that took less of the expected energy [%] is in the tables, but in no sentence."""
ERRATIC = 5.0
"""An all-in rate with a greater half-width [%/yr] tells of a few long outages, and of no trend."""
WELL_EXPLAINED = 2.0
"""The most of the expected energy that may be unexplained [%]."""
WELL_COVERED = 10.0
"""The most of the daylight that may be without data [%]."""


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
    """What each inverter's own faults cost [Wh] by day number, if there are several."""
    found = plant_of(data).inverters
    return found.lost if found else None


@once
def account_of(data: Dataset) -> Account:
    """The system's account, by its sensor or else from its output alone."""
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
    """All findings about the record and its energy, the costliest first."""
    account, earlier = account_of(data), clean_record(data).findings
    if has_sensor(data):
        earlier = prepare_sensor(data).findings
    else:
        with suppress(Skip):
            earlier += power_only.run(data).findings
    found = [*(with_energy(one, account) for one in earlier), *findings_of(account, data.system)]
    return sorted(found, key=lambda finding: -(finding.energy_kwh or 0))


def are_known(values: Mapping[str, Any]) -> bool:
    """Whether this method's ``values`` size any loss. Behind a battery they may not."""
    return bool(values) and (not values.get("unknown_periods") or any(values["lost_kwh"].values()))


def money_heading(what: str, options: Losses) -> str:
    return f"{what} ({options.currency})" if options.currency else what


def amount_format(values: pd.Series | pd.DataFrame) -> str:
    """Whole numbers, unless even the largest is small."""
    return ",.0f" if values.abs().to_numpy().max(initial=0) >= 100 else ".1f"


def cause_table(account: Account, options: Losses) -> tuple[pd.DataFrame, dict[str, str]]:
    """Each cause's loss over the record, and what removing it would regain, with the formats."""
    parts = accounts.balance(account.daily)
    regained = accounts.recoverable(account)
    lost = parts[account.causes]
    table = pd.DataFrame({"Lost (kWh)": lost, "Loss (%)": accounts.shares(parts)[lost.index]})
    if options.price:
        table[money_heading("Cost", options)] = lost * options.price
    table["Recoverable (kWh/yr)"] = regained
    if options.price:
        table[money_heading("Value per year", options)] = regained * options.price
    formats = {name: amount_format(table[name].dropna()) for name in table} | {"Loss (%)": ".1f"}
    table["Remedy"] = [REMEDIES.get(cause, "–") for cause in table.index]
    return table.rename(index=NAMES).rename_axis("Cause"), formats


def year_tables(years: pd.DataFrame, options: Losses) -> dict[str, pd.DataFrame]:
    """``by_year`` as tables: ``percent`` of expected, ``kwh``, ``balance`` and ``money``."""
    energy = years.drop(columns="days")
    percent = energy.apply(accounts.shares, axis=1).filter(accounts.CAUSES)
    shown = percent.loc[:, (percent.max() >= LEAST_NAMED / 2) | (percent.columns == "outage")]
    outages = energy.apply(accounts.loss_percent, axis=1)["outage"]
    tables = {
        "percent": shown.assign(Availability=100 - outages),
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
    """The events for a reader, with the formats."""
    table = pd.DataFrame({"From": events["start"], "To": events["end"]}).astype(str)
    table["Cause"] = events["cause"].map(NAMES | {"steps": "Permanent drop", "outage": "Outage"})
    if events["inverter"].notna().any():
        table["Inverter"] = events["inverter"].fillna("all")
    amounts = {"Lost (kWh)": events["lost_kwh"]}
    if options.price:
        amounts[money_heading("Cost", options)] = events["lost_kwh"] * options.price
    return table.assign(**amounts), {name: amount_format(one) for name, one in amounts.items()}


def _summary(account: Account, parts: pd.Series, rates: tuple[Rate, ...]) -> str:
    if account.seen["delivered"].sum() <= 0:
        return (
            f"The files hold {energy_text(account.daily['delivered'].sum())}. The losses are "
            "unknown, because the logged power is not the array’s."
        )
    percent = accounts.shares(parts)
    named = percent[account.causes].loc[lambda share: share >= LEAST_NAMED].nlargest(3)
    told = [f"{NAMES[str(cause)].lower()} ({size:.1f} %)" for cause, size in named.items()]
    text = (
        f"From {in_words(account.daily.index[0])} to {in_words(account.daily.index[-1])}, the "
        f"system delivered {percent['delivered']:.1f} % of the expected energy."
    )
    if told:
        text += f" The largest {'loss is' if len(told) == 1 else 'losses are'} {listing(told)}."
    for rate in rates:
        if rate.interval and rate.interval[1] - rate.rate < ERRATIC and not impossible(rate):
            text += f" With all losses included, output changes by {rate}."
            if account.fit and rate.rate > account.fit.rate.value + 0.1:
                text += " That is less than degradation alone, because other losses came early."
        else:
            text += " With all losses included, output varies too much to give a trend."
    return text


def conclude(account: Account, events: pd.DataFrame, options: Losses) -> MethodResult:
    """The result in numbers and words."""
    parts, price = accounts.balance(account.daily), options.price
    percent, lost = accounts.loss_percent(parts), parts[account.causes]
    rates: tuple[Rate, ...] = ()
    if account.fit:
        with suppress(Skip):
            rates = (accounts.all_in_rate(account),)
    return MethodResult(
        summary=_summary(account, parts, rates),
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
            "recoverable": remedies(account),
            "low_inverters": account.inverters.missing_kwh if account.inverters else {},
            "period": [to_date(day) for day in account.daily.index[[0, -1]]],
            "unknown_periods": [[to_date(day) for day in one] for one in account.hidden],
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
    """What the account assumes, whether the record meets it, and the evidence."""
    parts = accounts.balance(account.daily)
    unexplained = 100 * parts["unexplained"] / parts["expected"]
    measured = (
        "The causes explain the difference between expected and delivered energy.",
        abs(unexplained) < WELL_EXPLAINED,
        f"{number(unexplained, '.1f')} % of the expected energy is unexplained.",
    )
    if "insolation" not in account.daily:
        measured = (
            "Irradiance is measured.",
            False,
            "Without a sensor, small losses look like weather. Clipping and shade cannot be "
            "measured.",
        )
    return [
        measured,
        (
            "The record is nearly complete.",
            account.missing < WELL_COVERED,
            f"{account.missing:.1f} % of the daylight has no data. It counts as neither delivered "
            "nor lost, so an outage that also stopped the logger is missed.",
        ),
        (
            "The record is long enough to separate degradation from the season.",
            spans_two_years(account.daily.index),
            "That needs two years.",
        ),
        (
            "The array had no fault when the record began.",
            None,
            "Expected energy is based on its first level, so an earlier loss is not counted.",
        ),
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
