"""Exponentials, logarithms and powers in vector code, which dominate the cost of a residual.

Each is a long chain of operations that wait for one another. So up to four are joined into one
wide vector, whose parts the processor then works on side by side.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

from sweep.solvers.equations.generated.code import Code, Value, literal, vector

TOGETHER = 4
_LN2 = math.log(2.0)
_LN2_HIGH = 0.693145751953125
_LN2_LOW = 1.4286068203094173e-06
_MANTISSA_BITS = 52
_SQRT_HALF_BITS = 0x3FE6A09E667F3BCD
_ROUNDER = 1.5 * 2.0**_MANTISSA_BITS
_EXP_SERIES = [1 / math.factorial(k) for k in range(14)]
_LOG_SERIES = [2 / k for k in range(1, 22, 2)]


def apply(code: Code, function: str, calls: Sequence[Sequence[Value]]) -> list[str]:
    """`exp`, `log` or `pow` of each of `calls`, which are at most `TOGETHER` lists of arguments."""
    padded = [*calls, calls[0]] if len(calls) == 3 else calls
    wide = vector(len(padded) * code.width)
    joined = [_join(code, arguments) for arguments in zip(*padded, strict=True)]
    typed = ", ".join([f"{wide} {{}}"] * len(joined))
    name = f"{function}{len(padded) * code.width}"
    result = code.let(f"call fastcc {wide} @{name}_lanes({typed})", *joined)
    return [
        code.let(f"shufflevector {wide} {{}}, {wide} undef, {_lanes(k, code.width)}", result)
        for k in range(len(calls))
    ]


def support(width: int, source: str) -> str:
    """The functions that `source` calls."""
    parts = [_declare(name, width) for name in ("fabs", "sqrt")]
    for lanes in (width, 2 * width, 4 * width):
        called = (name for name in ("exp", "log", "pow") if f"@{name}{lanes}_lanes" in source)
        parts += [_declare(name, lanes) + _define(name, lanes) for name in called]
    return "\n".join(parts)


def _lanes(part: int, width: int) -> str:
    places = ", ".join(f"i32 {part * width + k}" for k in range(width))
    return f"{vector(width, 'i32')} <{places}>"


def _join(code: Code, values: Sequence[Value]) -> Value:
    width = code.width
    while len(values) > 1:
        both = f"shufflevector {vector(width)} {{}}, {vector(width)} {{}}, {_lanes(0, 2 * width)}"
        values = [code.let(both, *values[k : k + 2]) for k in range(0, len(values), 2)]
        width *= 2
    return values[0]


def _declare(name: str, width: int) -> str:
    arguments = ", ".join([vector(width)] * (1 + (name == "pow")))
    return f"declare {vector(width)} @llvm.{name}.v{width}f64({arguments})\n"


def _define(name: str, width: int) -> str:
    """If any lane is outside the ordinary range, the C library's function takes them all."""
    body, real = _Body(width), vector(width)
    value = "%a"
    if name != "exp":
        body.require(value, 1e-300, 1e300)
        value = body.log(value)
    if name == "pow":
        value = body.real("fmul", value, "%b")
    if name != "log":
        body.require(value, -700.0, 700.0)
        value = body.exp(value)
    arguments = f"{real} %a" + f", {real} %b" * (name == "pow")
    mask = body.let(f"bitcast {vector(width, 'i1')} {body.ordinary} to i{width}")
    return "\n".join(
        [
            f"define internal fastcc {real} @{name}{width}_lanes({arguments}) nounwind {{",
            *body.lines,
            f"%all = icmp eq i{width} {mask}, -1",
            "br i1 %all, label %ordinary, label %unusual",
            f"ordinary:\nret {real} {value}",
            f"unusual:\n%slow = call {real} @llvm.{name}.v{width}f64({arguments})",
            f"ret {real} %slow\n}}\n",
        ]
    )


class _Body:
    def __init__(self, width: int) -> None:
        self.width, self._real, self._whole = width, vector(width), vector(width, "i64")
        self.lines: list[str] = []
        self.ordinary = ""

    def let(self, source: str) -> str:
        self.lines.append(f"%v{len(self.lines)} = {source}")
        return f"%v{len(self.lines) - 1}"

    def real(self, operation: str, a: Value, b: Value) -> str:
        a, b = (v if isinstance(v, str) else literal(v, self.width) for v in (a, b))
        flags = "" if operation.startswith("fcmp") else " contract"
        return self.let(f"{operation}{flags} {self._real} {a}, {b}")

    def whole(self, operation: str, a: str, b: str | int) -> str:
        b = b if isinstance(b, str) else f"<{', '.join([f'i64 {b}'] * self.width)}>"
        return self.let(f"{operation} {self._whole} {a}, {b}")

    def require(self, value: str, low: float, high: float) -> None:
        for holds in (self.real("fcmp ogt", value, low), self.real("fcmp olt", value, high)):
            both = f"and {vector(self.width, 'i1')} {self.ordinary}, {holds}"
            self.ordinary = self.let(both) if self.ordinary else holds

    def exp(self, x: str) -> str:
        # Adding _ROUNDER leaves the nearest whole number of doublings in the lowest bits.
        shifted = self._add_product(_ROUNDER, x, 1 / _LN2)
        doublings = self.real("fsub", shifted, _ROUNDER)
        rest = self._add_product(self._add_product(x, doublings, -_LN2_HIGH), doublings, -_LN2_LOW)
        exponent = self.whole("shl", self._bits(shifted), _MANTISSA_BITS)
        return self._float(self.whole("add", self._bits(self._series(rest, _EXP_SERIES)), exponent))

    def log(self, x: str) -> str:
        # x = 2^doublings * m with m in [sqrt(1/2), sqrt(2)), and log m = 2 artanh(s).
        bits, half = self._bits(x), vector(self.width, "i32")
        doublings = self.whole("ashr", self.whole("sub", bits, _SQRT_HALF_BITS), _MANTISSA_BITS)
        m = self._float(self.whole("sub", bits, self.whole("shl", doublings, _MANTISSA_BITS)))
        s = self.real("fdiv", self.real("fsub", m, 1.0), self.real("fadd", m, 1.0))
        short = self.let(f"trunc {self._whole} {doublings} to {half}")
        whole = self.real("fmul", self.let(f"sitofp {half} {short} to {self._real}"), _LN2)
        return self._add_product(whole, s, self._series(self.real("fmul", s, s), _LOG_SERIES))

    def _series(self, x: str, coefficients: Sequence[float]) -> str:
        total: Value = coefficients[-1]
        for coefficient in coefficients[-2::-1]:
            total = self._add_product(coefficient, total, x)
        return str(total)

    def _add_product(self, total: Value, a: Value, b: Value) -> str:
        return self.real("fadd", self.real("fmul", a, b), total)

    def _bits(self, x: str) -> str:
        return self.let(f"bitcast {self._real} {x} to {self._whole}")

    def _float(self, bits: str) -> str:
        return self.let(f"bitcast {self._whole} {bits} to {self._real}")
