# Cost: 360 points, under half a minute on one core.
# On a cluster, give both axes 40 points or so.
model: buildup
title: Taste shocks against capital mobility
description: >
  How the cost of each tax depends on the scale of the taste shocks, which governs participation,
  and on how freely capital moves. The model is recalibrated at each scale.
grid:
  sigma_chi: {from: 0.005, to: 0.2, points: 9, scale: log}
  Psi: [0, 0.002, 0.005, 0.01, 0.02, 0.04, 0.08, 0.15]
  adjustment:
    cases:
      labour tax: {instrument: tau_N}
      progressivity: {instrument: zeta}
      capital tax: {instrument: tau_K}
      consumption tax: {instrument: tau_C}
      pensions: {instrument: phi_R}
outputs: [dY, dC, dEmp, dKY, affordable_rise, lpe]
labels:
  adjustment: Fiscal adjustment
claims:
  labour_tax_crowds_out_most:
    holds: dC.sel(adjustment="labour tax") <= dC.min("adjustment")
    text: The broad labour tax crowds out the most consumption
  labour_tax_costs_most_output:
    holds: dY.sel(adjustment="labour tax") <= dY.min("adjustment")
    text: The broad labour tax costs the most output
  pensions_crowd_out_least:
    holds: dC.sel(adjustment="pensions") >= dC.max("adjustment")
    text: Lower pensions crowd out less consumption than any tax
