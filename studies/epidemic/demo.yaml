title: Which policy lever matters in an epidemic
description: >-
  Five coefficients of the lockdown and of the interest rule are drawn at random, with and without
  isolation of the sick. The indices rank the levers, and the frontier shows the efficient mixes.
model: epidemic
grid:
  isolation:
    cases:
      without isolation: {}
      with isolation: {zeta: 0}
sample:
  method: sobol
  n: 2048
  seed: 0
  parameters:
    Phi_c: {uniform: [1, 16]}
    Phi_n: {uniform: [0, 8]}
    Phi_omega: {uniform: [2, 6]}
    Phi_I: {uniform: [-0.05, 0.15]}
    Phi_pi: {uniform: [1.1, 3]}
outputs: [deaths, consumption_loss_2y, welfare_cost]
labels:
  isolation: {long_name: Isolation of the sick}
frontiers:
  lives_and_consumption: {minimize: [consumption_loss_2y, deaths], by: isolation, refine: true}
search: true
claims:
  isolation_saves_lives:
    holds: deaths.sel(isolation="with isolation") < deaths.sel(isolation="without isolation")
    text: Isolating the sick saves lives under any other policy.
  recession_is_mild:
    holds: consumption_loss_2y.sel(isolation="with isolation") < 2.37
    text: With isolation, the recession is milder than that of an unchecked epidemic.
  cost_is_halved:
    holds: welfare_cost.sel(isolation="without isolation") < 1.24 / 2
    text: Even without isolation, policy halves the welfare cost of an unchecked epidemic.
