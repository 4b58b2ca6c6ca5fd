name: simulated_yard
simulated: true
description: >-
  Five simulated years of daily energy from 14 systems. True losses, in order: 0.1, 0.9, 0.3,
  1.6, 0.5, 3.0, 0.2, 0.7, 1.2, 0.4, 2.1, 0.05, 0.6 and 1.0 %/yr. System 02 joins late, 04 leaves,
  08 stops for ten weeks and 09 loses a quarter of its output.
fleet:
  path: data/simulated_yard.csv
  time: day
  units: {energy: kWh}
  off_site: [System 13, System 14]  # rated, but left out of the yard average
  pdc0:  # W; optional
    System 01: 1500
    System 02: 1500
    System 03: 1500
    System 04: 1500
    System 05: 1500
    System 06: 1500
    System 07: 1500
    System 08: 1500
    System 09: 1500
    System 10: 1500
    System 11: 1500
    System 12: 1500
    System 13: 1500
    System 14: 1500
  technology:  # optional; Type B are the five fastest planted losses
    System 01: Type A
    System 02: Type A
    System 03: Type A
    System 04: Type B
    System 05: Type A
    System 06: Type B
    System 07: Type A
    System 08: Type A
    System 09: Type B
    System 10: Type A
    System 11: Type B
    System 12: Type A
    System 13: Type A
    System 14: Type B
reference_irradiance:  # optional: it only checks the rates
  path: data/simulated_yard_station.csv
  time: day
  columns: {ghi: ghi}
