"""The site's climate zone, and the thermal cycling of its cells (nrel_talk)."""

from dataclasses import asdict, dataclass

import pandas as pd

from pvdeg_lib.errors import Skip
from pvdeg_lib.lifetime import koppen
from pvdeg_lib.lifetime.cycling import REVERSAL, Cycling, cycling, reference_climates, yearly_cycles
from pvdeg_lib.lifetime.weather import Temperatures, from_record, from_weather, record_has_cells
from pvdeg_lib.methods._method import Assumptions, Method, Need
from pvdeg_lib.readers.dataset import Dataset, once
from pvdeg_lib.results import MethodResult
from pvdeg_lib.wording import count, listing, number, sentence

FEW_CROSSINGS = 10
"""With fewer a year, the damage follows a handful of hours, and test cycles compare better."""
WHOLE_DAY_HOURS = 22
"""A day of this many hours includes its coolest."""
ALIKE = 1.02
"""A site within this factor of a reference, which may be itself, is not called harsher."""
HEADINGS = {
    "zone": "Zone",
    "daily_range": "Daily range (K)",
    "daily_maximum": "Daily maximum (°C)",
    "crossings": f"Crossings of {REVERSAL} °C",
    "cycles": "Rainflow cycles",
    "chamber_cycles": "Equivalent test cycles",
    "damage": "Damage (kPa)",
}


@dataclass(frozen=True)
class Record:
    """One source of cell temperature, its rainflow cycles and its average year."""

    name: str
    cells: Temperatures
    cycles: pd.DataFrame
    year: Cycling


@dataclass(frozen=True)
class Exposure:
    """The ``zones``, the site's own first, and its ``records``, or why they ``lack``."""

    zones: tuple[str, ...]
    records: tuple[Record, ...]
    lack: str

    @property
    def zone(self) -> str | None:
        return self.zones[0] if self.zones else None


def site_zones(data: Dataset) -> tuple[str, ...]:
    """The zones at and around the site, or else at the place of its weather file."""
    if stated := data.system.options.climate.zone:
        return (stated,)
    place = data.system.site.model_dump()
    if not data.system.site.located:
        if "weather" not in data.tables:
            return ()
        place = dict(data.tables["weather"].facts)
    if zones := koppen.nearby_zones(place["latitude"], place["longitude"]):
        return tuple(zones)
    raise Skip(
        "the site’s coordinates lie in the ocean: check their signs (south and west are "
        "negative), or on a small island set options.climate.zone",
        "site",
    )


def _record(name: str, cells: Temperatures) -> Record:
    cycles = yearly_cycles(cells)
    return Record(name, cells, cycles, cycling(cells, cycles))


@once
def exposure(data: Dataset) -> Exposure:
    """The zone, and the cycling by the system's own temperatures and by its weather file."""
    zones, records = site_zones(data), []
    lack = "thermal cycling needs the system’s temperatures or a weather file"
    try:
        if record_has_cells(data):
            records.append(_record("This system", from_record(data)))
    except Skip as skip:
        lack = skip.reason
    if weather := data.tables.get("weather"):
        array = data.system.array
        cells = from_weather(weather, array.surface_tilt, array.surface_azimuth)
        records.append(_record("This site (weather file)", cells))
    if not zones and not records:
        raise Skip(lack)
    return Exposure(zones, tuple(records), "" if records else lack)


def zone_text(found: Exposure) -> str:
    """The zone and its neighbours, in a sentence."""
    if not found.zone:
        return "The site has no coordinates, so its climate zone is unknown."
    text = f"The site lies in the Köppen-Geiger zone {found.zone} ({koppen.describe(found.zone)})"
    others = listing(found.zones[1:])
    return f"{text}, within 15 km of {others}." if others else f"{text}."


def comparison(found: Exposure) -> pd.DataFrame:
    """This site's average year, and those of the reference climates."""
    ours = {r.name: {"zone": found.zone, **asdict(r.year)} for r in found.records}
    table = pd.concat([pd.DataFrame.from_dict(ours, orient="index"), reference_climates()])
    return table[list(HEADINGS)].rename(columns=HEADINGS).rename_axis("Place")


def references_text() -> str:
    """Where the reference climates come from, in two sentences."""
    data = reference_climates()["data"]
    typical = data.str.startswith("TMY")
    cities = [listing([p.partition(",")[0] for p in data.index[m]]) for m in (typical, ~typical)]
    return (
        f"{cities[0]} are NREL’s typical meteorological years, modelled for an open rack at "
        "latitude tilt. "
        f"{cities[1]} are NREL’s PVDAQ systems, as they are mounted."
    )


def assumptions(found: Exposure) -> Assumptions:
    """What the damage assumes, whether the temperatures meet it, and the evidence."""
    main = found.records[0]
    days = main.cells.days
    hours = days["count"].median()
    return [
        (
            "Cell temperature is measured.",
            main.cells.measured,
            f"It comes from {main.cells.origin}"
            + (
                "."
                if main.cells.measured
                else ", for an open rack. Modules close to a roof are hotter."
            ),
        ),
        (
            "The nights are recorded.",
            bool(hours >= WHOLE_DAY_HOURS),
            f"There are {count(len(days), 'usable day')}, typically of {hours:.0f} hours.",
        ),
        (
            f"Cell temperature often crosses {REVERSAL} °C.",
            main.year.crossings >= FEW_CROSSINGS,
            f"It does so {main.year.crossings:.0f} times a year. Without crossings the damage "
            "formula gives zero, and only the equivalent test cycles can be compared.",
        ),
    ]


def conclude(found: Exposure) -> MethodResult:
    """The zone, and the cycling's rank among the reference climates."""
    values: dict[str, object] = {"koppen_zone": found.zone}
    where = f"The climate is {found.zone} ({koppen.describe(found.zone)})" if found.zone else ""
    if not found.records:
        return MethodResult(summary=f"{where}; {found.lack}.", values=values)
    year, references = found.records[0].year, reference_climates()
    if year.crossings >= FEW_CROSSINGS:
        column = "damage"
        text = f"causes {number(year.damage)} kPa of solder damage a year"
    else:
        column = "chamber_cycles"
        text = f"is equivalent to {number(year.chamber_cycles)} test cycles a year"
    milder = int((references[column] * ALIKE < getattr(year, column)).sum())
    some = "all" if milder == len(references) else f"{milder} of the"
    rank = f"more than in {some} {len(references)} reference climates"
    if not milder:
        rank = f"no more than in any of the {len(references)} reference climates"
    summary = ", and ".join(filter(None, (where, f"thermal cycling {text}, {rank}")))
    return MethodResult(summary=sentence(summary), values=values | asdict(year))


def run(data: Dataset) -> MethodResult:
    return conclude(exposure(data))


_PLACE = Need(
    "the site’s coordinates, temperatures or a 'weather' block",
    lambda data: data.system.site.located or "weather" in data.tables or record_has_cells(data),
)
METHOD = Method("Climate", 85, (_PLACE,), run, settings=("options.climate.zone",))
