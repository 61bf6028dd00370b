title: Which policy lever matters in an epidemic
description: >-
  Five coefficients of the lockdown and of the interest rule are drawn at random, with and without
  isolation of the sick. The indices rank the levers, and the frontier shows the efficient mixes.
model: epidemic
grid:
  the_sick:
    cases:
      at large: {}
      isolated: {zeta: 0}
sample:
  method: sobol
  n: 2048
  seed: 0
  parameters:
    Phi_c: {uniform: [0, 25]}
    Phi_n: {uniform: [0, 12]}
    Phi_I: {uniform: [-0.05, 0.15]}
    Phi_pi: {uniform: [1.1, 3]}
    Phi_y: {uniform: [0, 1/52]}
outputs: [deaths, consumption_loss_2y, welfare_cost]
labels:
  the_sick: {long_name: The sick}
frontiers:
  lives_and_consumption: {minimize: [consumption_loss_2y, deaths], by: the_sick}
claims:
  isolation_saves_lives:
    holds: deaths.sel(the_sick="isolated") < deaths.sel(the_sick="at large")
    text: Isolating the sick saves lives under any other policy.
  cost_is_halved:
    holds: welfare_cost.sel(the_sick="at large") < 1.24 / 2
    text: Even without isolation, policy halves the welfare cost of an unchecked epidemic.
