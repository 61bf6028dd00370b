"""A parsed .mod file, and the words of its language."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from sweep.dynare.matlab.syntax import Node
from sweep.dynare.source import Place, words

Role = Literal["variable", "shock", "known shock", "parameter", "trend", "local"]


DECLARATIONS: dict[str, Role] = {
    "var": "variable",
    "varexo": "shock",
    "varexo_det": "known shock",
    "parameters": "parameter",
    "trend_var": "trend",
    "log_trend_var": "trend",
    "model_local_variable": "local",
}
FORESIGHT = words("perfect_foresight_solver simul")
OTHER_COMPUTING = words(
    """estimation identification dynare_sensitivity sensitivity method_of_moments calib_smoother
    forecast conditional_forecast shock_decomposition realtime_shock_decomposition
    initial_condition_decomposition prior_function"""
)
"""These end the reading too. The model is solved at first order with the values that it has."""
COMPUTING = FORESIGHT | OTHER_COMPUTING | {"stoch_simul"}
IDLE_COMMANDS = words(
    """check model_info model_diagnostics rplot dsample dynatype dynasave osr_params
    save_params_and_steady_state external_function planner_objective compilation_setup varexobs
    write_latex_dynamic_model write_latex_static_model write_latex_original_model set_time
    write_latex_steady_state_model print_bytecode_dynamic_model print_bytecode_static_model
    plot_shock_decomposition plot_conditional_forecast squeeze_shock_decomposition
    evaluate_planner_objective model_comparison posterior_function bvar_density bvar_forecast
    data prior"""
)
IDLE_BLOCKS = words(
    """observation_trends deterministic_trends optim_weights osr_params_bounds irf_calibration
    moment_calibration conditional_forecast_paths svar_identification shock_groups init2shocks
    filter_initial_state epilogue matched_moments matched_irfs matched_irfs_weights generate_irfs
    heteroskedastic_shocks ramsey_constraints"""
)
"""Like `IDLE_COMMANDS`, these change nothing that the first computing command uses."""
REFUSED_ANYWHERE = {
    **dict.fromkeys(("ramsey_model", "ramsey_policy"), "Ramsey policy"),
    "discretionary_policy": "Discretionary policy",
    **dict.fromkeys(("occbin_constraints", "occbin_setup", "occbin_solver"), "OccBin"),
    **dict.fromkeys(("model_remove", "model_replace", "var_remove"), "Editing the model block"),
    **dict.fromkeys(
        ("var_model", "trend_component_model", "var_expectation_model", "pac_model"),
        "A semi-structural model",
    ),
    "heterogeneity_dimension": "A model with heterogeneous agents",
}
"""These change the equations, wherever in the file they stand."""
REFUSED_IF_REACHED = {
    "osr": "A study's `optimize` finds optimal simple rules, so Dynare's own search",
    "extended_path": "The extended path",
    **dict.fromkeys(
        ("initval_file", "histval_file", "smoother2histval"), "Reading paths from a data file"
    ),
    **dict.fromkeys(
        (f"perfect_foresight_with_expectation_errors_{step}" for step in ("setup", "solver")),
        "Perfect foresight with expectation errors",
    ),
    **dict.fromkeys(("markov_switching", "sbvar", "svar"), "A Markov-switching VAR"),
}


class Dated(NamedTuple):
    """A name in the model block."""

    name: str
    shift: int
    place: Place


@dataclass
class Symbol:
    role: Role
    place: Place
    tex: str = ""
    long_name: str = ""
    trend: Node = None
    """A variable's deflator, or a trend's growth factor."""
    additive: bool = False
    """Whether `trend` is in logarithms."""
    logged: bool = False
    """Declared by `var(log)`."""


class Equation(NamedTuple):
    place: Place
    text: str
    tags: dict[str, str]
    residual: Node


class Entry(NamedTuple):
    """A line of a block."""

    place: Place
    kind: str
    names: tuple[str, ...]
    values: tuple[Node, ...]
    periods: tuple[tuple[int, int], ...] = ()


class Command(NamedTuple):
    """A command or a block. The assignment of a parameter has the word `=` and one entry."""

    place: Place
    word: str
    options: dict[str, list[str]]
    names: tuple[str, ...] = ()
    entries: tuple[Entry, ...] = ()


@dataclass
class ModFile:
    symbols: dict[str, Symbol] = field(default_factory=dict)
    locals: dict[str, Equation] = field(default_factory=dict)
    equations: list[Equation] = field(default_factory=list)
    model_place: Place | None = None
    linear: bool = False
    stochastic_only: tuple[Place, str] | None = None
    """The first thing in the model block that we lack under perfect foresight."""
    predetermined: set[str] = field(default_factory=set)
    observed: tuple[str, ...] = ()
    closed_form: list[Node] | None = None
    """The assignments of `steady_state_model`."""
    estimation: list[Command] = field(default_factory=list)
    """`estimated_params` and the blocks that amend it."""
    program: list[Node] = field(default_factory=list)
    """What Dynare would run, in order: MATLAB statements, with each `Command` among them."""
    listing: list[tuple[Place, str]] = field(default_factory=list)
    """The start of each command and each line of MATLAB."""
    notes: list[str] = field(default_factory=list)

    def named(self, *roles: Role) -> tuple[str, ...]:
        return tuple(n for role in roles for n, s in self.symbols.items() if s.role == role)

    def role(self, name: str) -> str:
        return self.symbols[name].role if name in self.symbols else ""
