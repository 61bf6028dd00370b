# Cost: 1,536 points from 512 calibrations, about three minutes on one core.
# At n = 64 the intervals are wide. On a cluster, raise n to 4096: about three core-hours.
model: buildup
title: What the cost of a buildup depends on
description: >
  Sobol indices over the taste shocks, capital mobility, the bequest motive, mortality and the
  assumed income process, with the model recalibrated at every draw.
grid:
  adjustment:
    cases:
      labour tax: {instrument: tau_N}
      consumption tax: {instrument: tau_C}
      two more years: {instrument: G, retirement_age: 65}
sample:
  method: sobol
  n: 64
  parameters:
    sigma_chi: {loguniform: [0.005, 0.2]}
    Psi: {uniform: [0.01, 0.15]}
    varphi: {uniform: [0.4, 2]}
    mort_scale: {uniform: [0.7, 1.3]}
    rho_z: {uniform: [0.94, 0.975]}
    var_z: {uniform: [0.36, 0.5]}
outputs: [dY, dC, dEmp, affordable_rise, d_interdecile, lpe]
labels:
  adjustment: Fiscal adjustment
claims:
  two_years_pay:
    holds: 1.2 < affordable_rise.sel(adjustment="two more years") < 1.55
    text: Two more years of work pay for between 1.2 and 1.55 points of GDP
  no_crowding_out:
    holds: abs(dC.sel(adjustment="two more years")) < 0.2
    text: Retiring two years later moves consumption by less than 0.2 percent
  consumption_tax_is_milder:
    holds: dC.sel(adjustment="consumption tax") > dC.sel(adjustment="labour tax")
    text: The consumption tax crowds out less consumption than the labour tax
