"""Each inverter's rate, and those that degrade faster than their neighbours."""

import pandas as pd

from pvdeg_lib.methods._method import POWER, Assumptions, Method, Need
from pvdeg_lib.methods._rate_source import own_headline
from pvdeg_lib.plant.inverters import Inverters
from pvdeg_lib.plant.ranking import rank
from pvdeg_lib.plant.record import clean_record, plant_of
from pvdeg_lib.readers.dataset import Dataset
from pvdeg_lib.results import Finding, MethodResult, Rate
from pvdeg_lib.robust import Z95
from pvdeg_lib.trend.reading import MIN_STEP
from pvdeg_lib.wording import count, interval_text, some_of

EVIDENCE = "Output relative to the other inverters falls steadily."


def compared(data: Dataset) -> Inverters:
    """Each inverter's daily output over its neighbours', with the model fitted to it."""
    found = plant_of(data).inverters
    assert found is not None
    return found


def plant_rate(data: Dataset) -> Rate | None:
    """The plant's headline, if it has one."""
    found = own_headline(data)
    return found[1].rates[0] if found else None


def _lasting_falls(found: Inverters) -> pd.Series:
    """How far each inverter's own permanent drops have lowered it by its end [%]; 0 if hardly."""
    falls = 100 - 100 * pd.Series(found.lasting)
    return falls.where(falls > 100 * MIN_STEP, 0)


def rate_table(ranked: pd.DataFrame, found: Inverters) -> pd.DataFrame:
    """The ranking, with headings for a reader."""
    lost = found.lost.sum()
    table = pd.DataFrame(index=ranked.index.rename("Inverter"))
    if "rate" in ranked:
        table["Rate (%/yr)"] = ranked["rate"]
        table["95 % interval"] = [
            interval_text(ends) for ends in ranked[["low", "high"]].values.tolist()
        ]
    table["Against the others (%/yr)"] = ranked["apart"]
    table["± (%/yr)"] = Z95 * ranked["error"]
    table["Clearly faster"] = ranked["named"].map({True: "yes", False: ""})
    if (falls := _lasting_falls(found)).any():
        table["Permanent drop (%)"] = falls.where(falls > 0)
    table["Lost to own faults (%)"] = 100 * lost / (lost + found.energy)
    return table


def assumptions(ranked: pd.DataFrame, found: Inverters) -> Assumptions:
    """Each assumption, whether the data meets it, and the evidence."""
    return [
        (
            "Most neighbours are healthy.",
            None if len(ranked) < 3 else bool(ranked["named"].mean() < 1 / 3),
            "Of two inverters, either may be the faulty one."
            if len(ranked) < 3
            else f"{ranked['named'].sum()} of {len(ranked):,} degrade faster.",
        ),
        (
            "Every inverter has two years of output.",
            len(ranked) == len(found.energy),
            f"{len(ranked):,} of {len(found.energy):,} have two years.",
        ),
    ]


def conclude(ranked: pd.DataFrame, found: Inverters) -> MethodResult:
    """The result: a rate for each inverter, the fastest loss first."""
    named = ranked[ranked["named"]]
    told = [f"‘{name}’ loses {-apart:.2f} %/yr more" for name, apart in named["apart"].items()]
    verdict = "None clearly degrades faster than the others."
    if told:
        verb = "degrades" if len(told) == 1 else "degrade"
        verdict = (
            f"{count(len(told), 'inverter')} {verb} faster than the others: {some_of(told, 3)}."
        )
    # The difference grows evenly, so its mean is half that at the end.
    behind = (found.energy[named.index] * -named["apart"] * named["years"]).sum() / 2 / 100 / 1000
    rates, summary = [], f"{count(len(ranked), 'inverter')} were compared."
    if "rate" in ranked:
        rates = [Rate(str(r.Index), r.rate, (r.low, r.high)) for r in ranked.itertuples()]
        span = interval_text((ranked["rate"].min(), ranked["rate"].max()))
        summary = (
            f"The degradation rates of {count(len(ranked), 'inverter')} range from {span} %/yr."
        )
    summary, falls = f"{summary} {verdict}", _lasting_falls(found).sort_values(ascending=False)
    if fallen := [f"{size:.0f} % at ‘{name}’" for name, size in falls[falls > 0].items()]:
        summary += f" The rates do not include permanent drops: {some_of(fallen, 3)}."
    return MethodResult(
        summary=summary,
        rates=tuple(rates),
        values={
            "faster": list(named.index),
            "against_others": ranked["apart"].to_dict(),
            "lasting_fall_percent": falls.to_dict(),
            "energy_percent": ranked["share"].to_dict(),
            "without_rate": [name for name in found.energy.index if name not in ranked.index],
        },
        findings=(Finding("fast_inverter", verdict, energy_kwh=behind, evidence=EVIDENCE),)
        if told
        else (),
    )


def run(data: Dataset) -> MethodResult:
    found = compared(data)
    return conclude(rank(found, plant_rate(data)), found)


def _several(data: Dataset) -> bool:
    table = data.tables.get("timeseries")
    return bool(table and {"pac", "pdc"} & table.parts.keys())


METHOD = Method(
    "Inverters",
    9,
    (*POWER, Need("the output of several inverters", _several)),
    run,
    clean_record,
    since="1.1.0",
)
