"""The names of a stochastic model's outputs. There are too many to list, so they are parsed."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Mapping, Sequence
from itertools import combinations
from typing import NamedTuple

from sweep.model import Output

_KINDS = {
    "steady": ("{}_ss", "{} in the steady state", ()),
    "response": ("{}_{}", "Response of {} to {}", ("period",)),
    "std": ("{}_std", "Standard deviation of {}", ()),
    "autocorr": ("{}_autocorr", "Autocorrelation of {}", ("lag",)),
    "mean": ("{}_mean", "Mean of {}", ()),
    "risk": ("{}_risk", "Shift in {} due to risk", ()),
    "share": ("{}_share_{}", "Share of the variance of {} due to {}", ()),
    "corr": ("corr_{}_{}", "Correlation of {} and {}", ()),
}
"""The name, the label and the dimensions of each kind. The earlier kind keeps a shared name."""
_ALWAYS_DEFINED = ("steady", "response", "risk")


class Quantity(NamedTuple):
    kind: str
    variable: str
    other: str = ""
    """The shock of a response or a share, or the second variable of a correlation."""


class Catalogue:
    """A name that is `taken`, or that two quantities would share, gets a trailing underscore."""

    def __init__(
        self,
        variables: Sequence[str],
        shocks: Sequence[str],
        taken: Collection[str] = (),
        labels: Mapping[str, str] | None = None,
    ) -> None:
        self.variables, self.shocks = tuple(variables), tuple(shocks)
        self._variables, self._shocks = set(variables), set(shocks)
        self._taken, self._labels = {*taken, *variables, *shocks}, labels or {}
        self._trailing = max(len(n) - len(n.rstrip("_")) for n in ("", *variables, *shocks))
        self._families: dict[str, dict[str, Quantity]] = {}

    def get(self, name: str) -> Quantity | None:
        return self._family(name.rstrip("_")).get(name)

    def name(self, quantity: Quantity) -> str:
        family = self._family(_plain(quantity).rstrip("_"))
        return next(name for name, found in family.items() if found == quantity)

    def names(
        self,
        variables: Sequence[str],
        shocks: Sequence[str],
        order: int = 1,
        correlations: bool = True,
    ) -> list[str]:
        """All that there is to say of these variables and shocks."""
        variables, shocks = list(dict.fromkeys(variables)), list(dict.fromkeys(shocks))
        kinds = ("steady", "std", "autocorr", *(("mean", "risk") if order > 1 else ()))
        found = [Quantity("response", v, shock) for shock in shocks for v in variables]
        found += [Quantity(kind, v) for kind in kinds for v in variables]
        found += [Quantity("share", v, shock) for v in variables for shock in shocks]
        if correlations:
            found += [Quantity("corr", *pair) for pair in combinations(variables, 2)]
        return [self.name(quantity) for quantity in found]

    def output(self, name: str) -> Output:
        kind, *subjects = self._family(name.rstrip("_"))[name]
        _, label, dims = _KINDS[kind]
        return Output(
            name,
            dims,
            long_name=label.format(*(self._labels.get(s) or s for s in subjects)),
            units="%" if kind == "share" else "",
            may_be_nan=kind not in _ALWAYS_DEFINED,
        )

    def _family(self, stem: str) -> dict[str, Quantity]:
        """The quantities whose names are `stem` and any number of underscores."""
        if stem not in self._families:
            family: dict[str, Quantity] = {}
            displaced = []
            for name in (stem + "_" * count for count in range(self._trailing + 1)):
                for quantity in self._meanings(name):
                    if name in self._taken or name in family:
                        displaced.append((name, quantity))
                    else:
                        family[name] = quantity
            for name, quantity in displaced:
                while name in self._taken or name in family:
                    name += "_"
                family[name] = quantity
            self._families[stem] = family
        return self._families[stem]

    def _meanings(self, name: str) -> list[Quantity]:
        found = [
            Quantity(kind, variable, other)
            for variable, rest in _splits(name)
            if variable in self._variables
            for kind in _KINDS
            for other in {"", rest, rest.removeprefix("share_")}
            if (other in self._shocks if kind in ("response", "share") else not other)
            if kind != "corr" and _KINDS[kind][0].format(variable, other) == name
        ]
        if name.startswith("corr_"):
            pairs = _splits(name.removeprefix("corr_"))
            found += [Quantity("corr", *pair) for pair in pairs if self._variables.issuperset(pair)]
        return sorted(found, key=lambda quantity: list(_KINDS).index(quantity.kind))


def _plain(quantity: Quantity) -> str:
    return _KINDS[quantity.kind][0].format(quantity.variable, quantity.other)


def _splits(name: str) -> Iterator[tuple[str, str]]:
    return ((name[:k], name[k + 1 :]) for k, letter in enumerate(name) if letter == "_")
