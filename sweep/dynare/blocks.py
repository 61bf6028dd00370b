"""The lines of the blocks that give values: initval, histval, shocks, estimated_params."""

from __future__ import annotations

import re
from collections.abc import Iterator

from sweep.dynare import limits
from sweep.dynare.expressions import Expressions, Stream
from sweep.dynare.matlab import syntax as s
from sweep.dynare.modfile import Entry, ModFile
from sweep.dynare.source import Unreadable
from sweep.names import did_you_mean

_PRIOR_SHAPE = re.compile(r"(beta|gamma|normal|uniform|inv_gamma[12]?|weibull)_pdf")


class Blocks:
    """Each public method reads one line of the block with its name."""

    def __init__(self, stream: Stream, file: ModFile) -> None:
        self._stream, self._file = stream, file
        self._expressions = Expressions(stream, file.symbols)

    def lines(self) -> Iterator[None]:
        """Stop before each line of a block, and read its `end;`."""
        while True:
            while self._stream.take(";"):
                pass
            if self._stream.take("end"):
                return self._stream.expect(";")
            if not self._stream.token:
                raise Unreadable("The file ends inside a block. Is an `end;` missing?")
            yield None

    def declared(self) -> str:
        name = self._stream.token
        if self._stream.at_name and name not in self._file.symbols:
            raise Unreadable(f"{name} is not declared.{did_you_mean(name, self._file.symbols)}")
        return self._stream.name()

    def value(self, sign: str = "=") -> tuple[s.Node]:
        self._stream.expect(sign)
        found = self._expressions.read()
        self._stream.expect(";")
        return (found,)

    def initval(self) -> Entry:
        return Entry(self._stream.place, "", (self.declared(),), self.value())

    endval = initval

    def histval(self) -> Entry:
        stream = self._stream
        place, name = stream.place, self.declared()
        stream.expect("(")
        period = stream.integer()
        if not -limits.SHIFT <= period <= 0:
            raise Unreadable(f"histval sets period 0 and those just before it, not {period}.")
        stream.expect(")")
        return Entry(place, "", (name,), self.value(), ((period, period),))

    def homotopy_setup(self) -> Entry:
        return Entry(self._stream.place, "", (self.declared(),), self._fields())

    def shocks(self) -> Entry:
        stream, place = self._stream, self._stream.place
        if stream.take("corr"):
            return Entry(place, "corr", self._pair(), self.value())
        stream.expect("var")
        name = self.declared()
        if stream.take(","):
            return Entry(place, "covariance", (name, self.declared()), self.value())
        if stream.token == "=":
            return Entry(place, "variance", (name,), self.value())
        stream.expect(";")
        if not stream.take("periods"):
            return Entry(place, "stderr", (name,), self.value("stderr"))
        periods = []
        while not stream.take(";"):
            first = stream.integer()
            periods.append((first, stream.integer() if stream.take(":") else first))
            stream.take(",")
        stream.expect("values")
        values = []
        while not stream.take(";"):
            sign = stream.next() if stream.token in ("-", "+") else "+"
            values.append(s.Operation(sign, (self._expressions.primary(),)))
            stream.take(",")
        if len(values) != len(periods):
            raise Unreadable(f"{name} has {len(periods)} periods or ranges, {len(values)} values.")
        return Entry(place, "path", (name,), tuple(values), tuple(periods))

    mshocks = shocks

    def triangle(self) -> tuple[Entry, ...]:
        """All of `Sigma_e = [...];`, the upper or lower half of a covariance matrix."""
        stream, place, shocks = self._stream, self._stream.place, self._file.named("shock")
        rows: list[list[s.Node]] = [[]]
        stream.expect("=")
        stream.expect("[")
        while not stream.take("]"):
            if stream.take(";"):
                rows.append([])
            elif not stream.take(","):
                sign = stream.next() if stream.token in ("-", "+") else "+"
                rows[-1].append(s.Operation(sign, (self._expressions.primary(),)))
        stream.expect(";")
        lengths, rising = [len(row) for row in rows if row], list(range(1, len(shocks) + 1))
        if lengths not in (rising, rising[::-1]):
            raise Unreadable("Sigma_e needs one triangle of the shocks' covariance matrix.")
        return tuple(
            Entry(place, "variance" if a == b else "covariance", (a, b), (value,))
            for k, (a, row) in enumerate(zip(shocks, filter(None, rows), strict=True))
            for b, value in zip(shocks[0 if lengths == rising else k :], row, strict=False)
        )

    def estimated_params(self) -> Entry:
        """The values are expressions, the name of a prior's shape, and None where left out."""
        stream, place = self._stream, self._stream.place
        if stream.take("corr"):
            return Entry(place, "corr", self._pair(), self._fields())
        if stream.take("stderr"):
            return Entry(place, "stderr", (self.declared(),), self._fields())
        name = stream.next() if stream.token.lower() == "dsge_prior_weight" else self.declared()
        return Entry(place, "", (name,), self._fields())

    estimated_params_init = estimated_params_bounds = estimated_params_remove = estimated_params

    def steady_state_model(self) -> s.Assign:
        stream, place = self._stream, self._stream.place
        names = []
        if stream.take("["):
            while not stream.take("]"):
                names.append(stream.name())
                stream.take(",")
        targets = tuple(map(s.Name, names or [stream.name()]))
        stream.expect("=")
        value = Expressions(stream, ()).read()
        stream.expect(";")
        return s.Assign(place, targets, value)

    def _pair(self) -> tuple[str, str]:
        first = self.declared()
        self._stream.expect(",")
        return first, self.declared()

    def _fields(self) -> tuple[s.Node, ...]:
        stream = self._stream
        fields: list[s.Node] = []
        while stream.take(","):
            word = stream.token.lower()
            if _PRIOR_SHAPE.fullmatch(word):
                fields.append(stream.next().lower()[:-4])
            else:
                fields.append(None if word in (",", ";") else self._expressions.read())
        stream.expect(";")
        return tuple(fields)
