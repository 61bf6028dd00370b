"""A model that passes data through files. Its points take turns, and none reads another's.

The model stays in the user's folder, so its data and its logs are where it expects them. A point
takes the turn before it writes a file or starts a program, until that has proved harmless.
"""

from __future__ import annotations

import os
import time
from collections.abc import Callable, Iterable, Mapping
from contextlib import AbstractContextManager
from dataclasses import dataclass, field
from typing import Any

from sweep.errors import RunError
from sweep.worker.isolation.leftovers import MOST_NOTED, Leftovers
from sweep.worker.isolation.paths import Paths
from sweep.worker.isolation.scans import CLOCK_TICK, Scan, Stamp, stamp
from sweep.worker.isolation.turns import EVERYTHING, Turn

_TICK_NS = int(CLOCK_TICK * 1e9)
_ADVICE = (
    "To solve points side by side, give each its own `tempfile.TemporaryDirectory()`, or name "
    "the program as the study's `model: {command: [...]}`."
)


@dataclass
class Outcome:
    """Of one try at a point."""

    given: Mapping[str, Any]
    began_ns: int
    solved: bool
    values: Any
    """Its outputs, for `same`."""


@dataclass
class _Use:
    """What one try at a point did."""

    written: dict[str, None] = field(default_factory=dict)
    read: dict[str, Stamp] = field(default_factory=dict)
    """The files that it had not written itself, but for data."""
    passed: dict[str, None] = field(default_factory=dict)
    """Those that it wrote, and then read or left for a program."""
    launched: bool = False
    unguarded: bool = False
    """Some of this happened outside the turn."""
    scan: Scan | None = None


class Files:
    """`waiting` stops the point's clock. `same` compares the values of two outcomes."""

    def __init__(
        self,
        turn: Turn,
        paths: Paths,
        waiting: Callable[[], AbstractContextManager[Any]],
        same: Callable[[Any, Any], bool],
    ) -> None:
        self._turn, self._paths, self._waiting, self._same = turn, paths, waiting, same
        self._began = time.time_ns()
        self._left, self._use = Leftovers(), _Use()
        self.data: dict[str, Stamp | None] = {}
        """Files that were there before any point. None: it is not to be looked at again."""
        self.logs: set[str] = set()
        self.made: set[str] = set()
        """Files that points have made, and that are therefore not inputs."""
        self._harmless: set[str] = set()
        self._passes = self._needs_turn = False
        self._trial: tuple[Outcome, list[str]] | None = None
        self._unseen: list[str] = []
        """What a program left at the first point, and may have read since. It awaits a trial."""
        self.fixed_name = ""
        """A file that makes the points take turns."""
        self.notices: dict[str, None] = {}
        self.withheld = ""
        """A file that the last try did not make anew, after it had been set aside."""

    @property
    def is_wary(self) -> bool:
        """Whether the next try needs `begin`."""
        return bool(self._passes or self._needs_turn or self._left.harmful or self._trial)

    @property
    def has_turn(self) -> bool:
        return self._turn.held

    @property
    def launches_are_harmless(self) -> bool:
        return "launch" in self._harmless

    def doubt_unseen(self) -> bool:
        self._unseen = self._turn.peek()["run"].get("unseen", [])
        self._needs_turn |= bool(self._unseen)
        return self._needs_turn

    def begin(self) -> None:
        if (
            self._passes
            or self._needs_turn
            or self._shared([*self._left.harmful, *self._on_trial()])
        ):
            self._take_turn()
        self._left.set_aside({**self._left.harmful, **dict.fromkeys(self._on_trial())})

    def reading(self, path: str) -> bool:
        """Returns whether `end` has anything to do about it."""
        use = self._use
        if path in use.written:
            use.passed[path] = None
            return True
        if path in use.read or (seen := stamp(path)) is None or os.path.isdir(path):
            return False
        if path not in self.data and path not in self._left.known and self._is_data(path, seen):
            self.data[path] = seen
        if path in self.data and (self.data[path] in (seen, None) or not use.launched):
            return False
        use.read[path] = seen
        use.unguarded |= not self._turn.held
        return True

    def writing(self, path: str) -> None:
        use = self._use
        if not self._paths.is_private(path):
            self._guard("write", path)
        seen = stamp(path)
        was_read = path in use.read or path in self.data
        if was_read and seen and path not in self._left.known and self._is_data(path, seen):
            self._left.keep_original(path)
        if was_read:
            use.passed[path] = None
        self.data.pop(path, None)
        use.written[path] = None

    def appending(self, path: str) -> None:
        self.logs.add(path)
        self.data.pop(path, None)
        self._left.note(path, None, None)

    def launching(self, folder: str | None) -> None:
        use = self._use
        use.passed |= use.written
        self._guard("launch", EVERYTHING)
        run = self._turn.notes["run"] if self._turn.held else None
        if not use.launched and run is not None and not run.get("scanned"):
            folders = [os.getcwd(), *self._paths.homes, *([folder] if folder else [])]
            use.scan = Scan(self._shared(folders), run.get("suspects", {}))
        use.launched = True

    def end(self, outcome: Outcome) -> bool:
        """Returns whether the point must be tried again."""
        use, self._use, left = self._use, _Use(), self._left
        self._needs_turn = False
        changed = self._scanned(use, outcome)
        doubtful, again = self._judge_reads(use, outcome, changed)
        unseen, self._unseen = self._unseen, []
        doubtful += [p for p in unseen if p not in (*doubtful, *left.harmful) and stamp(p)]
        for path in set(unseen).intersection(doubtful).difference(left.known):
            left.note(path, stamp(path), None)
        self.made.update(use.read)
        self.withheld = next((path for path in left.aside if not os.path.lexists(path)), "")
        again |= self._end_trial(outcome)
        for path in use.written:
            if path not in doubtful and (seen := stamp(path)):
                left.note(path, seen, outcome.given)
            elif path in left.known:
                left.known[path].stamp = stamp(path)
        shared = self._shared(use.passed)
        if self._turn.held and use.launched and "rewritten" in self._turn.notes["run"]:
            shared.append(self._turn.notes["run"]["rewritten"])
        if use.unguarded and (shared or self._shared(doubtful)):
            self._needs_turn = True
            return True
        self._learn(use, shared, outcome.solved)
        if doubtful:
            self._trial = outcome, doubtful
        return again or bool(doubtful)

    def rest(self) -> None:
        """Give up the turn, at the end of a batch or of a point that has no more use for it."""
        self._left.put_back(self._on_trial())
        if self._turn.held:
            known = list(self._left.known)[-MOST_NOTED:]
            self._turn.notes |= self._left.as_notes(self._shared(known))
            if not self._turn.release() and self._passes:
                raise RunError(
                    f"The model passes data through {self.fixed_name or 'fixed files'}, and "
                    "workers on different machines used that at once: this disk does not lock "
                    f"across machines. Run with --workers 1 and --overwrite. {_ADVICE}"
                )

    def _shared(self, paths: Iterable[str]) -> list[str]:
        return [path for path in paths if not self._paths.is_private(path)]

    def _guard(self, deed: str, path: str) -> None:
        if deed not in self._harmless and not self._turn.held:
            self._take_turn(path)
            if deed in self._harmless and not self.is_wary:  # found by the worker we waited for
                self.rest()
            elif self._turn.held:
                self._catch_up()
        if self._turn.held:
            self._turn.claim(path)
        self._use.unguarded |= not self._turn.held

    def _catch_up(self) -> None:
        """The turn has come in the midst of a try, with news from those who had it before."""
        use, left = self._use, self._left
        if not use.launched and not self._shared(use.written):
            use.unguarded = any(stamp(path) != seen for path, seen in use.read.items())
        left.set_aside([p for p in left.harmful if p not in (*left.aside, *use.read, *use.written)])

    def _take_turn(self, path: str = EVERYTHING) -> None:
        if not self._turn.held:
            with self._waiting():
                if not self._turn.take(path):
                    return
            self._left.read_notes(self._turn.notes)
            self._harmless = set(self._turn.notes["run"].get("harmless", ()))

    def _is_data(self, path: str, seen: Stamp) -> bool:
        """Whether the file was there before, and was left by no point of this run or an earlier."""
        if self._began <= seen[0] < time.time_ns() + 100 * _TICK_NS:
            return False
        notes = self._turn.notes if self._turn.held else self._turn.peek()
        if not self._turn.held:
            if "holder" in notes and notes["since"] - _TICK_NS <= seen[0] <= time.time_ns():
                self._take_turn()  # to learn whether the holder made it
                self._catch_up()
            else:
                self._left.read_notes(notes)
        return path not in self._left.known

    def _scanned(self, use: _Use, outcome: Outcome) -> Mapping[str, bool]:
        """Two points that write over one file share it, even if Python never opens it."""
        if use.scan is None:
            return {}
        changed, rewritten = use.scan.changes()
        run, own = self._turn.notes["run"], {*use.written, *self.logs, *self._left.aside}
        rewritten = self._shared(path for path in rewritten if path not in own)
        for path in rewritten:
            run.setdefault("rewritten", path)
            if run["suspects"][path] and not path.endswith(os.sep):  # a point ran without it
                self._left.harmful[path] = None
                self._left.note(path, stamp(path), None)
        if outcome.solved:
            made = (p for p, is_new in run.get("suspects", {}).items() if is_new)
            heard = {*own, *changed, *self._left.known}
            run["unseen"] = self._unseen = self._shared(
                p for p in made if p not in heard and not p.endswith(os.sep)
            )
            run["scanned"] = "suspects" in run or not changed
            run["suspects"] = dict(list(changed.items())[:MOST_NOTED])
        return changed

    def _judge_reads(
        self, use: _Use, outcome: Outcome, changed: Mapping[str, bool]
    ) -> tuple[list[str], bool]:
        """The leftovers that are in doubt, and whether one was read that must not be."""
        left, doubtful, again = self._left, [], False
        for path, seen in use.read.items():
            before = left.known.get(path)
            is_new = path in changed or seen[0] >= max(outcome.began_ns - _TICK_NS, self._began)
            is_new &= path not in use.written
            if path in left.aside:
                use.passed[path] = None
            elif path in left.harmful:
                again = True
            elif path in self.data:
                if is_new:
                    self._refuse_old_product(path)
            elif is_new and not (before and before.stamp in (seen, None)):
                use.passed[path] = None
                if before:  # made anew, and so at every point
                    left.harmful[path], again = None, True
                left.note(path, seen, outcome.given)
            elif left.is_in_doubt(path, outcome.given):
                doubtful.append(path)
        return doubtful, again

    def _refuse_old_product(self, path: str) -> None:
        self._left.harmful[path] = None
        self._left.note(path, stamp(path), None)
        raise RunError(
            f"The program that the model runs writes {self._paths.shown(path)}, but an earlier "
            "point read an old file of that name, so its result is not its own. Run again with "
            "--overwrite: the old file is then set aside before each point."
        )

    def _on_trial(self) -> list[str]:
        return self._trial[1] if self._trial else []

    def _end_trial(self, outcome: Outcome) -> bool:
        """Put back what was set aside. Returns whether the try was void."""
        left, trial, self._trial = self._left, self._trial, None
        if trial is None:
            left.put_back()
            return False
        first, paths = trial
        if first.solved == outcome.solved and (
            not first.solved or self._same(first.values, outcome.values)
        ):
            left.put_back(paths)
            for path in paths if first.solved else ():
                left.trust(path, outcome.given)
            return False
        strangers = [path for path in paths if path not in left.known]
        if strangers and not outcome.solved:  # no point made it, and the model needs it
            left.put_back(paths)
            self.data |= dict.fromkeys(strangers)
            self.made.difference_update(strangers)
            return True
        if not any(map(left.has_harmful_like, paths)):
            names = ", ".join(map(self._paths.shown, paths[:3]))
            self.notices[
                f"The model read {names} as an earlier point had left it, and that changed its "
                "result. So such a file is set aside before each point."
            ] = None
        left.harmful |= dict.fromkeys(paths)
        left.put_back()
        return False

    def _learn(self, use: _Use, shared: list[str], solved: bool) -> None:
        """Keep the turn while points pass data. Otherwise tell the others that they need none."""
        if shared and self._passes and not self.fixed_name:
            self.fixed_name = self._paths.shown(shared[0])
            self.notices[
                f"The model passes data through {self.fixed_name}, so its points take turns. "
                + _ADVICE
            ] = None
        if shared or solved:
            self._passes = bool(shared)
            run = self._turn.notes["run"] if self._turn.held else {}
            deeds = {"write"} if use.written else set()
            deeds |= {"launch"} if use.launched and run.get("scanned") else set()
            self._harmless = set() if shared else self._harmless | deeds
            run["harmless"] = sorted(self._harmless)
