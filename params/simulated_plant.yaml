simulated: true
description: >-
  Six simulated inverters of 100 kW on trackers. In the simulation: the plant loses 0.89 %/yr, and inverter 1
  loses 1.2 %/yr more than the others. Inverters go down, and loggers fall silent. Sensor 1 drifts
  and sensor 2 steps. The grid curtails the plant ever more often.
site: {latitude: 35, longitude: -105}
array: {pdc0: 851000, pac0: 600000, gamma_pdc: -0.0038, tracker: true}
timeseries:
  path: data/simulated_plant.parquet   # made by scripts/simulated_plant.py
  label: instant
  columns:
    pac: Inverter *
    meter: meter
    power_limit: power_limit
    poa_global: [POA 1, POA 2, POA 3]
    temp_module: temp_module
  units: {pac: kW, meter: kW, power_limit: kW}
