"""How close power_only comes to the truth.

python benchmarks/power_only.py [RECORDS_PER_CASE] [FIRST_SEED]   on simulated records
python benchmarks/power_only.py SYSTEM.yaml...                    against each system's sensor
"""

import sys
from dataclasses import replace
from functools import cache

import numpy as np

from pvdeg_lib.analysis import run_method
from pvdeg_lib.readers.dataset import Dataset, read_dataset
from pvdeg_lib.simulate import yard as simulate
from pvdeg_lib.simulate.record import dataset
from pvdeg_lib.system import load_system
from pvdeg_lib.wording import interval_text, number

CASES = [
    # years, cloudiness, haze, interval, reference, fault
    (2.1, 0.3, 0.01, "hourly", False, None),
    (3, 0.3, 0.01, "hourly", False, None),
    (5, 0.3, 0.01, "hourly", False, None),
    (10, 0.3, 0.01, "hourly", False, None),
    (5, 0.3, 0.01, "daily", False, None),
    (5, 0.3, 0.01, "monthly", False, None),
    (5, 0.3, 0.01, "daily", True, None),
    (5, 0.3, 0.01, "monthly", True, None),
    (5, 0.6, 0.01, "daily", False, None),
    (5, 0.3, 0.02, "hourly", False, None),
    *((5, 0.3, 0.01, "hourly", False, fault) for fault in simulate.FAULTS),
]


@cache
def sky(cloudiness, haze, seed):
    return simulate.varied_weather(10, seed, cloudiness, haze)[
        ["poa_global", "ghi", "temp_air", "hours"]
    ]


def trial(years, cloudiness, haze, interval, reference, fault, seed):
    """The error, whether the interval holds the truth, and its half-width."""
    weather = sky(cloudiness, haze, seed).iloc[: int(years * 8766)]
    planted = -np.random.default_rng(seed).uniform(0, 2)
    record = simulate.home(weather, planted, seed=seed)
    if fault:
        record = simulate.with_fault(record, fault, seed)
    if interval != "hourly":
        record = simulate.totals(record, interval[0].upper())
    tables = {"timeseries": record}
    if reference:
        tables["reference_irradiance"] = simulate.station(weather, seed)
    found = run_method("power_only", dataset(tables)).rates[0]
    low, high = found.interval
    return found.rate - planted, low <= planted <= high, (high - low) / 2


def simulated(records=40, first=1000):
    print("| Years | Record | Bias | Mean absolute error | Coverage | Half-width |")
    print("| --- " * 6 + "|")
    for case in CASES:
        years, cloudiness, haze, interval, reference, fault = case
        error, held, half = np.array([trial(*case, first + n) for n in range(records)]).T
        notes = {
            "reference": reference,
            "cloudy site": cloudiness > 0.3,
            "double haze": haze > 0.01,
        }
        record = ", ".join([interval, *(n for n, has in (notes | {fault: fault}).items() if has)])
        print(
            f"| {years:.0f} | {record} | {number(error.mean(), '+.2f')} "
            f"| {np.abs(error).mean():.2f} | {100 * held.mean():.0f} % | {half.mean():.2f} |",
            flush=True,
        )


def cell(result):
    if not result.rates:
        return result.status
    return f"{number(result.rates[0].rate, '+.2f')} ({interval_text(result.rates[0].interval)})"


def measured(files):
    print("| System | With its sensor | Reference irradiance | Hourly power | Daily energy |")
    print("| --- " * 5 + "|")
    for file in files:
        data = read_dataset(load_system(file))
        table = data.tables["timeseries"]
        power = table.frame.filter(["pac", "pdc", "hours"])
        alone = {"timeseries": replace(table, frame=power)}
        daily = {"timeseries": replace(table, frame=simulate.totals(power.fillna(0), "D"))}
        cells = [cell(run_method("headline", data))] + [
            cell(run_method("power_only", Dataset(data.system, tables)))
            for tables in ({**data.tables, **alone}, alone, daily)
        ]
        if "reference_irradiance" not in data.tables:
            cells[1] = "none given"
        print(f"| {data.system.name} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    if all(argument.isdigit() for argument in sys.argv[1:]):
        simulated(*map(int, sys.argv[1:]))
    else:
        measured(sys.argv[1:])
