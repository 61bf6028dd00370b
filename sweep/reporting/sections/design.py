"""What was run: the model, the design and the parameters."""

from __future__ import annotations

from dataclasses import replace
from pathlib import PurePath
from typing import TYPE_CHECKING, Any

import numpy as np

from sweep.flags import Status
from sweep.reporting import labels, text
from sweep.reporting.document import Block, Panel, Row, Table
from sweep.reporting.sections.chapter import Chapter, cite_all, say
from sweep.study import distributions

if TYPE_CHECKING:
    from sweep.reporting.view import View

_SAMPLES = {
    "sobol": "a Saltelli design on a Sobol' sequence, with {N} = {n:,} base points",
    "morris": "a Morris design of {n:,} trajectories on {levels} levels",
    "fast": "a FAST design, with {n:,} points on each parameter's curve",
    "lhs": "a Latin hypercube",
    "qmc": "a quasi-random sample",
    "random": "a random sample",
    "oat": "a one-at-a-time design around the baseline",
    "table": "the rows of a given table",
}
_PRIORS = {
    "normal": "Normal",
    "truncnormal": "Normal",
    "beta": "Beta",
    "gamma": "Gamma",
    "invgamma": "Inverse gamma",
    "invgamma1": "Inverse gamma (type 1)",
    "weibull": "Weibull",
}
_MOST_HELD = 60
_SAME = "As at the baseline"


def model_name(view: View) -> str:
    title = text.plain(view.info.model.get("title") or "").rstrip(".")
    if view.conventions and title == view.info.model["name"]:
        return text.code(PurePath(view.study["model"]).name)
    return text.emphasis(title) if title else text.code(view.info.model["name"])


def _source(chapter: Chapter) -> str:
    """The model, unless the summary has named it, and its paper, unless a study has."""
    shared, view = chapter.shared, chapter.view
    named = f"The model is {model_name(view)}." * (len(set(shared.models)) > 1)
    source = text.sentence(text.prose(view.info.model.get("reference") or ""))
    if not source or source in shared.references:
        return named
    shared.references.add(source)
    return f"{named} It follows {source}" if named else f"The model follows {source}"


def layout(view: View) -> str:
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


def progress(view: View) -> str:
    pending = view.count(Status.PENDING)
    if view.solved == view.status.size:
        return "All are solved." if view.solved > 1 else "It is solved."
    counts = {
        "indeterminate": view.count(Status.INDETERMINATE),
        "without a stable solution": view.count(Status.UNSTABLE),
        "failed": view.failed,
        "not yet run": pending,
    }
    others = (f"{n:,} {name}" for name, n in counts.items() if n)
    summary = text.listing([text.count(view.solved, "solved point"), *others])
    unfinished = " The run is unfinished, and every result may change." if pending else ""
    return f"There {'is' if view.solved == 1 else 'are'} {summary}.{unfinished}"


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
    stand_ins = view.baseline.attrs.get("stand_ins", ()) if view.baseline is not None else ()
    if len(stand_ins):
        names = text.listing(label[name].inline for name in stand_ins)
        groups.append(f"For want of a default, the baseline has the median of {names}.")
    if found := view.info.records.get("precision"):
        groups.append(
            f"The sample was doubled until every index was within ±{found['asked']:g}."
            if found["met"]
            else f"The sample stopped growing before every index was within ±{found['asked']:g}."
        )
    return groups + [
        f"{label[a].short} and {label[b].inline} are drawn with correlation {labels.value(rho)}."
        for a, b, rho in view.sample.get("correlations", ())
    ]


def off_centre(view: View) -> str:
    """A file's calibration can lie far from its own priors, and so outside every band."""
    names = []
    for name in view.sampled if view.drawn and view.cube.sizes["sample"] >= 200 else ():
        base = view.baseline_value(name)
        if view.continuous(name) and isinstance(base, int | float):
            low, high = np.quantile(view.values(name), [0.005, 0.995])
            names += [view.labels[name].inline] * (not low <= base <= high)
    if not names:
        return ""
    names[4:] = [text.count(len(names) - 4, "other")] * (len(names) > 4)
    return f"The baseline is outside the central 99% of the draws of {text.listing(names)}."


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


def _law(entry: dict[str, Any]) -> str:
    """A distribution as economists state a prior: by its mean and standard deviation."""
    kind, arguments = entry["distribution"], entry["arguments"]
    described = text.upper_first(text.typeset_numbers(entry["description"]))
    if kind not in _PRIORS:
        return described
    moments = distributions.mean_and_sd(kind, arguments)
    if not np.isfinite(moments[0]):
        return described
    mean, sd = (text.number(value) for value in moments)
    ends = text.interval(*map(text.number, distributions.support(kind, arguments)))
    usual = ends in (text.interval("0", "1" if kind == "beta" else "∞"), text.interval("−∞", "∞"))
    if kind == "beta" and (arguments["low"], arguments["high"]) != (0, 1):
        return f"Beta, mean {mean}, s.d. {sd}, on {ends}"
    return f"{_PRIORS[kind]}, mean {mean}, s.d. {sd}" + f", cut to {ends}" * (not usual)


def _variation(view: View) -> dict[str, str]:
    """How each parameter that is not held fixed moves."""
    moves = {dim: _axis_values(view, dim) for dim in view.axes}
    for entry in (view.study["sample"] or {}).get("parameters", ()):
        moves[entry["name"]] = _law(entry)
    for name, ends in (view.study["optimize"] or {}).get("over", {}).items():
        moves[name] = f"Optimised within {text.interval(*map(labels.value, ends))}"
    for name in (view.study["calibrate"] or {}).get("adjust", ()):
        moves[name] = "Recalibrated"
    return moves


def _baseline(view: View) -> dict[str, str]:
    """Each parameter's baseline, with one value a preset where the study moves between presets."""
    stated = {name: item for name, item in view.info.baseline.items() if item is not None}
    if view.conventions:  # Every pair of shocks has a correlation, nearly always 0.
        stated = {n: v for n, v in stated.items() if v or not n.startswith("corr_")}
    shown = {name: view.labels.value(name, item, 5) for name, item in stated.items()}
    for selector, bundles in view.info.model["presets"].items():
        if selector not in view.axes and selector not in view.sampled:
            continue
        choices = list(dict.fromkeys(map(str, _selected(view, selector))))
        names = {name for bundle in bundles.values() for name in bundle} - set(view.study["fixed"])
        for name in names:
            each = [bundles.get(c, {}).get(name, view.info.defaults.get(name)) for c in choices]
            values = [view.labels.value(name, item, 5) for item in each]
            paired = (f"{v}\u00a0({labels.value(c)})" for v, c in zip(values, choices, strict=True))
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


def _side_by_side(table: Table) -> Table:
    """A long and narrow table in two halves."""
    rows = [list(row) for row in table.rows if not isinstance(row, Panel)]
    width = sum(max(map(text.width, column)) + 2 for column in zip(*rows, strict=True))
    if len(rows) < 14 or width > 56:
        return table
    rows += [[""] * len(table.header)] * (len(rows) % 2)
    paired = [a + b for a, b in zip(rows[: len(rows) // 2], rows[len(rows) // 2 :], strict=True)]
    return replace(table, header=[*table.header] * 2, align=table.align * 2, rows=paired)


def _case(view: View, label: Any, values: dict[str, Any]) -> str:
    effect = f"sets {view.labels.settings(values, 5)}" if values else "is the baseline"
    return f"{text.emphasis(labels.value(label))} {effect}"


def _cases(chapter: Chapter) -> tuple[list[str], list[Table]]:
    """A sentence for each axis of two cases, and a table for each of more."""
    view, sentences, tables = chapter.view, [], []
    for position, (dim, axis) in enumerate(view.axes.items()):
        if axis["cases"] and len(cases := _selected(view, dim)) <= 2:
            told = (_case(view, case, axis["cases"][str(case)]) for case in cases)
            sentences.append(f"The case {', and '.join(told)}.")
        elif axis["cases"]:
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
    return sentences, tables


def _changed(view: View, values: dict[str, str], printed: dict[str, str]) -> list[str]:
    """What a reader cannot find in an earlier table, which may give a value for each preset."""
    changed = [name for name in values if values[name] != printed.get(name)]
    for selector in view.info.model["presets"]:
        if selector in values:
            tag = f"\u00a0({labels.value(str(view.info.baseline[selector]))})"
            listed = [n for n in changed if values[n] + tag in printed.get(n, "").split(", ")]
            if listed:
                changed = [selector, *(n for n in changed if n not in (selector, *listed))]
    return changed


def _held(chapter: Chapter, values: dict[str, str], moving: set[str]) -> tuple[str, list[Table]]:
    """The table of the other parameters, or a sentence if an earlier study printed it."""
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
    # Later studies of the model refer to this table, so then it has every parameter.
    alone = chapter.shared.models.count(view.info.model["name"]) == 1 and moving
    caption = f"Baseline values of the {'other ' * bool(alone)}parameters"
    names = held if alone else list(values)
    derived = set(view.conventions.get("derived", ())).intersection(names) - {*view.study["fixed"]}
    marked = {name: values[name] + "*" * (name in derived) for name in names}
    notes = ["* Follows from other parameters, and moves with them."] * bool(derived)
    if view.conventions and len(names) > _MOST_HELD:
        notes.append(f"The first {_MOST_HELD} of {len(names):,}. The model's file has them all.")
        names = names[:_MOST_HELD]
    table = _parameter_table(view, chapter.key("baseline"), caption, {"Value": marked}, names)
    table = replace(_side_by_side(table), notes=" ".join(notes))
    chapter.shared.baselines[view.info.model["name"]] = (table, values)
    return "", [table]


def blocks(chapter: Chapter) -> list[Block]:
    view = chapter.view
    first = view.info.model["name"] not in chapter.shared.baselines
    moves, values = _variation(view), _baseline(view)
    varied = []
    if any(not view.axes.get(name, {}).get("cases") for name in moves):
        implied = {name: view.baseline_value(name) for name in moves}
        shown = {n: view.labels.value(n, v, 5) for n, v in implied.items() if v is not None}
        columns = {"Baseline": shown | values, "Values": moves}
        varied = [
            _parameter_table(view, chapter.key("varied"), "What varies", columns, list(moves))
        ]
    told, cases = _cases(chapter)
    others, baseline = _held(chapter, values, set(moves))
    return [
        *say(text.prose(view.study["description"]) if len(chapter.shared.models) > 1 else ""),
        *say(
            _source(chapter) if first else "",
            *([layout(view), progress(view)] if len(chapter.shared.models) > 1 else []),
            *told,
            *_adjustments(view),
            *_dependence(view),
            off_centre(view),
            cite_all([([*varied, *cases], "lists what varies"), (baseline, "gives the baseline")]),
            others,
        ),
        *varied,
        *cases,
        *baseline,
    ]
