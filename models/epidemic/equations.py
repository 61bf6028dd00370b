"""The weekly equilibrium conditions.

Stocks are dated at the start of the week, so the unknowns are next week's. The three groups'
budget multipliers share one terminal value and hence are equal in every week: one `lam` is
enough, and bonds drop out. `c` and `n` belong to those who believe themselves susceptible.
"""

REAL_VARIABLES = "S_next I_next A_next V_next R_next c n lam U U_I U_R"
NOMINAL_VARIABLES = "w pi Omega Upsilon Delta"

_EPIDEMIC = """
    S := S_next(-1)                 # susceptible
    I := I_next(-1)                 # infected, with symptoms
    A := A_next(-1)                 # infected, without
    V := V_next(-1)                 # recovered without knowing it
    R := R_next(-1)                 # recovered
    G := S + A + V                  # supposedly susceptible
    N := G + I + R                  # alive
    D := 1 - N

    tau_c := Phi_c * I
    tau_n := Phi_n * I
    d := m * varpi_D * min(1 + I / nu_0, nu_1)
    recovery := varpi_R - d

    e_c := varpi_c * (zeta * I * c_R + kappa * A * c)
    e_n := varpi_n * kappa * A * n
    p := e_c * c + e_n * n + varpi * (1 - tau_c)^Phi_omega * (I + kappa * A)

    [susceptible]     S_next = (1 - p) * S
    [symptomatic]     I_next = (1 - varpi_R) * I + rho * p * S
    [asymptomatic]    A_next = (1 - varpi_R) * A + (1 - rho) * p * S
    [unaware]         V_next = V + varpi_R * A
    [recovered]       R_next = R + recovery * I
"""

_HOUSEHOLDS = """
    q := rho * p * S / G                            # perceived risk of falling sick
    f := beta * (U_I(+1) - U(+1)) * rho * S / G     # value of one more contact
    c_R := 1 / (lam * (1 + tau_c))                  # the sick consume the same
    n_R := 1 - theta / ((1 - tau_n) * w * lam)
    n_I := max(0, 1 - theta / (xi * w * lam))       # the sick pay no labour tax
    y := (G * c + (I + R) * c_R) / N

    [consumption]     1 = c * (lam * (1 + tau_c) - f * e_c)
    [hours]           theta = (1 - n) * (lam * (1 - tau_n) * w + f * e_n)
    [value]           U = log(c) + theta * log(1 - n) + beta * ((1 - q) * U(+1) + q * U_I(+1))
    [value, sick]     U_I = log(c_R) + theta * log(1 - n_I)
                          + beta * ((1 - varpi_R) * U_I(+1) + recovery * U_R(+1) + d * U_D)
    [value, immune]   U_R = log(c_R) + theta * log(1 - n_R) + beta * U_R(+1)
    [goods]           Delta * N * y = Z * (G * n + xi * I * n_I + R * n_R)
"""

FLEXIBLE_PRICES = f"""
    {_EPIDEMIC}
    {_HOUSEHOLDS}
    w := Z
    Delta := 1
"""

STICKY_PRICES = f"""
    {_EPIDEMIC}
    {_HOUSEHOLDS}
    M := N * y * (G / c + (I + R) / c_R)
    p_star := Omega / Upsilon
    i := lam * pi(+1) / (beta * lam(+1))            # the Euler equation
    y_ref := steady(c) * potential

    [reset cost]      Omega = (1 - delta * beta) * w / Z * M
                            + delta * beta * pi(+1)^epsilon * Omega(+1)
    [reset revenue]   Upsilon = (1 - delta * beta) * M
                              + delta * beta * pi(+1)^(epsilon - 1) * Upsilon(+1)
    [price index]     1 = delta * pi^(epsilon - 1) + (1 - delta) * p_star^(1 - epsilon)
    [dispersion]      Delta = delta * pi^epsilon * Delta(-1) + (1 - delta) * p_star^(-epsilon)
    [interest rule]   log(beta * i) = Phi_pi * log(pi) + Phi_y * log(y / y_ref) + Phi_I * I_next
"""
