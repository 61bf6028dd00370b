"""Maps of where a claim holds, where the solution is unique, and where the solver fails."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.colors import LinearSegmentedColormap, ListedColormap, Normalize
from matplotlib.patches import Patch

from sweep import analysis
from sweep.errors import InputError
from sweep.flags import Status
from sweep.reporting import wording
from sweep.reporting.figures import canvas as parts
from sweep.reporting.figures import maps, style
from sweep.reporting.figures.canvas import Canvas, Drawing, NothingToDraw, Request
from sweep.reporting.view import NO_UNIQUE_SOLUTION

if TYPE_CHECKING:
    import xarray as xr

    from sweep.reporting.view import View

_FILLS = (style.OUTER_BAND, style.RED, "#5B2A86", style.GREY)
_MARKERS = "ox+s"
_MOST_DOTS = 5000
_RARE = 300
_SOLUTIONS = ("Unique stable solution", "Indeterminate", "No stable solution", "Solver failed")


def _scatter(canvas: Canvas, kind: xr.DataArray, names: list[str], kinds: Sequence[str]) -> str:
    view, (ax,) = canvas.view, canvas.axes
    jitter, places, scales = np.random.default_rng(0), [], {}
    for axis, name in zip((ax.xaxis, ax.yaxis), names, strict=True):
        scales[name] = canvas.scale(axis, name)
        spread = maps.flat(view, kind, name, scales[name]).astype(float)
        places.append(spread + jitter.uniform(-0.3, 0.3, len(spread)) * (not view.continuous(name)))
    codes = kind.values.ravel()
    known = np.flatnonzero(np.isfinite(codes))
    shown, rare = parts.thinned(known, _MOST_DOTS), (codes > 0).sum() <= _RARE
    for code, name in enumerate(kinds):
        rows = np.flatnonzero(codes == code) if code and rare else shown[codes[shown] == code]
        look: dict[str, Any] = {"color": _FILLS[code], "s": 14 if rare else 8, "lw": 0.7}
        look = look if code else {"color": style.SKY, "s": 7, "lw": 0, "alpha": 0.6}
        if (codes == 0).sum() < len(known) / 3:  # The fewer stand out.
            look |= {"alpha": 0.45} if code else {"color": style.BLUE, "alpha": 1, "zorder": 2}
        if len(rows):
            x, y = places[0][rows], places[1][rows]
            canvas.key(ax.scatter(x, y, marker=_MARKERS[code], rasterized=True, **look), name)
    maps.mark_baseline(canvas, ax, scales)
    notes = "The other parameters vary too." if len(view.sampled) > 2 and view.drawn else ""
    if len(shown) < len(known):
        notes += f" A random {len(shown):,} of the {len(known):,} points are drawn"
        notes += ", and every one that is not blue." if rare else "."
    return notes


def _shares(canvas: Canvas, kind: xr.DataArray, names: list[str], kinds: Sequence[str]) -> str:
    view, (ax,) = canvas.view, canvas.axes
    x, y = maps.bins(canvas, ax.xaxis, names[0]), maps.bins(canvas, ax.yaxis, names[1])
    means = maps.means(view, kind, x, y)
    mixed = bool((maps.means(view, kind**2, x, y) - means**2 > 1e-9).any())
    if mixed:
        colours = LinearSegmentedColormap.from_list("failing", _FILLS[:2])
        shares = 100 * maps.means(view, kind.clip(0, 1), x, y)
        mesh = maps.paint(ax, x, y, shares, colours, Normalize(0, 100))
        canvas.colour_bar(mesh, [ax], f"{_others(kind, kinds)} (percent of points)")
    else:
        maps.paint(ax, x, y, means, ListedColormap(_FILLS), Normalize(-0.5, len(_FILLS) - 0.5))
        for code, name in enumerate(kinds):
            if (means == code).any():
                canvas.key(Patch(color=_FILLS[code]), name)
    if np.isnan(means).any():
        canvas.key(Patch(color=maps.BLANK), "Not known")
    maps.mark_baseline(canvas, ax, {x.name: x.places, y.name: y.places})
    return "Each cell pools the values of the other parameters." if mixed else ""


def _others(kind: xr.DataArray, kinds: Sequence[str]) -> str:
    found = [name for code, name in enumerate(kinds) if code and (kind == code).any()]
    return " or ".join(found or kinds[1:2]).capitalize()


def _profile(canvas: Canvas, kind: xr.DataArray, name: str, kinds: Sequence[str]) -> str:
    view, (ax,) = canvas.view, canvas.axes
    x = maps.bins(canvas, ax.xaxis, name)
    one_row = maps.Bins(name, np.arange(2), x.places, np.zeros_like(x.cell))
    for code, words in enumerate(kinds):
        if (kind == code).any():
            shares = 100 * maps.means(view, (kind >= code).where(kind.notnull()), x, one_row)[0]
            canvas.key(ax.stairs(shares, x.edges, fill=True, color=_FILLS[code]), words)
    if (at := canvas.place(name, x.places, view.baseline_value(name))) is not None:
        canvas.key(parts.rule(ax.xaxis, at, **style.BASELINE_LINE | {"color": "black"}), "Baseline")
    ax.set(ylim=(0, 100), xlim=x.edges[[0, -1]])
    canvas.caption(ax.yaxis, "Percent of points")
    return ""


def _kin(name: str, known: Sequence[str]) -> list[str]:
    """Where one parameter decides alone, a reader expects phi_y beside phi_pi."""
    starts = [name[: n + 1] for n in range(len(name))]
    return sorted(known, key=lambda other: -sum(map(other.startswith, starts)))


def _always_moves(view: View, name: str) -> bool:
    """Whether its baseline is far from the sample, so that a move says nothing of the claim."""
    base = view.baseline_value(name)
    if not (name in view.sampled and view.continuous(name) and isinstance(base, int | float)):
        return False
    low, high = np.nanmin(view.values(name)), np.nanmax(view.values(name))
    return bool(max(low - base, base - high) > (high - low) / 2)


def _regions(
    view: View, request: Request, kind: xr.DataArray, found: Any, kinds: Sequence[str]
) -> tuple[Canvas, list[str], str]:
    """Which of `kinds` each point is, over the parameters that tell the first from the rest."""
    known = [
        *(view.sampled if "sample" in kind.dims else ()),
        *(d for d in view.varied if d in kind.dims),
    ]
    in_rule = {one.name for box in (found.rule.boxes if found.rule else ()) for one in box}
    deciding = [*sorted(found.drivers, key=lambda name: name not in in_rule), *sorted(in_rule)]
    deciding += [name for name in getattr(found, "moves", ()) if not _always_moves(view, name)]
    if len(set(deciding)) == 1:
        deciding += _kin(deciding[0], known)
    names = maps.plane(view, request, [*deciding, *known], known)
    if not names:
        raise NothingToDraw("A map needs a parameter that varies, and none is left here.")
    canvas = Canvas(view, request, 1, height=1.9 if len(names) == 1 else 2.7)
    if len(names) == 1:
        return canvas, names, _profile(canvas, kind, names[0], kinds)
    dotted = view.method != "morris" and any(
        n in view.sampled and view.continuous(n) for n in names
    )
    return canvas, names, (_scatter if dotted else _shares)(canvas, kind, names, kinds)


def _mark_nearest(canvas: Canvas, names: list[str], verdict: Any) -> str:
    """The point that the search found, if it is one in this plane's direction."""
    view = canvas.view
    if verdict.searched and len(names) == 2 and any(name in verdict.moves for name in names):
        start = [view.baseline_value(name) for name in names]
        end = [verdict.moves.get(n, (0, at))[1] for n, at in zip(names, start, strict=True)]
        if all(map(view.continuous, names)) and None not in start:
            ax = canvas.axes[0]
            ax.plot(*zip(start, end, strict=True), color="black", lw=0.8, zorder=4)
            look: dict[str, Any] = {"ms": 5, "mfc": "white", "mec": "black", "zorder": 6}
            canvas.key(ax.plot(*end, "D", gid="nearest", **look)[0], "Nearest reversal")
            if set(verdict.moves) - set(names):
                return " The nearest reversal also moves parameters that are not shown."
    return ""


def claim_map(view: View, request: Request) -> Drawing:
    stated = list(view.study["claims"])
    if not request.claim and len(stated) != 1:
        choices = f", or one of {', '.join(stated)}" if stated else ""
        raise InputError(f"Give a claim: an expression{choices}.")
    name = request.claim or stated[0]
    bad = 1 - analysis.truth(view.cube, name)
    parts.need_values(bad.values, "the claim")
    verdict = view.verdict(name)
    canvas, names, notes = _regions(view, request, bad, verdict, ("Claim holds", "Claim fails"))
    notes += _mark_nearest(canvas, names, verdict)
    notes = f"The claim is: {wording.claim(view, name)} {notes.strip()}"
    return canvas.done("Where the claim holds and where it fails", notes)


def _solutions(view: View) -> xr.DataArray:
    """The position in `_SOLUTIONS` of each finished point."""
    codes = view.status.values
    if (codes == Status.PENDING).all():
        raise NothingToDraw("There is nothing to draw: no point is finished.")
    tests = [codes == status for status in (Status.PENDING, Status.OK, *NO_UNIQUE_SOLUTION)]
    return view.status.copy(data=np.select(tests, [np.nan, 0, 1, 2], 3))


def determinacy_map(view: View, request: Request) -> Drawing:
    found = view.region(*NO_UNIQUE_SOLUTION)
    canvas, _, notes = _regions(view, request, _solutions(view), found, _SOLUTIONS)
    return canvas.done("Where the model has a unique stable solution", notes)


def failure_map(view: View, request: Request) -> Drawing:
    kind, kinds = _solutions(view), _SOLUTIONS
    if not view.count(*NO_UNIQUE_SOLUTION):
        kind, kinds = kind.clip(0, 1), ("Solved", "Failed", "", "")
    found = view.failures if view.failed else view.region(*NO_UNIQUE_SOLUTION)
    canvas, _, notes = _regions(view, request, kind, found, kinds)
    return canvas.done("Where the model has no accepted solution", notes)
