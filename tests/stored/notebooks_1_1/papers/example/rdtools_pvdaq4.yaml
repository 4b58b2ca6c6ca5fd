title: RdTools’ year-on-year rate of PVDAQ 4
citation: >-
  NREL, “Hybrid degradation analysis (PVDAQ system 4)”, an example notebook of RdTools:
  docs/TrendAnalysis_hybrid_example.ipynb in github.com/NREL/rdtools, at commit 139ed31.

inputs:
  system: {source: section 1, pdc0: 1000, gamma_pdc: -0.0034, thermal: open_rack_glass_polymer}
  filters:
    source: the defaults of TrendAnalysis in RdTools 3.2.1
    poa_global: [200, 1200]  # W/m2
    temp_cell: [-50, 110]  # °C
    least_ratio: 0.01
    window_days: 7
    least_days: 5
    outlier: 0.03
    level_quantile: 0.99
  split: {source: section 3, date: 2011-02-25}

# The source has the logger's rows and we have their hourly means, so the last digits cannot agree.
# Each tolerance is therefore the source's own standard uncertainty.
claims:
  rate:
    claim: Rate of the whole record (%/yr)
    source: section 3
    result: Year on year, whole record
    published: -0.456
    tolerance: 0.0565
    basis: half the width of the published 68 % interval
  low:
    claim: Its 68 % interval, lower end (%/yr)
    source: section 3
    result: Year on year, whole record
    published: -0.531
    tolerance: 0.0565
    basis: half the width of the published 68 % interval
  high:
    claim: Its 68 % interval, upper end (%/yr)
    source: section 3
    result: Year on year, whole record
    published: -0.418
    tolerance: 0.0565
    basis: half the width of the published 68 % interval
  later_rate:
    claim: Rate after the first year (%/yr)
    source: section 3
    result: Year on year, after the first year
    published: -0.422
    tolerance: 0.0475
    basis: half the width of its published 68 % interval, −0.473 to −0.378
