"""Writing one function in LLVM's language. Each of its numbers is a vector, with a lane a point."""

from __future__ import annotations

import struct
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager

Value = float | str
"""A number known when the code is written, or the name of a local."""


def vector(width: int, element: str = "double") -> str:
    return f"<{width} x {element}>"


def literal(value: float, width: int) -> str:
    """`value` in every lane, exactly."""
    element = f"double 0x{struct.pack('>d', value).hex()}"
    return f"<{', '.join([element] * width)}>"


class Code:
    """`void name(i64 periods, arrays...)`. What no store depends on is dropped.

    Fused multiply-adds are the only liberty taken, so NaN and infinity still show.
    """

    def __init__(self, name: str, width: int, arrays: str) -> None:
        self.name, self.width, self.type = name, width, vector(width)
        self._arrays = arrays.split()
        self._lines: list[tuple[str | None, str, Sequence[Value]]] = []
        self._ready: dict[Value, int] = {}
        """Roughly when each local is known, counted in operations that wait for one another."""
        self._block = "entry"

    def let(self, template: str, *arguments: Value, wait: int = 1) -> str:
        """A new local. `template` has a `{}` for each argument."""
        name = f"%v{len(self._lines)}"
        self._lines.append((name, template, arguments))
        self._ready[name] = self.after(*arguments) + wait
        return name

    def after(self, *values: Value) -> int:
        return max((self._ready.get(value, 0) for value in values), default=0)

    @contextmanager
    def loop(self, backward: bool = False) -> Iterator[str]:
        """Over the periods, of which there must be one at least."""
        n = len(self._lines)
        before, self._block = self._block, f"after{n}"
        self._effect(f"br label %loop{n}\nloop{n}:")
        self._effect(f"%k{n} = phi i64 [0, %{before}], [%next{n}, %loop{n}]")
        self._effect(f"%next{n} = add i64 %k{n}, 1")
        yield self.let(f"sub i64 %periods, %next{n}", wait=0) if backward else f"%k{n}"
        self._effect(f"%more{n} = icmp slt i64 %next{n}, %periods")
        self._effect(f"br i1 %more{n}, label %loop{n}, label %after{n}\nafter{n}:")

    def row(self, array: str, period: str, length: int) -> str:
        """The address of a row of `array`, whose rows hold `length` numbers."""
        offset = self.let(f"mul i64 {{}}, {length}", period, wait=0)
        return self.let(f"getelementptr {self.type}, {self.type}* {{}}, i64 {{}}", array, offset)

    def load(self, row: str, place: int) -> str:
        return self.let(f"load {self.type}, {self.type}* {{}}, align 8", self._at(row, place))

    def store(self, row: str, place: int, value: Value) -> None:
        at = self._at(row, place)
        self._effect(f"store {self.type} {{}}, {self.type}* {{}}, align 8", value, at)

    def load_short(self, row: str, place: int) -> str:
        """From a row of single precision, in which two numbers take the room of one."""
        short = vector(self.width, "float")
        value = self.let(f"load {short}, {short}* {{}}, align 4", self._short_at(row, place))
        return self.let(f"fpext {short} {{}} to {self.type}", value, wait=0)

    def store_short(self, row: str, place: int, value: Value) -> None:
        short, at = vector(self.width, "float"), self._short_at(row, place)
        value = self.let(f"fptrunc {self.type} {{}} to {short}", value)
        self._effect(f"store {short} {{}}, {short}* {{}}, align 4", value, at)

    def raise_to(self, row: str, place: int, value: Value) -> None:
        """Keep the largest absolute value. Compared as integers, NaN ranks above infinity."""
        whole = vector(self.width, "i64")
        new, old = self.call("fabs", value), self.load(row, place)
        bits = [self.let(f"bitcast {self.type} {{}} to {whole}", v) for v in (new, old)]
        self.store(
            row, place, self.choose(self.let(f"icmp sgt {whole} {{}}, {{}}", *bits), new, old)
        )

    def arithmetic(self, operation: str, a: Value, b: Value) -> str:
        wait = 4 if operation == "fdiv" else 0 if operation == "fmul" else 1
        return self.let(f"{operation} contract {self.type} {{}}, {{}}", a, b, wait=wait)

    def negate(self, a: Value) -> Value:
        return -a if isinstance(a, float) else self.let(f"fneg {self.type} {{}}", a, wait=0)

    def times(self, a: Value, b: Value) -> Value:
        if isinstance(a, float) and isinstance(b, float):
            return a * b
        if not (a and b):
            return 0.0
        known, other = (a, b) if isinstance(a, float) else (b, a)
        if known in (1.0, -1.0):
            return other if known == 1.0 else self.negate(other)
        return self.arithmetic("fmul", a, b)

    def subtract(self, value: Value, products: Iterable[tuple[Value, Value]]) -> Value:
        """`value` less the sum of `products`, with those that are known last at the end."""
        for a, b in sorted(((a, b) for a, b in products if a and b), key=lambda p: self.after(*p)):
            product = self.times(a, b)
            if isinstance(value, float) and isinstance(product, float):
                value -= product
            else:
                value = self.arithmetic("fsub", value, product) if value else self.negate(product)
        return value

    def compare(self, relation: str, a: Value, b: Value) -> str:
        return self.let(f"fcmp {relation} {self.type} {{}}, {{}}", a, b)

    def choose(self, condition: str, a: Value, b: Value) -> str:
        lanes = vector(self.width, "i1")
        return self.let(f"select {lanes} {{}}, {self.type} {{}}, {self.type} {{}}", condition, a, b)

    def call(self, intrinsic: str, a: Value) -> str:
        """`fabs` or `sqrt`."""
        return self.let(f"call {self.type} @llvm.{intrinsic}.v{self.width}f64({self.type} {{}})", a)

    def cost(self) -> int:
        """Waiting for a result takes about as long as eight operations that need not wait."""
        live = self._live()
        longest = max(self.after(*arguments) for name, _, arguments in live if not name)
        return self.products() + 8 * longest

    def products(self) -> int:
        return sum(template.startswith("fmul") for _, template, _ in self._live())

    def source(self) -> str:
        arrays = "".join(f", {self.type}* noalias %{array}" for array in self._arrays)
        lines = [f"define void @{self.name}(i64 %periods{arrays}) nounwind {{", "entry:"]
        for name, template, arguments in self._live():
            texts = (a if isinstance(a, str) else literal(a, self.width) for a in arguments)
            lines.append(f"{name} = " * bool(name) + template.format(*texts))
        return "\n".join([*lines, "ret void", "}", ""])

    def _at(self, row: str, place: int) -> str:
        return self.let(f"getelementptr {self.type}, {self.type}* {{}}, i64 {place}", row, wait=0)

    def _short_at(self, row: str, place: int) -> str:
        short = vector(self.width, "float")
        first = self.let(f"bitcast {self.type}* {{}} to {short}*", row, wait=0)
        return self.let(f"getelementptr {short}, {short}* {{}}, i64 {place}", first, wait=0)

    def _effect(self, template: str, *arguments: Value) -> None:
        self._lines.append((None, template, arguments))

    def _live(self) -> list[tuple[str | None, str, Sequence[Value]]]:
        used: set[Value | None] = {None}
        kept = []
        for line in reversed(self._lines):
            if line[0] in used:
                used.update(line[2])
                kept.append(line)
        return kept[::-1]
