simulated: true
description: >-
  Twelve simulated strings, traced when new and after eight years, and then inspected.
  In the simulation:
  photocurrent falls by about 0.6 %/yr, and by 1 %/yr more in the three strings with a hot spot.
  Corrosion and stains cost nothing. Each visit's sensors are off by some 2 % and 2 °C, which moves
  all rates alike. The pictures are drawings.
array: {gamma_pdc: -0.0044}
field_visits:
  path: data/simulated_inspection_visits.csv   # all made by scripts/simulated_inspection.py
inspection:
  path: data/simulated_inspection.csv
photographs:
  path: data/simulated_inspection/*.png
