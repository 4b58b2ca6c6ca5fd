title: Statistical lifetime prediction for photovoltaic modules
citation: >-
  Joseph M. Kuitche (Arizona State University and TUV Rheinland PTL), "Statistical Lifetime
  Prediction for Photovoltaic Modules", slides.
inputs:
  tracker_power:
    source: slide "Time-to-failure analysis"
    units: [S70L45, S72L46, S73L47, S71L48]
    rows:  # date, then each unit's power in % of its first measurement
      - [1998-09-24, 100, 100, 100, 100]
      - [1999-03-23, 98.13371, 97.99541, 98.08094, 99.05143]
      - [2000-03-29, 98.56707, 98.30695, 98.13213, 99.64207]
      - [2001-03-30, 96.17613, 95.50743, 99.06003, 92.65495]
      - [2002-04-18, 95.99587, 93.96017, 97.29334, 91.41772]
      - [2003-05-07, 94.70425, 91.75761, 97.08592, 87.15466]
      - [2004-03-16, 92.98966, 88.53482, 95.50054, 84.47388]
      - [2005-07-14, 86.65919, 88.54046, 93.44639, 81.48294]
      - [2006-05-25, 76.14737, 77.13774, 88.38811, 75.11946]
      - [2007-05-29, 69.60249, 71.62216, 82.89079, 68.44898]
      - [2008-04-23, 69.07595, 72.03201, 83.63877, 64.46939]
      - [2009-11-20, 58.31153, 63.49378, 76.61548, 65.06237]
  failure_times:
    source: slide "Extrapolated TTF at 80% degradation"
    latitude:
      "3801": 33.41386
      "4821": 26.93645
      "DG22": 25.60665
      "DG822": 20.84669
      "RA240": 32.01457
    tracker:
      S64L38: 8.270246
      S66L40: 48.78274
      S67L39: 9.783445
      S68L37: 9.667831
      S70L41: 8.06494
      S70L45: 7.041274
      S71L44: 11.47928
      S71L48: 6.419939
      S72L42: 8.141393
      S72L46: 7.273979
      S73L43: 7.866981
      S73L47: 10.91259
  seasonal_power:
    source: slide "Non-constant parameters approach", table of tests
    units: ["1006", "1012", "4425", "4510"]
    rows:  # date, age in days, then each unit's share of its initial power
      - [2004-04-09, 359, 0.840257667, 0.83049, 0.73012, 0.75569]
      - [2006-04-12, 1092, 0.78911445, 0.78723, 0.68367, 0.71686]
      - [2007-04-11, 1456, 0.806853207, 0.79791, 0.69166, 0.72138]
      - [2008-04-17, 1828, 0.810279984, 0.78122, 0.68636, 0.71219]
      - [2004-12-23, 617, 0.829707377, 0.81488, 0.70536, 0.74428]
      - [2005-12-29, 988, 0.826896293, 0.80344, 0.70281, 0.73692]
      - [2006-12-21, 1345, 0.829814596, 0.81501, 0.68434, 0.72719]
      - [2008-12-30, 2085, 0.799022942, 0.78191, 0.66973, 0.7096]
      - [2003-06-24, 69, 0.873406436, 0.85342, 0.79745, 0.82749]
      - [2004-06-21, 432, 0.825861406, 0.82025, 0.73449, 0.76658]
      - [2005-06-16, 792, 0.840483675, 0.83395, 0.75017, 0.78105]
      - [2006-06-21, 1162, 0.824962664, 0.8139, 0.73793, 0.75718]
      - [2007-06-13, 1519, 0.832947475, 0.81657, 0.75642, 0.75829]
  monthly_maximum:
    source: slide "Non-constant parameters approach", table of parameters
    celsius: {4: 35.03, 12: 24.95, 6: 43.02, 9: 41.03}
  typical_day:
    source: slide "Non-constant parameters approach", typical day
    celsius: [20.87, 39.37, 50.65, 50.12, 43.7]
claims:
  life_S70L45:
    claim: Years to 80 %, S70L45
    source: failure times
    result: Failure times
    published: 7.041274
  life_S72L46:
    claim: Years to 80 %, S72L46
    source: failure times
    result: Failure times
    published: 7.273979
  life_S73L47:
    claim: Years to 80 %, S73L47
    source: failure times
    result: Failure times
    published: 10.91259
    note: >-
      That is 0.3 %. The same procedure gives the other three, so one of this unit’s printed powers or
      dates may not be the one that was fitted: a last power lower by 0.23 points would do.
  life_S71L48:
    claim: Years to 80 %, S71L48
    source: failure times
    result: Failure times
    published: 6.419939
  life_3801:
    claim: Years to 80 %, 3801
    source: failure times
    result: Failure times
    published: 33.41386
  life_4821:
    claim: Years to 80 %, 4821
    source: failure times
    result: Failure times
    published: 26.93645
  life_DG22:
    claim: Years to 80 %, DG22
    source: failure times
    result: Failure times
    published: 25.60665
  life_DG822:
    claim: Years to 80 %, DG822
    source: failure times
    result: Failure times
    published: 20.84669
  life_RA240:
    claim: Years to 80 %, RA240
    source: failure times
    result: Failure times
    published: 32.01457
  life_S64L38:
    claim: Years to 80 %, S64L38
    source: failure times
    result: Failure times
    published: 8.270246
  life_S66L40:
    claim: Years to 80 %, S66L40
    source: failure times
    result: Failure times
    published: 48.78274
  life_S67L39:
    claim: Years to 80 %, S67L39
    source: failure times
    result: Failure times
    published: 9.783445
  life_S68L37:
    claim: Years to 80 %, S68L37
    source: failure times
    result: Failure times
    published: 9.667831
  life_S70L41:
    claim: Years to 80 %, S70L41
    source: failure times
    result: Failure times
    published: 8.06494
  life_S71L44:
    claim: Years to 80 %, S71L44
    source: failure times
    result: Failure times
    published: 11.47928
  life_S72L42:
    claim: Years to 80 %, S72L42
    source: failure times
    result: Failure times
    published: 8.141393
  life_S73L43:
    claim: Years to 80 %, S73L43
    source: failure times
    result: Failure times
    published: 7.866981
  shape:
    claim: Weibull shape
    source: Weibull table
    result: Weibull fit
    published: 5.3759
  shape_lower:
    claim: Weibull shape, lower bound
    source: Weibull table
    result: Weibull bounds
    published: 3.3
  shape_upper:
    claim: Weibull shape, upper bound
    source: Weibull table
    result: Weibull bounds
    published: 8.7484
  scale:
    claim: Weibull scale (years)
    source: Weibull table
    result: Weibull fit
    published: 32.0597
  scale_lower:
    claim: Weibull scale (years), lower bound
    source: Weibull table
    result: Weibull bounds
    published: 28.5706
  scale_upper:
    claim: Weibull scale (years), upper bound
    source: Weibull table
    result: Weibull bounds
    published: 35.975
  mean_life:
    claim: Mean life (years)
    source: Weibull table
    result: Mean life and failure rate
    kind: arithmetic
    published: 29.5591
  mean_life_lower:
    claim: Mean life (years), lower bound
    source: Weibull table
    result: Weibull bounds
    published: 25.2656
  mean_life_upper:
    claim: Mean life (years), upper bound
    source: Weibull table
    result: Weibull bounds
    published: 34.5821
  failure_rate:
    claim: Failure rate (per year)
    source: Weibull table
    result: Mean life and failure rate
    kind: arithmetic
    published: 24.3424
  failure_rate_lower:
    claim: Failure rate (per year), lower bound
    source: Weibull table
    result: Weibull bounds
    published: 0.2683
  failure_rate_upper:
    claim: Failure rate (per year), upper bound
    source: Weibull table
    result: Weibull bounds
    published: 2208.7097
  failures_per_year:
    claim: Modules expected to fail per year
    source: Weibull slide
    result: Failures a year
    kind: arithmetic
    published: 24
  mean_r_359:
    claim: Average R at 359 days
    source: table of tests
    result: Table of tests
    kind: arithmetic
    published: 0.789139
  mean_r_1092:
    claim: Average R at 1092 days
    source: table of tests
    result: Table of tests
    kind: arithmetic
    published: 0.74422
  mean_r_1456:
    claim: Average R at 1456 days
    source: table of tests
    result: Table of tests
    kind: arithmetic
    published: 0.754453
  mean_r_1828:
    claim: Average R at 1828 days
    source: table of tests
    result: Table of tests
    kind: arithmetic
    published: 0.747514
  mean_r_617:
    claim: Average R at 617 days
    source: table of tests
    result: Table of tests
    kind: arithmetic
    published: 0.773555
  mean_r_988:
    claim: Average R at 988 days
    source: table of tests
    result: Table of tests
    kind: arithmetic
    published: 0.767515
  mean_r_1345:
    claim: Average R at 1345 days
    source: table of tests
    result: Table of tests
    kind: arithmetic
    published: 0.764091
  mean_r_2085:
    claim: Average R at 2085 days
    source: table of tests
    result: Table of tests
    kind: arithmetic
    published: 0.740065
  mean_r_69:
    claim: Average R at 69 days
    source: table of tests
    result: Table of tests
    kind: arithmetic
    published: 0.837942
  mean_r_432:
    claim: Average R at 432 days
    source: table of tests
    result: Table of tests
    kind: arithmetic
    published: 0.786798
  mean_r_792:
    claim: Average R at 792 days
    source: table of tests
    result: Table of tests
    kind: arithmetic
    published: 0.801412
  mean_r_1162:
    claim: Average R at 1162 days
    source: table of tests
    result: Table of tests
    kind: arithmetic
    published: 0.783494
  mean_r_1519:
    claim: Average R at 1519 days
    source: table of tests
    result: Table of tests
    kind: arithmetic
    published: 0.791058
  loss_359:
    claim: ln(1/R) at 359 days
    source: table of tests
    result: Table of tests
    kind: arithmetic
    published: 0.23681
  loss_1092:
    claim: ln(1/R) at 1092 days
    source: table of tests
    result: Table of tests
    kind: arithmetic
    published: 0.29542
  loss_1456:
    claim: ln(1/R) at 1456 days
    source: table of tests
    result: Table of tests
    kind: arithmetic
    published: 0.28176
  loss_1828:
    claim: ln(1/R) at 1828 days
    source: table of tests
    result: Table of tests
    kind: arithmetic
    published: 0.291
  loss_617:
    claim: ln(1/R) at 617 days
    source: table of tests
    result: Table of tests
    kind: arithmetic
    published: 0.25676
  loss_988:
    claim: ln(1/R) at 988 days
    source: table of tests
    result: Table of tests
    kind: arithmetic
    published: 0.2646
  loss_1345:
    claim: ln(1/R) at 1345 days
    source: table of tests
    result: Table of tests
    kind: arithmetic
    published: 0.26907
  loss_2085:
    claim: ln(1/R) at 2085 days
    source: table of tests
    result: Table of tests
    kind: arithmetic
    published: 0.30102
  loss_69:
    claim: ln(1/R) at 69 days
    source: table of tests
    result: Table of tests
    kind: arithmetic
    published: 0.17681
  loss_432:
    claim: ln(1/R) at 432 days
    source: table of tests
    result: Table of tests
    kind: arithmetic
    published: 0.23978
  loss_792:
    claim: ln(1/R) at 792 days
    source: table of tests
    result: Table of tests
    kind: arithmetic
    published: 0.22138
  loss_1162:
    claim: ln(1/R) at 1162 days
    source: table of tests
    result: Table of tests
    kind: arithmetic
    published: 0.24399
  loss_1519:
    claim: ln(1/R) at 1519 days
    source: table of tests
    result: Table of tests
    kind: arithmetic
    published: 0.23438
  a_april:
    claim: a, April
    source: parameters
    result: Power law of each month
    published: 0.1298
  b_april:
    claim: b, April
    source: parameters
    result: Power law of each month
    published: 0.112
  a_december:
    claim: a, December
    source: parameters
    result: Power law of each month
    published: 0.12
  b_december:
    claim: b, December
    source: parameters
    result: Power law of each month
    published: 0.113
  a_june:
    claim: a, June
    source: parameters
    result: Power law of each month
    published: 0.095
  b_june:
    claim: b, June
    source: parameters
    result: Power law of each month
    published: 0.122
  a_september:
    claim: a, September
    source: parameters
    result: Power law of each month
    published: 0.114
  b_september:
    claim: b, September
    source: parameters
    result: Power law of each month
    published: 0.113
  c2_a:
    claim: C2 for a (K)
    source: constants
    result: Constants in temperature
    published: 126.94
  c1_a:
    claim: C1 for a
    source: constants
    result: Constants in temperature
    published: -0.295
  c2_b:
    claim: C2 for b (K)
    source: constants
    result: Constants in temperature
    published: -31.8
  c1_b:
    claim: C1 for b
    source: constants
    result: Constants in temperature
    published: 0.218
  day_b_7:
    claim: b, 7 to 9 h
    source: typical day
    result: Typical day
    kind: arithmetic
    published: 0.109842813
  day_b_9:
    claim: b, 9 to 11 h
    source: typical day
    result: Typical day
    kind: arithmetic
    published: 0.11626
  day_b_11:
    claim: b, 11 to 13 h
    source: typical day
    result: Typical day
    kind: arithmetic
    published: 0.11981
  day_b_13:
    claim: b, 13 to 15 h
    source: typical day
    result: Typical day
    kind: arithmetic
    published: 0.11965
  day_b_15:
    claim: b, 15 to 17 h
    source: typical day
    result: Typical day
    kind: arithmetic
    published: 0.11766
  day_root_7:
    claim: b^(1/a), 7 to 9 h
    source: typical day
    result: Typical day
    kind: arithmetic
    published: 5.39131e-09
  day_root_9:
    claim: b^(1/a), 9 to 11 h
    source: typical day
    result: Typical day
    kind: arithmetic
    published: 8.8e-09
  day_root_11:
    claim: b^(1/a), 11 to 13 h
    source: typical day
    result: Typical day
    kind: arithmetic
    published: 1.1e-08
  day_root_13:
    claim: b^(1/a), 13 to 15 h
    source: typical day
    result: Typical day
    kind: arithmetic
    published: 1.1e-08
  day_root_15:
    claim: b^(1/a), 15 to 17 h
    source: typical day
    result: Typical day
    kind: arithmetic
    published: 9.7e-09
