"""A MATLAB interpreter whose `M_` and `oo_` show, and change, the `State` of a file's run."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from sweep.dynare.edits import Edits, Trace
from sweep.dynare.matlab import library, numeric
from sweep.dynare.matlab import syntax as s
from sweep.dynare.matlab import values as v
from sweep.dynare.matlab.interpreter import Interpreter
from sweep.dynare.source import Place, Unreadable
from sweep.dynare.state import OPTIONS, Numbers, State, as_column, differs, from_column
from sweep.dynare.structure import Structure
from sweep.names import did_you_mean

_DISPLAYS = """write_latex_definitions write_latex_parameter_table write_latex_prior_table skipline
    collect_latex_files model_diagnostics model_info set_dynare_seed dyntable rplot
    dyn_figure dyn_saveas dynare_config save_params_and_steady_state check dynatype dynasave"""
_FREE_FIELDS = ("Correlation_matrix", "sigma_e_is_diagonal", "dname")
_UNSUPPORTED_FIELDS = ["det_shocks", "endo_histval", "exo_histval", "exo_det_histval"]
_UNSUPPORTED_FIELDS += ["exo_det_simul", "initval_series", "lead_lag_incidence"]
_UNSUPPORTED_FIELDS += ["initial_steady_state", "initial_exo_steady_state"]
_INITIAL_VALUES = ("ys0_", "ex0_", "ex_det0_")


def _known(run: Workspace, name: Any) -> str:
    if (word := v.text(name).rstrip()) not in run.state.parameters:
        raise Unreadable(f"{word!r} is not a parameter.{did_you_mean(word, run.state.parameters)}")
    return word


class Workspace(Interpreter):
    builtins = library.BUILTINS | {
        "set_param_value": lambda run, _, name, value: run.set_parameter(_known(run, name), value),
        "get_param_by_name": lambda run, _, name: run.state.parameters[_known(run, name)],
        "set_shock_stderr_value": lambda run, _, name, value: run.set_size(v.text(name), value),
        "user_has_matlab_license": lambda *arguments: np.True_,
        "user_has_octave_forge_package": lambda *arguments: np.True_,
        "matlab_ver_less_than": lambda *arguments: np.False_,
    }
    skipped = library.SKIPPED | frozenset(_DISPLAYS.split())
    preferred = library.PREFERRED | {"set_param_value", "get_param_by_name"}

    def __init__(self, structure: Structure, edits: Edits, points: int) -> None:
        super().__init__(structure.folder)
        self.structure, self.edits, self.points = structure, edits, points
        self.state = State(
            parameters=dict.fromkeys(structure.parameters, v.NAN),
            shocks=dict.fromkeys(structure.shocks, v.ZERO),
            steady=dict.fromkeys(structure.declared, v.ZERO),
        )
        for name in edits.given.keys() & self.state.parameters.keys():
            self.state.parameters[name] = edits.replace(name, v.NAN)
        self.globals = {"M_": structure.description, "oo_": {}, "options_": OPTIONS}
        self.base.shared.update(self.globals)
        self.written: dict[str, Any] = {}
        """The paths that MATLAB code has put in `oo_`."""
        self.steady_written: tuple[Place, Numbers] | None = None
        """What MATLAB code last put in `oo_.steady_state`."""
        self.initial_written: tuple[Place, str] | None = None
        """Where it set one of the globals in which Dynare keeps the values before `endval`."""
        self.paths_shown: dict[str, v.Lazy] = {}
        self.bypassed: dict[str, Place] = {}
        """Where MATLAB code last set a variable with a parameter's name, but not the parameter."""

    def set_parameter(self, name: str, value: Any) -> Any:
        value = self.edits.apply(name, self.place, v.scalar(value))
        self.state.parameters[name] = value
        self.bypassed.pop(name, None)
        return value

    def set_parameters(self, found: Numbers) -> None:
        for name, value in found.items():
            if differs(value, self.state.parameters[name]):
                self.set_parameter(name, value)

    def set_size(self, shock: str, size: Any) -> None:
        if shock not in self.structure.sizes:
            raise Unreadable(f"{shock} is not a shock.{did_you_mean(shock, self.structure.sizes)}")
        size = self.edits.apply(self.structure.sizes[shock], self.place, abs(v.scalar(size)))
        self.state.covariance[shock, shock] = size**2

    def foreign(self, node: s.Foreign) -> Any:
        if node.arguments is not None:
            return numeric.FUNCTIONS[node.name](*map(self.value, node.arguments))
        state = self.state
        for known in (state.parameters, state.shocks):
            if node.name in known:
                return known[node.name]
        if self.structure.file.role(node.name) != "variable":
            raise Unreadable(f"{node.name} has a value only in the model block.")
        return v.force(state.steady)[node.name]

    def looped(self, name: str) -> None:
        if isinstance(self.edits, Trace):
            self.edits.changing.add(name)

    def assigned(self, name: str, value: Any) -> Any:
        if name in ("M_", "oo_") and name in self.frame.shared:
            self._absorb(name, value)
        elif name in _INITIAL_VALUES and (self.frame is self.base or name in self.frame.shared):
            self.initial_written = self.place, name
        elif self.frame is self.base or (self.frame.watched and name in self.state.parameters):
            value = self.edits.apply(name, self.place, value)
            own = self.state.parameters.get(name) if self.frame is self.base else None
            if own is not None and isinstance(value, np.generic) and differs(value, own):
                self.bypassed[name] = self.place
        return value

    def variable(self, name: str) -> Any:
        if name in ("M_", "oo_") and name in self.frame.shared:
            return self.shown(name)
        return super().variable(name)

    def shown(self, name: str) -> dict[str, Any]:
        """`M_` or `oo_` as it is now."""
        state, stochastic = self.state, self.structure.sizes
        if name == "M_":
            parameters, covariance = list(state.parameters.values()), dict(state.covariance)
            self.spend((len(parameters) + len(covariance)) / 200)
            live = {
                "params": v.Lazy(lambda: as_column(parameters, self.points)),
                "Sigma_e": v.Lazy(lambda: v.tidy(self.covariance_matrix(covariance, stochastic))),
            }
        else:
            steady, shocks = state.steady, list(state.shocks.values())
            live = self.paths_shown | {
                "steady_state": v.Lazy(lambda: as_column(v.force(steady).values(), self.points)),
                "exo_steady_state": v.Lazy(
                    lambda: as_column(shocks[: len(stochastic)], self.points)
                ),
                "exo_det_steady_state": v.Lazy(
                    lambda: as_column(shocks[len(stochastic) :], self.points)
                ),
            }
        self.globals[name] = self.globals[name] | live | (self.written if name == "oo_" else {})
        return self.globals[name]

    def covariance_matrix(self, entries: Mapping[tuple[str, str], Any], shocks: Any) -> np.ndarray:
        place = {name: k for k, name in enumerate(shocks)}
        varies = any(value.ndim for value in entries.values())
        size = (*[self.points] * varies, len(place), len(place))
        v.require_room(size)
        found = np.zeros(size)
        for (a, b), value in entries.items():
            found[..., place[a], place[b]] = value
        return found

    def _absorb(self, name: str, new: Any) -> None:
        """Take over what MATLAB code has changed in `M_` or `oo_`."""
        if not isinstance(new, dict):
            raise Unreadable(f"{name} must stay a struct, and this makes it {v.describe(new)}.")
        old, state, structure = self.globals[name], self.state, self.structure
        shocks, known = list(structure.sizes), structure.shocks[len(structure.sizes) :]
        takers: dict[str, Callable[[Any], Any]] = {
            "M_.params": lambda x: self.set_parameters(from_column(x, structure.parameters, key)),
            "M_.Sigma_e": self._set_covariance,
            "oo_.steady_state": self._set_steady,
            "oo_.exo_steady_state": lambda x: state.shocks.update(from_column(x, shocks, key)),
            "oo_.exo_det_steady_state": lambda x: state.shocks.update(from_column(x, known, key)),
        }
        for field, value in new.items():
            key = f"{name}.{field}"
            if value is old.get(field) or field in _FREE_FIELDS:
                continue
            if key in takers:
                takers[key](v.force(value))
            elif key in ("oo_.endo_simul", "oo_.exo_simul"):
                self.written[field] = v.force(value)
            elif field in _UNSUPPORTED_FIELDS or (name == "M_" and field in structure.description):
                raise Unreadable(f"Changing {key} is not supported.")

    def _set_steady(self, value: Any) -> None:
        self.state.steady = from_column(value, self.structure.declared, "oo_.steady_state")
        self.steady_written = self.place, self.state.steady

    def _set_covariance(self, value: Any) -> None:
        shocks, array = list(self.structure.sizes), v.matrix(v.number(value))
        if array.shape[-2:] != (len(shocks),) * 2:
            raise Unreadable(f"M_.Sigma_e must have {len(shocks)} rows and columns.")
        self.spend(len(shocks) ** 2 / 10)
        for (i, a), (j, b) in itertools.product(enumerate(shocks), repeat=2):
            entry = array[..., i, j][()]
            if differs(entry, self.state.covariance.get((a, b), v.ZERO)):
                if a == b:
                    self.set_size(a, np.sqrt(entry))
                else:
                    self.state.covariance[a, b] = entry
