# Cost: 250 points, under half a minute on one core.
# On a cluster, shorten the steps and add share_tau_K.
model: buildup
title: Consumption against inequality
description: >
  Figure 12 of Boullot, Cahn, Challe and Matheron (2026), with the space between its dots filled
  in. Every mix raises spending by the same amount: the retirement age, progressivity, pensions and
  the consumption tax move as stated, and the broad labour tax rises or falls to balance the budget.
fixed: {instrument: tau_N}
grid:
  retirement_age: [63, 64]
  share_zeta: {from: 0, to: 1, step: 0.25}
  share_phi_R: {from: 0, to: 1, step: 0.25}
  share_tau_C: {from: 0, to: 1, step: 0.25}
outputs: [dC, d_interdecile, dY, dEmp, new_tau_N]
frontiers:
  consumption_and_equality: {maximize: [dC, d_interdecile], by: retirement_age}
claims:
  progressivity_equalises:
    holds: (d_interdecile.sel(retirement_age=63).diff("share_zeta") > 0).all("share_zeta")
    text: Replacing the broad labour tax with progressivity always narrows inequality
  pensions_spare_consumption:
    holds: (dC.sel(retirement_age=63).diff("share_phi_R") > 0).all("share_phi_R")
    text: Replacing the broad labour tax with lower pensions always raises consumption
