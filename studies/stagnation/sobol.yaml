title: What the natural rate of 2015 depends on
description: >
  Preferences, technology and the drivers vary around the calibration of 2015, and nothing is
  recalibrated. The ranges are illustrative, not estimates.
model: stagnation
fixed: {base_year: 2015}
sample:
  method: sobol
  n: 2048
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
    beta: {uniform: [0.97, 0.99]}
    alpha: {uniform: [0.21, 0.27]}
    mu: {uniform: [15, 28]}
    theta: {uniform: [4, 6]}
    D: {uniform: [0.1, 0.4]}
outputs: [r, IY, LS, debt_Y, beq_Y]
claims:
  negative_rate:
    holds: r < 0
    text: The natural rate of 2015 is negative.
