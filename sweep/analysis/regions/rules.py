"""A short rule for where an event happens.

The rule is a union of boxes, as in scenario discovery. The search is greedy: it adds, moves and
drops one condition at a time to raise the correlation between the rule and the event.
"""

from __future__ import annotations

import json
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from scipy import special

from sweep.analysis.common.expressions import OPERATORS
from sweep.analysis.common.parameter_space import is_number, percent, plain, show

MAX_BOXES = 3
MAX_CONDITIONS = 4
LEAST_GAIN = 0.02
"""What a condition must add to the correlation to be worth reading."""
ROUNDING_LOSS = 0.05
"""By how much, relatively, shorter numbers may raise a rule's shortfall from a perfect fit."""
SEARCHED_POINTS = 10_000
"""Of each kind. A rule is scored on any number."""
SIGNIFICANCE = 1e-5
"""Small, because the search tries many rules and the rows of a design are not independent."""
FOLDS = 4
ENOUGH_SCORED = 400
"""Once this many units with an event have been scored, the other folds would change little."""


Features: TypeAlias = Mapping[str, np.ndarray]


@dataclass(frozen=True)
class Condition:
    name: str
    operator: str
    value: Any

    def holds(self, features: Features) -> np.ndarray:
        return OPERATORS[self.operator](features[self.name], self.value)

    def __str__(self) -> str:
        if isinstance(self.value, str):
            value = json.dumps(self.value, ensure_ascii=False)
        else:
            value = repr(self.value).lower().removesuffix(".0")
        return f"{self.name} {self.operator} {value}"


Box: TypeAlias = tuple[Condition, ...]


@dataclass(frozen=True, kw_only=True)
class Rule:
    text: str
    boxes: tuple[Box, ...]
    coverage: float
    """The share of the events that the rule takes in."""
    precision: float
    """The share of the points that it takes in at which the event happens."""
    held_out: bool = False
    """Whether both figures come from points that the rule was not fitted to."""

    @property
    def quality(self) -> str:
        figures = f"coverage {percent(self.coverage)}, precision {percent(self.precision)}"
        return figures + " on held-out points" * self.held_out


def find_rule(
    features: Features, event: np.ndarray, exact: bool, units: np.ndarray | None = None
) -> Rule | None:
    """None if the event happens everywhere or nowhere, or if no rule does better than chance.

    A grid (`exact`) is all that a rule speaks of. In a sample the rule stands for fresh draws, so
    it is scored by cross-validation, in which points with the same number in `units` stay together.
    """
    if not features or event.all() or not event.any():
        return None
    boxes = _Search(features, event, exact).run()
    # On a grid a rule that is right at every point is a fact, however few the points.
    if not (exact and np.array_equal(_inside(boxes, features, len(event)), event)):
        boxes = [box for box in boxes if _beats_chance(box, features, event, exact)]
    if not boxes:
        return None
    boxes = _rounded(boxes, features, event)
    inside, happens = _inside(boxes, features, len(event)), event
    if not exact:
        units = np.arange(len(event)) if units is None else units
        inside, happens = _held_out(features, event, units)
    hits = int((inside & happens).sum())
    if not hits or hits <= happens.mean() * inside.sum():
        return None
    coverage, precision = hits / int(happens.sum()), hits / int(inside.sum())
    boxes = [_readable(box, list(features)) for box in boxes]
    texts = [" and ".join(map(str, box)) for box in boxes]
    if len(boxes) > 1:
        texts = [f"({t})" if len(box) > 1 else t for t, box in zip(texts, boxes, strict=True)]
    return Rule(
        text=" or ".join(texts),
        boxes=tuple(boxes),
        coverage=coverage,
        precision=precision,
        held_out=not exact,
    )


def _held_out(
    features: Features, event: np.ndarray, units: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """At some or all points: the verdict of a rule fitted to other units, and the event."""
    unit = np.unique(units, return_inverse=True)[1]
    events = np.bincount(unit, event)
    # Units are dealt out in order of their events, so that every fold has its share of a rare one.
    order = np.lexsort((np.random.default_rng(0).random(len(events)), events))
    fold = (np.argsort(order) % FOLDS)[unit]
    inside = np.zeros(len(event), dtype=bool)
    for number in range(FOLDS):
        seen = fold != number
        known = {name: values[seen] for name, values in features.items()}
        if 0 < event[seen].sum() < seen.sum():
            boxes = _rounded(_Search(known, event[seen], False).run(), known, event[seen])
            inside[~seen] = _inside(boxes, features, len(event))[~seen]
        scored = fold <= number
        if min(len(np.unique(unit[scored & kind])) for kind in (event, ~event)) >= ENOUGH_SCORED:
            break
    return inside[scored], event[scored]


def _beats_chance(box: Box, features: Features, event: np.ndarray, exact: bool) -> bool:
    inside = _in_box(box, features, len(event))
    # Each condition is one of many tried, and its cut can be fitted to one event.
    hits = int((inside & event).sum()) - (len(box) - 1)
    tries = (2 * len(features)) ** (len(box) - 1)
    if np.array_equal(inside, event) and len(box) == 1:
        return min(hits, len(event) - hits) >= 3
    chance = special.bdtrc(hits - 1, int(event.sum()), inside.mean())
    return hits >= 3 and bool(chance * tries <= (0.01 if exact else SIGNIFICANCE))


def _rounded(boxes: list[Box], features: Features, event: np.ndarray) -> list[Box]:
    """Drop the digits of each cut that only fit noise. A rule without errors gains none."""

    def fit(trial: list[Box]) -> float:
        inside = _inside(trial, features, len(event))
        return float(np.corrcoef(inside, event)[0, 1]) if 0 < inside.sum() < len(event) else -1.0

    least = 1 - (1 + ROUNDING_LOSS) * (1 - fit(boxes)) - 1e-12
    for i, j in [(i, j) for i, box in enumerate(boxes) for j in range(len(box))]:
        condition = boxes[i][j]
        for digits in range(2, 8) if condition.operator in ("<", ">") else ():
            cut = replace(condition, value=float(f"{condition.value:.{digits}g}"))
            trial = [*boxes[:i], (*boxes[i][:j], cut, *boxes[i][j + 1 :]), *boxes[i + 1 :]]
            if cut == condition or fit(trial) >= least:
                boxes = trial
                break
    return boxes


def _readable(box: Box, order: list[str]) -> Box:
    """Conditions in the parameters' order, and a range of one value as an equality."""
    closed = {c for c in box if {replace(c, operator=">="), replace(c, operator="<=")} <= set(box)}
    closed |= {c for c in box if (c.operator, c.value) in ((">=", math.inf), ("<=", -math.inf))}
    merged = dict.fromkeys(replace(c, operator="==") if c in closed else c for c in box)
    return tuple(sorted(merged, key=lambda c: (order.index(c.name), "<" in c.operator)))


def extent(values: np.ndarray) -> tuple[Any, ...]:
    """The lowest and highest of some numbers, or the labels that occur."""
    found = (values.min(), values.max()) if is_number(values) else pd.unique(values)
    return tuple(map(plain, found))


def describe_extent(name: str, values: np.ndarray) -> str:
    ends = extent(values)
    if is_number(values) and ends[0] != ends[1]:
        return f"{name} from {show(ends[0])} to {show(ends[1])}"
    return f"{name} = {' or '.join(dict.fromkeys(map(show, ends)))}"


def _in_box(box: Box, features: Features, n: int) -> np.ndarray:
    return np.logical_and.reduce([np.ones(n, dtype=bool), *(c.holds(features) for c in box)])


def _inside(boxes: list[Box], features: Features, n: int) -> np.ndarray:
    return np.logical_or.reduce(
        [np.zeros(n, dtype=bool), *(_in_box(b, features, n) for b in boxes)]
    )


class _Search:
    def __init__(self, features: Features, event: np.ndarray, exact: bool) -> None:
        random = np.random.default_rng(0)
        kinds = [np.flatnonzero(event), np.flatnonzero(~event)]
        chosen = [random.permutation(kind)[:SEARCHED_POINTS] for kind in kinds]
        rows = np.concatenate(chosen)
        self.n = len(rows)
        self.totals = np.array([len(kind) for kind in kinds], dtype=float)
        self.weights = np.array([event[rows], ~event[rows]]) * self.totals[:, None]
        self.weights /= np.array([len(part) for part in chosen])[:, None]
        self.features = {name: values[rows] for name, values in features.items()}
        self.levels = {
            name: np.unique(values, return_inverse=True) for name, values in self.features.items()
        }
        self.exact = exact
        self._known: dict[tuple[frozenset[Condition], bytes], tuple[float, Condition]] = {}

    def run(self) -> list[Box]:
        boxes: list[Box] = []
        score = 0.0
        while len(boxes) < MAX_BOXES:
            others = _inside(boxes, self.features, self.n)
            # A first condition alone may lower the score and still lead to the best box.
            ranked = (sorted(self._moves((), others, lift), key=_loss) for lift in (False, True))
            starts = dict.fromkeys(condition for moves in ranked for _, condition in moves[:3])
            trials = [self._tidy([*boxes, self._grow((start,), others)]) for start in starts]
            best = max(trials, key=self._worth, default=boxes)
            if self._worth(best) <= score + 1e-9:
                break
            boxes, score = best, self._worth(best)
            if score + LEAST_GAIN * (1 + sum(map(len, boxes))) >= 1:
                break
        return boxes

    def _correlation(self, hits: Any, misses: Any) -> Any:
        events, others = self.totals
        inside = hits + misses
        spread = events * others * inside * (events + others - inside)
        return (hits * others - misses * events) / np.sqrt(np.maximum(spread, 1.0))

    def _worth(self, boxes: list[Box]) -> float:
        counts = self.weights @ _inside(boxes, self.features, self.n)
        return float(self._correlation(*counts)) - LEAST_GAIN * sum(map(len, boxes))

    def _grow(self, box: Box, others: np.ndarray) -> Box:
        while len(box) < MAX_CONDITIONS:
            now = self._correlation(
                *(self.weights @ (others | _in_box(box, self.features, self.n)))
            )
            score, condition = self._best(box, others)
            if score < now + LEAST_GAIN / 4:
                break
            box = self._refit((*box, condition), others)
        return box

    def _refit(self, box: Box, others: np.ndarray) -> Box:
        """Replace each condition in turn by the best one given the rest."""
        for _ in range(2):
            before = box
            for _ in box:
                box = (*box[1:], self._best(box[1:], others)[1])
            if box == before:
                break
        return box

    def _tidy(self, boxes: list[Box]) -> list[Box]:
        """Refit each box beside the others, then drop the conditions that do not earn a place."""
        for i in range(len(boxes) if len(boxes) > 1 else 0):
            rest = _inside(boxes[:i] + boxes[i + 1 :], self.features, self.n)
            boxes[i] = self._refit(boxes[i], rest)
        while True:
            shorter = [
                [b for b in (*boxes[:i], box[:j] + box[j + 1 :], *boxes[i + 1 :]) if b]
                for i, box in enumerate(boxes)
                for j in range(len(box))
            ]
            best = max([boxes, *shorter], key=self._worth)
            if best is boxes:
                return boxes
            boxes = best

    def _best(self, box: Box, others: np.ndarray) -> tuple[float, Condition]:
        """Different starts soon reach the same boxes, so answers are kept."""
        key = frozenset(box), np.packbits(others).tobytes()
        if key not in self._known:
            self._known[key] = min(self._moves(box, others), key=_loss)
        return self._known[key]

    def _moves(
        self, box: Box, others: np.ndarray, lift: bool = False
    ) -> Iterator[tuple[float, Condition]]:
        """For each parameter and side, the best condition to add to a box, with its score.

        With `lift`, the score is how well the condition alone sorts the points not yet covered.
        """
        free = _in_box(box, self.features, self.n) & ~others
        settled = (self.weights @ others)[:, None]
        weights = self.weights[:, free]
        for name, (levels, level) in self.levels.items():
            if len(levels) < 2:
                continue
            each = np.array([np.bincount(level[free], w, len(levels)) for w in weights])
            ordered = is_number(levels)
            part = np.cumsum(each, axis=1)[:, :-1] if ordered else each
            for first, counts in ((True, part), (False, each.sum(axis=1, keepdims=True) - part)):
                scores = self._correlation(*(settled + counts))
                if lift:
                    scores = counts[0] * each[1].sum() - counts[1] * each[0].sum()
                at = int(scores.argmax())
                if ordered:
                    # The cut may lie anywhere up to the next value that is still in play.
                    later = np.flatnonzero(each[:, at + 1 :].any(axis=0))
                    upto = at + 1 + (int(later[0]) if later.size else 0)
                    yield float(scores[at]), self._cut(name, levels, at, upto, below=first)
                elif first or len(levels) > 2:
                    yield (
                        float(scores[at]),
                        Condition(name, "==" if first else "!=", plain(levels[at])),
                    )

    def _cut(self, name: str, levels: np.ndarray, at: int, upto: int, below: bool) -> Condition:
        low, high = float(levels[at]), float(levels[upto])
        # On a grid nothing is known between two values, so the rule names one that was solved.
        stepped = levels.dtype.kind != "f" or len(levels) <= min(self.n / 12, 64)
        if self.exact or stepped or math.isinf(high - low):
            if below:
                return Condition(name, "<=", _shortest(low, low + _margin(low, high), low))
            return Condition(name, ">=", _shortest(high - _margin(low, high), high, high))
        start, stop = math.nextafter(low, high), math.nextafter(high, low)
        return Condition(name, "<" if below else ">", _shortest(start, stop, (low + high) / 2))


def _loss(move: tuple[float, Condition]) -> float:
    return -move[0]


def _margin(low: float, high: float) -> float:
    return (high - low) / 100 if math.isfinite(high - low) else 0.0


def _shortest(low: float, high: float, near: float) -> float:
    """The number with the fewest digits from `low` to `high`, so that the text is the rule."""
    if low <= 0 <= high:
        return 0.0
    roundings = (float(f"{near:.{digits}g}") for digits in range(1, 18))
    return next((value for value in roundings if low <= value <= high), near)
