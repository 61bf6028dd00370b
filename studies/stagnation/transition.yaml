title: The path from 1970, in the two sets of equations
description: >
  Figures 1 to 4 of Crescentini and Giri (2023). Variant A follows the original authors' program,
  and variant B the text of their article.
model: stagnation_transition
grid:
  variant: [A, B]
outputs: [r, r_trend, K, Y, C, q, L, I, tau, x, r_2015, r_min, r_min_year, r_terminal]
claims:
  rate_stays_negative:
    holds: (r.sel(year=slice(2010, 2120)) < 0).all("year")
    text: The natural rate is negative in every year from 2010.
  variants_agree:
    holds: abs(r.sel(variant="B") - r.sel(variant="A")).max("year") < 0.0025
    text: The two sets of equations give rates within a quarter of a point in every year.
  differences_peak_early:
    holds: >
      abs(r.sel(variant="B") - r.sel(variant="A")).sel(year=slice(1970, 2000)).max("year")
      > abs(r.sel(variant="B") - r.sel(variant="A")).sel(year=slice(2001, 2120)).max("year")
    text: The two sets of equations give rates that are furthest apart in the first thirty years.
  output_agrees:
    holds: abs(Y.sel(variant="B") / Y.sel(variant="A") - 1).max("year") < 0.01
    text: The two sets of equations give output within 1% in every year.
  bequests_differ_most:
    holds: >
      abs(q.sel(variant="B") / q.sel(variant="A") - 1).max("year")
      > abs(C.sel(variant="B") / C.sel(variant="A") - 1).max("year")
    text: The two sets of equations differ more in inheritances than in consumption.
