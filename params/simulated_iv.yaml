simulated: true
description: >-
  Four years of simulated I-V curves of one module. In the simulation: series resistance rises by
  0.025 ohm/yr and photocurrent falls by 0.2 %/yr, which together cost 0.96 %/yr of power.
  About 2 % of the curves are shaded into a step, and 2 % are cut short.
site: {latitude: 35, longitude: -105, timezone: Etc/GMT+7}
module: {i_sc: 8.99, v_oc: 37.72, i_mp: 8.45, v_mp: 30.45, alpha_isc: 0.0005, beta_voc: -0.0035, cells_in_series: 60}
iv:
  path: data/simulated_iv.parquet   # made by scripts/simulated_iv.py
  time: time
  columns: {poa_global: poa_global, temp_module: temp_module, v: v, i: i}
