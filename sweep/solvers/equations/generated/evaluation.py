"""Writes the kernels that evaluate a system's tape in every period.

They take the parameters `p`, the shocks `z[period, shock]`, and the unknowns `x[period, unknown]`
with the initial and terminal rows. `residuals` leaves its powers, exponentials and logarithms in
`saved`, from which the slopes are computed.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence

from sweep.solvers.equations.generated import elementary
from sweep.solvers.equations.generated.code import Code, Value
from sweep.solvers.equations.interpreted import Interpreted
from sweep.solvers.tape.operations import Op

_ARITHMETIC = {Op.ADD: "fadd", Op.SUBTRACT: "fsub", Op.MULTIPLY: "fmul", Op.DIVIDE: "fdiv"}
_RELATIONS = {Op.LESS: "olt", Op.LESS_EQUAL: "ole", Op.EQUAL: "oeq", Op.NOT_EQUAL: "une"}
_ELEMENTARY = {Op.POWER: "pow", Op.EXP: "exp", Op.LOG: "log"}
_OTHERS = (Op.MIN, Op.MAX, Op.NEGATE, Op.ABS, Op.SQRT, Op.SIGN, Op.WHERE)
_KNOWN = {*_ARITHMETIC, *_RELATIONS, *_ELEMENTARY, *_OTHERS}


def can_write(tape: Interpreted) -> bool:
    """Whether the system uses only the commonest functions."""
    nodes = tape.recording.below([*tape.nodes.residuals, *tape.nodes.definitions])
    return all(step[0] in _KNOWN for node in nodes if (step := tape.recording.steps[node]))


def saved_nodes(tape: Interpreted) -> list[int]:
    recording = tape.recording
    both = {*recording.below(tape.nodes.residuals)} & {*recording.below(tape.nodes.slopes)}
    steps = ((node, recording.steps[node]) for node in sorted(both - _timeless(tape, both)))
    return [node for node, step in steps if step and step[0] in _ELEMENTARY]


def write_evaluation(tape: Interpreted, width: int) -> str:
    """`residuals` and `definitions`; for several lanes also `sample` and `ranges`."""
    nodes, saved = tape.nodes, saved_nodes(tape)
    residuals = Code("residuals", width, "p z x saved out tops")
    for row in range(len(nodes.residuals)):
        residuals.store("%tops", row, 0.0)
    period = Period(tape, residuals, nodes.residuals)
    with residuals.loop() as t:
        period.enter(t)
        kept = residuals.row("%saved", t, len(saved))
        period.elementary(nodes.residuals)
        for k, node in enumerate(saved):
            residuals.store(kept, k, period[node])
        out = residuals.row("%out", t, len(nodes.residuals))
        for row, node in enumerate(nodes.residuals):
            residuals.store(out, row, period[node])
            residuals.raise_to("%tops", row, period[node])

    definitions = Code("definitions", width, "p z x out")
    period = Period(tape, definitions, nodes.definitions)
    with definitions.loop() as t:
        period.enter(t)
        period.store(nodes.definitions, definitions.row("%out", t, len(nodes.definitions)))
    if width == 1:
        return residuals.source() + definitions.source()

    # As `Interpreted.sample`, but for the largest values alone. Each of `dates` is a period.
    sample, sampled = Code("sample", width, "p z x dates horizon tops"), nodes.sampled
    for k in range(len(sampled)):
        sample.store("%tops", k, 0.0)
    period = Period(tape, sample, sampled, _whole(sample, "%horizon"))
    with sample.loop() as date:
        period.enter(_whole(sample, sample.row("%dates", date, 1)))
        period.elementary(sampled)
        for place, node in enumerate(sampled):
            sample.raise_to("%tops", place, period[node])
    lengths = sorted({tape.layout.size, len(nodes.definitions)})
    kernels = residuals, definitions, sample, *(_ranges(width, length) for length in lengths)
    return "".join(kernel.source() for kernel in kernels)


def write_blend(width: int, terms: int) -> str:
    """`out = base + weights[0] * term0 + ...`, with all their numbers for periods."""
    names = [f"term{k}" for k in range(terms)]
    code = Code(f"blend{terms}", width, " ".join(["out base weights", *names]))
    weights = [code.negate(code.load("%weights", k)) for k in range(terms)]
    with code.loop() as at:
        base, *values = (code.load(code.row(f"%{a}", at, 1), 0) for a in ("base", *names))
        total = code.subtract(base, zip(weights, values, strict=True))
        code.store(code.row("%out", at, 1), 0, total)
    return code.source()


def _ranges(width: int, length: int) -> Code:
    """`Kernels.ranges` for rows of this length."""
    code = Code(f"ranges{length}", width, "table found")
    for k in range(length):
        code.store("%found", k, math.inf)
        code.store("%found", length + k, -math.inf)
    with code.loop() as t:
        row = code.row("%table", t, length)
        for k in range(length):
            value = code.load(row, k)
            low, high = code.load("%found", k), code.load("%found", length + k)
            low = code.choose(code.compare("olt", value, low), value, low)
            code.store("%found", k, code.choose(code.compare("uno", value, value), value, low))
            high = code.choose(code.compare("ogt", value, high), value, high)
            code.store("%found", length + k, high)
    return code


def _whole(code: Code, row: str) -> str:
    first = code.let(f"extractelement {code.type} {{}}, i32 0", code.load(row, 0))
    return code.let("fptosi double {} to i64", first)


def _timeless(tape: Interpreted, nodes: Iterable[int]) -> set[int]:
    """Those of `nodes`, and of what they need, that are the same in every period."""
    found: set[int] = set()
    for node in tape.recording.below(nodes):
        if node not in tape.reads and found.issuperset(tape.recording.steps[node][1:]):
            found.add(node)
    return found


class Period:
    """The values of nodes in a loop over periods, each written when it is first needed.

    Make it before the loop: that is where all goes that `outputs` need and that does not change.
    """

    def __init__(
        self, tape: Interpreted, code: Code, outputs: Sequence[int], horizon: str = "%periods"
    ) -> None:
        self._tape, self._code, self._steps = tape, code, tape.recording.steps
        self._values: dict[int, Value] = dict(tape.recording.constants)
        self._reciprocals: dict[int, Value] | None = None
        system = tape.system
        self._lengths = len(system.unknowns), len(system.shocks)
        last = code.let("add i64 {}, " + str(2 * system.reach - 1), horizon)
        rows = [
            ("%p", len(system.used_parameters)),
            (code.row("%z", last, self._lengths[1]), self._lengths[1]),
            (
                code.row("%x", code.let("add i64 {}, 1", horizon), self._lengths[0]),
                self._lengths[0],
            ),
        ]
        places = [(row, k) for row, length in rows for k in range(length)]
        self._values |= {node: code.load(*places[k]) for node, k in tape.fixed.items()}
        for node in sorted(_timeless(tape, outputs)):
            _ = self[node]

    def enter(self, period: str, saved: str | None = None) -> None:
        """Begin the loop's body. With the array `saved`, the outputs are taken to be slopes."""
        code = self._code
        self._rows = [
            code.row(a, period, n) for a, n in zip(("%x", "%z"), self._lengths, strict=True)
        ]
        if saved:
            nodes = saved_nodes(self._tape)
            row = code.row(saved, period, len(nodes))
            self._values |= {node: code.load(row, k) for k, node in enumerate(nodes)}
            self._reciprocals = {}

    def store(self, outputs: Sequence[int], row: str) -> None:
        self.elementary(outputs)
        for k, node in enumerate(outputs):
            self._code.store(row, k, self[node])

    def elementary(self, outputs: Sequence[int]) -> None:
        """Write the elementary functions that `outputs` need, as many together as can be."""
        depth: dict[int, int] = {}
        alike: dict[tuple[int, Op], list[int]] = {}
        for node in self._missing(outputs):
            op, *arguments = self._steps[node] or (None,)
            depth[node] = max((depth.get(a, 0) for a in arguments), default=0) + (op in _ELEMENTARY)
            if op in _ELEMENTARY:
                alike.setdefault((depth[node], op), []).append(node)
        for (_, op), nodes in sorted(alike.items()):
            for first in range(0, len(nodes), elementary.TOGETHER):
                some = nodes[first : first + elementary.TOGETHER]
                calls = [[self[a] for a in self._steps[node][1:]] for node in some]
                results = elementary.apply(self._code, _ELEMENTARY[op], calls)
                self._values.update(zip(some, results, strict=True))

    def __getitem__(self, node: int) -> Value:
        for part in self._missing([node]):
            self._values[part] = self._write(part)
        return self._values[node]

    def _missing(self, nodes: Sequence[int]) -> list[int]:
        return self._tape.recording.below(nodes, lambda node: node not in self._values)

    def _write(self, node: int) -> Value:
        code = self._code
        if node in self._tape.reads:
            array, place = self._tape.reads[node]
            return code.load(self._rows[array], place)
        op, *arguments = self._steps[node]
        values = [self._values[argument] for argument in arguments]
        a, b = values[0], values[min(1, len(values) - 1)]
        if op is Op.DIVIDE:
            return self._divide(a, arguments[1])
        if op in _ARITHMETIC:
            return code.arithmetic(_ARITHMETIC[op], a, b)
        if op in _RELATIONS:
            return code.choose(code.compare(_RELATIONS[op], a, b), 1.0, 0.0)
        if op in _ELEMENTARY:
            return elementary.apply(code, _ELEMENTARY[op], [values])[0]
        if op is Op.MIN or op is Op.MAX:
            chosen = code.choose(code.compare("ole" if op is Op.MIN else "oge", a, b), a, b)
            return code.choose(code.compare("uno", a, a), a, chosen)
        if op is Op.WHERE:
            return code.choose(code.compare("une", a, 0.0), b, values[2])
        if op is Op.SIGN:
            negative = code.choose(code.compare("olt", a, 0.0), -1.0, a)
            return code.choose(code.compare("ogt", a, 0.0), 1.0, negative)
        if op is Op.POWER_SLOPE:
            steep = code.choose(code.compare("oeq", b, 1.0), 1.0, float("inf"))
            flat = code.choose(code.compare("oeq", b, 0.0), 0.0, steep)
            at_zero = code.choose(code.compare("ogt", b, 1.0), 0.0, flat)
            slope = self._divide(code.arithmetic("fmul", b, values[2]), arguments[0])
            return code.choose(code.compare("oeq", a, 0.0), at_zero, slope)
        return (
            code.negate(a) if op is Op.NEGATE else code.call("fabs" if op is Op.ABS else "sqrt", a)
        )

    def _divide(self, a: Value, divisor: int) -> Value:
        """Slopes divide by the same few numbers many times, and can bear one more rounding."""
        code = self._code
        if self._reciprocals is None:
            return code.arithmetic("fdiv", a, self._values[divisor])
        if divisor not in self._reciprocals:
            self._reciprocals[divisor] = code.arithmetic("fdiv", 1.0, self._values[divisor])
        return code.times(a, self._reciprocals[divisor])
