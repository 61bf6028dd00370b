# Cost: 128 transitions from 64 calibrations, about ten minutes on one core.
# Saltelli's scheme would need thousands. Read it with `sweep indices --method emulator`.
model: buildup_transition
title: What the road to the long run depends on
description: >
  Year-by-year Sobol indices over the taste shocks, capital mobility and mortality, through an
  emulator, with the model recalibrated at every draw.
grid:
  adjustment:
    cases:
      two more years: {instrument: G, retirement_age: 65}
      labour tax: {instrument: tau_N}
sample:
  method: qmc
  n: 64
  parameters:
    sigma_chi: {loguniform: [0.005, 0.2]}
    Psi: {uniform: [0.01, 0.15]}
    mort_scale: {uniform: [0.7, 1.3]}
outputs: [dY, dC, dEmp, affordable_rise, long_run_dY, long_run_dC, terminal_gap]
labels:
  adjustment: Fiscal adjustment
claims:
  labour_tax_costs_more:
    holds: >
      (dC.sel(adjustment="labour tax") < dC.sel(adjustment="two more years")).all("year")
    text: The labour tax crowds out more consumption than later retirement in every year
  later_retirement_never_crowds_out:
    holds: (dC.sel(adjustment="two more years") > -0.2).all("year")
    text: Retiring later lowers consumption by less than 0.2 percent in every year
