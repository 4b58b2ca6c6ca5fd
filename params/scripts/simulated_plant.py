"""Write the data of the example ``simulated_plant``."""

from pathlib import Path

from pvdeg_lib.simulate.plant import plant, simulated_sky

FAULTS = ("outages", "silence", "sensors", "curtailment", "fast")

if __name__ == "__main__":
    made = plant(simulated_sky(4), 6, FAULTS, tracker=True, seed=1)
    power = made.frame.filter(regex="Inverter|meter|limit")
    frame = (power / 1000).round(1).join(made.frame.filter(regex="POA|temp_module").round())
    file = Path(__file__).parents[1] / "data" / "simulated_plant.parquet"
    frame.astype("float32").to_parquet(file, compression="zstd")
    print(made.rates, made.rate, made.pdc0)
