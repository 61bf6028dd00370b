# Cost: 2 transitions, under a minute on one core.
model: buildup_transition
title: The spending that later retirement pays for
description: >
  Figure 6 of Boullot, Cahn, Challe and Matheron (2026). The reform is announced in 2026, and the
  legal age rises by six months a year from 63 to 65 in 2030.
fixed: {instrument: G, retirement_age: 65}
grid:
  economy:
    cases:
      closed: {}
      open: {Psi: 0.04}
outputs: [affordable_rise, dY, dEmp, dC, d_borrowing, legal_age, long_run_rise, terminal_gap]
labels:
  economy: Economy
claims:
  rise_by_2030:
    holds: abs(affordable_rise.sel(year=2030) - 1.28) < 0.03
    text: Spending is 1.28 points of GDP higher in 2030, within 0.03
  rise_in_the_long_run:
    holds: abs(long_run_rise - 1.37) < 0.03
    text: Spending is 1.37 points of GDP higher in the long run, within 0.03
  anticipation:
    holds: affordable_rise.sel(year=2026) > 0 and dEmp.sel(year=2026) > 0
    text: Employment and spending rise on the announcement, before the legal age moves
