"""Accuracy and speed on simulated plants (docs/plants.md).

python benchmarks/plants.py [SCENARIO...] [--first SEED] [--count N]
python benchmarks/plants.py --speed INVERTERS [--rdtools]
"""

import argparse
import os
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import numpy as np
import pandas as pd
from accuracy_simulator import REAL, weather

from pvdeg_lib import rates
from pvdeg_lib.simulate.plant import BIFACIALITY, TILT, plant, simulated_sky

EIGHT = {"pac": "Inverter *", "poa_global": "POA *", "temp_module": "temp_module"}
ONE = {"pac": "meter", "poa_global": "POA 3", "temp_module": "temp_module"}
HORIZONTAL = {"pac": "meter", "ghi": "ghi", "temp_air": "temp_air", "wind_speed": "wind_speed"}
SCENARIOS = {
    "eight": ({"faults": ("outages", "sensors", "fast")}, EIGHT),
    "healthy": ({"faults": ("outages",)}, EIGHT),
    "horizontal": ({}, HORIZONTAL),
    "curtailed": ({"faults": ("curtailment",)}, ONE),
    "set_point": ({"faults": ("curtailment",)}, ONE | {"power_limit": "power_limit"}),
    "tracker": ({"tracker": True, "faults": ("stow",)}, ONE),
    "stalling": ({"tracker": True, "faults": ("stow", "stalling")}, ONE),
    "bifacial": ({"bifacial": True}, ONE | {"poa_rear": "poa_rear"}),
    "no_rear": ({"bifacial": True}, ONE),
}


def one(scenario, seed):
    built, columns = SCENARIOS[scenario]
    rng = np.random.default_rng(seed)
    sky, site = weather(rng, int(365.25 * rng.uniform(4, 8)), REAL.is_dir())
    made = plant(sky, seed=seed, **built)
    array = (
        {"tracker": True} if "tracker" in built else {"surface_tilt": TILT, "surface_azimuth": 180}
    )
    array |= {"bifaciality": BIFACIALITY} if "bifacial" in built else {}
    record = {"path": made.frame, "label": "instant", "columns": columns}
    system = {"site": site, "array": array | {"gamma_pdc": -0.004}, "timeseries": record}
    found = rates(system, methods=["headline", "inverters"])
    assert not found.failed, found.failed
    (low, high), each = found.headline.interval, found.methods["inverters"]
    held = [r.interval[0] <= made.rates[r.label] <= r.interval[1] for r in each.rates]
    named = each.values.get("faster", [])
    return {
        "error": abs(found.headline.rate - made.rate),
        "bias": found.headline.rate - made.rate,
        "covered": low <= made.rate <= high,
        "half_width": (high - low) / 2,
        "inverters_covered": np.mean(held) if held else np.nan,
        "first_named": "Inverter 1" in named,
        "others_named": len(set(named) - {"Inverter 1"}),
        "codes": sorted({finding.code for finding in found.findings}),
    }


def speed(inverters, with_rdtools):
    """Five years at 5 minutes, from a Parquet file. RdTools is timed on one inverter."""
    made = plant(simulated_sky(5, 5), inverters, ("outages", "sensors"))
    with tempfile.TemporaryDirectory() as folder:
        made.frame.to_parquet(Path(folder, "plant.parquet"))
        file = Path(folder, "plant.yaml")
        file.write_text(f"timeseries: {{path: plant.parquet, label: instant, columns: {EIGHT}}}")
        code = (
            "import sys, pvdeg_lib; pvdeg_lib.rates(sys.argv[1], methods=['headline', "
            "'inverters']);"
            "print(next(x for x in open('/proc/self/status') if 'VmHWM' in x))"
        )
        subprocess.run([sys.executable, "-c", code, file], check=True)
    used = resource.getrusage(resource.RUSAGE_CHILDREN)
    print(f"{inverters} inverters: {used.ru_utime + used.ru_stime:.1f} s of CPU")
    if with_rdtools:
        import rdtools

        frame, start = made.frame.asfreq("5min").astype(float), time.process_time()
        analysis = rdtools.TrendAnalysis(
            frame["Inverter 1"],
            poa_global=frame["POA 3"],
            temperature_cell=frame["temp_module"],
            gamma_pdc=-0.004,
        )
        analysis.sensor_analysis()
        print(f"RdTools, one inverter: {time.process_time() - start:.1f} s of CPU")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("scenarios", nargs="*", default=SCENARIOS)
    parser.add_argument("--first", type=int, default=1000)
    parser.add_argument("--count", type=int, default=20)
    parser.add_argument("--speed", type=int)
    parser.add_argument("--rdtools", action="store_true")
    given = parser.parse_args()
    if given.speed:
        speed(given.speed, given.rdtools)
    for name in [] if given.speed else given.scenarios:
        rows = pd.DataFrame([one(name, given.first + n) for n in range(given.count)])
        codes = rows.pop("codes").explode().value_counts().to_dict()
        print(name, rows.mean().dropna().round(3).to_dict(), codes, flush=True)
