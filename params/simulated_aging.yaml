name: simulated_aging
simulated: true
description: >-
  Twelve simulated modules, tested each quarter for ten years, and a year of simulated desert
  weather. Eleven lose power in a straight line, with lives to 80 % drawn from a Weibull of shape 5
  and scale 24 years. One does not degrade. No seasonal effect is planted. The accelerated test
  is illustrative.
aging:
  path: data/simulated_aging.csv
  time: time
  columns: {unit: unit, power: power}
weather: {path: data/simulated_aging_weather.csv}
options:
  environmental_lifetime:
    level: 80
    accelerated_test: {hours: 1000, power: 96}
