"""The parameters, in the order in which they matter: economy, targets, grids, reform."""

from __future__ import annotations

import math
from typing import Any

from sweep.model.declare import Parameter

LEVERS = ("tau_N", "zeta", "tau_K", "tau_C", "phi_R")
"""The instruments that households feel. The sixth is G itself."""
BENCHMARK_YEARS = 2
"""The default rise in spending is what this many more years of work pay for."""
ANNOUNCED = 2026
_RETIREMENT_AGES = range(50, 81)


def _real(
    name: str, default: Any, low: float, high: float, symbol: str, meaning: str, **more: Any
) -> Parameter:
    return Parameter(name, default, valid=(low, high), symbol=symbol, meaning=meaning, **more)


def _of_gdp(name: str, default: float, high: float, symbol: str, what: str) -> Parameter:
    return _real(name, default, 0, high, symbol, f"Target: {what}", units="ratio to GDP", ends="()")


def _count(name: str, default: int, low: int, high: int, symbol: str, meaning: str) -> Parameter:
    return _real(name, default, low, high, symbol, meaning, kind="int", restart=True)


ECONOMY = (
    _real("sigma_chi", 0.015, 0.001, 1, "σ_χ", "Scale of the taste shocks to work"),
    _real("varphi", 0.6, 0.2, 3, "φ", "Curvature of the utility of bequests"),
    _real("sigma", 2.0, 0.5, 5, "σ", "Relative risk aversion"),
    _real("bequest_shift", 0.01, 1e-4, 1, "a_b", "Shifter in the utility of bequests (assumed)"),
    _real("kappa_scale", 1.0, 0, 3, "f_κ", "Factor on every disutility of work"),
    _real("rho_z", 0.96, 0, 1, "ρ_z", "Persistence of log productivity (assumed)", ends="[)"),
    _real("var_z", 0.42, 0, 1.5, "v_z", "Variance of log productivity (assumed)"),
    _real(
        "inheritance_peak",
        1.0,
        0,
        5,
        "e_ξ",
        "Power on the assumed age profile of inheritances; 0 is flat",
    ),
    _real("mort_scale", 1.0, 0.2, 3, "f", "Factor on every death rate; the age pyramid responds"),
    Parameter(
        "demography",
        None,
        kind="file",
        meaning="Population and death rates by age; a CSV file, by default France's figures",
    ),
    _real("n", 0.005, -0.02, 0.04, "n", "Population growth", units="per year"),
    _real("gamma", 0.0087, -0.01, 0.05, "γ", "Productivity growth", units="per year"),
    _real("theta", 0.38, 0.1, 0.6, "θ", "Capital share"),
    _real("zeta_0", 0.138, 0, 0.6, "ζ_0", "Progressivity of the labour tax before the reform"),
)
"""What `recalibrate: false` moves while the calibrated parameters keep their baseline values."""

TARGETS = (
    _of_gdp("capital_gdp", 3.47, 8, "k_Y", "capital at the end of the year"),
    _real("debt_gdp", 1.13, 0, 3, "b_Y", "Public debt at the year's end", units="ratio to GDP"),
    _of_gdp("bequests_gdp", 0.09, 0.4, "Ξ_Y", "bequests received"),
    _of_gdp("spending_gdp", 0.241, 0.6, "G_Y", "public consumption"),
    _of_gdp("pensions_gdp", 0.145, 0.4, "T_P", "pensions"),
    _of_gdp("labour_tax_gdp", 0.227, 0.5, "T_N", "revenue of the labour tax"),
    _of_gdp("capital_tax_gdp", 0.107, 0.3, "T_K", "revenue of the capital tax"),
    _of_gdp("consumption_tax_gdp", 0.105, 0.4, "T_C", "revenue of the consumption tax"),
    _real("minimum_income", 0.303, 0.05, 0.8, "m_I", "Target: minimum over mean non-asset income"),
    _real("pretax_return", 0.08, 0.01, 0.2, "r_pre", "Target: return on capital before tax"),
    _real("bond_rate", 0.015, -0.03, 0.1, "r_b", "Target: real interest rate on public debt"),
    _real(
        "initial_retirement_age",
        63,
        _RETIREMENT_AGES[0],
        _RETIREMENT_AGES[-1],
        "J_0",
        "Legal retirement age before the reform",
        units="years",
        kind="int",
    ),
)

GRIDS = (
    _count("grid_points", 200, 20, 5000, "n_a", "Points on the asset grid"),
    _count("productivity_states", 7, 2, 25, "n_z", "States of the Rouwenhorst chain"),
    _real("grid_top", 1000.0, 50, 1e6, "a_max", "Top of the asset grid", units="GDP per adult"),
)

SWITCHES = (
    Parameter(
        "preset",
        "fitted",
        choices=("fitted", "printed"),
        meaning="Source of the bequest curvature; 0.6 if fitted to the tables, 1.5 as printed",
    ),
    Parameter(
        "recalibrate",
        True,
        meaning="Recalibration at each point; without it, the baseline's calibrated values stay",
    ),
)

_LEVELS = {
    "tau_N": (-0.5, 1, "τ_N", "level of the labour tax"),
    "zeta": (-0.5, 1, "ζ", "progressivity of the labour tax"),
    "tau_K": (-0.5, 20, "τ_K", "capital tax on the net return"),
    "tau_C": (-0.5, 10, "τ_C", "consumption tax"),
    "phi_R": (0, 2, "φ_R", "pension replacement rate"),
}
LEVER_RANGES = {name: (low, high) for name, (low, high, _, _) in _LEVELS.items()}
LEVER_LABELS = {name: (symbol, words) for name, (_, _, symbol, words) in _LEVELS.items()}

REFORM = (
    Parameter(
        "instrument",
        "tau_N",
        choices=(*LEVERS, "G"),
        meaning="Instrument that balances the budget; G spends whatever the other changes raise",
        cheap=True,
    ),
    _real(
        "retirement_age",
        63.0,
        _RETIREMENT_AGES[0],
        _RETIREMENT_AGES[-1] + 5,
        "J_R",
        "Legal retirement age after the reform; a fraction splits each cohort",
        units="years",
        cheap=True,
    ),
    _real(
        "spending_rise",
        None,
        -10,
        15,
        "ΔG",
        "Rise in public spending; by default what two more years of work pay for",
        units="points of GDP",
        cheap=True,
    ),
    _real(
        "Psi",
        math.inf,
        0,
        math.inf,
        "Ψ",
        "Response of the return on capital to net foreign assets; infinite if closed",
        cheap=True,
    ),
    *(
        _real(name, None, low, high, symbol, f"New {words}", ends="[)", cheap=True)
        for name, (low, high, symbol, words) in _LEVELS.items()
    ),
    *(
        _real(
            f"share_{name}",
            0.0,
            -1,
            2,
            f"s_{symbol.replace('_', '')}",
            f"Share of the {words}; it moves by this part of what it would need alone",
            cheap=True,
        )
        for name, (symbol, words) in LEVER_LABELS.items()
    ),
)

WINDFALLS = _real(
    "gdp_per_adult",
    54_000.0,
    1e3,
    1e6,
    "y_E",
    "GDP per adult (assumed); it turns windfalls into the model's units",
    units="euros",
    cheap=True,
)

TIMING = (
    _count("horizon", 150, 10, 400, "n_T", "Years until the final growth path is imposed"),
    _real(
        "retirement_pace",
        0.5,
        0.05,
        1,
        "ΔJ",
        "Yearly change in the retirement age, from the year after the announcement",
        units="years",
        cheap=True,
    ),
    _real(
        "phase_in",
        4.0,
        1,
        50,
        "n_φ",
        "Years over which stated levels and shares take effect",
        units="years",
        cheap=True,
    ),
)

COMMON = (*ECONOMY, *SWITCHES, *REFORM, *TARGETS, *GRIDS)

PRESETS: dict[str, dict[Any, dict[str, Any]]] = {
    "preset": {"fitted": {"varphi": 0.6}, "printed": {"varphi": 1.5}},
    "initial_retirement_age": {age: {"retirement_age": float(age)} for age in _RETIREMENT_AGES},
}
