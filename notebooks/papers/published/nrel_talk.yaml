title: Degradation rates, time-series models and warranty risk
citation: >-
  An NREL talk whose title page is lost. It presents Jordan et al., “Degradation Rates: An
  Analytical Review”, Progress in Photovoltaics, 2011.

# The slides have no numbers in our copy, so a source is a slide's short title.
inputs:
  literature: {source: Literature survey, median: -0.5, mean: -0.8}
  warranty:
    source: Uncertainty and warranty
    rate: -0.8
    cases:
      default_10_narrow: {years: 10, level: 90, uncertainty: 0.2}
      default_10_wide: {years: 10, level: 90, uncertainty: 1.0}
      default_25_narrow: {years: 25, level: 80, uncertainty: 0.2}
      default_25_wide: {years: 25, level: 80, uncertainty: 1.0}
  models:
    # n is not printed: it is the degrees of freedom plus the model's parameters.
    source: Model selection
    rows:
      ar1: {n: 38, dof: 36, deviance: 319.13678}
      arima111: {n: 35, dof: 32, deviance: 297.67658}
      arma11: {n: 38, dof: 35, deviance: 318.24111}
      ar1_outlier: {n: 38, dof: 36, deviance: 370.09504}
      arima111_outlier: {n: 35, dof: 32, deviance: 345.22192}
      arma11_outlier: {n: 38, dof: 35, deviance: 367.7367}
  eight_methods:
    # Our copy lost three minus signs, restored here, and shows -0.23 as "2023".
    source: Automation
    rows:
      pvusa_line: {method: "PVUSA, straight line", rate: -0.13, uncertainty: 0.18}
      pvusa_decomposition: {method: "PVUSA, decomposition", rate: -0.32, uncertainty: 0.07}
      pvusa_arima: {method: "PVUSA, ARIMA", rate: -0.16, uncertainty: 0.07}
      pr_line: {method: "PR, straight line", rate: -0.14, uncertainty: 0.3}
      pr_decomposition: {method: "PR, decomposition", rate: -0.23, uncertainty: 0.1}
      pr_arima: {method: "PR, ARIMA", rate: -0.09, uncertainty: 0.2}
      pr_daily: {method: "Daily PR, straight line", rate: -0.25, uncertainty: 0.08}
      field_iv: {method: "Field I-V", rate: -0.03, uncertainty: 0.13}
  f_tests:
    source: Model assessment
    dof: 66
    months: 72
    extra: {lambda_1: 68.073823, lambda_half: 2.2268144, one_term: 67.500688}
    f_lambda_1: 87.790
  decay: {source: Model assessment, b0: 80.2, b1: 22.2, power: 0.5, a1: 2.7, a2: 1.3, phi: 1.3}

claims:
  literature_median:
    claim: Median of 1,920 published loss rates (%/yr)
    source: Literature survey
    result: Survey of rates
    published: 0.5
    note: >-
      The list of rates is not printed.
  literature_mean:
    claim: Their mean (%/yr)
    source: Literature survey
    result: Survey of rates
    published: 0.8
    note: >-
      The list of rates is not printed.
  share_below_1:
    claim: Share of rates below 1 %/yr (%)
    source: Literature survey
    result: Survey of rates
    published: 80
    tolerance: 5
    basis: the slide’s “about 80”, read as rounded to tens
    note: >-
      From a lognormal with the printed median and mean; that shape is our assumption.
  default_before_2000:
    claim: Default at 25 years, modules from before 2000 (%)
    source: Warranty risk
    result: Default before and after 2000
    published: 26
    note: >-
      The rates from before and after 2000 are not printed. Ours is for the lognormal of all rates.
  default_after_2000:
    claim: Default at 25 years, modules from after 2000 (%)
    source: Warranty risk
    result: Default before and after 2000
    published: 6
    note: >-
      The rates from before and after 2000 are not printed. Ours is for the lognormal of all rates.
  default_10_narrow:
    claim: Default at 10 years with ±0.2 %/yr (%)
    source: Uncertainty and warranty
    result: Default by uncertainty
    published: 4
  default_10_wide:
    claim: Default at 10 years with ±1.0 %/yr (%)
    source: Uncertainty and warranty
    result: Default by uncertainty
    published: 46
  default_25_narrow:
    claim: Default at 25 years with ±0.2 %/yr (%)
    source: Uncertainty and warranty
    result: Default by uncertainty
    published: 24
  default_25_wide:
    claim: Default at 25 years with ±1.0 %/yr (%)
    source: Uncertainty and warranty
    result: Default by uncertainty
    published: 57
  aic_ar1:
    claim: AIC of AR(1)
    source: Model selection
    result: AIC and SBC
    kind: arithmetic
    published: 323.13678
    tolerance: 0.00001
    basis: rounding of both −2 ln L and the result
  sbc_ar1:
    claim: SBC of AR(1)
    source: Model selection
    result: AIC and SBC
    kind: arithmetic
    published: 326.41196
    tolerance: 0.00001
    basis: rounding of both −2 ln L and the result
  aic_arima111:
    claim: AIC of ARIMA(1,1,1)
    source: Model selection
    result: AIC and SBC
    kind: arithmetic
    published: 303.67658
    tolerance: 0.00001
    basis: rounding of both −2 ln L and the result
  sbc_arima111:
    claim: SBC of ARIMA(1,1,1)
    source: Model selection
    result: AIC and SBC
    kind: arithmetic
    published: 308.34262
    tolerance: 0.00001
    basis: rounding of both −2 ln L and the result
  aic_arma11:
    claim: AIC of ARMA(1,1)
    source: Model selection
    result: AIC and SBC
    kind: arithmetic
    published: 324.24111
    tolerance: 0.00001
    basis: rounding of both −2 ln L and the result
  sbc_arma11:
    claim: SBC of ARMA(1,1)
    source: Model selection
    result: AIC and SBC
    kind: arithmetic
    published: 329.15387
    tolerance: 0.00001
    basis: rounding of both −2 ln L and the result
  aic_ar1_outlier:
    claim: AIC of AR(1) with one outlier
    source: Model selection
    result: AIC and SBC
    kind: arithmetic
    published: 374.09504
    tolerance: 0.00001
    basis: rounding of both −2 ln L and the result
  sbc_ar1_outlier:
    claim: SBC of AR(1) with one outlier
    source: Model selection
    result: AIC and SBC
    kind: arithmetic
    published: 377.37021
    tolerance: 0.00001
    basis: rounding of both −2 ln L and the result
  aic_arima111_outlier:
    claim: AIC of ARIMA(1,1,1) with one outlier
    source: Model selection
    result: AIC and SBC
    kind: arithmetic
    published: 351.22192
    tolerance: 0.00001
    basis: rounding of both −2 ln L and the result
  sbc_arima111_outlier:
    claim: SBC of ARIMA(1,1,1) with one outlier
    source: Model selection
    result: AIC and SBC
    kind: arithmetic
    published: 355.88796
    tolerance: 0.00001
    basis: rounding of both −2 ln L and the result
  aic_arma11_outlier:
    claim: AIC of ARMA(1,1) with one outlier
    source: Model selection
    result: AIC and SBC
    kind: arithmetic
    published: 373.73670
    tolerance: 0.00001
    basis: rounding of both −2 ln L and the result
  sbc_arma11_outlier:
    claim: SBC of ARMA(1,1) with one outlier
    source: Model selection
    result: AIC and SBC
    kind: arithmetic
    published: 378.64946
    tolerance: 0.00001
    basis: rounding of both −2 ln L and the result
  mae_robust:
    claim: An outlier sways MAE’s choice of model less than AIC’s (ratio of choices changed)
    source: Model selection
    result: MAE under an outlier
  rate_pvusa_line:
    claim: PVUSA, straight line (%/yr)
    source: Automation
    result: Eight methods
    published: -0.13
  rate_pvusa_decomposition:
    claim: PVUSA, decomposition (%/yr)
    source: Automation
    result: Eight methods
    published: -0.32
  rate_pvusa_arima:
    claim: PVUSA, ARIMA (%/yr)
    source: Automation
    result: Eight methods
    published: -0.16
  rate_pr_line:
    claim: PR, straight line (%/yr)
    source: Automation
    result: Eight methods
    published: -0.14
  rate_pr_decomposition:
    claim: PR, decomposition (%/yr)
    source: Automation
    result: Eight methods
    published: -0.23
  rate_pr_arima:
    claim: PR, ARIMA (%/yr)
    source: Automation
    result: Eight methods
    published: -0.09
  rate_pr_daily:
    claim: Daily PR, straight line (%/yr)
    source: Automation
    result: Eight methods
    published: -0.25
  rate_field_iv:
    claim: Field I-V (%/yr)
    source: Automation
    result: Eight methods
    published: -0.03
  median_of_eight:
    claim: Median of the eight rates (%/yr)
    source: Automation
    result: Median of the eight
    kind: arithmetic
    published: -0.15
    note: >-
      It follows only if every rate is a loss; our copy of the slide lacks three minus signs.
  pooled_deviation:
    claim: Their pooled standard deviation (%/yr)
    source: Automation
    result: Pooled deviation
    kind: arithmetic
    note: >-
      The printed value is garbled in our copy. Ours is the root mean square of the eight
      uncertainties.
  outliers:
    claim: ARIMA is the most robust to outliers (its mean change of rate, %/yr)
    source: Outliers
    result: Outliers
  induced_shift:
    claim: The correction undoes an induced shift (largest error left, %/yr)
    source: Data shifts
    result: Data shifts
  real_shift:
    claim: The correction undoes a real shift from a faulty temperature sensor
    source: Data shifts
    result: Data shifts
    note: >-
      That record is unpublished.
  weekly:
    claim: Weekly ratings converge sooner than monthly ones (ratio of errors)
    source: Weekly intervals
    result: Weekly ratings
  f_lambda_half:
    claim: F for λ = 0.5
    source: Model assessment
    result: F-tests
    kind: arithmetic
    published: 2.872
  f_one_term:
    claim: F for a single seasonal term
    source: Model assessment
    result: F-tests
    kind: arithmetic
    published: 87.051
    tolerance: 0.001
    basis: rounding of this ratio and of the one that gives the mean square
  p_lambda_half:
    claim: p for λ = 0.5
    source: Model assessment
    result: F-tests
    kind: arithmetic
    published: 0.0949
  p_lambda_1:
    claim: p for λ = 1
    source: Model assessment
    result: F-tests
    kind: arithmetic
    published: <0.0001
  p_one_term:
    claim: p for a single seasonal term
    source: Model assessment
    result: F-tests
    kind: arithmetic
    published: <0.0001
  f_dof:
    claim: Residual degrees of freedom
    source: Model assessment
    result: Decay model
    published: 66
    note: >-
      The number of values is not printed. Seven parameters leave 65 of 72, and 66 if the “72
      months” are the 73 values from month 0 to month 72.
  decay_b0:
    claim: Asymptote b₀
    source: Model assessment
    result: Decay model
    published: 80.2
  decay_b1:
    claim: Decaying part b₁
    source: Model assessment
    result: Decay model
    published: 22.2
  decay_power:
    claim: Power λ, left free
    source: Model assessment
    result: Decay model
    published: 0.42
  decay_a1:
    claim: First seasonal amplitude a₁
    source: Model assessment
    result: Decay model
    published: 2.7
  decay_a2:
    claim: Second seasonal amplitude a₂
    source: Model assessment
    result: Decay model
    published: 1.3
  decay_phi:
    claim: Phase φ (months)
    source: Model assessment
    result: Decay model
    published: 1.3
  decay_b2:
    claim: Decay constant b₂
    source: Model assessment
    result: Decay model
    note: >-
      It is illegible in our copy.
  early_prediction:
    claim: A fit to 12 months predicts the later ones (its RMS error over the full fit’s)
    source: Fit to 12 months
    result: Prediction from a year
  thermal_damage:
    claim: A year’s solder damage for a test climate (kPa)
    source: Thermal cycling
    result: Thermal cycling
    note: >-
      The slide prints neither its equation nor a number. Ours is from the later model of Bosco,
      Silverman and Kurtz, for a daily range of 35.27 K, a daily maximum of 38.48 °C and 60
      crossings of 54.8 °C; NREL’s pvdeg package expects 15.646.
  steppe_damage:
    claim: Steppe climates do much thermal damage (Golden over the median of our other places)
    source: Thermal cycling
    result: Thermal cycling
