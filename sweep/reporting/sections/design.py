"""What was run: the model, the design and the parameters."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from sweep.flags import Status
from sweep.reporting import labels, text
from sweep.reporting.document import Block, Row, Table
from sweep.reporting.sections.chapter import Chapter, cite, say

if TYPE_CHECKING:
    from sweep.reporting.view import View

_SAMPLES = {
    "sobol": "a Saltelli design on a Sobol' sequence, with {N} = {n:,} base points",
    "morris": "a Morris design of {n:,} trajectories on {levels} levels",
    "lhs": "a Latin hypercube",
    "qmc": "a quasi-random sample",
    "random": "a random sample",
    "oat": "a one-at-a-time design around the baseline",
    "table": "the rows of a given table",
}
_SAME = "As at the baseline"


def _model(view: View) -> str:
    model = view.info.model
    title = text.plain(model.get("title") or "").rstrip(".")
    name = text.emphasis(title) if title else text.code(model["name"])
    source = text.sentence(text.prose(model.get("reference") or ""))
    return f"Model: {name}." + (f" Source: {source}" if source else "")


def _layout(view: View) -> str:
    parts = []
    if view.varied:
        sizes = " × ".join(f"{view.cube.sizes[dim]:,}" for dim in view.varied)
        names = text.listing(view.labels[dim].inline for dim in view.varied)
        parts.append(f"a grid of {sizes} values of {names}")
    if view.sample:
        scheme = _SAMPLES[view.sample["method"]].format(N=text.symbol("N"), **view.sample)
        facts = [text.count(len(view.sampled), "parameter")]
        facts += [text.count(view.cube.sizes["sample"], "draw")] if view.varied else []
        facts += [f"seed {view.sample['seed']}"] if view.method not in ("oat", "table") else []
        parts.append(f"{scheme} ({', '.join(facts)})")
    if not parts:
        return "The study has one point."
    return (
        f"The study has {text.count(view.status.size, 'point')}: {', crossed with '.join(parts)}."
    )


def _progress(view: View) -> str:
    pending = int((view.status == Status.PENDING).sum())
    failed = view.status.size - view.solved - pending
    if not pending and not failed:
        return "All are solved." if view.solved > 1 else "It is solved."
    counts = {"solved": view.solved, "failed": failed, "not yet run": pending}
    summary = text.listing(f"{n:,} {name}" for name, n in counts.items() if n or name == "solved")
    unfinished = " The run is unfinished, and every result below may change." if pending else ""
    return f"Points: {summary}.{unfinished}"


def _adjustments(view: View) -> list[str]:
    sentences, label = [], view.labels
    if goal := view.study["optimize"]:
        names = text.listing(label[name].inline for name in goal["over"])
        verb = "maximise" if goal["maximize"] else "minimise"
        chosen = "is chosen" if len(goal["over"]) == 1 else "are chosen"
        sentences.append(
            f"At each point, {names} {chosen} to {verb} {label[goal['output']].phrase}."
        )
    if goal := view.study["calibrate"]:
        names = text.listing(label[name].inline for name in goal["adjust"])
        targets = text.listing(
            f"{label[name].phrase} = {labels.value(target)}"
            for name, target in goal["targets"].items()
        )
        chosen = "is" if len(goal["adjust"]) == 1 else "are"
        sentences.append(f"At each point, {names} {chosen} recalibrated so that {targets}.")
    return sentences


def _dependence(view: View) -> list[str]:
    label = view.labels
    groups = [
        f"The group {text.emphasis(label[factor].phrase)} is "
        f"{text.listing(label[member].inline for member in members)}."
        for factor, members in view.sample.get("factors", {}).items()
        if list(members) != [factor]
    ]
    return groups + [
        f"{label[a].short} and {label[b].inline} are drawn with correlation {labels.value(rho)}."
        for a, b, rho in view.sample.get("correlations", ())
    ]


def _selected(view: View, dim: str) -> list[Any]:
    present = dim in view.cube.coords
    return np.atleast_1d(view.values(dim)).tolist() if present else view.axes[dim]["values"]


def _axis_values(view: View, dim: str) -> str:
    values = _selected(view, dim)
    if len(values) > 8 and view.continuous(dim):
        ends = f"from {labels.value(min(values))} to {labels.value(max(values))}"
        return f"{len(values):,} values {ends}{', on a log scale' * view.logarithmic(dim)}"
    shown = [view.labels.value(dim, item, 4) for item in values[:20]]
    shown += [f"and {len(values) - 20:,} more"] if len(values) > 20 else []
    return ("; " if any("," in item for item in shown) else ", ").join(shown)


def _variation(view: View) -> dict[str, str]:
    """How each parameter that is not held fixed moves."""
    moves = {dim: _axis_values(view, dim) for dim in view.axes}
    for entry in (view.study["sample"] or {}).get("parameters", ()):
        moves[entry["name"]] = text.upper_first(text.typeset_numbers(entry["description"]))
    for name, ends in (view.study["optimize"] or {}).get("over", {}).items():
        moves[name] = f"Optimised within {text.interval(*map(labels.value, ends))}"
    for name in (view.study["calibrate"] or {}).get("adjust", ()):
        moves[name] = "Recalibrated"
    return moves


def _baseline(view: View) -> dict[str, str]:
    """Each parameter's baseline, with one value a preset where the study moves between presets."""
    stated = {name: item for name, item in view.info.baseline.items() if item is not None}
    shown = {name: view.labels.value(name, item, 5) for name, item in stated.items()}
    for selector, bundles in view.info.model["presets"].items():
        if selector not in view.axes and selector not in view.sampled:
            continue
        choices = list(dict.fromkeys(map(str, _selected(view, selector))))
        names = {name for bundle in bundles.values() for name in bundle} - set(view.study["fixed"])
        for name in names:
            each = [bundles.get(c, {}).get(name, view.info.defaults.get(name)) for c in choices]
            values = [view.labels.value(name, item, 5) for item in each]
            paired = (f"{v}\u00a0({c})" for v, c in zip(values, choices, strict=True))
            shown[name] = ", ".join(paired) if len(set(values)) > 1 else values[0]
    return shown


def _parameter_table(
    view: View, key: str, caption: str, columns: dict[str, dict[str, str]], names: list[str]
) -> Table:
    cells = {
        "Symbol": [view.labels[name].symbol for name in names],
        "Parameter": [view.labels[name].defined for name in names],
        **{title: [column.get(name, "") for name in names] for title, column in columns.items()},
    }
    if not any(map(all, zip(cells["Symbol"], cells["Parameter"], strict=True))):
        del cells["Symbol"]
        described = (view.labels[name] for name in names)
        cells["Parameter"] = [one.defined if one.words else one.heading for one in described]
    cells = {title: column for title, column in cells.items() if any(column)}
    rows = list(zip(*cells.values(), strict=True))
    return Table(key=key, caption=caption, header=list(cells), align="l" * len(cells), rows=rows)


def _cases(chapter: Chapter) -> list[Table]:
    view, tables = chapter.view, []
    for position, (dim, axis) in enumerate(view.axes.items()):
        if axis["cases"]:
            rows: list[Row] = [
                (labels.value(case), view.labels.settings(axis["cases"][str(case)], 5) or _SAME)
                for case in _selected(view, dim)
            ]
            tables.append(
                Table(
                    key=chapter.key(f"cases-{position + 1}"),
                    caption=f"Cases: {view.labels[dim].phrase}",
                    header=["Case", "Values set"],
                    align="ll",
                    rows=rows,
                )
            )
    return tables


def _changed(view: View, values: dict[str, str], printed: dict[str, str]) -> list[str]:
    """What a reader cannot find in an earlier table, which may give a value for each preset."""
    changed = [name for name in values if values[name] != printed.get(name)]
    for selector in view.info.model["presets"]:
        if selector in values:
            tag = f"\u00a0({view.info.baseline[selector]})"
            listed = [n for n in changed if values[n] + tag in printed.get(n, "").split(", ")]
            if listed:
                changed = [selector, *(n for n in changed if n not in (selector, *listed))]
    return changed


def _held(chapter: Chapter, values: dict[str, str], moving: set[str]) -> tuple[str, list[Table]]:
    """A sentence on the other parameters, and their table unless an earlier study printed it."""
    view = chapter.view
    held = [name for name in values if name not in moving]
    if not held:
        return "", []
    if earlier := chapter.shared.baselines.get(view.info.model["name"]):
        changed = _changed(view, {name: values[name] for name in held}, earlier[1])
        if len(changed) <= 6:
            but = text.listing(
                f"{view.labels[name].inline}\u00a0=\u00a0{values[name]}" for name in changed
            )
            same = f"The other parameters are as in {earlier[0].ref}"
            return f"{same}, with {but}." if but else f"{same}.", []
    caption = "Baseline values of the parameters"
    table = _parameter_table(
        view, chapter.key("baseline"), caption, {"Value": values}, list(values)
    )
    chapter.shared.baselines[view.info.model["name"]] = (table, values)
    return f"{table.ref} gives the baseline.", [table]


def blocks(chapter: Chapter) -> list[Block]:
    view = chapter.view
    moves, values = _variation(view), _baseline(view)
    varied = []
    if any(not view.axes.get(name, {}).get("cases") for name in moves):
        columns = {"Baseline": values, "Values": moves}
        varied = [
            _parameter_table(view, chapter.key("varied"), "What varies", columns, list(moves))
        ]
    cases = _cases(chapter)
    others, baseline = _held(chapter, values, set(moves))
    return [
        *say(text.prose(view.study["description"])),
        *say(
            _model(view)
            if baseline or view.info.model["name"] not in chapter.shared.baselines
            else "",
            _layout(view),
            _progress(view),
            *_adjustments(view),
            *_dependence(view),
            cite([*varied, *cases], "list", "what varies"),
            others,
        ),
        *varied,
        *cases,
        *baseline,
    ]
