"""The detrended equilibrium conditions of the paper's Appendix 3.

The suffix o is for the old and y for the young; `hb` and `db` are the paper's barred h and d.
Stocks are scaled by the trend of the period in which they are used. The young's labour supply is
not among the equations: the wage is sticky, and firms' demand sets their hours.
"""

VARIABLES = "k lam xio xiy Om h hb y c cy co a psi R w d db theta g e b l lo ly mrs"

EQUATIONS = """
    rho := 1 - 1 / sigma
    vs := (1 - q) / q
    chi := eta^(q - 1)
    G := (1 + n) * (1 + x)

    gam := gamma - mort_scale * u_gam               # survival of the old
    vt := 1 + lock_scale * u_lock                   # lockdown factor
    rg := r_g * exp(scale_g * u_g)
    r_theta := steady(theta) / steady(y)
    rth := r_theta * exp(-scale_tax * u_tax)        # the shock is a tax cut

    # Discount factors
    B := beta^sigma * (w / ((1 + x) * w(+1)))^((1 - q) * rho * sigma)
    Do := (1 + x) * gam(+1) * psi / (psi(+1) * R)
    Dy := (1 + x) * omega / (Om(+1) * R)
    Dx := (1 + x) * (Om(+1) - omega) / (psi(+1) * Om(+1) * R)

    # Households
    [dependency]          (1 + n) * psi = 1 - omega + gam * psi(-1)
    [propensity, old]     1 = xio + gam(+1) * B * R^(sigma - 1) * xio / xio(+1)
    [propensity, young]   1 = xiy + B * (R * Om(+1))^(sigma - 1) * xiy / xiy(+1)
    [ageing risk]         Om = omega + (1 - omega) * chi * (xio / xiy)^(1 / (1 - sigma))
    [earnings, old]       h = eta * w * lo - a_o * psi * theta + Do * h(+1)
    [earnings, young]     hb = w * ly - theta + Dy * hb(+1) + Dx * h(+1)
    [pensions, old]       d = e + Do * d(+1)
    [pensions, young]     db = Dy * db(+1) + Dx * d(+1)
    [consumption, old]    co = xio * (lam(-1) * R(-1) * a(-1) + h + d)
    [consumption, young]  cy = xiy * ((1 - lam(-1)) * R(-1) * a(-1) + hb + db)
    [wealth, old]         G * (omega + lam - 1) * a = omega * (R(-1) * lam(-1) * a(-1) + e
                              + eta * w * lo - a_o * psi * theta - co)
    [hours, old]          lo = psi - vs * co / (eta * w)
    [leisure, young]      mrs * (1 - ly) = vs * cy

    # Firms
    [production]          y = ((1 - alpha) * k(-1)^phi + vt * alpha * l^phi)^(1 / phi)
    [capital demand]      R = (1 - alpha) * (y(+1) / k)^(1 - phi) + 1 - delta
    [labour demand]       w = alpha * vt * (y / l)^(1 - phi)
    [wage]                (1 + rho_w^2 * beta) * w = (1 - rho_w) * (1 - rho_w * beta) * mrs
                              + rho_w * beta * w(+1) + rho_w * w(-1)

    # Government
    [taxes]               theta = rho_theta * theta(-1)
                              + (1 - rho_theta) * (rth * y + delta_B * (b / y - r_b))
    [spending]            g = rho_g * g(-1) + (1 - rho_g) * rg * y
    [pensions]            e = r_e * y
    [debt]                G * b = g + e - (1 + a_o * psi) * theta + R(-1) * b(-1)

    # Markets
    [goods]               G * k = y - c - g + (1 - delta) * k(-1)
    [consumption]         c = cy + co
    [assets]              a = k + b
    [labour]              l = ly + eta * lo

    # Reported only
    welfare_ratio := (xiy / xio)^(sigma / (1 - sigma)) * cy / (chi * co)
    debt_gdp := b / y
    investment := y - c - g
"""
