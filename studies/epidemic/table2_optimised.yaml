title: The best response to infections, without vaccines
description: >-
  The optimised columns of Table 2 of Brzoza-Brzezina, Kolasa and Makarski. In each case the
  interest rate responds to infections by as much as minimises the welfare cost.
model: epidemic
grid:
  containment:
    cases:
      none: {Phi_c: 0, Phi_n: 0}
      isolation: {Phi_c: 0, Phi_n: 0, zeta: 0}
      lockdown: {}
      strict: {Phi_c: 22.95, Phi_n: 11.4}
      lockdown and isolation: {zeta: 0}
optimize:
  minimize: welfare_cost
  over: {Phi_I: [-0.06, 0.1]}
labels:
  containment: {long_name: Containment}
claims:
  tighten_without_lockdown:
    holds: Phi_I.sel(containment="none") > 0 and Phi_I.sel(containment="isolation") > 0
    text: Without a lockdown, the best policy raises rates as infections rise.
  ease_under_lockdown:
    holds: >-
      Phi_I.sel(containment="lockdown") < 0 and Phi_I.sel(containment="strict") < 0
      and Phi_I.sel(containment="lockdown and isolation") < 0
    text: Under a lockdown, the best policy cuts rates as infections rise.
