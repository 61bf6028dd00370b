title: The steady states of 1970 and 2015
description: >
  Table 1 of Crescentini and Giri (2023) is the 1970 steady state in variant A. The 2015 steady
  state and variant B stand beside it.
model: stagnation
grid:
  base_year: [1970, 2015]
  variant: [A, B]
outputs: [r, IY, LS, debt_Y, K, L, N, Y, C, Pi, I, rk, tau, bequest, n, gov_debt, gov_spending,
          consumption, assets]
claims:
  rate_in_1970:
    holds: abs(r.sel(base_year=1970, variant="A") - 0.0255) < 0.00005
    text: The natural rate was 2.55% in 1970.
  rate_in_2015:
    holds: abs(r.sel(base_year=2015, variant="A") + 0.0147) < 0.00005
    text: The natural rate is -1.47% in the steady state of 2015.
  negative_in_2015:
    holds: r.sel(base_year=2015) < 0
    text: The natural rate of 2015 is negative in either set of equations.
  consumer_debt_in_1970:
    holds: abs(debt_Y.sel(base_year=1970, variant="A") - 0.0420) < 0.00005
    text: Consumer debt was 4.20% of output in 1970.
  variants_agree:
    holds: abs(r.sel(variant="B") - r.sel(variant="A")) < 0.0025
    text: The two sets of equations give rates within a quarter of a point.
