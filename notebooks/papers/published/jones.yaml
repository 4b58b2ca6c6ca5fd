title: Module degradation from embedded I-V tracers
citation: >-
  C. B. Jones, B. H. King, J. S. Stein and O. Lavrova (Sandia National Laboratories), "Quantify PV
  Module Degradation based on Model Coefficients Extracted from an Embedded Data Acquisition
  Devices", conference abstract.
inputs:
  worked_curve:
    source: a test case by Steve Ransome, a co-author of the loss factors model; not in the abstract
    reference: {i_sc: 5.35, i_mp: 4.9, v_mp: 36.8, v_oc: 44.2}
    measured:
      poa_global: 591.3868886
      i_sc: 3.14995479
      i_mp: 2.949264766
      v_mp: 35.76882896
      v_oc: 43.52636044
      r_sc: 674.5517322
      r_oc: 1.355690858
claims:
  sapm_isc:
    claim: Isc ratio of an unchanged module, furthest from 1
    source: eqs. 1 and 3
    result: Eqs. 1 to 3
    expected: 1
    tolerance: 0.000001
    basis: the equations invert the model exactly, so only the physical constants’ digits remain
  sapm_voc:
    claim: Voc ratio of an unchanged module, furthest from 1
    source: eqs. 2 and 3
    result: Eqs. 1 to 3
    expected: 1
    tolerance: 0.000001
    basis: the equations invert the model exactly, so only the physical constants’ digits remain
  sapm_isc_aged:
    claim: Isc ratio after a loss of 5 %
    source: eqs. 1 and 3
    result: Eqs. 1 to 3
    expected: 0.95
    tolerance: 0.000001
    basis: the equations invert the model exactly, so only the physical constants’ digits remain
  sapm_voc_aged:
    claim: Voc ratio after a loss of 5 %
    source: eqs. 2 and 3
    result: Eqs. 1 to 3
    expected: 0.95
    tolerance: 0.000001
    basis: the equations invert the model exactly, so only the physical constants’ digits remain
  sapm_isc_reports:
    claim: Our reports’ Isc at standard conditions over eq. 1’s
    source: eq. 1
    result: Eqs. 1 to 3
    expected: 1
    tolerance: 0.000001
    basis: the equations invert the model exactly, so only the physical constants’ digits remain
  sapm_voc_reports:
    claim: Our reports’ Voc at standard conditions over eq. 2’s
    source: eq. 2
    result: Eqs. 1 to 3
    expected: 1
    tolerance: 0.000001
    basis: the equations invert the model exactly, so only the physical constants’ digits remain
  worked_n_isc:
    claim: nIsc of the worked curve
    source: Ransome
    result: Eqs. 4 to 9 on Ransome’s curve
    tolerance: 0.0000005
    basis: half a unit of the sixth decimal
    expected: 0.995586
  worked_n_rsc:
    claim: nRsc of the worked curve
    source: Ransome
    result: Eqs. 4 to 9 on Ransome’s curve
    tolerance: 0.0000005
    basis: half a unit of the sixth decimal
    expected: 0.981488
  worked_n_roc:
    claim: nRoc of the worked curve
    source: Ransome
    result: Eqs. 4 to 9 on Ransome’s curve
    tolerance: 0.0000005
    basis: half a unit of the sixth decimal
    expected: 0.903706
  worked_n_voc:
    claim: nVoc of the worked curve
    source: Ransome
    result: Eqs. 4 to 9 on Ransome’s curve
    tolerance: 0.0000005
    basis: half a unit of the sixth decimal
    expected: 0.984759
  worked_product:
    claim: Product of its six factors
    source: Ransome
    result: Eqs. 4 to 9 on Ransome’s curve
    tolerance: 0.0000005
    basis: half a unit of the sixth decimal
    expected: 0.989243
  product_over_ratio:
    claim: That product over the DC performance ratio
    source: eqs. 4 to 9
    result: Eqs. 4 to 9 on Ransome’s curve
    tolerance: 0.0000005
    basis: half a unit of the sixth decimal
    expected: 1.000000
    note: >-
      It holds once eq. 7 is read as nVmp and eq. 8 as nRoc; the abstract labels them nImp and nRcc.
  warmth_n_isc_printed:
    claim: Change of nIsc from 25 to 50 °C, with the printed Imp coefficient (%)
    source: eq. 4
    result: Temperature corrections
    tolerance: 0.1
    basis: what a loss of 0.5 %/yr comes to in the abstract’s 11 weeks
    note: >-
      The printed coefficient belongs to another point of the curve, so the reports use that of the
      point corrected.
  warmth_n_isc:
    claim: The same with the Isc coefficient (%)
    source: eq. 4
    result: Temperature corrections
    tolerance: 0.1
    basis: what a loss of 0.5 %/yr comes to in the abstract’s 11 weeks
  warmth_n_voc_printed:
    claim: Change of nVoc from 25 to 50 °C, with the printed Vmp coefficient (%)
    source: eq. 9
    result: Temperature corrections
    tolerance: 0.1
    basis: what a loss of 0.5 %/yr comes to in the abstract’s 11 weeks
    note: >-
      The printed coefficient belongs to another point of the curve, so the reports use that of the
      point corrected.
  warmth_n_voc:
    claim: The same with the Voc coefficient (%)
    source: eq. 9
    result: Temperature corrections
    tolerance: 0.1
    basis: what a loss of 0.5 %/yr comes to in the abstract’s 11 weeks
  null_i_sc:
    claim: Change of the Isc ratio over 10 weeks (%)
    source: figure 3
    result: No change in 11 weeks
    expected: 0
  null_n_isc:
    claim: Change of nIsc over 11 weeks (%)
    source: figure 5
    result: No change in 11 weeks
    expected: 0
  null_n_rsc:
    claim: Change of nRsc over 11 weeks (%)
    source: figure 5
    result: No change in 11 weeks
    expected: 0
  null_n_imp:
    claim: Change of nImp over 11 weeks (%)
    source: figure 5
    result: No change in 11 weeks
    expected: 0
  null_n_vmp:
    claim: Change of nVmp over 11 weeks (%)
    source: figure 5
    result: No change in 11 weeks
    expected: 0
  null_n_roc:
    claim: Change of nRoc over 11 weeks (%)
    source: figure 5
    result: No change in 11 weeks
    expected: 0
  null_n_voc:
    claim: Change of nVoc over 11 weeks (%)
    source: figure 5
    result: No change in 11 weeks
    expected: 0
  rates:
    claim: Rates that 11 weeks support
    source: section IV
    result: No change in 11 weeks
    tolerance: 0
    basis: none, since it is a count
    expected: 0
  weeks_needed:
    claim: Weeks needed to see a loss of 0.5 %/yr
    source: section IV
    result: Length of record needed
    note: >-
      The abstract says only that its record was too short. Ours is for its weekly means of
      simulated power.
  measured:
    claim: The measured ratios and factors
    source: figures 3 to 5
    result: Figures 3 to 5
    note: >-
      The curves are unpublished, and the abstract prints no numbers.
