// Parallel coordinates and their controls. They are drawn as plain lines, so no WebGL is needed.
const parallel = byId("parallel");
const FRAME = { height: 300, top: 44, bottom: 14, pad: 0.03 };
const MOST_LINES = 500, LAYERS = 6;
parallel.style.minWidth = `${80 * axes.length}px`;

function height(axis, value) {
  const scale = axis.log ? Math.log : (x) => x, [low, high] = axis.range.map(scale);
  return high > low ? (scale(value) - low) / (high - low) : Number.isFinite(value) ? 0.5 : NaN;
}

function valueAt(axis, part) {
  const [low, high] = axis.range;
  if (part <= 0 || part >= 1) return part <= 0 ? low : high;
  return axis.log ? low * (high / low) ** part : low + part * (high - low);
}

const colourings = [
  ...data.claims.map((claim) => ({
    text: claim.text,
    of: (i) => claim.values[i],
    classes: [["fails", COLOURS[1]], ["holds", COLOURS[0]], ["unknown", "#222"], ["not concerned", GREY]],
  })),
  {
    text: "Solved or not",
    of: (i) => data.status[i],
    classes: data.statuses.map((s, code) =>
      [s.label, code === OK ? COLOURS[0] : code ? COLOURS[1 + (code % 4)] : GREY]),
  },
  ...data.numbers.filter((output) => output.ordered.length).map((output) => {
    const cuts = [1 / 3, 2 / 3].map((level) => quantile(output.ordered, level));
    const [a, b] = cuts.map((cut) => number(cut, output.range));
    return {
      text: output.text,
      of: (i) => (Number.isNaN(output.values[i]) ? 3 : cuts.filter((c) => output.values[i] > c).length),
      classes: [[`up to ${a}`, COLOURS[0]], [`${a} to ${b}`, COLOURS[2]], [`above ${b}`, COLOURS[1]], ["no value", "#222"]],
    };
  }),
];
for (const colouring of colourings) byId("colour").add(new Option(colouring.text));
const mixed = colourings.findIndex((colouring) => new Set(everyPoint.map(colouring.of)).size > 1);
byId("colour").selectedIndex = Math.max(0, mixed);

function lines(rows, color, opacity, column = "values") {
  const x = rows.flatMap(() => [...axes.keys(), null]);
  const y = rows.flatMap((i) => [...axes.map((a) => height(a, a[column]?.[i])), null]);
  return { x, y, mode: axes.length > 1 ? "lines" : "markers", opacity, line: { color, width: 1 } };
}

function roundValues(axis) {
  const [low, high] = axis.range;
  if (!(high > low) || axis.log) return [0, 0.25, 0.5, 0.75, 1].map((part) => valueAt(axis, part));
  const power = 10 ** Math.floor(Math.log10((high - low) / 6));
  const step = power * [1, 2, 5, 10].find((times) => (high - low) / (times * power) <= 6);
  const first = Math.ceil(low / step - 0.02);
  return indices(Math.floor(high / step + 0.02) - first + 1).map((k) => (first + k) * step);
}

function axisMarks() {
  const annotations = [], shapes = [];
  const room = Math.max(60, parallel.clientWidth / axes.length - 6);
  axes.forEach((axis, x) => {
    const words = wrapped(axis.short, Math.floor(room / 6.5));
    annotations.push({ x, yref: "paper", y: 1, yanchor: "bottom", text: words, showarrow: false });
    shapes.push({ type: "line", x0: x, x1: x, y0: 0, y1: 1, line: { color: "#222", width: 1 } });
    const step = Math.ceil((axis.levels?.length ?? 1) / 14);
    const ticks = axis.levels
      ? indices(axis.levels.length).filter((at) => at % step === 0).map((at) => [at, axis.levels[at]])
      : roundValues(axis).map((v) => [v, number(v, axis.range)]);
    for (const [value, text] of ticks) {
      const font = { size: 10, color: axis.dropped?.has(value) ? "#aaa" : "#222" };
      annotations.push({ x, y: height(axis, value), text: wrapped(text, 12), font, showarrow: false, borderpad: 0,
        xanchor: "right", xshift: -3, bgcolor: "rgba(255,255,255,0.8)" });
    }
    if (axis.brush) {
      const [y0, y1] = axis.brush.map((v) => Math.min(1, Math.max(0, height(axis, v) || 0)));
      shapes.push({ type: "line", x0: x, x1: x, y0, y1, opacity: 0.55, line: { color: "#000", width: 11 } });
    }
  });
  return { annotations, shapes };
}

function drawParallel(rows) {
  const colouring = colourings[byId("colour").selectedIndex], shown = rows.slice(0, MOST_LINES);
  const marks = axisMarks();
  FRAME.top = Math.max(44, ...marks.annotations.map((mark) => 6 + 16 * mark.text.split("<br>").length));
  FRAME.height = FRAME.top + 256;
  const traces = rows.length < data.count ? [lines(everyPoint.slice(0, 150), PALE, 0.6)] : [];
  const classes = [...groupsOf(rows, colouring.of)].sort((a, b) => b[1].length - a[1].length);
  // Lines of one trace do not darken each other, so each class is dealt out over several.
  for (const layer of indices(LAYERS)) {
    for (const [code, members] of classes) {
      const drawn = members.slice(0, Math.ceil((members.length * shown.length) / rows.length));
      const opacity = Math.min(0.9, Math.max(0.22, 4 / Math.sqrt(drawn.length)));
      traces.push(lines(drawn.filter((_, k) => k % LAYERS === layer), colouring.classes[code][1], opacity));
    }
  }
  const baselines = selectedBaselines();
  traces.push({ ...lines(baselines, "#000", 1, "baseline"), line: { color: "#000", width: 2, dash: "dash" } });
  byId("key").innerHTML = classes
    .map(([code]) => colouring.classes[code])
    .map(([words, colour]) => `<span><b style="color:${colour}">■</b> ${words}</span>`)
    .concat(baselines.length ? "<span>- - baseline</span>" : [])
    .concat(shown.length < rows.length ? `<small>About ${MOST_LINES} lines are drawn.</small>` : [])
    .join("");
  chart(parallel, traces, {
    height: FRAME.height, showlegend: false, ...marks,
    margin: { l: 0, r: 0, t: FRAME.top, b: FRAME.bottom },
    xaxis: { visible: false, range: [-0.7, axes.length - 0.5] },
    yaxis: { visible: false, range: [-FRAME.pad, 1 + FRAME.pad] },
  }, { staticPlot: true });
}

function pointerAt(event) {
  const box = parallel.getBoundingClientRect();
  const across = ((event.clientX - box.left) / box.width) * (axes.length + 0.2) - 0.7;
  const down = (event.clientY - box.top - FRAME.top) / (FRAME.height - FRAME.top - FRAME.bottom);
  const axis = axes[Math.min(axes.length - 1, Math.max(0, Math.round(across)))];
  return { axis, part: 1 + FRAME.pad - down * (1 + 2 * FRAME.pad) };
}

let dragStart = null;
function dragTo(event) {
  const { axis } = dragStart, parts = [dragStart.part, pointerAt(event).part].sort((a, b) => a - b);
  const isClick = parts[1] - parts[0] < 0.012, [low, high] = parts.map((part) => valueAt(axis, part));
  if (axis.levels) {
    axis.dropped = new Set(isClick ? [] : indices(axis.levels.length).filter((at) => at < low || at > high));
  } else axis.brush = isClick ? null : [low, high];
  showControls();
  refresh();
}
parallel.addEventListener("pointerdown", (event) => {
  dragStart = pointerAt(event);
  parallel.setPointerCapture(event.pointerId);
});
parallel.addEventListener("pointermove", (event) => dragStart && dragTo(event));
parallel.addEventListener("pointercancel", () => (dragStart = null));
parallel.addEventListener("pointerup", (event) => {
  if (dragStart) dragTo(event);
  dragStart = null;
});

for (const axis of axes) {
  const row = add(byId(axis.levels ? "cases" : "ranges"), "div", `<span>${axis.levels ? axis.label : axis.short}:</span> `);
  row.dataset.name = axis.name;
  axis.inputs = axis.levels
    ? axis.levels.map((level) => add(row, "label", `<input type="checkbox" checked> ${level}`).firstChild)
    : ["from", "to"].map((end, k) => Object.assign(add(row, "input"), {
      type: "number", step: "any", ariaLabel: `${axis.text} ${end}`, placeholder: number(axis.range[k], axis.range),
    }));
  row.addEventListener("input", () => {
    const typed = axis.inputs.map((input, k) => (input.value === "" ? (k ? Infinity : -Infinity) : Number(input.value)));
    if (axis.levels) axis.dropped = new Set(indices(typed.length).filter((at) => !axis.inputs[at].checked));
    else axis.brush = typed.some(Number.isFinite) ? typed : null;
    refresh();
  });
}

function showControls() {
  for (const axis of axes) {
    axis.inputs.forEach((input, k) => {
      if (axis.levels) input.checked = !axis.dropped?.has(k);
      else input.value = Number.isFinite(axis.brush?.[k]) ? axis.brush[k] : "";
    });
  }
}

byId("reset").addEventListener("click", () => {
  for (const axis of axes) axis.brush = axis.dropped = null;
  showControls();
  refresh();
});
