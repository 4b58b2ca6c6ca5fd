"""A small plot of the days that show each finding, and the timeline of a plant's life.

A day number is also Matplotlib's number for that date.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd
from matplotlib import dates
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from pvdeg_lib.causes.verdicts import Episode
from pvdeg_lib.losses.account import Account
from pvdeg_lib.losses.events import episodes_with_energy
from pvdeg_lib.losses.findings import names_episode
from pvdeg_lib.plant.record import Record
from pvdeg_lib.plots import style
from pvdeg_lib.plots.common import dots
from pvdeg_lib.plots.style import AMBER, BLUE, GREEN, GREY, INK, ORANGE, PURPLE, SKY
from pvdeg_lib.readers.dataset import Table
from pvdeg_lib.results import Finding
from pvdeg_lib.robust import runs
from pvdeg_lib.timeline import (
    FINE_HOURS,
    MONTH_DAYS,
    clock_hours,
    dated,
    day_numbers,
    in_words,
    periods_of,
    to_day,
)
from pvdeg_lib.trend.prepared import Prepared

MOST_POINTS = 4000
MOST_ROWS = 24
"""The timeline has a row for this many inverters: those that lost most."""
QUANTITY_NAMES = {
    "pac": "power (W)",
    "pdc": "power (W)",
    "poa_global": "irradiance (W/m²)",
    "ghi": "irradiance (W/m²)",
    "temp_module": "temperature (°C)",
    "temp_air": "temperature (°C)",
}
_PERIODS = {
    "outage": ("Outage", ORANGE),
    "underperformance": ("Underperformance", PURPLE),
    "snow": ("Snow", BLUE),
    "curtailment": ("Curtailment", GREEN),
}


@dataclass(frozen=True)
class Sources:
    """The ``logged`` table, and what was made of it. Without irradiance, nothing is prepared."""

    logged: Table
    record: Record
    prepared: Prepared | None
    account: Account


def _days(finding: Finding) -> tuple[int, int]:
    first, last = (to_day(date.fromisoformat(str(one))) for one in (finding.start, finding.end))
    return first, last


def largest_episode(finding: Finding, account: Account) -> Episode | None:
    """The costliest of the episodes that a finding sums up."""
    end = account.daily.index[-1]
    named = (
        episode
        for episode, _ in episodes_with_energy(account)
        if episode.cause == finding.code
        and finding.inverter in (None, episode.inverter)
        and names_episode(finding, episode, end)
    )
    return next(named, None)


def _daily(axes: Axes, values: pd.Series, label: str, span: tuple[int, int] | int | None) -> None:
    """A series by day number: around a ``span`` of days, or whole with a mark on one day."""
    values = values.dropna()
    if isinstance(span, tuple):
        margin = max(span[1] - span[0], 20)
        values = values.loc[span[0] - margin : span[1] + margin]
        axes.axvspan(span[0], span[1] + 1, color=ORANGE, alpha=0.15, lw=0)
    elif span:
        axes.axvline(span, color=ORANGE, lw=0.9)
    dots(axes, values, size=1.4 if len(values) > 300 else 2.6)
    if len(values) > 300:
        low, high = values.quantile([0.005, 0.995])
        axes.set_ylim(low - 0.1 * (high - low) - 1e-3, high + 0.1 * (high - low) + 1e-3)
    axes.set_ylabel(label)
    style.few_dates(axes)


def _energy(axes: Axes, sources: Sources, span: tuple[int, int] | int) -> None:
    daily = sources.account.daily
    _daily(axes, daily["delivered"].where(daily["days"] > 0.5) / 1000, "Energy (kWh/day)", span)


def _shortfall(axes: Axes, finding: Finding, sources: Sources) -> None:
    account, inverters = sources.account, sources.account.inverters
    episode = largest_episode(finding, account)
    span = (episode.first, episode.last) if episode else _days(finding)
    if inverters and (name := episode.inverter if episode else finding.inverter) and episode:
        _daily(axes, 100 * inverters.ratios[name], "Output (% of usual)", span)
    elif inverters and finding.code == "underperformance" and not episode:
        shares = (100 * inverters.energy / inverters.energy.median()).sort_values()
        colours = np.where(shares.index.isin(list(inverters.low)), ORANGE, BLUE)
        axes.scatter(np.arange(len(shares)) + 1, shares, 10, colours)
        axes.set(xlabel="Inverter, by rank", ylabel="Energy (% of median)")
    elif "insolation" in account.daily and account.daily["ratio"].loc[span[0] : span[1]].count():
        _daily(axes, 100 * account.daily["ratio"], "Output (% of usual)", span)
    else:
        _energy(axes, sources, span)


def _level(axes: Axes, finding: Finding, sources: Sources) -> None:
    """The level through the whole record, with the finding's steps."""
    fit, inverters = sources.account.fit, sources.account.inverters
    first, last = _days(finding)
    if inverters and finding.inverter in inverters.ratios and finding.code != "plant_change":
        _daily(axes, 100 * inverters.ratios[finding.inverter], "Output (% of others)", first)
    elif fit and not (inverters and finding.code == "plant_change"):
        level = 100 * np.exp(fit.parts["observed"] - fit.parts["level"] - fit.parts["season"])
        _daily(axes, level, "Output (% of initial)", None)
        if finding.code == "soiling":  # a year shows single cleanings
            deepest = fit.parts["soiling"].idxmin()
            start = max(min(deepest - 250, level.index[-1] - 500), level.index[0])
            axes.set_xlim(start, min(start + 500, level.index[-1]))
        elif finding.code != "tracker":
            for day in {first, last} - {sources.account.daily.index[-1]}:
                axes.axvline(day, color=ORANGE, lw=0.9)
    else:
        _energy(axes, sources, first)


def _drift(axes: Axes, finding: Finding, sources: Sources) -> None:
    fit = sources.account.fit
    if not (fit and fit.yardsticks):
        return _level(axes, finding, sources)
    test = fit.yardsticks[0]
    _daily(axes, 100 * test.adjusted, "Sensor (% of initial)", None)
    axes.plot(dated(100 * test.trend), color=ORANGE)
    return None


def _peaks(axes: Axes, finding: Finding, sources: Sources) -> None:
    """The daily maximum of the column that the finding is about, as it was logged."""
    frame, record = sources.logged.frame, sources.record
    name = record.source
    if finding.code == "units" and record.unit_changes:
        name = record.unit_changes[0].column
    elif "thermometer" in finding.message:
        name = "temp_air" if "air" in finding.message else "temp_module"
    elif finding.code == "dead_sensor":
        name = "poa_global" if "poa_global" in frame else "ghi"
    values = frame.get(name, record.frame["power"]).dropna()
    peaks = values.groupby(day_numbers(values.index)).max()
    span, flagged = _days(finding), np.array([], dtype=int)
    if sources.prepared and "thermometer" not in finding.message and finding.code != "units":
        removed = sources.prepared.frame["removed"]
        flagged = np.unique(day_numbers(removed.index[removed == finding.code]))
    if len(flagged):
        longest = max(periods_of(flagged, 5), key=len)
        span = longest[0], longest[-1]
    _daily(axes, peaks, f"Peak {QUANTITY_NAMES.get(name, name)}", span)
    if finding.code == "units" and not name.startswith("temp"):
        axes.autoscale(axis="y")
        style.log_scale(axes, "y")


def _clock(axes: Axes, finding: Finding, sources: Sources) -> None:
    clock = sources.record.clock
    _daily(axes, clock.noon, "Middle of output (h)", None)
    if clock.expected is not None:
        axes.axhline(clock.expected, color=ORANGE, lw=0.9)


def _sensor(axes: Axes, finding: Finding, sources: Sources) -> None:
    """One sensor against the others of its kind, or a lone thermometer against the air."""
    span, frame = _days(finding)[0] if finding.start else None, sources.logged.frame
    for quantity, table in sources.logged.parts.items():
        for name in (name for name in table if f"‘{name}’" in finding.message):
            days = day_numbers(table.index)
            others = table.drop(columns=name).median(axis=1)
            if quantity.startswith("temp"):
                apart = (table[name] - others).groupby(days).mean()
                return _daily(axes, apart, "Against others (°C)", span)
            ratio = (table[name] / others.where(others > 200)).groupby(days).median()
            return _daily(axes, 100 * ratio, "Reading (% of others)", span)
    if "thermometer" in finding.message and {"temp_module", "temp_air"} <= set(frame):
        rise = (frame["temp_module"] - frame["temp_air"]).groupby(day_numbers(frame.index)).max()
        return _daily(axes, rise, "Module over air (°C)", span)
    return _level(axes, finding, sources)


def _by_hour(axes: Axes, finding: Finding, sources: Sources) -> None:
    """The mean course of a day during the finding, and at other times."""
    power = sources.logged.frame[sources.record.source].clip(lower=0) / 1000
    days, (first, last) = day_numbers(power.index), _days(finding)
    during = (days >= first) & (days <= last)
    for rows, colour in ((~during, BLUE), (during, ORANGE)):
        axes.plot(power[rows].groupby(power.index.hour[rows]).mean(), color=colour)
    axes.set(xlabel="Hour of the day", ylabel="Mean power (kW)")


def _held_day(axes: Axes, sources: Sources) -> None:
    """The day that lost most to curtailment, beside the best day of the weeks around it."""
    daily, power = sources.account.daily, sources.record.frame["power"] / 1000
    held = daily["curtailment"].idxmax()
    best = daily["delivered"].loc[held - MONTH_DAYS : held + MONTH_DAYS].idxmax()
    for day, colour in ((best, BLUE), (held, ORANGE)):
        own = power[day_numbers(power.index) == day]
        axes.plot(clock_hours(own.index) % 24, own, color=colour, label=in_words(day))
    axes.legend(fontsize=6, loc="lower center")
    axes.set(xlabel="Hour of the day", ylabel="Power (kW)")


def _limit(axes: Axes, finding: Finding, sources: Sources) -> None:
    if not sources.prepared and finding.energy_kwh:
        return _held_day(axes, sources)
    if not sources.prepared or sources.record.hidden:
        return _by_hour(axes, finding, sources)
    frame = sources.prepared.frame
    rows = frame[frame["removed"].isin(["", finding.code])]
    rows = rows.iloc[:: len(rows) // MOST_POINTS + 1]
    for code, colour in (("", BLUE), (finding.code, ORANGE)):
        own = rows[rows["removed"] == code]
        power = sources.record.frame["power"].reindex(own.index) / 1000
        axes.plot(own["poa_global"], power, "o", color=colour, ms=1.2, mew=0)
    axes.set(xlabel="Irradiance (W/m²)", ylabel="Power (kW)")
    return None


def _shade(axes: Axes, finding: Finding, sources: Sources) -> None:
    """Output over its expected value by month and hour, in the last 730 days with data."""
    prepared = sources.prepared
    if not prepared or prepared.frame["hours"].median() > FINE_HOURS:
        return _shortfall(axes, finding, sources)
    rows = prepared.usual.rows
    days = day_numbers(rows.index)
    rows = rows[days >= np.unique(days)[-730:][0]]
    due = rows["expected"] * rows["degradation"] * rows["steps"]
    ratio = (100 * rows["power"] / due)[due > 0.2 * due.quantile(0.99)]
    table = ratio.groupby([ratio.index.hour, ratio.index.month]).median().unstack()
    table = table.reindex(columns=range(1, 13))
    image = axes.pcolormesh(table.columns, table.index + 0.5, table, cmap="magma", vmax=100)
    axes.figure.colorbar(image, ax=axes, label="% of expected")
    axes.set(xticks=[1, 4, 7, 10], xlabel="Month", ylabel="Hour of the day")
    axes.grid(visible=False)
    return None


PANELS: dict[str, Callable[[Axes, Finding, Sources], None]] = {
    **dict.fromkeys(("outage", "underperformance", "snow"), _shortfall),
    **dict.fromkeys(("data_shift", "plant_change", "soiling", "tracker"), _level),
    **dict.fromkeys(("units", "dead_sensor", "stuck"), _peaks),
    **dict.fromkeys(("clipping", "curtailment"), _limit),
    "sensor_drift": _drift,
    "bad_sensor": _sensor,
    "clock": _clock,
    "battery": _by_hour,
    "shade": _shade,
}
"""How each finding is shown, by its code."""


def evidence(findings: Sequence[Finding], titles: Sequence[str], sources: Sources) -> Figure:
    """A panel for each finding, three to a row."""
    columns = 2 if len(findings) in (1, 2, 4) else 3
    rows = -(-len(findings) // columns)
    figure, grid = style.panels(rows, columns, 1.65 * rows, squeeze=False)
    of_a_sensor = [f"‘{fault.name}’" for fault in sources.record.plant.faults]
    for axes, finding, title in zip(grid.flat, findings, titles, strict=False):
        own = any(name in finding.message for name in of_a_sensor)
        (_sensor if own else PANELS[finding.code])(axes, finding, sources)
        lines = title.replace(" of ‘", " of\n‘") if len(title) > 78 // columns else title
        axes.set_title("\n".join(style.shorten(line, 28) for line in lines.split("\n")), size=7)
        axes.tick_params(labelsize=7)
        axes.yaxis.label.set_size(7)
        axes.xaxis.label.set_size(7)
    for axes in grid.flat[len(findings) :]:
        axes.remove()
    return figure


def _unusable(sources: Sources, days: np.ndarray) -> np.ndarray:
    """Which of ``days`` have no power, or mostly rows of a dead or stuck sensor."""
    unusable = ~(sources.account.daily["days"].reindex(days) > 0.1).to_numpy()
    if sources.prepared:
        removed = sources.prepared.frame["removed"]
        faulty = removed.isin(["dead_sensor", "stuck"]).groupby(day_numbers(removed.index)).mean()
        unusable = unusable | (faulty.reindex(days) > 0.2).to_numpy()
    for first, last, _ in sources.record.hidden:
        unusable = unusable | (days >= first) & (days <= last)
    return unusable


def timeline(sources: Sources, changes: Sequence[tuple[str | None, int]]) -> Figure:
    """Delivered and expected energy, above a row of episodes for the plant and for each inverter.

    ``changes`` are the lasting ones, as (inverter, day number); "" stands for the data.
    """
    account, inverters = sources.account, sources.account.inverters
    names = list(inverters.energy.index) if inverters else []
    if inverters and len(names) > MOST_ROWS:
        names = list(inverters.lost.sum().nlargest(MOST_ROWS).index)
    rows: list[str | None] = [None, *names, ""]
    height = 0.15 + 0.15 * len(rows)
    figure, (top, below) = style.panels(
        2, 1, 2.2 + height, sharex=True, height_ratios=[1.5, height]
    )
    daily = account.daily.set_axis(dated(account.daily["days"]).index)
    unit, rule = ("month", "MS") if len(daily) > 120 else ("day", "D")
    sums = daily[["expected", "delivered"]].resample(rule).sum() / 1000
    edges = dates.date2num(pd.date_range(sums.index[0], periods=len(sums) + 1, freq=rule))
    top.stairs(sums["delivered"], edges, fill=True, color=SKY, alpha=0.45, label="Delivered")
    top.stairs(sums["expected"], edges, color=INK, lw=0.8, label="Expected when new")
    top.set(ylabel=f"Energy (kWh/{unit})", xlim=edges[[0, -1]])
    top.xaxis_date()
    days = np.arange(account.daily.index[0], account.daily.index[-1] + 1)

    def bars(spans: list[tuple[int, int, int]], label: str, colour: str) -> None:
        if spans:
            row, first, last = np.array(spans).T
            # A single day stays visible in a long record.
            ends = np.maximum(last + 1, first + len(days) / 500)
            below.hlines(row, first, ends, colour, lw=6, label=label)

    bars([(len(rows) - 1, days[a], days[b - 1]) for a, b in runs(_unusable(sources, days))],
         "No usable data", GREY)  # fmt: skip
    episodes = [e for e, _ in episodes_with_energy(account) if e.inverter in rows]
    for cause, (label, colour) in _PERIODS.items():
        own = [e for e in episodes if e.cause == cause]
        bars([(rows.index(e.inverter), e.first, e.last) for e in own], label, colour)
    if marks := [(day, rows.index(name)) for name, day in changes if name in rows]:
        below.plot(*np.array(marks).T, "D", color=AMBER, mec=INK, mew=0.5, ms=4, label="Change")
    whole = "Whole plant" if names else "System"
    style.name_rows(below, [whole, *(style.shorten(name, 20) for name in names), "Data"])
    style.legend(figure)
    return figure
