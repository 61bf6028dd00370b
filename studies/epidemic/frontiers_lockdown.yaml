title: The lockdown's frontier
description: >-
  The solid line of Figure 7 of Brzoza-Brzezina, Kolasa and Makarski: the efficient mixes of the
  taxes on consumption and on work, with an interest rule that ignores infections.
model: epidemic
grid:
  Phi_n: {from: 0, to: 12, points: 25}
  Phi_c: {from: 0, to: 25, points: 51}
outputs: [deaths, consumption_loss_2y, welfare_cost]
frontiers:
  lives_and_consumption: {minimize: [consumption_loss_2y, deaths]}
claims:
  closing_shops_saves_lives:
    holds: (deaths.diff("Phi_c") < 0).all("Phi_c")
    text: A higher tax on consumption always lowers deaths.
