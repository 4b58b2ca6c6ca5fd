"""How far the headline of a real record moves when a fault is planted in it.

    python benchmarks/real_noise.py [--first 1000] [--count 4]

It needs ../shared/data. A record's true rate is unknown, but a step, soiling or a later start
should not change it. Each seed draws the date of the steps and the days of rain. Seeds below 1000
are for tuning. The tables are printed as Markdown, in %/yr.
"""

import argparse
import sys
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
from accuracy import show
from accuracy_simulator import _soiling

from pvdeg_lib.analysis import run_method
from pvdeg_lib.readers.dataset import Dataset, read_dataset
from pvdeg_lib.system import load_system
from pvdeg_lib.timeline import day_numbers
from pvdeg_lib.trend.prepared import prepare_sensor

DATA = Path(__file__).parents[2] / "shared/data"
PVDAQ = (2, 4, 33, 34, 1278, 1289)
CUT_DAYS = 45
CUT = f"The first {CUT_DAYS} days cut off"


def records() -> dict[str, Dataset]:
    if not DATA.is_dir():
        sys.exit(f"This benchmark needs the real records in {DATA}, and that folder is absent.")
    return {str(n): read_dataset(load_system(DATA / f"systems/pvdaq_{n}.yaml")) for n in PVDAQ}


def faults(days: np.ndarray, seeds: range) -> Iterator[tuple[str, pd.Series]]:
    """Each fault as a factor on output by day number, for a record with these usable days."""
    every = pd.RangeIndex(days[0], days[-1] + 1)
    yield CUT, pd.Series(np.where(every < days[0] + CUT_DAYS, np.nan, 1), every)
    for seed in seeds:
        rng = np.random.default_rng([seed, len(every)])
        after = every >= np.quantile(days, rng.uniform(0.2, 0.8))
        yield "A rise of 5 %", pd.Series(np.where(after, 1.05, 1), every)
        yield "A fall of 7 %", pd.Series(np.where(after, 0.93, 1), every)
        yield "Soiling", pd.Series(_soiling(rng, len(every)), every)


def planted(data: Dataset, factor: pd.Series) -> Dataset:
    """The record with its output times ``factor``, and without the days on which that is NaN."""
    table = data.tables["timeseries"]
    frame = table.frame.copy()
    gain = factor.reindex(day_numbers(frame.index), method="nearest").to_numpy()
    for name in frame.columns.intersection(["pac", "pdc", "i_mp"]):
        frame[name] *= gain
    table = replace(table, frame=frame[np.isfinite(gain)])
    return Dataset(data.system, {**data.tables, "timeseries": table})


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--first", type=int, default=1000, help="the first seed")
    parser.add_argument("--count", type=int, default=4, help="seeds for each record")
    given = parser.parse_args()
    rows = []
    for name, data in records().items():
        before = run_method("headline", data).rates[0]
        print(f"PVDAQ {name}: {before}")
        days = prepare_sensor(data).ratios[0].logs.index.to_numpy()
        for fault, factor in faults(days, range(given.first, given.first + given.count)):
            after = run_method("headline", planted(data, factor)).rates[0]
            holds = after.interval[0] < before.rate < after.interval[1]
            rows.append((fault, name, abs(after.rate - before.rate), 100.0 * holds))
    cases = pd.DataFrame(rows, columns=["fault", "system", "move", "holds"])
    by_fault = cases.groupby("fault", sort=False)
    table = by_fault["move"].agg(["mean", "median", "max"]).join(by_fault["holds"].mean())
    show(table, "Planted")
    show(cases.pivot_table("move", "fault", "system", sort=False), "Mean move by system")


if __name__ == "__main__":
    main()
