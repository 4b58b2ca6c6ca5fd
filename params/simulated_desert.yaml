name: simulated_desert
simulated: true
description: >-
  Four simulated years of a 500 kW plant with dry summers, by day. In the simulation: a rate of −0.7 %/yr,
  soiling that grows by 0.12 % a day until it rains, 12 days without output in August 2016, and
  a quarter of the plant out for 40 days in the spring of 2018.
array: {pdc0: 500000, gamma_pdc: -0.004}
timeseries:
  path: data/simulated_desert.csv
  time: day
  columns: {energy: energy_kwh, poa_global: insolation_wh_m2, temp_module: module_c, rain: rain_mm}
  units: {energy: kWh, poa_global: Wh/m2}
options:
  losses: {price: 0.14, currency: USD}
  soiling: {wash_cost: 200}
