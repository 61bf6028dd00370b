# Cost: 62 points, under ten seconds on one core.
model: buildup
title: Laffer curves of the labour tax's progressivity
description: >
  Panel (b) of Figures 9 and 14 of Boullot, Cahn, Challe and Matheron (2026): the tax's own revenue,
  and the spending that the whole budget can afford, on the growth path at each rate.
fixed: {instrument: G}
grid:
  economy:
    cases:
      closed: {}
      open: {Psi: 0.04}
  zeta: {from: 0.15, to: 0.9, step: 0.025}
outputs: [affordable_spending, labour_tax_revenue, labour_tax_rate, affordable_rise, dY, dC]
labels:
  economy: Economy
report:
  marks: {zeta: {status quo: 0.138}}    # the calibrated value
claims:
  little_room:
    holds: affordable_spending.max("zeta") < 0.26
    text: Progressivity can never lift spending from 24.1 to 26 percent of initial GDP
