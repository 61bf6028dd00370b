# `sweep run nk.mod` samples the same priors, with no study file. This one adds claims.
title: A New Keynesian model under its priors
model: nk.mod
sample: {method: qmc, n: 2048, parameters: priors}
derived:
  sacrifice_ratio: gap_e_r.sum() / pi_e_r.sum()
labels:
  sacrifice_ratio: {long_name: Output lost for each point of the price level}
claims:
  tightening_lowers_inflation:
    holds: pi_e_r.sel(period=1) < 0
    text: A monetary tightening lowers inflation on impact.
  output_is_hump_shaped:
    holds: y_e_r.sel(period=2) < y_e_r.sel(period=1)
    text: After a tightening, output keeps falling beyond the first quarter.
