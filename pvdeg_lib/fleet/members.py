"""Each member of a fleet, through the checks that a single system gets."""

from collections import defaultdict
from collections.abc import Iterator

import pandas as pd

from pvdeg_lib.errors import Skip
from pvdeg_lib.plant.logged import what_was_logged
from pvdeg_lib.quality.cleaning import clean
from pvdeg_lib.quality.stuck import stuck_power
from pvdeg_lib.readers.dataset import Dataset, Table
from pvdeg_lib.results import Finding
from pvdeg_lib.timeline import FINE_HOURS
from pvdeg_lib.wording import some_of


def _told(found: dict[str, list[tuple[str, str]]]) -> Iterator[Finding]:
    for code, members in found.items():
        (name, message), *others = members
        also = f" Likewise {some_of([f'‘{other}’' for other, _ in others])}." if others else ""
        yield Finding(code, f"Member ‘{name}’: {message.replace('pac is', 'output is')}{also}")


def clean_members(data: Dataset) -> tuple[pd.DataFrame, tuple[Finding, ...]]:
    """The ``fleet`` table without impossible or stuck values, in one unit and on a true clock."""
    table, switches = data.tables["fleet"], data.system.corrections
    parts, found = [], defaultdict(list)
    for name, rows in table.frame.dropna(subset="energy").groupby("member", observed=True):
        own = rows[["hours"]].assign(pac=rows["energy"] / rows["hours"])
        pdc0 = data.system.fleet.pdc0.get(name) if data.system.fleet else None
        system = data.system.model_copy(
            update={
                "exclude": (),
                "events": (),
                "array": data.system.array.model_copy(update={"pdc0": pdc0}),
            }
        )
        try:
            alone = Dataset(system, {"timeseries": Table(own, zone_known=table.zone_known)})
            logged = what_was_logged(alone, switches)
            cleaned = clean(logged.table, "pac", logged.unit_changes, system, switches)
        except Skip:
            parts.append(rows)
            continue
        frame, findings = cleaned.frame, list(cleaned.findings)
        if wrong := logged.impossible["pac"]:
            findings.append(Finding("sentinels", f"{wrong:,} impossible values were left out."))
        stuck = stuck_power(frame["power"]) & (frame["hours"] <= FINE_HOURS).to_numpy()
        if switches.stuck and stuck.any():
            frame = frame[~stuck]
            findings.append(Finding("stuck", f"{stuck.sum():,} stuck values were left out."))
        for finding in findings:
            found[finding.code].append((str(name), finding.message))
        parts.append(frame[["hours"]].assign(member=name, energy=frame["power"] * frame["hours"]))
    return pd.concat(parts).sort_index(kind="stable"), tuple(_told(found))
