# Cost: 62 points, under ten seconds on one core.
model: buildup
title: Laffer curves of the labour tax
description: >
  Panel (a) of Figures 9 and 14 of Boullot, Cahn, Challe and Matheron (2026): the tax's own revenue,
  and the spending that the whole budget can afford, on the growth path at each rate.
fixed: {instrument: G}
grid:
  economy:
    cases:
      closed: {}
      open: {Psi: 0.04}
  tau_N: {from: 0, to: 0.75, step: 0.025}
outputs: [affordable_spending, labour_tax_revenue, labour_tax_rate, affordable_rise, dY, dC]
labels:
  economy: Economy
report:
  marks: {tau_N: {status quo: 0.344}}    # the calibrated value
claims:
  little_room:
    holds: affordable_spending.max("tau_N") < 0.26
    text: The labour tax can never lift spending from 24.1 to 26 percent of initial GDP
  revenue_misleads:
    holds: labour_tax_revenue.max("tau_N") - 0.227 > 3 * (affordable_spending.max("tau_N") - 0.241)
    text: The tax's own revenue overstates the room for spending more than threefold
