title: The natural rate of 2015, recalibrated at every point
description: >
  Eight inputs vary around the calibration of 2015. At every point five others are set to hit the
  five targets of 2015. The rate is one of the targets, so the question becomes which preferences
  and technology it takes. The ranges are illustrative, not estimates.
model: stagnation
fixed: {base_year: 2015}
sample:
  method: sobol
  n: 1024
  seed: 0
  parameters:
    gamma: {uniform: [0.5, 1.0]}
    sigma: {uniform: [0.4, 1.0]}
    delta: {uniform: [0.11, 0.14]}
    g: {uniform: [0.18, 0.24]}
    Gamma: {uniform: [0.8, 1.1]}
    gA: {uniform: [0.0, 0.013]}
    b: {uniform: [0.9, 1.5]}
    mort_scale: {uniform: [0.8, 1.2]}
calibrate:
  adjust: [alpha, beta, D, theta, mu]
  targets: {IY: 0.159, r: -0.0147, debt_Y: 0.0633, LS: 0.6599, beq_Y: 0.03}
outputs: [tau, constrained, K]
claims:
  households_are_impatient:
    holds: beta < 1
    text: A natural rate of -1.47% needs no discount factor above one.
