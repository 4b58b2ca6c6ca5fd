title: Measuring degradation rates without irradiance data
citation: >-
  Pulver, Cormode, Cronin, Jordan, Kurtz and Smith, 35th IEEE Photovoltaic Specialists Conference,
  2010; NREL/CP-5200-47597.

inputs:
  yard: {source: PV systems and data, on_site: 16, off_site: 4, shortest_years: 3}
  budget: {source: Discussion, posterior: 0.24, model_form: 0.33}

claims:
  combined:
    claim: Uncertainty of the shift, both parts in quadrature (%/yr)
    source: Discussion
    result: Uncertainty of the shift
    kind: arithmetic
    published: 0.41
  systems:
    claim: Systems studied
    source: PV systems and data
    result: Number of systems
    kind: arithmetic
    published: 22
    note: >-
      The text opens with 22 systems, then describes 16 at the yard and 4 elsewhere, and Figure 4
      has 20. Two were presumably left out; the missing Table 1 may say why. No result rests on
      the 22.
  rising:
    claim: Share of systems whose relative yield rises
    source: Relative degradation
    result: Relative rates
    expected: 0.5
    tolerance: 0.15
    basis: the paper says only “approximately half”
    note: Under the paper’s exponential distribution 63 % lose less than the mean.
  shift:
    claim: Peak of the shift’s posterior (%/yr)
    source: Figure 5
    result: Posterior of the shift
    published: 1.9
  deviation:
    claim: Standard deviation of that posterior (%/yr)
    source: Figure 5
    result: Posterior of the shift
    published: 0.24
  model_form:
    claim: Spread of the fixed-parameter variants (%/yr)
    source: Discussion
    result: Posterior of the shift
    published: 0.33
    note: >-
      The paper does not list its variants. Ours are an exponential and a lognormal, each with
      half, once and twice the fitted mean.
  agreement:
    claim: Mean rate without irradiance less that with it (%/yr)
    source: Figure 4
    result: Agreement with irradiance
    expected: 0
    note: The paper reports good agreement and prints no number.
  approaches:
    claim: Mean rate by the first approach with irradiance less the second (%/yr)
    source: Absolute degradation
    result: Agreement with irradiance
    expected: 0
    note: The paper calls the two consistent and prints no number.
  second_tighter:
    claim: Share of systems for which the seasonal model narrows the twelve windows
    source: Absolute degradation
    result: Agreement with irradiance
    expected: 1
    tolerance: 0.05
    basis: all but one in twenty
    note: The paper says that it does and prints no number.
  comparable:
    claim: Uncertainty without irradiance over that with it
    source: Figure 4
    result: Agreement with irradiance
    note: >-
      The paper calls them comparable, but the error bars of Figure 4 are missing from our copy.
      Ours is the ratio of 95 % intervals on the simulated yards.
  table_1:
    claim: The 20 systems’ rates and uncertainties
    source: Table 1
    result: Table 1
    note: The table is missing from our copy, and the daily energies are unpublished.
  three_years:
    claim: Systems with three years or more of unchanged hardware
    source: PV systems and data
    result: Table 1
    published: 19
    note: The durations are in the missing Table 1.
