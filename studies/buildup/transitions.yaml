# Cost: 6 transitions, about three minutes on one core.
# On a cluster, cross it with sigma_chi or Psi.
model: buildup_transition
title: The road to each long run
description: >
  The spending path of Figure 6 of Boullot, Cahn, Challe and Matheron (2026), paid for year by year
  with each instrument.
grid:
  adjustment:
    cases:
      labour tax: {instrument: tau_N}
      progressivity: {instrument: zeta}
      capital tax: {instrument: tau_K}
      consumption tax: {instrument: tau_C}
      two more years: {instrument: G, retirement_age: 65}
      pensions: {instrument: phi_R}
outputs: [dY, dC, dEmp, dK, affordable_rise, r_k, long_run_dY, long_run_dC, terminal_gap]
labels:
  adjustment: Fiscal adjustment
claims:
  progressivity_costs_later:
    holds: >
      dY.sel(adjustment="progressivity", year=2036)
      > long_run_dY.sel(adjustment="progressivity") / 2
    text: Ten years in, progressivity has cost less than half of its long-run loss of output
  later_retirement_never_crowds_out:
    holds: (dC.sel(adjustment="two more years") > -0.2).all("year")
    text: Retiring later lowers consumption by less than 0.2 percent in every year
