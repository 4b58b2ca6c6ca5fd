"""The headline on other people's tests of a rate, and false findings on real plants.

    python benchmarks/known.py [skomedal] [iea] [finland] [eia]

It needs ../shared/data. The tables are printed as Markdown.
"""

import os
import sys
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import numpy as np
import pandas as pd
from accuracy import scores, show

import pvdeg_lib

DATA = Path(__file__).parents[2] / "shared/data"
FINLAND = {
    "helsinki": -0.86, "kuopio": -0.54, "sodankyla20": -1.12, "sodankyla90": -1.47,
    "turku_south": -2.56,
}  # fmt: skip
"""Its authors' estimates [%/yr]."""


def headline(system) -> dict:
    results = pvdeg_lib.rates(system, methods=["headline"])
    row = {"codes": sorted({finding.code for finding in results.findings})}
    found = results.headline
    return row | (
        {"rate": found.rate, "low": found.interval[0], "high": found.interval[1]} if found else {}
    )


def skomedal_systems():
    """The scenario, the system and the true soiling ratio of each simulated series."""
    for file in sorted((DATA / "known/skomedal").glob("*.csv.gz")):
        table = pd.read_csv(file, index_col="date", parse_dates=True)
        for name in table.filter(like="energy_"):
            frame = table[[name, "insolation"]].set_axis(["energy", "poa_global"], axis=1)
            block = {"path": frame, "units": {"energy": "Wh", "poa_global": "Wh/m2"}}
            truth = np.average(
                table[name.replace("energy", "soiling")], weights=table["insolation"]
            )
            yield file.name.split(".")[0], {"array": {"pdc0": 1000}, "timeseries": block}, truth


def skomedal(pool) -> None:
    names, systems, _ = zip(*skomedal_systems(), strict=True)
    cases = pd.DataFrame(pool.map(headline, systems)).assign(scenario=names, truth=-0.5)
    show(scores(cases), "Skomedal and Deceglie")
    print("\nFindings:", cases["codes"].explode().value_counts().to_dict())


def listed(title: str, systems: dict, pool) -> None:
    rows = pd.DataFrame(pool.map(headline, systems.values()), list(systems))
    show(rows.assign(codes=rows["codes"].map(", ".join))[["rate", "low", "high", "codes"]], title)


def iea(pool) -> None:
    files = sorted((DATA / "known/iea").glob("*.yaml"))
    alone = {
        f"{file.stem}, no sensor": {
            "timeseries": pvdeg_lib.read_data(file)["timeseries"][["pdc", "hours"]]
        }
        for file in files
    }
    listed("IEA PVPS Task 13", {file.stem: file for file in files} | alone, pool)


def finland(pool) -> None:
    files = {
        f"{name} ({rate})": DATA / f"known/finland/{name}.yaml" for name, rate in FINLAND.items()
    }
    listed("Finland (its authors' rate)", files, pool)


def eia(pool) -> None:
    """Monthly output of the largest US plants, whose rates nobody knows."""
    plants = pd.read_csv(DATA / "plants/eia_plants.csv").nlargest(91, "mw_ac")
    table = pd.read_csv(
        DATA / "plants/eia_generation_mwh.csv.gz", index_col="month", parse_dates=True
    )
    frames = [table[f"p{number}"].dropna().to_frame("energy") for number in plants["plant_id"]]
    systems = [{"timeseries": {"path": frame, "units": {"energy": "MWh"}}} for frame in frames]
    cases = pd.DataFrame(pool.map(headline, systems))
    print(f"\n{cases['rate'].count()} of {len(cases)} plants have a rate. Its deciles 1, 5 and 9:")
    print(cases["rate"].quantile([0.1, 0.5, 0.9]).round(2).tolist())
    print("Findings:", cases["codes"].explode().value_counts().to_dict())


if __name__ == "__main__":
    with ProcessPoolExecutor() as workers:
        for one in (skomedal, iea, finland, eia):
            if one.__name__ in (sys.argv[1:] or [one.__name__]):
                one(workers)
