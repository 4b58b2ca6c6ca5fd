"""Compute the reference climates from pvlib's typical years and the bundled PVDAQ systems."""

from dataclasses import asdict
from pathlib import Path

import pandas as pd
import pvlib

from pvdeg_lib.bundled import EXAMPLES
from pvdeg_lib.lifetime.cycling import REFERENCE_FILE
from pvdeg_lib.methods.climate import exposure
from pvdeg_lib.readers.dataset import read_dataset
from pvdeg_lib.system import System, load_system, system_from

TYPICAL_YEARS = {
    "Miami, FL": ("12839.tm2", "TMY2"),
    "Greensboro, NC": ("723170TYA.CSV", "TMY3"),
    "Sand Point, AK": ("703165TY.csv", "TMY3"),
}
SYSTEMS = {"Las Vegas, NV": 1278, "Golden, CO": 4, "Cocoa, FL": 1403}


def _row(place: str, source: str, system: System) -> dict[str, object]:
    found = exposure(read_dataset(system))
    return {"place": place, "zone": found.zone, "data": source, **asdict(found.records[0].year)}


def compute() -> pd.DataFrame:
    here = Path(pvlib.__file__).parent / "data" / "system.yaml"
    rows = [
        _row(place, kind, system_from({"weather": {"path": file}}, here))
        for place, (file, kind) in TYPICAL_YEARS.items()
    ] + [
        _row(place, f"PVDAQ {n}", load_system(EXAMPLES / f"pvdaq_{n}.yaml"))
        for place, n in SYSTEMS.items()
    ]
    return pd.DataFrame(rows).set_index("place").sort_values("damage", ascending=False)


if __name__ == "__main__":
    compute().to_csv(REFERENCE_FILE, float_format="%.4g", lineterminator="\n")
