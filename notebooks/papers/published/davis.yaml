title: Multi-pronged analysis of degradation rates in Florida
citation: >-
  K. O. Davis, S. R. Kurtz, D. C. Jordan, J. H. Wohlgemuth and N. Sorloaica-Hickman, "Multi-pronged
  analysis of degradation rates of photovoltaic modules and arrays deployed in Florida", Progress in
  Photovoltaics, 2012, doi 10.1002/pip.2154.
inputs:
  sites:
    source: table I; each start is the initial month of table III, and the longitudes are the towns'
    rows:
      mms: {latitude: 30, longitude: -86.6, tilt: 17, years: 5.5, start: 2005-05-01}
      cel: {latitude: 28, longitude: -81.5, tilt: 15, years: 4, start: 2005-04-01}
  powers:
    source: table III; an initial month stands as its 15th day
    uncertainty: 70  # W
    rows:  # initial date and power, then those of the visit, in W at 1000 W/m2 and 50 °C
      mms1: [2005-05-15, 1790, 2010-05-18, 1600]
      mms2: [2005-05-15, 1710, 2010-05-18, 1520]
      cel1: [2005-04-15, 1850, 2011-04-27, 1550]
      cel2: [2005-04-15, 1820, 2011-04-27, 1580]
claims:
  arc_mms1:
    claim: Translated power, MMS 1 (%/yr)
    source: table II
    result: Table II, translated power
    published: -0.84
  arc_mms1_uncertainty:
    claim: Translated power, MMS 1, uncertainty (%/yr)
    source: table II
    result: Table II, Type A uncertainties
    published: 0.014
  arc_mms2:
    claim: Translated power, MMS 2 (%/yr)
    source: table II
    result: Table II, translated power
    published: -0.99
  arc_mms2_uncertainty:
    claim: Translated power, MMS 2, uncertainty (%/yr)
    source: table II
    result: Table II, Type A uncertainties
    published: 0.013
  arc_cel1:
    claim: Translated power, CEL 1 (%/yr)
    source: table II
    result: Table II, translated power
    published: -1.47
  arc_cel1_uncertainty:
    claim: Translated power, CEL 1, uncertainty (%/yr)
    source: table II
    result: Table II, Type A uncertainties
    published: 0.058
  arc_cel2:
    claim: Translated power, CEL 2 (%/yr)
    source: table II
    result: Table II, translated power
    published: -1.23
  arc_cel2_uncertainty:
    claim: Translated power, CEL 2, uncertainty (%/yr)
    source: table II
    result: Table II, Type A uncertainties
    published: 0.059
  monthly_dc_mms1:
    claim: Monthly DC ratio, MMS 1 (%/yr)
    source: table II
    result: Table II, performance ratios
    published: -0.8
  monthly_dc_mms1_uncertainty:
    claim: Monthly DC ratio, MMS 1, uncertainty (%/yr)
    source: table II
    result: Table II, Type A uncertainties
    published: 0.33
  monthly_dc_mms2:
    claim: Monthly DC ratio, MMS 2 (%/yr)
    source: table II
    result: Table II, performance ratios
    published: -0.9
  monthly_dc_mms2_uncertainty:
    claim: Monthly DC ratio, MMS 2, uncertainty (%/yr)
    source: table II
    result: Table II, Type A uncertainties
    published: 0.35
  monthly_dc_cel1:
    claim: Monthly DC ratio, CEL 1 (%/yr)
    source: table II
    result: Table II, performance ratios
    published: -0.8
  monthly_dc_cel1_uncertainty:
    claim: Monthly DC ratio, CEL 1, uncertainty (%/yr)
    source: table II
    result: Table II, Type A uncertainties
    published: 0.88
  monthly_dc_cel2:
    claim: Monthly DC ratio, CEL 2 (%/yr)
    source: table II
    result: Table II, performance ratios
    published: -0.6
  monthly_dc_cel2_uncertainty:
    claim: Monthly DC ratio, CEL 2, uncertainty (%/yr)
    source: table II
    result: Table II, Type A uncertainties
    published: 0.87
  monthly_ac_mms1:
    claim: Monthly AC ratio, MMS 1 (%/yr)
    source: table II
    result: Table II, performance ratios
    published: -0.9
  monthly_ac_mms1_uncertainty:
    claim: Monthly AC ratio, MMS 1, uncertainty (%/yr)
    source: table II
    result: Table II, Type A uncertainties
    published: 0.35
  monthly_ac_mms2:
    claim: Monthly AC ratio, MMS 2 (%/yr)
    source: table II
    result: Table II, performance ratios
    published: -1.0
  monthly_ac_mms2_uncertainty:
    claim: Monthly AC ratio, MMS 2, uncertainty (%/yr)
    source: table II
    result: Table II, Type A uncertainties
    published: 0.36
  monthly_ac_cel1:
    claim: Monthly AC ratio, CEL 1 (%/yr)
    source: table II
    result: Table II, performance ratios
    published: -0.7
  monthly_ac_cel1_uncertainty:
    claim: Monthly AC ratio, CEL 1, uncertainty (%/yr)
    source: table II
    result: Table II, Type A uncertainties
    published: 0.93
  monthly_ac_cel2:
    claim: Monthly AC ratio, CEL 2 (%/yr)
    source: table II
    result: Table II, performance ratios
    published: -0.5
  monthly_ac_cel2_uncertainty:
    claim: Monthly AC ratio, CEL 2, uncertainty (%/yr)
    source: table II
    result: Table II, Type A uncertainties
    published: 0.92
  fine_dc_mms1:
    claim: 15-minute DC ratio, MMS 1 (%/yr)
    source: table II
    result: Table II, performance ratios
    published: -0.80
  fine_dc_mms1_uncertainty:
    claim: 15-minute DC ratio, MMS 1, uncertainty (%/yr)
    source: table II
    result: Table II, Type A uncertainties
    published: 0.021
  fine_dc_mms2:
    claim: 15-minute DC ratio, MMS 2 (%/yr)
    source: table II
    result: Table II, performance ratios
    published: -0.95
  fine_dc_mms2_uncertainty:
    claim: 15-minute DC ratio, MMS 2, uncertainty (%/yr)
    source: table II
    result: Table II, Type A uncertainties
    published: 0.021
  fine_dc_cel1:
    claim: 15-minute DC ratio, CEL 1 (%/yr)
    source: table II
    result: Table II, performance ratios
    published: -1.39
  fine_dc_cel1_uncertainty:
    claim: 15-minute DC ratio, CEL 1, uncertainty (%/yr)
    source: table II
    result: Table II, Type A uncertainties
    published: 0.058
  fine_dc_cel2:
    claim: 15-minute DC ratio, CEL 2 (%/yr)
    source: table II
    result: Table II, performance ratios
    published: -1.16
  fine_dc_cel2_uncertainty:
    claim: 15-minute DC ratio, CEL 2, uncertainty (%/yr)
    source: table II
    result: Table II, Type A uncertainties
    published: 0.057
  fine_ac_mms1:
    claim: 15-minute AC ratio, MMS 1 (%/yr)
    source: table II
    result: Table II, performance ratios
    published: -1.02
  fine_ac_mms1_uncertainty:
    claim: 15-minute AC ratio, MMS 1, uncertainty (%/yr)
    source: table II
    result: Table II, Type A uncertainties
    published: 0.021
  fine_ac_mms2:
    claim: 15-minute AC ratio, MMS 2 (%/yr)
    source: table II
    result: Table II, performance ratios
    published: -0.88
  fine_ac_mms2_uncertainty:
    claim: 15-minute AC ratio, MMS 2, uncertainty (%/yr)
    source: table II
    result: Table II, Type A uncertainties
    published: 0.022
  fine_ac_cel1:
    claim: 15-minute AC ratio, CEL 1 (%/yr)
    source: table II
    result: Table II, performance ratios
    published: -1.27
  fine_ac_cel1_uncertainty:
    claim: 15-minute AC ratio, CEL 1, uncertainty (%/yr)
    source: table II
    result: Table II, Type A uncertainties
    published: 0.058
  fine_ac_cel2:
    claim: 15-minute AC ratio, CEL 2 (%/yr)
    source: table II
    result: Table II, performance ratios
    published: -1.08
  fine_ac_cel2_uncertainty:
    claim: 15-minute AC ratio, CEL 2, uncertainty (%/yr)
    source: table II
    result: Table II, Type A uncertainties
    published: 0.056
  iv_mms1:
    claim: I-V rate, MMS 1 (%/yr)
    source: table II
    result: Table II, I-V rates
    kind: arithmetic
    published: -1.8
  iv_mms1_uncertainty:
    claim: I-V rate, MMS 1, uncertainty (%/yr)
    source: table II
    result: Table II, I-V uncertainties
    kind: arithmetic
    published: 1.6
  iv_mms2:
    claim: I-V rate, MMS 2 (%/yr)
    source: table II
    result: Table II, I-V rates
    kind: arithmetic
    published: -1.8
  iv_mms2_uncertainty:
    claim: I-V rate, MMS 2, uncertainty (%/yr)
    source: table II
    result: Table II, I-V uncertainties
    kind: arithmetic
    published: 1.7
  iv_cel1:
    claim: I-V rate, CEL 1 (%/yr)
    source: table II
    result: Table II, I-V rates
    kind: arithmetic
    published: -2.7
  iv_cel1_uncertainty:
    claim: I-V rate, CEL 1, uncertainty (%/yr)
    source: table II
    result: Table II, I-V uncertainties
    kind: arithmetic
    published: 1.2
  iv_cel2:
    claim: I-V rate, CEL 2 (%/yr)
    source: table II
    result: Table II, I-V rates
    kind: arithmetic
    published: -2.2
  iv_cel2_uncertainty:
    claim: I-V rate, CEL 2, uncertainty (%/yr)
    source: table II
    result: Table II, I-V uncertainties
    kind: arithmetic
    published: 1.3
  raw_cel1:
    claim: Uncorrected rate, CEL 1 (%/yr)
    source: table II
    result: Table II, uncorrected rates
    published: -3.45
  drift_error_cel1:
    claim: Loss that the drift adds, CEL 1, from table II (%/yr)
    source: section 2.7
    result: Loss that the drift adds
    kind: arithmetic
    published: 2
  drift_error_cel1_twin:
    claim: Loss that the drift adds, CEL 1, simulated (%/yr)
    source: section 2.7
    result: Drift correction
    published: 2
  raw_cel2:
    claim: Uncorrected rate, CEL 2 (%/yr)
    source: table II
    result: Table II, uncorrected rates
    published: -3.23
  drift_error_cel2:
    claim: Loss that the drift adds, CEL 2, from table II (%/yr)
    source: section 2.7
    result: Loss that the drift adds
    kind: arithmetic
    published: 2
  drift_error_cel2_twin:
    claim: Loss that the drift adds, CEL 2, simulated (%/yr)
    source: section 2.7
    result: Drift correction
    published: 2
  drift_mms:
    claim: Drift of the MMS pyranometer (%/yr)
    source: section 2.4
    result: Drift correction
    expected: 0
  coverage_independent:
    claim: Coverage of the 15-minute Type A interval, independent noise (%)
    source: eq. 8
    result: Coverage of Type A
    expected: 95
  coverage_slow:
    claim: Coverage of the 15-minute Type A interval, with slow errors (%)
    source: eq. 8
    result: Coverage of Type A
    expected: 95
    note: >-
      Errors that last for weeks do not average out over 15-minute rows. The paper states no
      coverage, and says that it leaves out systematic errors; 95 % is what 1.96 standard
      uncertainties should cover.
  points_per_year:
    claim: 15-minute intervals in a year
    source: section 3.2
    result: Points in a year
    kind: arithmetic
    published: 35040
    note: >-
      That counts the night. Only sunlit rows can enter the regression.
  power_uncertainty:
    claim: Uncertainty of a translated power (W)
    source: table III
    result: Table III, uncertainty
    published: 70
    note: >-
      The paper names its contributors but not their sizes, nor its coverage.
  temperature_coefficients:
    claim: Temperature coefficients of voltage and current
    source: figure 4
    result: Temperature coefficients
    note: >-
      They are in a figure that our copy lacks, and rest on the unpublished data.
