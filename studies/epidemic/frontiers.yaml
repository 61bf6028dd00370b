# The lockdown's own frontier, over both of its taxes, is in frontiers_lockdown.
title: Lives against consumption
description: >-
  Figure 7 of Brzoza-Brzezina, Kolasa and Makarski. Each curve varies the interest rate's response
  to infections under one lockdown. Moving from curve to curve shows what the lockdown itself
  achieves.
model: epidemic
grid:
  containment:
    cases:
      none: {Phi_c: 0, Phi_n: 0}
      light: {Phi_c: 2.55, Phi_n: 3.8/3}
      lockdown: {}
      strict: {Phi_c: 22.95, Phi_n: 11.4}
  Phi_I: {from: -0.05, to: 0.15, points: 41}
outputs: [deaths, consumption_loss_2y, welfare_cost]
labels:
  containment: {long_name: Containment}
frontiers:
  lives_and_consumption: {minimize: [consumption_loss_2y, deaths], by: containment}
claims:
  there_is_a_trade_off:
    holds: >-
      (deaths.diff("Phi_I") < 0).all("Phi_I") and (consumption_loss_2y.diff("Phi_I") > 0).all("Phi_I")
    text: Tighter money saves lives and costs consumption.
  lockdown_is_the_better_tool:
    holds: >-
      (deaths.sel(containment="none", Phi_I=0) - deaths.sel(containment="lockdown", Phi_I=0))
      / (consumption_loss_2y.sel(containment="lockdown", Phi_I=0)
         - consumption_loss_2y.sel(containment="none", Phi_I=0))
      > (deaths.sel(Phi_I=0) - deaths.sel(Phi_I=0.15))
      / (consumption_loss_2y.sel(Phi_I=0.15) - consumption_loss_2y.sel(Phi_I=0))
    text: For the consumption it costs, the lockdown saves more lives than tight money does.
