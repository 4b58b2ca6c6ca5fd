"""Make the data of the example simulated_desert."""

from pathlib import Path

import numpy as np
import pandas as pd

from pvdeg_lib.simulate.record import record
from pvdeg_lib.simulate.weather import weather

DATA = Path(__file__).parent.parent / "data"
PACE, CLEANING_RAIN = 0.0012, 2.0


def make() -> None:
    rng = np.random.default_rng(0)
    hourly = record(weather(4, cloudiness=0.15, mean_temperature=24), -0.7, pdc0=500e3)
    sums = hourly.groupby(pd.DatetimeIndex(hourly.index.date)).sum()
    warmth = (hourly["temp_module"] * hourly["poa_global"]).groupby(hourly.index.date).sum()
    winter = np.cos(2 * np.pi * sums.index.day_of_year.to_numpy() / 365)
    rain = (rng.random(len(sums)) < 0.03 * np.exp(1.2 * winter)) * rng.exponential(7, len(sums))
    dirt = np.zeros(len(sums))
    for day in range(1, len(sums)):
        dirt[day] = 0 if rain[day] >= CLEANING_RAIN else dirt[day - 1] + PACE
    energy = sums["pac"] / 1000 * (1 - dirt) * rng.normal(1, 0.005, len(sums))
    energy["2016-08-08":"2016-08-19"] = 0
    energy["2018-03-05":"2018-04-13"] *= 0.75
    table = {
        "energy_kwh": energy,
        "insolation_wh_m2": sums["poa_global"],
        "module_c": warmth.to_numpy() / sums["poa_global"],
        "rain_mm": rain,
    }
    pd.DataFrame(table).loc[:"2018"].round(1).to_csv(
        DATA / "simulated_desert.csv", index_label="day", lineterminator="\n"
    )
    print(f"Soiling ratio: {np.average(1 - dirt, weights=sums['poa_global']):.3f}")


if __name__ == "__main__":
    make()
