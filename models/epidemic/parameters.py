"""The weekly calibration: the paper's Table 1, with the digits that reproduce its results."""

from __future__ import annotations

from math import inf
from typing import Any

from sweep import Parameter

_SHARE: dict[str, Any] = {"valid": (0, 1)}
_NOT_NEGATIVE: dict[str, Any] = {"valid": (0, inf)}
_POSITIVE: dict[str, Any] = {"valid": (0, inf), "ends": "()"}

# fmt: off
REAL = [
    Parameter("varpi_c", 0.2118, **_NOT_NEGATIVE, symbol="ϖ_c",
              meaning="Transmission through consumption"),
    Parameter("varpi_n", 1.1853, **_NOT_NEGATIVE, symbol="ϖ_n",
              meaning="Transmission at work"),
    Parameter("varpi", 0.5696, **_NOT_NEGATIVE, symbol="ϖ",
              meaning="Transmission through other contacts"),
    Parameter("varpi_R", 7 / 18, valid=(0, 1), ends="(]", symbol="ϖ_R",
              meaning="Weekly chance that an infection ends"),
    Parameter("varpi_D", 7 / 18 * 0.006, **_SHARE, symbol="ϖ_D",
              meaning="Weekly death risk with symptoms, when hospitals are empty"),
    Parameter("rho", 0.6, valid=(0, 1), ends="(]", symbol="ρ",
              meaning="Share of infections with symptoms"),
    Parameter("kappa", 0.5, **_NOT_NEGATIVE, symbol="κ",
              meaning="Relative infectiousness without symptoms"),
    Parameter("zeta", 1.0, **_SHARE, symbol="ζ",
              meaning="Share of the sick who are not isolated"),
    Parameter("xi", 0.8, valid=(0, 1), ends="(]", symbol="ξ",
              meaning="Relative productivity of the sick"),
    Parameter("U_D", -3863.0, valid=(-inf, inf), ends="()", symbol="U_D",
              meaning="Lifetime utility of being dead"),
    Parameter("nu_0", 0.01, **_POSITIVE, symbol="ν_0",
              meaning="Share sick at which the death risk doubles"),
    Parameter("nu_1", 3.0, valid=(1, inf), symbol="ν_1",
              meaning="Largest multiple of the death risk"),
    Parameter("beta", 0.96 ** (1 / 52), valid=(0, 1), ends="()", symbol="β",
              meaning="Weekly discount factor"),
    Parameter("theta", 1.4474, **_POSITIVE, symbol="θ", meaning="Weight on leisure"),
    Parameter("Z", 2.0, **_POSITIVE, symbol="Z", meaning="Labour productivity"),
    Parameter("Phi_c", 7.65, **_NOT_NEGATIVE, symbol="Φ_c",
              meaning="Lockdown: tax on consumption per share sick"),
    Parameter("Phi_n", 3.8, **_NOT_NEGATIVE, symbol="Φ_n",
              meaning="Lockdown: tax on work per share sick"),
    Parameter("Phi_omega", 3.8, **_NOT_NEGATIVE, symbol="Φ_ω",
              meaning="Lockdown: elasticity of other contacts"),
    # A seed near the solver's tolerance could not be told from none, yet grows into an epidemic.
    Parameter("I_0", 0.001, valid=(1e-9, 1), ends="[)", symbol="I_0",
              meaning="Share sick in week 0"),
    Parameter("vaccination", False, symbol="vaccination",
              meaning="Vaccines cut the death risk by 70% between weeks 55 and 91"),
    Parameter("horizon", 250, kind="int", valid=(104, 10_000), restart=True, symbol="T",
              meaning="Weeks solved", units="weeks"),
]
"""What the flexible-price twin depends on."""

MONETARY = [
    Parameter("epsilon", 6.0, valid=(1, inf), ends="()", cheap=True, symbol="ε",
              meaning="Elasticity of substitution between goods"),
    Parameter("delta", 0.75 ** (1 / 13), valid=(0, 1), ends="[)", cheap=True, symbol="δ",
              meaning="Weekly chance that a price stays fixed"),
    Parameter("Phi_pi", 1.5, **_NOT_NEGATIVE, cheap=True, symbol="Φ_π",
              meaning="Interest rate response to inflation"),
    Parameter("Phi_y", 0.5 / 52, **_NOT_NEGATIVE, cheap=True, symbol="Φ_y",
              meaning="Interest rate response to output"),
    Parameter("Phi_I", 0.0, valid=(-inf, inf), ends="()", cheap=True, symbol="Φ_I",
              meaning="Interest rate response to next week's share sick"),
    Parameter("rule", "baseline", choices=("baseline", "standard"), cheap=True, symbol="rule",
              meaning="Output is compared with the flexible-price twin, or with its steady state"),
]
# fmt: on
