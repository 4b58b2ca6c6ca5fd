"""Findings with their evidence, so that a reader can agree with each, or overrule it."""

import json
from datetime import date

import pandas as pd

from pvdeg_lib.causes.usual import reported_shifts
from pvdeg_lib.errors import Skip
from pvdeg_lib.methods import losses
from pvdeg_lib.methods.data_quality import with_sensor
from pvdeg_lib.plant.record import clean_record
from pvdeg_lib.plots import evidence as plots
from pvdeg_lib.readers.dataset import Dataset
from pvdeg_lib.report import advice, page
from pvdeg_lib.results import Finding
from pvdeg_lib.system.sensor import Corrections
from pvdeg_lib.timeline import to_date, to_day

MOST_PANELS = 12
"""In one figure, which must fit a page."""


def _sources(data: Dataset) -> plots.Sources:
    prepared = with_sensor(data) if losses.has_sensor(data) else None
    return plots.Sources(
        data.tables["timeseries"], clean_record(data), prepared, losses.account_of(data)
    )


def overruling(finding: Finding, sources: plots.Sources) -> tuple[str, str]:
    """A case in which a finding would be wrong, and the line of the system file for that case."""
    episode = plots.largest_episode(finding, sources.account)
    name = episode.inverter if episode else finding.inverter
    start, end = finding.start, finding.end
    if episode:
        start, end = str(to_date(episode.first)), str(to_date(episode.last))

    def event(kind: str, period: bool = True) -> str:
        until = f", end: {end}" if period else ""
        own = f", inverter: {json.dumps(name, ensure_ascii=False)}" if name else ""
        return f"events: [{{date: {start}{until}, kind: {kind}{own}}}]"

    exclude = f"exclude: [{{start: {start}, end: {end}}}]"
    if finding.code == "outage" and episode:
        if not name:
            return "only the logger failed", exclude
        if episode.depth > 97 and episode.last == sources.account.daily.index[-1]:
            return "it was removed", event("retired", period=False)
        return "it was curtailed", event("curtailment")
    if finding.code in ("underperformance", "snow") and episode:
        return "it was an outage", event("outage")
    if finding.code == "underperformance":
        return "they have fewer modules", ""
    if finding.code == "plant_change":
        return "you know its date", event("plant_change", period=False)
    if finding.code == "data_shift" and finding.energy_kwh:
        return "the meter was changed", event("meter", period=False)
    if any(f"‘{fault.name}’" in finding.message for fault in sources.record.plant.faults):
        return "this sensor is the correct one", "Name only this one in timeseries.columns."
    if finding.code == "sensor_drift":
        return "the sensor is calibrated regularly", "sensor: {calibrated: true}"
    if finding.code in Corrections.model_fields:
        return "you want no correction", f"corrections: {{{finding.code}: false}}"
    return "those days should not be used", exclude


def show(data: Dataset, of_the_plant: bool) -> None:
    """Plot the findings about the plant, or those about its data, and say how to overrule each."""
    try:
        sources = _sources(data)
    except Skip:
        return
    found = [
        finding
        for finding in losses.findings(data)
        if finding.code in plots.PANELS
        and advice.of_the_plant(finding) == of_the_plant
        and (finding.start or finding.code == "bad_sensor")
    ]
    if not found:
        return
    titles = [f"{n}. {advice.title(finding)}" for n, finding in enumerate(found, 1)]
    for first in range(0, len(found), MOST_PANELS):
        some = slice(first, first + MOST_PANELS)
        page.figure(
            plots.evidence(found[some], titles[some], sources),
            "The data behind each finding. An orange band or line marks the period or date that "
            "was found. Of several periods, the largest is shown.",
        )
    rows = [
        (title, finding.evidence or "", *overruling(finding, sources))
        for title, finding in zip(titles, found, strict=True)
    ]
    page.table(
        pd.DataFrame(
            rows, columns=["Finding", "Evidence", "Change it if", "Line for the system file"]
        ),
        "evidence",
        "Each finding’s evidence. If you know better, the last column is what to add to the file "
        "of settings from which this report was made.",
    )


def timeline(data: Dataset) -> None:
    """Plot output against expected output, with every change, episode and unusable period."""
    sources = _sources(data)
    account, changes = sources.account, []
    for finding in losses.findings(data):
        if finding.start and finding.code in ("plant_change", "units", "clock", "bad_sensor"):
            where = finding.inverter if finding.code == "plant_change" else ""
            changes.append((where, to_day(date.fromisoformat(finding.start))))
    for shift in reported_shifts(account.fit, data.system.events)[0] if account.fit else ():
        changes.append(("" if shift.cause in ("sensor", "meter") else None, shift.day))
    if account.inverters:
        changes += [(name, day) for name, day, _ in account.inverters.steps]
    changes += [(e.inverter, e.first) for e in account.episodes if e.cause == "steps"]
    page.figure(
        plots.timeline(sources, changes),
        "Delivered and expected energy over the days with data. Below are the periods of low "
        "output, the lasting changes, and the periods without usable data.",
    )
