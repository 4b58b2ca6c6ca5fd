"""What a visual and infrared inspection found, beside the rates of the same parts (davis 3.3)."""

from collections.abc import Collection, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from math import comb

import pandas as pd

from pvdeg_lib.errors import Skip, suggest
from pvdeg_lib.fleet.defects import SIGNIFICANCE, Observations, compare_defects, read_observations
from pvdeg_lib.methods import get_method, method_names
from pvdeg_lib.methods._method import Assumptions, Method, block
from pvdeg_lib.readers.dataset import Dataset, once
from pvdeg_lib.results import Finding, MethodResult, Rate
from pvdeg_lib.wording import count, interval_text, listing, number, some_of

PART_METHODS = ("inverters", "relative_yield", "time_to_failure", "field_iv")
"""The methods that label rates with the names of a system's parts."""
NONE_FOUND = "none found"


@dataclass(frozen=True)
class Inspected:
    """The observations, and the inspected parts' ``rates`` [%/yr] by method and then by part.

    ``labels`` are those of all rates that the parts were sought among.
    """

    observations: Observations
    rates: Mapping[str, Mapping[str, Rate]]
    labels: tuple[str, ...]


def part_rates(data: Dataset) -> dict[str, tuple[Rate, ...]]:
    """The rates of each of ``PART_METHODS`` that the system's data supports."""
    found = {}
    for name in PART_METHODS:
        if name in method_names() and not (method := get_method(name)).unmet(data):
            with suppress(Skip):
                found[name] = method.run(data).rates
    return found


def _of_parts(rates: Collection[Rate], parts: Collection[str]) -> dict[str, Rate]:
    """Each part's rate: that with its very name, or else with its name in another case."""
    by_name = {r.label.casefold(): r for r in rates} | {r.label: r for r in rates}
    found = {part: by_name.get(part) or by_name.get(part.casefold()) for part in parts}
    return {part: rate for part, rate in found.items() if rate and pd.notna(rate.rate)}


@once
def prepare_inspection(data: Dataset) -> Inspected:
    """Read the observations, and look each part's name up among the other methods' rates."""
    observations, rates = read_observations(data), part_rates(data)
    matched = {name: _of_parts(some, observations.defects) for name, some in rates.items()}
    labels = tuple(rate.label for some in rates.values() for rate in some)
    return Inspected(observations, {name: some for name, some in matched.items() if some}, labels)


def _defects_first(rows: pd.DataFrame) -> pd.DataFrame:
    return rows.sort_values("defect", key=lambda defect: defect == "", kind="stable")


def observation_table(found: Inspected) -> pd.DataFrame:
    """The observations as recorded, defects first, without columns that are empty."""
    rows = _defects_first(found.observations.rows)
    table = rows[["date", "part", "technique", "defect", "note"]].assign(
        defect=rows["defect"].replace("", NONE_FOUND),
        photographs=[str(len(names) or "") for names in rows["photos"]],
    )
    return table.loc[:, (table != "").any()].rename(columns=str.capitalize)


def part_table(found: Inspected, method: str) -> pd.DataFrame:
    """Each part's rate [%/yr] by ``method`` beside its defects, fastest loss first."""
    defects = found.observations.defects
    rows = [
        (part, rate.rate, interval_text(rate.interval), "; ".join(defects[part]) or NONE_FOUND)
        for part, rate in sorted(found.rates[method].items(), key=lambda item: item[1].rate)
    ]
    return pd.DataFrame(rows, columns=["Part", "Rate (%/yr)", "95 % interval", "Defects"])


def photographs(found: Inspected) -> list[tuple[bytes, str]]:
    """Each photograph that a row names, once, as (JPEG, caption); those of defects first."""
    rows, pictures = found.observations.rows, found.observations.pictures
    captions: dict[str, str] = {}
    for row in _defects_first(rows).itertuples():
        rate = next((some[row.part] for some in found.rates.values() if row.part in some), None)
        part = f"{row.part}, {number(rate.rate, '+.2f')} %/yr" if rate else row.part
        for name in row.photos:
            about = ", ".join(filter(None, (row.technique, f"{row.date:%Y-%m-%d}", name)))
            captions.setdefault(name, f"{part}: {row.defect or NONE_FOUND} ({about}).")
    return [(pictures[name], caption) for name, caption in captions.items() if name in pictures]


def _unrated(found: Inspected) -> list[str]:
    rated = {part for some in found.rates.values() for part in some}
    return [part for part in found.observations.defects if part not in rated]


def _faster(comparisons: Mapping[str, pd.DataFrame]) -> Iterator[tuple[str, str, pd.Series]]:
    """The method, defect and comparison wherever a defect goes with a faster loss."""
    for method, table in comparisons.items():
        for defect, row in table[table["p_adjusted"] < SIGNIFICANCE].iterrows():
            yield method, str(defect), row


def _can_tell(table: pd.DataFrame) -> pd.Series:
    """For each defect, whether there are parts enough for any ranking to be significant."""
    ways = [comb(int(k + m), int(k)) for k, m in zip(table["parts"], table["others"], strict=True)]
    return pd.Series([n > max(table["p"].count(), 1) / SIGNIFICANCE for n in ways], table.index)


def _findings(found: Inspected) -> Iterator[Finding]:
    observations = found.observations
    if found.labels and (unrated := _unrated(found)):
        hint = suggest(unrated[0], found.labels, 4).replace("Choose from:", "There are rates for")
        yield Finding(
            "inspection_parts",
            f"The inspection lists {some_of(unrated)}, but no rate has such a name. {hint}",
        )
    if observations.unnamed:
        yield Finding(
            "photographs",
            f"No observation names {some_of(observations.unnamed)}, so the report "
            f"does not show {'them' if len(observations.unnamed) > 1 else 'it'}.",
        )
    if observations.rows["photos"].map(len).any() and not observations.pictures:
        yield Finding(
            "photographs",
            "The inspection names photographs. To show them, add a 'photographs' block.",
        )


def _verdict(found: Inspected, comparisons: Mapping[str, pd.DataFrame]) -> str:
    """What the rates say about the defects."""
    if not found.rates:
        return "None of the parts has a degradation rate for comparison."
    told: dict[str, str] = {}
    for _, defect, row in _faster(comparisons):
        own = f"{number(row['mean'], '+.2f')} %/yr on {count(int(row['parts']), 'part')}"
        others = f"{number(row['mean_of_others'], '+.2f')} on the other {int(row['others'])}"
        told.setdefault(defect, f"“{defect}” ({own}, against {others})")
    if told:
        return f"Faster degradation is associated with {some_of(list(told.values()), 3)}."
    part, rate = min(next(iter(found.rates.values())).items(), key=lambda item: item[1].rate)
    seen = [f"“{defect}”" for defect in found.observations.defects[part]]
    lowest = f"The lowest rate, {rate}, is that of {part}, which shows "
    lowest += f"{listing(seen) or 'no defect'}."
    if any(_can_tell(table).any() for table in comparisons.values()):
        return f"No defect is significantly associated with faster degradation. {lowest}"
    return (
        "Too few parts with and without a defect have a rate, so its effect cannot be tested. "
        f"{lowest}"
    )


def assumptions(found: Inspected, comparisons: Mapping[str, pd.DataFrame]) -> Assumptions:
    """Each assumption, whether the inspection meets it, and the evidence."""
    parts, unrated = len(found.observations.defects), len(_unrated(found))
    tested = {d for table in comparisons.values() for d, can in _can_tell(table).items() if can}
    defects = {defect for some in found.observations.defects.values() for defect in some}
    return [
        (
            "Every inspected part has a rate.",
            not unrated,
            f"Parts with a rate: {parts - unrated} of {parts}.",
        ),
        (
            "There are enough parts with and without each defect for a significance test.",
            tested == defects if defects else None,
            f"That holds for {len(tested)} of {count(len(defects), 'defect')}.",
        ),
        (
            "The parts were chosen, and inspected, without regard to their rates.",
            None,
            "A closer inspection of the worst parts would find more defects on them.",
        ),
        (
            "Infrared images were taken under load.",
            None,
            "A hot spot may not show at open circuit.",
        ),
    ]


def conclude(found: Inspected, comparisons: Mapping[str, pd.DataFrame]) -> MethodResult:
    """Each part's defects and rates, and the defects that go with a faster loss.

    ``comparisons`` holds the table of ``compare_defects`` for each method of ``found.rates``.
    """
    defects = found.observations.defects
    parts = count(len(defects), "part")
    faulty = sum(map(bool, defects.values()))
    summary = f"The inspection of {parts} found no defect."
    if faulty:
        summary = f"The inspection found defects on {faulty} of {parts}. "
        summary += _verdict(found, comparisons)
    return MethodResult(
        summary=summary,
        values={
            "defects": defects,
            "part_rates": {
                method: {part: rate.rate for part, rate in some.items()}
                for method, some in found.rates.items()
            },
            "comparisons": {name: table.to_dict("index") for name, table in comparisons.items()},
            "faster_loss": list(dict.fromkeys(defect for _, defect, _ in _faster(comparisons))),
            "photographs": len(found.observations.pictures),
        },
        findings=tuple(_findings(found)),
    )


def run(data: Dataset) -> MethodResult:
    found = prepare_inspection(data)
    comparisons = {
        method: compare_defects(
            pd.Series({part: rate.rate for part, rate in some.items()}), found.observations.defects
        )
        for method, some in found.rates.items()
    }
    return conclude(found, comparisons)


METHOD = Method(
    "Inspection",
    76,
    (block("inspection"),),
    run,
    prepare_inspection,
    lead=5,
    on_first_page=True,
    settings=("inspection.no_defect", "inspection.max_photographs"),
    since="1.1.0",
)
