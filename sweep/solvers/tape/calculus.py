"""What follows from recorded operations: their slopes, and the size of their terms."""

from __future__ import annotations

import math

from sweep.errors import ModelError
from sweep.solvers.tape.operations import Op
from sweep.solvers.tape.recording import Recording

_FLAT = (Op.LESS, Op.LESS_EQUAL, Op.EQUAL, Op.NOT_EQUAL, Op.SIGN, Op.FLOOR)
_NEVER_ZERO = (Op.EXP, Op.COSH, Op.ERFC, Op.GAMMA)
_ZERO_AWAY_FROM_ZERO = (Op.LOG, Op.LOG10, Op.COS, Op.ACOS, Op.ACOSH, Op.LGAMMA)


class Tape(Recording):
    """A recording that can add the slopes and sizes of its own nodes to itself."""

    def __init__(self) -> None:
        super().__init__()
        self._gradients: dict[int, dict[int, int]] = {}
        self._sizes: dict[int, int] = {}

    def gradient(self, node: int) -> dict[int, int]:
        """The slope of `node` in each input that it varies with, by one backward pass."""
        if node not in self._gradients:
            slopes, gradient = {node: self.one}, {}
            for part in reversed(self.below([node], self.varies.__getitem__)):
                slope = slopes.get(part, self.zero)
                if slope == self.zero:
                    continue
                if not self.steps[part]:
                    gradient[part] = slope
                    continue
                for place, argument in enumerate(self.steps[part][1:]):
                    if self.varies[argument]:
                        share = self._chain(part, place, slope)
                        slopes[argument] = self.do(Op.ADD, slopes.get(argument, self.zero), share)
            self._gradients[node] = dict(sorted(gradient.items()))
        return self._gradients[node]

    def size(self, node: int) -> int:
        """How large `node` would be if none of its terms cancelled. It has the node's units."""
        for part in self.below([node], lambda part: part not in self._sizes):
            self._sizes[part] = self._size(part)
        return self._sizes[node]

    def _chain(self, node: int, place: int, slope: int) -> int:
        """`slope` times the slope of `node` in its argument at `place`."""
        op, a, *rest = self.steps[node]
        b = rest[0] if rest else a
        if op is Op.ADD or (op is Op.SUBTRACT and place == 0):
            return slope
        if op is Op.SUBTRACT or op is Op.NEGATE:
            return self.do(Op.NEGATE, slope)
        if op is Op.MULTIPLY:
            return self.multiply(slope, a if place else b)
        if op is Op.DIVIDE:
            ratio = self.divide(slope, b)
            return self.do(Op.NEGATE, self.multiply(ratio, node)) if place else ratio
        if op is Op.MIN or op is Op.MAX:
            branches = (self.zero, slope) if place else (slope, self.zero)
            return self.do(Op.WHERE, self._takes_first(node), *branches)
        if op is Op.WHERE and place:
            branches = (slope, self.zero) if place == 1 else (self.zero, slope)
            return self.do(Op.WHERE, a, *branches)
        # The third argument of POWER_SLOPE only saves work, and WHERE is flat in its first.
        if op in _FLAT or op is Op.WHERE or place == 2:
            return self.zero
        if op is Op.POWER or op is Op.POWER_SLOPE:
            return self.multiply(slope, self._power_slope(node, place))
        return self.multiply(slope, self._slope(op, a, node))

    def _takes_first(self, node: int) -> int:
        op, a, b = self.steps[node]
        return self.do(Op.LESS, a, b) if op is Op.MIN else self.do(Op.LESS, b, a)

    def _power_slope(self, node: int, place: int) -> int:
        op, a, b = self.steps[node][:3]
        if op is Op.POWER:
            if place:
                return self.multiply(node, self.do(Op.LOG, a))
            return self.do(Op.POWER_SLOPE, a, b, node)
        less = self.subtract(b, self.one)
        lower = self.do(Op.POWER, a, less)
        if place:
            return self.add(lower, self.multiply(node, self.do(Op.LOG, a)))
        curvature = self.multiply(b, self.do(Op.POWER_SLOPE, a, less, lower))
        return self.do(Op.WHERE, b, curvature, self.zero)

    def _slope(self, op: Op, a: int, value: int) -> int:
        """The slope of `value`, a function of `a` alone."""
        one, number = self.one, self.constant
        match op:
            case Op.EXP:
                return value
            case Op.LOG:
                return self.divide(one, a)
            case Op.LOG10:
                return self.divide(number(1 / math.log(10)), a)
            case Op.SQRT:
                return self.divide(number(0.5), value)
            case Op.CBRT:
                return self.divide(number(1 / 3), self.multiply(value, value))
            case Op.ABS:
                return self.do(Op.SIGN, a)
            case Op.SIN | Op.SINH | Op.COSH:
                return self.do({Op.SIN: Op.COS, Op.SINH: Op.COSH, Op.COSH: Op.SINH}[op], a)
            case Op.COS:
                return self.do(Op.NEGATE, self.do(Op.SIN, a))
            case Op.TAN:
                return self.add(one, self.multiply(value, value))
            case Op.TANH:
                return self.subtract(one, self.multiply(value, value))
        square = self.multiply(a, a)
        match op:
            case Op.ASIN | Op.ACOS:
                root = self.do(Op.SQRT, self.subtract(one, square))
                return self.divide(one if op is Op.ASIN else self.minus_one, root)
            case Op.ATAN:
                return self.divide(one, self.add(one, square))
            case Op.ATANH:
                return self.divide(one, self.subtract(one, square))
            case Op.ASINH:
                return self.divide(one, self.do(Op.SQRT, self.add(square, one)))
            case Op.ACOSH:
                return self.divide(one, self.do(Op.SQRT, self.subtract(square, one)))
            case Op.ERF | Op.ERFC:
                height = (2 if op is Op.ERF else -2) / math.sqrt(math.pi)
                return self.multiply(number(height), self.do(Op.EXP, self.do(Op.NEGATE, square)))
        raise ModelError(f"{op.name.lower()} may be taken of parameters, but not of a variable.")

    def _size(self, node: int) -> int:
        """Cancellation in a denominator does not count, or a pole would pass for a root."""
        own = self.do(Op.ABS, node)
        if not self.steps[node]:
            return own
        op, *arguments = self.steps[node]
        sizes = [self._sizes[a] for a in arguments]
        if op is Op.ADD or op is Op.SUBTRACT:
            return self.add(*sizes)
        if op is Op.NEGATE and sizes[0] != self.do(Op.ABS, arguments[0]):
            return sizes[0]
        if op is Op.MIN or op is Op.MAX:
            return self.do(Op.WHERE, self._takes_first(node), *sizes)
        if op is Op.WHERE:
            return self.do(Op.WHERE, arguments[0], *sizes[1:])
        if op in _ZERO_AWAY_FROM_ZERO:
            return self.add(own, self.one)
        values = [self.do(Op.ABS, a) for a in arguments]
        if op is Op.MULTIPLY and sizes != values:
            pairs = zip(sizes, values, values[::-1], strict=True)
            ways = [self.multiply(size, other) for size, value, other in pairs if size != value]
            return ways[0] if len(ways) == 1 else self.do(Op.MAX, *ways)
        if sizes[0] == values[0] or op in _FLAT or op in _NEVER_ZERO:
            return own
        if op is Op.DIVIDE:
            return self.divide(sizes[0], values[1])
        if op in (Op.ABS, Op.SQRT, Op.CBRT):
            return self.do(op, sizes[0])
        if op is Op.POWER:
            spread = self.multiply(self.do(Op.ABS, self._power_slope(node, 0)), sizes[0])
            most = self.do(Op.POWER, sizes[0], arguments[1])
            smaller = self.do(Op.WHERE, self.do(Op.LESS, spread, most), spread, most)
            return self.do(Op.MAX, own, smaller)
        return self.add(own, self.do(Op.MIN, sizes[0], self.one))
