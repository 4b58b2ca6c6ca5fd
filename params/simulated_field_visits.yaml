simulated: true
description: >-
  A simulated array of two strings, logged for four years and then left alone. One string is traced
  on two later visits, with sensors that are off by some 2 % and 2 °C. In the simulation: photocurrent falls
  by 0.9 %/yr, which costs 0.88 %/yr of power.
site: {latitude: 35, longitude: -105, timezone: Etc/GMT+7}
array: {pdc0: 6175, surface_tilt: 30, surface_azimuth: 180, gamma_pdc: -0.0044}
timeseries:
  path: data/simulated_field_archive.parquet   # made by scripts/simulated_iv.py
  time: time
  label: instant
  columns: {pac: pac, v_mp: v_mp, i_mp: i_mp, poa_global: poa_global, temp_module: temp_module, temp_air: temp_air}
field_visits:
  path: data/simulated_field_visits.csv
  time: time
  columns: {poa_global: poa_global, temp_module: temp_module, v: v, i: i}
  strings: 2
