title: Deadlier pandemics and deeper lockdowns
description: The survival shock and the lockdown of scenario PL, each scaled up from zero.
model: lifecycle
fixed: {scenario: PL}
grid:
  mort_scale: {from: 0, to: 3, points: 31}
  lock_scale: {from: 0, to: 2, points: 21}
outputs: [welfare_ratio_10y, output_trough, welfare_ratio_change, y_change]
claims:
  mortality_favours_the_young:
    holds: (welfare_ratio_10y.diff("mort_scale") > 0).all("mort_scale")
    text: A deadlier pandemic raises the relative welfare of the young over ten years.
  lockdown_hits_the_young:
    holds: (welfare_ratio_10y.diff("lock_scale") < 0).all("lock_scale")
    text: At given mortality, a deeper lockdown lowers the relative welfare of the young.
