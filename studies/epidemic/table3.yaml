# The last three columns of the table are in table3_optimised.
title: Containment and monetary rules, with vaccines
description: >-
  Table 3 of Brzoza-Brzezina, Kolasa and Makarski under the baseline and the standard interest rule.
model: epidemic
fixed: {vaccination: true}
grid:
  containment:
    cases:
      none: {Phi_c: 0, Phi_n: 0}
      isolation: {Phi_c: 0, Phi_n: 0, zeta: 0}
      lockdown: {}
      strict: {Phi_c: 22.95, Phi_n: 11.4}
      lockdown and isolation: {zeta: 0}
  rule: [baseline, standard]
labels:
  containment: {long_name: Containment}
claims:
  standard_rule_costs_welfare:
    holds: welfare_cost.sel(rule="standard") > welfare_cost.sel(rule="baseline")
    text: Treating the epidemic as an ordinary recession lowers welfare.
  standard_rule_costs_lives:
    holds: deaths.sel(rule="standard") > deaths.sel(rule="baseline")
    text: Treating the epidemic as an ordinary recession costs lives.
  lockdown_halves_the_cost:
    holds: welfare_cost.sel(containment="lockdown") < 0.5 * welfare_cost.sel(containment="none")
    text: The lockdown cuts the welfare cost by more than half.
  isolation_saves_fewer:
    holds: deaths.sel(containment="isolation") > deaths.sel(containment="lockdown")
    text: Isolating the sick saves fewer lives than the lockdown.
