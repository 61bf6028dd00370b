"""One run of a file, from its first line to its first computing command, for a batch of points."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from sweep.dynare import limits
from sweep.dynare import modfile as m
from sweep.dynare.boundaries import Boundaries
from sweep.dynare.edits import Edits
from sweep.dynare.expressions import as_number
from sweep.dynare.matlab import syntax as s
from sweep.dynare.matlab import values as v
from sweep.dynare.priors import Estimated, read_estimated
from sweep.dynare.source import Place, Unreadable, excerpt, refusal
from sweep.dynare.state import Path, Settings, option, read_settings, with_options
from sweep.dynare.steady_state import SteadyState
from sweep.dynare.structure import Structure
from sweep.dynare.workspace import Workspace
from sweep.errors import InvalidPoint, ModelError, PointFailure

_SIZES_FIRST = ("variance", "stderr", "covariance", "corr", "path")
"""The order in which Dynare applies the lines of a `shocks` block."""
_REFUSED_OPTIONS = ["partial_information", "linear_approximation", "logged_steady_state"]
_REFUSED_OPTIONS += ["ramsey_policy", "discretionary_policy"]


class _Reached(Exception):
    """The first computing command."""


def _called(word: str) -> Any:
    """A command of Dynare's, called as the MATLAB function that it is."""

    def call(run: Replay, wanted: int, *arguments: Any) -> None:
        names: tuple[str, ...] = ()
        if word == "stoch_simul" and arguments:
            if len(arguments) == 4:
                for name, value in zip(("M_", "options_", "oo_"), arguments, strict=False):
                    run.within(run.base, run.set, name, value)
            names = tuple(name.rstrip() for name in v.texts(arguments[-1]) if name)
        elif arguments and word != "resid":
            raise Unreadable(f"Calling {word} with arguments is not supported.")
        run.perform(m.Command(run.place, word, {}, names))

    return call


class Replay(Workspace):
    builtins = Workspace.builtins | {
        word: _called(word)
        for word in ("steady", "resid", "stoch_simul", "perfect_foresight_setup", *m.FORESIGHT)
    }

    def __init__(
        self, structure: Structure, edits: Edits, points: int, horizon: int | None
    ) -> None:
        super().__init__(structure, edits, points)
        self.steady = SteadyState(self)
        self.command = m.Command(self.place, "", {})
        """The first computing command. Its word is empty if the file has none."""
        self.boundaries: Boundaries | None = None
        self.settings: Settings
        self.notes: list[str] = []
        self.started: list[str] = []
        """The parameters that took their value from `estimated_params`."""
        self._horizon = horizon
        self._homotopy: tuple[m.Entry, ...] = ()

    def option(self, *path: str) -> Any:
        return option(self.globals["options_"], *path)

    def play(self) -> None:
        with np.errstate(all="ignore"):
            try:
                try:
                    self.run(self.structure.file.program)
                    self.run([m.Command(self.place, "", {})])
                except v.Stopped as cause:
                    raise refusal(self.place, cause) from None
            except _Reached:
                return

    def perform(self, statement: m.Command) -> None:
        word, place = statement.word, statement.place
        if word == "=":
            (name,), (value,) = statement.entries[0].names, statement.entries[0].values
            if name not in self.state.parameters:
                role = self.structure.file.role(name)
                raise Unreadable(f"{name} is a {role}, and only a parameter can be assigned here.")
            number = self._number(place, value)
            self.base.variables[name] = self.set_parameter(name, number)
        elif word in m.REFUSED_IF_REACHED:
            raise Unreadable(f"{m.REFUSED_IF_REACHED[word]} ({word}) is not supported.")
        elif word in m.COMPUTING or not word:
            self._reach(statement)
        elif word != "model_diagnostics":
            getattr(self, f"_{word}")(statement)

    def _number(self, place: Place, node: s.Node) -> Any:
        self.place = place
        value = v.scalar(self.value(node))
        self.place = place
        return value

    def _options(self, command: m.Command) -> None:
        strict = command.word not in m.OTHER_COMPUTING
        options = self.globals["options_"]
        self.option("order")
        self.globals["options_"] = with_options(options, command, strict)

    _periods = _irf_calibration = _options

    def _allow(self, command: m.Command, *options: str) -> None:
        for name in command.options.keys() - options:
            raise Unreadable(f"The option {name} of {command.word} is not supported.")

    def _initval(self, command: m.Command) -> None:
        self._allow(command, "all_values_required")
        self.state.steady = dict(v.force(self.state.steady))
        self.spend(len(command.entries))
        for place, _, (name,), (value,), _ in command.entries:
            if self.structure.file.role(name) not in ("variable", "shock", "known shock"):
                self.place = place
                raise Unreadable(f"{command.word} sets variables and shocks, not {name}.")
            self._set_level(name, self._number(place, value))

    def _set_level(self, name: str, value: Any) -> None:
        if name in self.state.parameters:
            self.set_parameter(name, value)
        elif name in self.state.shocks:
            self.state.shocks[name] = value
        elif name in (steady := v.force(self.state.steady)):
            steady[name] = value

    def _endval(self, command: m.Command) -> None:
        self.state.initial = v.force(self.state.steady), dict(self.state.shocks)
        self._initval(command)

    def _histval(self, command: m.Command) -> None:
        self._allow(command, "all_values_required")
        self.state.history = {
            (entry.names[0], entry.periods[0][0]): self._number(entry.place, entry.values[0])
            for entry in command.entries
        }

    def _load_params_and_steady_state(self, command: m.Command) -> None:
        (name,) = command.options["file"]
        if not (path := self.folder.find(name)):
            raise Unreadable(f"The file {excerpt(name)!r} is not there.")
        words = self.folder.text(path).split()
        self.spend(len(words) / 2)
        self.state.steady = dict(v.force(self.state.steady))
        for key, word in zip(words[::2], [*words[1::2], ""], strict=False):
            if (value := as_number(word)) is None:
                raise Unreadable(f"In {name}, {excerpt(key)} is not followed by a number.")
            self._set_level(key, np.float64(value))

    def _shocks(self, command: m.Command) -> None:
        self._allow(command, "overwrite")
        state, sizes = self.state, self.structure.sizes
        if "overwrite" in command.options:
            state.paths = []
            state.covariance = {} if command.word == "shocks" else state.covariance
        self.spend(len(command.entries))
        for entry in sorted(command.entries, key=lambda entry: _SIZES_FIRST.index(entry.kind)):
            self.place, a, b = entry.place, entry.names[0], entry.names[-1]
            roles = set(map(self.structure.file.role, entry.names))
            if entry.kind == "path" and a in state.shocks:
                self.spend(len(entry.values))
                for (first, last), node in zip(entry.periods, entry.values, strict=True):
                    values, multiplies = v.number(self.value(node)), command.word == "mshocks"
                    state.paths.append(Path(entry.place, a, first, last, values, multiplies))
            elif roles == {"variable"} and entry.kind != "path":
                continue  # a measurement error
            elif a not in sizes or b not in sizes:
                raise Unreadable(f"{a if a not in sizes else b} is not declared by varexo.")
            elif a == b and entry.kind != "corr":
                value = self._number(entry.place, entry.values[0])
                self.set_size(a, value if entry.kind == "stderr" else np.sqrt(value))
            else:
                value = self._number(entry.place, entry.values[0])
                self._relate(a, b, value * (self._sizes(a, b) if entry.kind == "corr" else 1))

    _mshocks = _shocks

    def _sizes(self, a: str, b: str) -> Any:
        covariance = self.state.covariance
        return np.sqrt(covariance.get((a, a), v.ZERO) * covariance.get((b, b), v.ZERO))

    def _relate(self, a: str, b: str, covariance: Any) -> None:
        self.state.covariance[a, b] = self.state.covariance[b, a] = covariance

    def correlation(self, a: str, b: str) -> Any:
        sizes = self._sizes(a, b)
        return np.where(sizes > 0, self.state.covariance.get((a, b), v.ZERO), 0) / (
            sizes + (sizes == 0)
        )

    def _homotopy_setup(self, command: m.Command) -> None:
        self._allow(command)
        self._homotopy = command.entries

    def _unit_root_vars(self, command: m.Command) -> None:
        self._options(command._replace(options={"nocheck": []}))

    def _steady(self, command: m.Command) -> None:
        self._options(command)
        if self._homotopy and not self.option("homotopy_mode"):
            self.notes.append(
                f"{command.place}: homotopy_setup is not applied, as in Dynare 5, because "
                "steady has no homotopy_mode."
            )
        elif self._homotopy:
            self._walk(max(v.whole(self.option("homotopy_steps")), 1))
        self.place = command.place
        self.steady.compute()

    def _walk(self, steps: int) -> None:
        """Move parameters and shocks along a line, with a steady state at each step."""
        ends = {}
        for place, _, (name,), fields, _ in self._homotopy:
            self.place = place
            if len(fields) not in (1, 2) or not all(isinstance(f, tuple) for f in fields):
                raise Unreadable("homotopy_setup needs a name, perhaps a start, and an end.")
            given = [self._number(place, node) for node in (s.Foreign(name), *fields)[-2:]]
            if name in self.state.parameters:
                given[1] = self.edits.apply(name, place, given[1])
            ends[name] = given
        for step in range(steps + 1):
            for name, (start, end) in ends.items():
                known = (
                    self.state.parameters if name in self.state.parameters else self.state.shocks
                )
                if name not in known:
                    raise Unreadable(f"homotopy_setup moves parameters and shocks, not {name}.")
                known[name] = end if step == steps else start + (end - start) * step / steps
            self.steady.compute()

    def _resid(self, command: m.Command) -> None:
        """It prints, but the parameters that the file's steady state sets stay set."""
        if self.steady.is_given:
            failures = self.steady.failures
            self.steady.given()
            self.steady.failures = failures

    def _perfect_foresight_setup(self, command: m.Command) -> None:
        self._options(command)
        if self.steady.is_given:
            before = dict(self.state.parameters)
            self.state.steady = self.steady.given()
            kept = {name: value for name, value in before.items() if not np.isnan(value).all()}
            self.state.parameters |= kept
        elif self.option("endval_steady"):
            self.steady.compute()
        periods = self._horizon or v.whole(self.option("periods"))
        self.boundaries = Boundaries(self, self.steady, periods)

    def _reach(self, command: m.Command) -> None:
        self.command = command
        self._options(command)
        for name in _REFUSED_OPTIONS:
            if self.option(name):
                raise Unreadable(f"The option {name} is not supported.")
        for name in command.names:
            if self.structure.file.role(name) != "variable":
                raise Unreadable(f"{command.word} lists {name}, which is not a variable.")
        if command.word == "simul" or self.option("endval_steady"):
            self._perfect_foresight_setup(command)
        if command.word in m.FORESIGHT:
            if self.boundaries is None:
                raise Unreadable("perfect_foresight_setup must come before this.")
            self.boundaries.follow_matlab()
        else:
            self.boundaries = None
            self._start_estimated()
            self._edit_covariance()
            self.steady.compute()
        self.place = command.place
        self.settings = read_settings(self.globals["options_"], command.word)
        raise _Reached

    def _start_estimated(self) -> None:
        """An estimated parameter that the file never sets takes its starting value."""
        unset = {n for n, x in self.state.parameters.items() if np.isnan(x).any()}
        if unset and self.structure.file.estimation:
            for row in self.estimated():
                if row.name in unset and not row.kind and row.start == row.start:
                    old = self.state.parameters[row.name]
                    self.set_parameter(row.name, np.where(np.isnan(old), row.start, old)[()])
                    self.started.append(row.name)

    def estimated(self) -> list[Estimated]:
        place = self.place
        try:
            return read_estimated(
                self.structure, lambda at, node: float(v.uniform(self._number(at, node)))
            )
        except Unreadable as cause:
            self.notes.append(f"{self.place}: The file's priors cannot be used. {cause}")
            return []
        finally:
            self.place = place

    def _edit_covariance(self) -> None:
        edits, covariance = self.edits, self.state.covariance
        for shock, name in self.structure.sizes.items():
            if name in edits.given:
                size = edits.replace(name, np.sqrt(covariance.get((shock, shock), v.ZERO)))
                covariance[shock, shock] = size**2
        for name in edits.given:
            if name.startswith("corr_") and (pair := self.structure.correlations.get(name)):
                self._relate(
                    *pair, edits.replace(name, self.correlation(*pair)) * self._sizes(*pair)
                )


def largest_batch(structure: Structure) -> int:
    """As many points as leave room for a covariance matrix for each."""
    return max(min(limits.ARRAY_ELEMENTS // (len(structure.shocks) ** 2 + 1), 4096), 1)


def replays(
    structure: Structure, edits: Edits, points: int, horizon: int | None = None
) -> Iterator[tuple[np.ndarray, Replay | PointFailure]]:
    """Runs that together cover all points: those that take the same path share one."""
    waiting = np.array_split(np.arange(points), -(-points // largest_batch(structure)))
    while waiting:
        at = waiting.pop()
        run = Replay(structure, edits.of(at), len(at), horizon)
        try:
            run.play()
        except v.Split as split:
            labels = split.labels.ravel()
            waiting += [at[labels == label] for label in np.unique(labels)]
        except ModelError as error:
            if run.steady.failures and len(at) > 1:
                waiting += list(at[:, None])
            else:
                yield at, run.steady.failures.get(0) or InvalidPoint(str(error))
        else:
            yield at, run
