# Cost: 288 points, under half a minute on one core.
# On a cluster, shorten the steps and add share_tau_K.
model: buildup
title: Consumption against inequality
description: >
  Figure 12 of Boullot, Cahn, Challe and Matheron (2026), with the space between its dots filled
  in. Every mix raises spending by the same amount: the retirement age and three taxes move as
  stated, and pensions fall or rise to balance the budget.
fixed: {instrument: phi_R}
grid:
  retirement_age: [63, 64]
  share_tau_N: {from: 0, to: 0.75, step: 0.25}
  share_tau_C: {from: 0, to: 0.75, step: 0.25}
  share_zeta: {from: 0, to: 1, step: 0.125}
outputs: [dC, d_interdecile, dY, dEmp, new_phi_R]
frontiers:
  consumption_and_equality: {maximize: [dC, d_interdecile], by: retirement_age}
claims:
  progressivity_has_a_price:
    holds: >
      (d_interdecile.diff("share_zeta") > 0).all("share_zeta")
      and (dC.diff("share_zeta") < 0).all("share_zeta")
    text: Replacing pension cuts with progressivity always narrows inequality and costs consumption
  labour_tax_is_dominated:
    holds: >
      (d_interdecile.diff("share_tau_N") < 0).all("share_tau_N")
      and (dC.diff("share_tau_N") < 0).all("share_tau_N")
    text: Replacing pension cuts with the broad labour tax always does worse on both counts
