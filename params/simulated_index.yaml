simulated: true
description: A simulated daily performance ratio with no irradiance beside it. The true rate is −0.80 %/yr.
timeseries:
  path: data/simulated_index.csv   # made by scripts/simulated_index.py
