title: The lockdown against the repayment scheme
description: >-
  Which moves the relative welfare of the young more: the lockdown, or the speed at which the fiscal
  package is paid for. PP and PL keep the usual speed.
model: lifecycle
grid:
  policy:
    cases:
      none: {scenario: PP}
      lockdown: {scenario: PL}
      fast repayment: {scenario: PLG, delta_B: 0.7}
      slow repayment: {scenario: PLG, delta_B: 0.06}
outputs: [welfare_ratio_10y, output_trough, debt_peak, welfare_ratio_change, y_change]
labels:
  policy: {long_name: Policy}
claims:
  lockdown_matters_more:
    holds: >-
      abs(welfare_ratio_change.sel(policy="fast repayment")
          - welfare_ratio_change.sel(policy="slow repayment")).max("quarter")
      < abs(welfare_ratio_change.sel(policy="lockdown")
            - welfare_ratio_change.sel(policy="none")).max("quarter")
    text: The repayment scheme moves the welfare ratio less than the lockdown does.
  fast_repayment_favours_the_young:
    holds: >-
      (welfare_ratio_change.sel(policy="fast repayment")
       > welfare_ratio_change.sel(policy="lockdown")).sel(quarter=slice(1, 100)).all("quarter")
    text: With fast repayment the young fare better than with no package, throughout 25 years.
  slow_repayment_favours_the_old:
    holds: >-
      (welfare_ratio_change.sel(policy="slow repayment")
       < welfare_ratio_change.sel(policy="lockdown")).sel(quarter=slice(1, 100)).all("quarter")
    text: With slow repayment the old fare better than with no package, throughout 25 years.
