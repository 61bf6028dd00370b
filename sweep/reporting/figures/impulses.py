"""Impulse responses as small multiples: a row a shock, a column a variable."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.ticker import MaxNLocator

from sweep.reporting import text
from sweep.reporting.figures import canvas as parts
from sweep.reporting.figures import profiles, series, style
from sweep.reporting.figures.canvas import Canvas, Drawing, NothingToDraw, Request
from sweep.reporting.fluctuations import Fluctuations

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from sweep.reporting.view import View

MOST_SHOCKS = 8
_ROUNDING = 1e-9
"""Of a variable's largest response. A smaller one is zero."""


def _chosen(view: View, request: Request) -> tuple[list[str], list[str], str]:
    """The variables and the shocks, and a note on those left out."""
    model = Fluctuations(view)
    named = [pair for pair, name in model.responses.items() if name in request.outputs]
    if request.outputs and len(named) < len(request.outputs):
        other = next(n for n in request.outputs if n not in model.responses.values())
        raise NothingToDraw(f"{other!r} is not a response, which is named VARIABLE_SHOCK.")
    named.sort(key=lambda pair: request.outputs.index(model.responses[pair]))
    responding = list(dict.fromkeys(variable for variable, _ in model.responses))
    variables = [v for v in model.featured() if v in responding] or responding[:6]
    variables = list(dict.fromkeys(v for v, _ in named)) or variables
    shocks = [s for s in model.shocks if any((v, s) in model.responses for v in variables)]
    if not shocks:
        raise NothingToDraw("This figure needs the impulse responses of a stochastic model.")
    if named:
        return variables, list(dict.fromkeys(shock for _, shock in named)), ""
    note = ""
    if len(variables) < len(responding):
        note = f" {len(variables)} of the {len(responding)} variables are shown."
    if len(shocks) > MOST_SHOCKS:
        note += f" Of the {len(shocks)} shocks, these explain most of their variance."
        weight = {s: np.nansum([model.share(v, s) for v in variables]) for s in shocks}
        kept = sorted(shocks, key=lambda shock: -weight[shock])[:MOST_SHOCKS]
        shocks = [shock for shock in shocks if shock in kept]
    return variables, shocks, note


def impulses(view: View, request: Request) -> Drawing:
    model = Fluctuations(view)
    variables, shocks, notes = _chosen(view, request)
    names = [model.responses.get((v, s)) for s in shocks for v in variables]
    chosen = series.choose(view, [] if view.drawn else view.varied, None, [*filter(None, names)])
    held, across = view.hold(view.grid, chosen.dims), len(variables)
    height = min(7.0 / len(shocks), 1.25, 6.0 / across)
    canvas = Canvas(view, request, len(names), columns=across, height=height, most=100)
    rows: dict[int, Any] = {}
    handles: list[Any] = []
    x = view.values("period")
    for position, (ax, name) in enumerate(zip(canvas.axes, names, strict=True)):
        if name and view.drawn:
            rows[position] = profiles.bands(canvas, ax, x, name, held, ["sample"])
        elif name:
            rows[position] = [profiles.line(view, name, held | cell) for cell in chosen.cells]
            lines = zip(rows[position], chosen.looks, strict=True)
            handles = [ax.plot(x, values, lw=1, **look)[0] for values, look in lines]
        canvas.shows(ax.xaxis, "period")
        canvas.shows(ax.yaxis, name or "")
        _compact(ax, last=position >= len(names) - across)
    parts.need_values([np.isfinite(lines).any() or np.nan for lines in rows.values()], "a response")
    sizes = {at: np.nan_to_num(np.abs(lines)).max() for at, lines in rows.items()}
    for at, size in sizes.items():
        if size <= _ROUNDING * max(s for i, s in sizes.items() if i % across == at % across):
            canvas.axes[at].set(ylim=(-1, 1), yticks=[0])
    room = int(5.6 / across * 17)
    titles = [style.typeset(text.upper_first(model.variable(v)), room, 3) for v in variables]
    for ax, title in zip(canvas.axes, titles, strict=False):
        ax.set_title(title, size=9, linespacing=style.LEADING, pad=9)
    sides = [style.typeset(text.upper_first(model.shock(s)), int(height * 17), 3) for s in shocks]
    for ax, side in zip(canvas.axes[::across], sides, strict=True):
        ax.set_ylabel(side, size=9, linespacing=style.LEADING)
    legend = chosen.legend(canvas, handles, held) if handles else ""
    if not canvas.borrowed:
        canvas.figure.set_layout_engine(None)
    caption = "Impulse responses" + (" over the sample" if view.drawn else "")
    layout = f"A row is a shock and a column a variable, by period. {_units(view)}"
    notes = f"{layout.strip()} {chosen.note}".strip() + notes
    if view.drawn:
        notes += " Bands are quantiles over the points with a solution, period by period."
    else:
        notes += profiles.sample_note(view)
    before = canvas.figure.get_figheight()
    drawing = canvas.done(caption, notes, view.where(held), legend)
    if not canvas.borrowed:
        _lay_out(canvas, len(shocks), titles, sides, canvas.figure.get_figheight() - before)
    return drawing


def _units(view: View) -> str:
    if not view.conventions:
        return ""
    if view.conventions["relative_responses"]:
        return "Responses are divided by the shock's standard deviation, and multiplied by 100."
    units = "logarithms" if view.conventions["logarithms"] else "the model's units"
    return f"Deviations from the steady state, in {units}, after a shock of one standard deviation."


def _compact(ax: Axes, *, last: bool) -> None:
    ax.xaxis.set_major_locator(MaxNLocator(4, steps=[1, 2, 5, 10], integer=True))
    ax.yaxis.set_major_locator(MaxNLocator(4, steps=[1, 2, 5, 10], min_n_ticks=3))
    ticks = style.Ticks()
    ticks.set_powerlimits((-3, 4))
    ax.yaxis.set_major_formatter(ticks)
    ax.yaxis.get_offset_text().set_fontsize(6.5)
    ax.tick_params(labelsize=7, length=2, pad=1.5, labelbottom=last)
    ax.axhline(0, color=style.GREY, lw=0.5, zorder=0, gid="zero")
    ax.margins(x=0)


def _lay_out(canvas: Canvas, rows: int, titles: list[str], sides: list[str], legend: float) -> None:
    """Fixed margins: measuring every label of fifty panels takes longer than drawing them."""
    title, side = (1 + max(words.count("\n") for words in group) for group in (titles, sides))
    top, bottom, left, gap = 0.2 + 0.15 * title, 0.25 + legend, 0.46 + 0.15 * side, 0.37
    width = min(style.WIDTH, left + 2.4 * canvas.columns)
    height = rows * canvas.height + top + bottom - 0.2
    canvas.figure.set_size_inches(width, height)
    panel = (width - left - 0.08 + gap) / canvas.columns - gap
    canvas.figure.subplots_adjust(
        left=left / width,
        right=1 - 0.08 / width,
        top=1 - top / height,
        bottom=bottom / height,
        wspace=gap / panel,
        hspace=0.2 / (canvas.height - 0.2),
    )
    for ax in canvas.axes[:: canvas.columns]:
        ax.yaxis.set_label_coords(-0.4 / panel, 0.5)
