title: What the epidemic's toll depends on
description: >-
  Sobol indices for the uncertain features of the disease and for the interest rate's response to
  infections, with and without the lockdown.
model: epidemic
grid:
  containment:
    cases:
      none: {Phi_c: 0, Phi_n: 0}
      lockdown: {}
sample:
  method: sobol
  n: 1024
  seed: 0
  parameters:
    varpi: {uniform: [0.45, 0.7]}
    varpi_D: {relative: 0.3}
    rho: {uniform: [0.4, 0.9]}
    kappa: {uniform: [0.2, 0.9]}
    xi: {uniform: [0.7, 1.0]}
    U_D: {uniform: [-8000, -2000]}
    I_0: {loguniform: [0.0002, 0.005]}
    Phi_I: {uniform: [-0.05, 0.15]}
outputs: [welfare_cost, deaths, consumption_loss_2y, output_loss_y1, inflation_y1, peak_infected]
labels:
  containment: {long_name: Containment}
claims:
  lockdown_saves_lives:
    holds: deaths.sel(containment="lockdown") < deaths.sel(containment="none")
    text: The lockdown saves lives.
  lockdown_raises_welfare:
    holds: welfare_cost.sel(containment="lockdown") < welfare_cost.sel(containment="none")
    text: The lockdown raises welfare.
  lockdown_halves_the_cost:
    holds: welfare_cost.sel(containment="lockdown") < 0.5 * welfare_cost.sel(containment="none")
    text: The lockdown cuts the welfare cost by more than half.
