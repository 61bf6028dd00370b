title: What the welfare ratio's path depends on
description: >-
  Sobol indices, quarter by quarter, for preferences, wage rigidity, the fiscal rule and the size
  of the shocks in scenario PLG.
model: lifecycle
# The most persistent tax rules need more than the usual 400 quarters to settle.
fixed: {scenario: PLG, horizon: 500}
sample:
  method: sobol
  n: 1024
  seed: 0
  parameters:
    beta: {uniform: [0.994, 0.9995]}
    sigma: {uniform: [0.3, 0.6]}
    eta: {uniform: [0.5, 0.8]}
    rho_w: {uniform: [0, 0.9]}
    rho_theta: {uniform: [0, 0.97]}
    delta_B: {uniform: [0.05, 0.9]}
    mort_scale: {uniform: [0, 3]}
    lock_scale: {uniform: [0, 2]}
outputs: [welfare_ratio_10y, output_trough, debt_peak, welfare_ratio_change, welfare_ratio]
report:
  outputs: [welfare_ratio_10y, output_trough, debt_peak, welfare_ratio_change]
claims:
  ratio_first_falls:
    holds: welfare_ratio_change.sel(quarter=1) < 0
    text: The relative welfare of the young falls on impact.
  young_gain_later:
    holds: welfare_ratio_change.sel(quarter=20) > 0
    text: Five years on, the relative welfare of the young is above its start.
