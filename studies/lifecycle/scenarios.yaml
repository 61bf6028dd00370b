title: Pandemic, lockdown and fiscal package
description: >-
  Figures 1 to 4 of Ciccarone, Giuli and Marchetti: a pandemic alone (PP), with a lockdown (PL), and
  with a fiscal package too (PLG), under both calibrations.
model: lifecycle
grid:
  preset: [table1, fitted]
  scenario: [PP, PL, PLG]
claims:
  long_recession:
    holds: (y_change.sel(scenario="PP", quarter=slice(1, 40)) < 0).all("quarter")
    text: A pandemic alone keeps output below trend for ten years.
  lower_interest_rate:
    holds: (R_change.sel(scenario="PP", quarter=slice(1, 40)) < 0).all("quarter")
    text: A pandemic alone keeps the interest rate low for ten years.
  higher_wage:
    holds: ((w - w_ss).sel(scenario="PP", quarter=slice(1, 40)) > 0).all("quarter")
    text: A pandemic alone keeps the real wage high for ten years.
  ratio_falls_then_rises:
    holds: >-
      welfare_ratio_change.sel(scenario=("PP", "PL"), quarter=1) < 0
      and welfare_ratio_change.sel(scenario=("PP", "PL"), quarter=20) > 0
    text: The relative welfare of the young first falls, and then stays above its start.
  lockdown_hits_the_young:
    holds: welfare_ratio_10y.sel(scenario="PL") < welfare_ratio_10y.sel(scenario="PP")
    text: The lockdown takes away much of the young's relative gain.
  lockdown_deepens_the_recession:
    holds: output_trough.sel(scenario="PL") < 10 * output_trough.sel(scenario="PP")
    text: With the lockdown, output falls more than ten times as far as with the pandemic alone.
  young_hours_fall_tenfold:
    holds: >-
      (1 - ly / ly_ss).sel(scenario="PL", quarter=2)
      > 10 * (1 - lo / lo_ss).sel(scenario="PL", quarter=2)
    text: In the lockdown the hours of the young fall at least ten times as much as those of the old.
  old_save_more:
    holds: (xio - xio_ss).sel(scenario="PL", quarter=1) < 0
    text: When the lockdown begins, the old save a larger share of their wealth.
  spending_up_nine_points:
    holds: ((g / y - g_ss / y_ss).sel(scenario="PLG", quarter=slice(7, 9)) > 0.09).all("quarter")
    text: In quarters 7 to 9 public spending is up by more than nine points of output.
