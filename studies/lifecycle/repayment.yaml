title: Repaying the pandemic's debt
description: >-
  Figures 5 and 6 of Ciccarone, Giuli and Marchetti. Five speeds of repayment follow the same fiscal
  package.
model: lifecycle
fixed: {scenario: PLG}
grid:
  delta_B: [0.06, 0.1, 0.2, 0.4, 0.7]
outputs: [debt_peak, welfare_ratio_10y, y, debt_gdp, welfare_ratio, lam, co, cy, theta, k, a, R, w]
claims:
  delay_favours_the_old:
    holds: (welfare_ratio_10y.diff("delta_B") > 0).all("delta_B")
    text: Over ten years, the slower the repayment, the better the old fare relative to the young.
  delay_favours_the_old_throughout:
    holds: (welfare_ratio.sel(quarter=slice(1, 100)).diff("delta_B") > 0).all("delta_B").all("quarter")
    text: Slower repayment favours the old in every quarter of 25 years.
  output_hardly_moves:
    holds: (y.max("delta_B") / y.min("delta_B") < 1.002).all("quarter")
    text: The speed of repayment moves output by less than 0.2%.
  debt_nears_160:
    holds: 1.55 < debt_peak.sel(delta_B=0.06) < 1.6
    text: With the slowest repayment, debt peaks at almost 160% of quarterly output.
