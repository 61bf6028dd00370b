# Cost: 42 points, under ten seconds on one core.
model: buildup
title: Laffer curves of the consumption tax
description: >
  Panel (d) of Figures 9 and 14 of Boullot, Cahn, Challe and Matheron (2026): the tax's own revenue,
  and the spending that the whole budget can afford, on the growth path at each rate.
fixed: {instrument: G}
grid:
  economy:
    cases:
      closed: {}
      open: {Psi: 0.04}
  tau_C: {from: 0, to: 1, step: 0.05}
outputs: [affordable_spending, consumption_tax_revenue, consumption_tax_wedge, affordable_rise, dY, dC]
labels:
  economy: Economy
report:
  marks: {tau_C: {status quo: 0.179}}    # the calibrated value
claims:
  no_peak:
    holds: (affordable_spending.diff("tau_C") > 0).all("tau_C")
    text: Affordable spending rises with the consumption tax up to a rate of 100 percent
