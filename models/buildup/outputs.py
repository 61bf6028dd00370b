"""What the two models report. Declarations only: `output_values.py` computes them."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from sweep.model.declare import Dimension, Output

from .parameters import ANNOUNCED, LEVER_LABELS

AGE_GROUPS = {"18-29": 18, "30-39": 30, "40-49": 40, "50-59": 50, "60-69": 60, "70+": 70}
PRIME_AGES = (25, 61)
PERCENTILES = tuple(range(0, 101, 5))
WINDFALL_EUROS = (165_000, 650_000, 2_000_000)
RANKED = {
    "wealth": "wealth",
    "bequests": "bequests left",
    "income": "disposable income",
    "consumption": "consumption",
}

_POINTS = "points of GDP"
_OF_INITIAL = "ratio to initial GDP"


def _out(
    name: str, long_name: str, units: str, symbol: str = "", *dims: str, **more: Any
) -> Output:
    return Output(name, dims, long_name=long_name, units=units, symbol=symbol, **more)


# Each of these compares a path with the initial one, so a transition reports them year by year.
COMPARISONS = (
    _out("dY", "Change in output", "%", "ΔY", headline=True),
    _out("dKY", "Change in capital over output", "%", "Δ(K/Y)"),
    _out("dTFP", "Change in measured TFP", "%", "ΔTFP"),
    _out("dEmp", "Change in employment", "%", "ΔEmp", headline=True),
    _out("dC", "Change in consumption", "%", "ΔC", headline=True),
    _out("dK", "Change in capital", "%", "ΔK"),
    _out("dw", "Change in the wage", "%", "Δw"),
    _out("affordable_rise", "Rise in public spending paid for", _POINTS, "Δ(G/Y)", headline=True),
    _out("d_labour_tax", "Change in labour tax revenue", _POINTS),
    _out("d_capital_tax", "Change in capital tax revenue", _POINTS),
    _out("d_consumption_tax", "Change in consumption tax revenue", _POINTS),
    _out("d_transfers", "Saving on transfers", _POINTS),
    _out("d_interest", "Saving on interest", _POINTS),
    _out("affordable_spending", "Affordable public spending", _OF_INITIAL, "G"),
    _out("labour_tax_revenue", "Labour tax revenue", _OF_INITIAL),
    _out("capital_tax_revenue", "Capital tax revenue", _OF_INITIAL),
    _out("consumption_tax_revenue", "Consumption tax revenue", _OF_INITIAL),
    _out("labour_tax_rate", "Average effective labour tax rate", "fraction"),
    _out("capital_tax_wedge", "Capital tax wedge", "fraction"),
    _out("consumption_tax_wedge", "Consumption tax wedge", "fraction"),
    _out("r_k", "Return on capital after tax", "per year", "r_k"),
    _out("nfa_gdp", "Net foreign assets", "ratio to GDP", "NFA/Y"),
    *(
        _out(f"new_{name}", f"New {words}", "fraction", f"{symbol}′")
        for name, (symbol, words) in LEVER_LABELS.items()
    ),
)

CALIBRATED = (
    _out("beta", "Discount factor", "per year", "β"),
    _out("nu_a", "Weight of bequests in utility", "1", "ν_a"),
    _out("Z", "Productivity shifter", "1", "Z"),
    _out("T", "Lump-sum transfer", "ratio to calibrated GDP", "T"),
    _out("phi_I", "Guaranteed income over the wage", "fraction", "φ_I"),
    _out("h_scale", "Divisor of hours", "1"),
    _out("delta", "Depreciation rate", "per year", "δ"),
    _out("alpha", "Liquidity value of bonds", "fraction", "α"),
)

INITIAL = (
    *CALIBRATED,
    *(
        _out(f"initial_{name}", f"Initial {words}", "fraction")
        for name, (_, words) in LEVER_LABELS.items()
    ),
    _out("initial_Y", "Initial output", "ratio to calibrated GDP"),
    _out("initial_r_k", "Initial return on capital after tax", "per year"),
    _out("initial_spending", "Initial public spending", "ratio to GDP"),
    _out("initial_employment", "Initial employment", "share of adults"),
)

DISTRIBUTIONS = (
    _out("interdecile_ratio", "Consumption of the bottom over the top tenth", "ratio"),
    _out("initial_interdecile_ratio", "Initial bottom-to-top consumption ratio", "ratio"),
    _out("d_interdecile", "Change in the bottom-to-top consumption ratio", "%", headline=True),
    *(
        _out(f"{name}_by_{by}", f"Contribution to the change in {what}", "points", "", dimension)
        for name, what in (("dEmp", "employment"), ("dC", "consumption"))
        for by, dimension in (("age", "age_group"), ("skill", "skill"))
    ),
    *(
        output
        for name, what in RANKED.items()
        for output in (
            _out(f"gini_{name}", f"Initial Gini coefficient of {what}", "1"),
            _out(f"d_gini_{name}", f"Change in the Gini coefficient of {what}", "Gini points"),
            _out(f"lorenz_{name}", f"Initial Lorenz curve of {what}", "%", "", "percentile"),
        )
    ),
    _out("lpe", "Participation elasticity at ages 25-61", "1", "LPE", headline=True),
    _out(
        "lpe_by_group", "Participation elasticity", "1", "", "skill", "age_group", may_be_nan=True
    ),
    _out(
        "mpe", "Net pay given up in the year of a windfall", "% of the windfall", "MPE", "windfall"
    ),
    _out("participation", "Initial participation rate", "%", "", "skill", "age"),
)

GROWTH_PATH_OUTPUTS = (*COMPARISONS, *DISTRIBUTIONS, *INITIAL)
GROWTH_PATH_DIMENSIONS = (
    Dimension("age", length=83, start=18, long_name="Age", units="years"),
    Dimension("age_group", tuple(AGE_GROUPS), long_name="Age group"),
    Dimension("skill", ("low", "medium", "high"), long_name="Skill"),
    Dimension("percentile", PERCENTILES, long_name="Poorest share of households", units="%"),
    Dimension("windfall", WINDFALL_EUROS, long_name="Windfall", units="euros"),
)

TRANSITION_OUTPUTS = (
    *(replace(output, dims=("year",)) for output in COMPARISONS),
    _out("legal_age", "Legal retirement age", "years", "", "year"),
    _out("d_borrowing", "Change in net new debt", _POINTS, "", "year"),
    _out("long_run_dY", "Change in output on the final growth path", "%"),
    _out("long_run_dC", "Change in consumption on the final growth path", "%"),
    _out("long_run_rise", "Rise in public spending on the final growth path", _POINTS),
    _out("terminal_gap", "Largest distance of Y, K, C and Emp from the final path at the end", "%"),
    *INITIAL,
)
YEAR = Dimension("year", length="horizon", start=ANNOUNCED, long_name="Year")
