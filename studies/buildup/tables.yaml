# Cost: 22 points, a few seconds on one core once the model is compiled.
model: buildup
title: Eleven ways to pay for a military buildup
description: >
  Tables 3 to 6 of Boullot, Cahn, Challe and Matheron (2026): the long-run effects of raising
  public spending by what two more years of work pay for, in a closed and in an open economy.
grid:
  economy:
    cases:
      closed: {}
      open: {Psi: 0.04}
  adjustment:
    cases:
      labour tax: {instrument: tau_N}
      progressivity: {instrument: zeta}
      capital tax: {instrument: tau_K}
      consumption tax: {instrument: tau_C}
      two more years: {instrument: G, retirement_age: 65}
      pensions: {instrument: phi_R}
      one year and labour tax: {instrument: tau_N, retirement_age: 64}
      one year and progressivity: {instrument: zeta, retirement_age: 64}
      one year and capital tax: {instrument: tau_K, retirement_age: 64}
      one year and consumption tax: {instrument: tau_C, retirement_age: 64}
      one year and pensions: {instrument: phi_R, retirement_age: 64}
outputs:
  [dY, dKY, dTFP, dEmp, dC, affordable_rise, d_labour_tax, d_capital_tax, d_consumption_tax,
   d_transfers, d_interest, d_interdecile, lpe, dEmp_by_age, dC_by_age, dEmp_by_skill, dC_by_skill]
labels:
  economy: Economy
  adjustment: Fiscal adjustment
frontiers:
  consumption_and_equality: {maximize: [dC, d_interdecile], by: economy}
claims:
  two_years_pay:
    holds: abs(affordable_rise.sel(adjustment="two more years") - 1.37) < 0.03
    text: Two more years of work pay for 1.37 points of GDP, within 0.03
  no_crowding_out:
    holds: abs(dC.sel(adjustment="two more years")) < 0.2
    text: Retiring two years later moves consumption by less than 0.2 percent
  labour_tax_is_worst:
    holds: >
      dY.sel(adjustment="labour tax") <= dY.min("adjustment")
      and dC.sel(adjustment="labour tax") <= dC.min("adjustment")
    text: The broad labour tax costs the most output and consumption
  progressivity_costs_productivity:
    holds: dEmp.sel(adjustment="progressivity") > 0 and dTFP.sel(adjustment="progressivity") < 0
    text: More progressivity raises employment and lowers measured productivity
  consumption_tax_is_mildest:
    holds: >
      dC.sel(adjustment="consumption tax")
      > dC.sel(adjustment=["labour tax", "progressivity", "capital tax"]).max("adjustment")
    text: Of the four taxes, that on consumption crowds out the least consumption
  capital_tax_lies_between:
    holds: >
      dC.sel(adjustment=["labour tax", "progressivity"]).max("adjustment")
      < dC.sel(adjustment="capital tax") < dC.sel(adjustment="consumption tax")
    text: >
      The capital tax crowds out less consumption than either labour tax, and more than the
      consumption tax
  pensions_beat_taxes:
    holds: dC.sel(adjustment="pensions") > dC.sel(adjustment="consumption tax")
    text: Cutting pensions crowds out less consumption than the mildest tax
  progressivity_equalises_most:
    holds: d_interdecile.sel(adjustment="progressivity") >= d_interdecile.max("adjustment")
    text: Progressivity does the most to narrow consumption inequality
  labour_tax_is_least_equal:
    holds: >
      d_interdecile.sel(adjustment="labour tax") < 0
      and d_interdecile.sel(adjustment="labour tax") <= d_interdecile.min("adjustment")
    text: The broad labour tax widens consumption inequality, and more than any other adjustment
  other_taxes_equalise_a_little:
    holds: d_interdecile.sel(adjustment=["capital tax", "consumption tax"]).min("adjustment") > 0
    text: The capital tax and the consumption tax narrow consumption inequality
  mixes_are_averages:
    holds: >
      abs(2 * dC.sel(adjustment="one year and labour tax") - dC.sel(adjustment="labour tax")
      - dC.sel(adjustment="two more years")) < 0.4
    text: >
      One more year of work with the labour tax moves consumption by the mean of the two single
      adjustments, within 0.2 points
  openness_matters_little:
    holds: abs(dC.sel(economy="open") - dC.sel(economy="closed")) < 0.2
    text: Opening the economy moves the change in consumption by less than 0.2 points
