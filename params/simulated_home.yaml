name: simulated_home
simulated: true
description: >-
  Nine simulated years of a home’s daily energy, and nothing else. In the simulation: a rate of −0.8 %/yr,
  an outage in the summer of 2018, and a string added in April 2020 (+25 %).
timeseries:
  path: data/simulated_home.csv
  time: day
  columns: {energy: kWh}
  units: {energy: kWh}
