"""The quarterly calibration: the paper's Table 1, its fiscal rules, and the shocks' scales."""

from __future__ import annotations

from dataclasses import replace
from math import inf
from typing import Any

from sweep import Parameter

_INSIDE_UNIT: dict[str, Any] = {"valid": (0, 1), "ends": "()"}
_BELOW_ONE: dict[str, Any] = {"valid": (0, 1), "ends": "[)"}
_NOT_NEGATIVE: dict[str, Any] = {"valid": (0, inf), "ends": "[)"}
_GROWTH: dict[str, Any] = {"valid": (-0.1, 0.1)}

# fmt: off
_DECLARED = [
    Parameter("scenario", "PL", choices=("PP", "PL", "PLG"), symbol="scenario",
              meaning="Pandemic alone, with a lockdown, or with a lockdown and a fiscal package"),
    Parameter("preset", "table1", choices=("table1", "fitted"), symbol="preset",
              meaning="Table 1 as printed, or adjusted to the paper's steady state"),
    Parameter("alpha", 0.67, **_INSIDE_UNIT, symbol="α", meaning="Weight of labour in production"),
    Parameter("phi", -0.16, valid=(-inf, 1), ends="()", symbol="φ",
              meaning="Substitution between capital and labour (not 0)"),
    Parameter("delta", 0.025, valid=(0, 1), symbol="δ", meaning="Depreciation rate"),
    Parameter("beta", 0.998, valid=(0, 1.1), ends="(]", symbol="β", meaning="Discount factor"),
    Parameter("sigma", 0.42, valid=(0, inf), ends="()", symbol="σ",
              meaning="Elasticity of intertemporal substitution (not 1)"),
    Parameter("q", 0.4, **_INSIDE_UNIT, symbol="q", meaning="Weight of consumption in utility"),
    Parameter("eta", 0.6, valid=(0, 1), ends="(]", symbol="η",
              meaning="Relative productivity of the old"),
    Parameter("rho_w", 0.85, **_BELOW_ONE, symbol="ρ_w", meaning="Real wage rigidity"),
    Parameter("x", 0.005, **_GROWTH, symbol="x", meaning="Productivity growth"),
    Parameter("n", 0.0025, **_GROWTH, symbol="n", meaning="Population growth"),
    Parameter("gamma", 0.98214, **_INSIDE_UNIT, symbol="γ",
              meaning="Chance that an old person survives the quarter"),
    Parameter("omega", 0.99444, **_INSIDE_UNIT, symbol="ω",
              meaning="Chance that a young person stays young"),
    Parameter("r_g", 0.15, **_BELOW_ONE, symbol="r_g", meaning="Public spending over output"),
    Parameter("r_e", 0.0405, **_BELOW_ONE, symbol="r_e", meaning="Pensions over output"),
    Parameter("r_b", 0.983, valid=(-inf, inf), ends="()", symbol="r_b",
              meaning="Target for debt over quarterly output"),
    Parameter("a_o", 1.0, **_NOT_NEGATIVE, symbol="a_o",
              meaning="Tax on an old person relative to a young one"),
    Parameter("rho_g", 0.0, **_BELOW_ONE, symbol="ρ_g", meaning="Persistence of public spending"),
    Parameter("rho_theta", 0.0, **_BELOW_ONE, symbol="ρ_θ",
              meaning="Persistence of taxes (0.95 in PLG)"),
    Parameter("delta_B", 0.4, **_NOT_NEGATIVE, symbol="δ_B", meaning="Speed of debt repayment"),
    Parameter("mort_scale", 1.0, **_NOT_NEGATIVE, symbol="s_γ",
              meaning="Scale of the survival shock"),
    Parameter("lock_scale", 1.0, **_NOT_NEGATIVE, symbol="s_l",
              meaning="Scale of the lockdown shock"),
    Parameter("scale_g", 0.8, **_NOT_NEGATIVE, symbol="s_g",
              meaning="Scale of the spending shock"),
    Parameter("scale_tax", 0.2, **_NOT_NEGATIVE, symbol="s_θ", meaning="Scale of the tax cut"),
    Parameter("u_gam", None, kind="array", symbol="u_γ",
              meaning="Own path of the fall in survival, from quarter 1"),
    Parameter("u_lock", None, kind="array", symbol="u_l", meaning="Own path of the lockdown"),
    Parameter("u_g", None, kind="array", symbol="u_g", meaning="Own path of the spending shock"),
    Parameter("u_tax", None, kind="array", symbol="u_θ", meaning="Own path of the tax cut"),
    Parameter("shock_file", None, kind="file", symbol="shock_file",
              meaning="CSV with any of the columns u_gam, u_lock, u_g and u_tax"),
    Parameter("horizon", 400, kind="int", valid=(40, 20_000), restart=True, symbol="T",
              meaning="Quarters solved", units="quarters"),
]
# fmt: on

# The tax rule sets how debt oscillates, so a step in it needs a new factorisation of the Jacobian.
# A step in any other number reuses the last one.
PARAMETERS = [
    replace(p, cheap=p.kind == "float" and p.name not in ("rho_theta", "delta_B"))
    for p in _DECLARED
]

PRESETS: dict[str, dict[Any, dict[str, Any]]] = {
    "scenario": {"PLG": {"rho_theta": 0.95}},
    # Chosen to reach the paper's steady interest rate, dependency ratio and tax share.
    "preset": {"fitted": {"beta": 0.998415, "n": 0.00246, "r_g": 0.15083}},
}
