"""Write the data of the example ``simulated_index``."""

from pathlib import Path

from pvdeg_lib.simulate.record import PDC0, record
from pvdeg_lib.simulate.weather import weather

if __name__ == "__main__":
    days = record(weather(6), -0.8).tz_localize(None).resample("D").sum()[:-1]
    index = (days["pac"] / PDC0 / (days["poa_global"] / 1000)).rename("performance_index")
    file = Path(__file__).parents[1] / "data" / "simulated_index.csv"
    index.round(3).to_csv(file, index_label="day", lineterminator="\n")
