"""Our year-on-year rate beside that of RdTools, on the same daily values.

Usage: python benchmarks/year_on_year_rdtools.py PYTHON_WITH_RDTOOLS SYSTEM_FILE...
"""

import subprocess
import sys

from pvdeg_lib.methods.year_on_year import daily_performance
from pvdeg_lib.readers.dataset import read_dataset
from pvdeg_lib.system import load_system
from pvdeg_lib.trend.prepared import prepare_sensor
from pvdeg_lib.trend.year_on_year import fit_pairs

PEER = """
import sys, numpy, pandas, rdtools
daily = pandas.read_csv(sys.stdin, index_col=0, parse_dates=True).iloc[:, 0].asfreq("D")
numpy.random.seed(0)
rate, (low, high), _ = rdtools.degradation_year_on_year(daily, confidence_level=95)
print(f"{rate:+.3f} [{low:+.3f}, {high:+.3f}]")
"""

if __name__ == "__main__":
    python, *files = sys.argv[1:]
    for system in map(load_system, files):
        daily = daily_performance(prepare_sensor(read_dataset(system)))
        fit = fit_pairs(daily)
        theirs = subprocess.check_output([python, "-c", PEER], input=daily.to_csv(), text=True)
        low, high = fit.bootstrap
        print(
            f"{system.name}: ours {fit.rate:+.3f} [{low:+.3f}, {high:+.3f}], "
            f"RdTools {theirs.strip()}; reported {fit.as_rate('')}"
        )
