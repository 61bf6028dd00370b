# Cost: 62 points, under ten seconds on one core.
model: buildup
title: Laffer curves of the capital tax
description: >
  Panel (c) of Figures 9 and 14 of Boullot, Cahn, Challe and Matheron (2026): the tax's own revenue,
  and the spending that the whole budget can afford, on the growth path at each rate.
fixed: {instrument: G}
grid:
  economy:
    cases:
      closed: {}
      open: {Psi: 0.04}
  tau_K: {from: 0, to: 6, step: 0.2}
outputs: [affordable_spending, capital_tax_revenue, capital_tax_wedge, affordable_rise, dY, dC]
labels:
  economy: Economy
report:
  marks: {tau_K: {status quo: 0.641}}    # the calibrated value
claims:
  ample_room:
    holds: affordable_spending.max("tau_K") > 0.27
    text: The capital tax can lift spending from 24.1 to over 27 percent of initial GDP
