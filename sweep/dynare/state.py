"""What Dynare knows as it runs a file, and how MATLAB code sees that: `M_`, `oo_`, `options_`."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from sweep.dynare import limits
from sweep.dynare.expressions import as_number
from sweep.dynare.matlab import values as v
from sweep.dynare.modfile import Command, ModFile
from sweep.dynare.source import Place, Unreadable, words

Numbers = dict[str, Any]
"""By name: one number, or one for each point."""

_DEFAULTS = {"order": 2, "irf": 40, "ar": 5, "periods": 0, "homotopy_steps": 1, "solve_tolf": 6e-6}
_DEFAULTS |= {"filtered_theoretical_moments_grid": 512, "solve_algo": 4, "solve_tolx": 4e-11}
_OFF = """hp_filter one_sided_hp_filter loglinear relative_irf pruning partial_information linear
    homotopy_mode stack_solve_algo linear_approximation endval_steady TeX noprint nograph debug
    ramsey_policy discretionary_policy block bytecode logged_steady_state"""
OPTIONS: dict[str, Any] = {
    **{name: np.float64(value) for name, value in _DEFAULTS.items()},
    **dict.fromkeys(_OFF.split(), v.ZERO),
    "qz_criterium": v.EMPTY,
    "irf_shocks": v.EMPTY,
    "bandpass": {"indicator": v.ZERO, "passband": np.array([[6.0], [32.0]])},
    "steadystate": {"nocheck": v.ZERO},
    "lmmcp": {"status": v.ZERO},
    "dynatol": {"f": np.float64(1e-5), "x": np.float64(1e-5)},
}
"""`options_` before the file's first line."""
_ELSEWHERE = {
    "nocheck": ("steadystate", "nocheck"),
    "diffuse_filter": ("steadystate", "nocheck"),
    "lmmcp": ("lmmcp", "status"),
    "bandpass_filter": ("bandpass", "indicator"),
}
_IDLE_OPTIONS = words(
    """maxit tolf tolx markowitz homotopy_force_continue noprint print nograph graph nodisplay
    graph_format drop irf_plot_threshold nocorr nodecomposition nofunctions nomoments tex replic
    simul_replic k_order_solver qz_zero_threshold aim_solver conditional_variance_decomposition
    sylvester sylvester_fixed_point_tol dr dr_cycle_reduction_tol dr_cycle_reduction_maxiter
    dr_logarithmic_reduction_tol dr_logarithmic_reduction_maxiter dr_display_tol nomodelsummary
    contemporaneous_correlation spectral_density robust_lin_solve no_homotopy fsolve_options
    minimal_solving_periods endogenous_terminal_period homotopy_initial_step_size preconditioner
    homotopy_min_step_size homotopy_step_size_increase_success_count steady_solve_algo steady_tolf
    steady_tolx steady_maxit steady_markowitz first_simulation_period non_zero iter_tol
    iter_maxit gmres_restart check_jacobian_singularity"""
)
"""Options that choose an algorithm or what is shown, and leave the solution as it is."""
_NUMERIC_OPTIONS = {
    name.lower() for name, value in OPTIONS.items() if isinstance(value, np.float64)
}


class Settings(NamedTuple):
    """What the first computing command asks for."""

    order: int
    irf: int
    lags: int
    simulated: bool
    hp_filter: float
    one_sided_hp_filter: float
    bandpass: tuple[float, float] | None
    filter_grid: int
    loglinear: bool
    relative_irf: bool
    pruning: bool
    qz_criterium: float
    irf_shocks: tuple[str, ...]
    bounded: bool
    """Whether `mcp` tags apply."""
    unchecked: bool


class Path(NamedTuple):
    """A shock's values over a range of periods."""

    place: Place
    shock: str
    first: int
    last: int
    values: Any
    multiplies: bool


@dataclass
class State:
    parameters: Numbers
    shocks: Numbers
    """The shocks' values at rest."""
    steady: Numbers | v.Lazy
    covariance: dict[tuple[str, str], Any] = field(default_factory=dict)
    initial: tuple[Numbers, Numbers] | None = None
    """Variables and shocks as they were before `endval`."""
    history: dict[tuple[str, int], Any] | None = None
    paths: list[Path] = field(default_factory=list)


def stack(numbers: Iterable[Any], points: int) -> np.ndarray:
    """A row for each point."""
    listed = list(numbers)
    found = np.empty((points, len(listed)))
    for k, number in enumerate(listed):
        found[:, k] = number
    return found


def as_column(numbers: Iterable[Any], points: int) -> Any:
    """A MATLAB column."""
    listed = list(numbers)
    if any(number.ndim for number in listed):
        return v.tidy(stack(listed, points)[..., None])
    return v.tidy(np.array(listed, float).reshape(-1, 1))


def from_column(value: Any, names: Sequence[str], what: str) -> Numbers:
    """The first elements of a MATLAB vector. Dynare's own variables may follow them."""
    elements = v.flat(v.matrix(v.number(value)))
    if elements.shape[-1] < len(names):
        raise Unreadable(f"{what} has {elements.shape[-1]} values, and needs {len(names)}.")
    return dict(zip(names, elements.T, strict=False))


def differs(a: Any, b: Any) -> bool:
    if a is b:
        return False
    return bool(((a != b) & ((a == a) | (b == b))).any())


def description(file: ModFile, name: str, lagged: bool, leading: bool) -> dict[str, Any]:
    """The fields of `M_` that never change. Dynare's auxiliary variables are not among them."""
    found: dict[str, Any] = {"fname": name, "dname": name}
    roles = {"endo": "variable", "exo": "shock", "exo_det": "known shock", "param": "parameter"}
    for prefix, role in roles.items():
        symbols = {n: symbol for n, symbol in file.symbols.items() if symbol.role == role}
        found |= {
            f"{prefix}_nbr": np.float64(len(symbols)),
            f"{prefix}_names": v.Cell.of(symbols),
            f"{prefix}_names_long": v.Cell.of(s.long_name or n for n, s in symbols.items()),
            f"{prefix}_names_tex": v.Cell.of(s.tex or n for n, s in symbols.items()),
        }
    return found | {
        "orig_endo_nbr": found["endo_nbr"],
        "eq_nbr": found["endo_nbr"],
        "maximum_lag": np.float64(lagged),
        "maximum_endo_lag": np.float64(lagged),
        "maximum_lead": np.float64(leading),
        "maximum_endo_lead": np.float64(leading),
    }


def with_options(options: Mapping[str, Any], command: Command, strict: bool) -> dict[str, Any]:
    """`options_` after a command. Unless `strict`, options that we do not know are passed over."""
    found = dict(options)
    if command.word == "stoch_simul":  # it sets its default over what MATLAB has assigned
        found["order"] = OPTIONS["order"]
    for name, tokens in command.options.items():
        name = {"hp_ngrid": "filtered_theoretical_moments_grid"}.get(name, name)
        parts = [token for token in tokens if token not in ("(", ")", "[", "]", ",")]
        if name in _ELSEWHERE:
            struct, flag = _ELSEWHERE[name]
            old = found[struct]
            found[struct] = (old if isinstance(old, dict) else {}) | {flag: v.ONE}
            if name == "bandpass_filter" and parts:
                band = [_number(name, [word]) for word in parts]
                found[struct]["passband"] = np.array([band])
        elif name == "irf_shocks":
            found[name] = v.Cell.of(parts)
        elif name in _NUMERIC_OPTIONS or name == "qz_criterium":
            found[name] = _number(name, parts)
        elif strict and name not in _IDLE_OPTIONS:
            raise Unreadable(f"The option {name} of {command.word} is not supported.")
    return found


def _number(name: str, parts: list[str]) -> np.float64:
    text = "".join(parts).lower()
    value = {"": 1.0, "true": 1.0, "false": 0.0}.get(text, as_number(text))
    if value is None:
        raise Unreadable(f"The option {name} needs a number.")
    return np.float64(value)


def option(options: Any, *path: str) -> Any:
    """A field of `options_`, the same at all points. One that was deleted has its default."""
    found, default = options, OPTIONS
    for name in path:
        if not isinstance(found, dict):
            raise Unreadable(f"options_ needs a struct where it has {v.describe(found)}.")
        default = default[name]
        found = found.get(name, default)
    v.describe(found)
    return v.uniform(found)


def read_settings(options: Any, word: str) -> Settings:
    def number(*path: str, default: float = 0.0) -> float:
        value = option(options, *path)
        return float(v.scalar(value)) if v.count(value) else default

    def count(name: str, most: int = limits.PERIODS) -> int:
        value = number(name)
        if not (value.is_integer() and 0 <= value <= most):
            raise Unreadable(f"The option {name} must be a whole number from 0 to {most:,}.")
        return int(value)

    band = None
    if number("bandpass", "indicator"):
        ends = v.flat(v.matrix(option(options, "bandpass", "passband"))).tolist()
        if len(ends) != 2 or not 0 < ends[0] < ends[1]:
            raise Unreadable("bandpass_filter needs a shortest and a longest period.")
        band = ends[0], ends[1]
    if band and number("hp_filter"):
        raise Unreadable("Only one of hp_filter and bandpass_filter can be used.")
    return Settings(
        order=max(count("order"), 1) if word == "stoch_simul" else 1,
        irf=count("irf") or 40,
        lags=count("ar", limits.SHIFT) or 5,
        simulated=number("periods") > 0,
        hp_filter=number("hp_filter"),
        one_sided_hp_filter=number("one_sided_hp_filter"),
        bandpass=band,
        filter_grid=count("filtered_theoretical_moments_grid") or 512,
        loglinear=bool(number("loglinear")),
        relative_irf=bool(number("relative_irf")),
        pruning=bool(number("pruning")),
        qz_criterium=number("qz_criterium", default=1 + 1e-6),
        irf_shocks=tuple(filter(None, v.texts(option(options, "irf_shocks")))),
        bounded=bool(number("lmmcp", "status"))
        or (number("stack_solve_algo") == 7 and number("solve_algo") in (10, 11)),
        unchecked=bool(number("steadystate", "nocheck")),
    )
