site:
  latitude: 39.7406
  longitude: -105.1774
  altitude: 1795.0
  timezone: Etc/GMT+7
array:
  pdc0: 1000.0
  surface_tilt: 40.0
  surface_azimuth: 180.0
  gamma_pdc: -0.0034
timeseries:
  path:
  - data/pvdaq_4.parquet
  columns:
    pac: ac_power
    poa_global: poa_irradiance
    temp_air: ambient_temp
    wind_speed: wind_speed
name: pvdaq_4
description: A 1 kW array in Golden, Colorado, measured from 2010 to 2016.
credit: NREL PVDAQ (Deline et al. 2021, doi 10.25984/1846021), Creative Commons Attribution.
  Hourly means made by LBNL for its pvcopilot package.
