// The data, and which of its points the reader has selected.
const TYPES = { "<f8": Float64Array, "<f4": Float32Array, u1: Uint8Array };
const byId = (id) => document.getElementById(id);
const data = JSON.parse(byId("data").textContent, (_, item) =>
  item?.packed
    ? new TYPES[item.packed](Uint8Array.from(atob(item.bytes), (c) => c.charCodeAt(0)).buffer)
    : item,
);
const OK = 1, FAILS = 0, HOLDS = 1, UNKNOWN = 2;
const COLOURS = ["#0072B2", "#D55E00", "#009E73", "#E69F00", "#CC79A7", "#56B4E9"];
const GREY = "#666666", PALE = "#D9D9D9";
const indices = (count) => Array.from({ length: count }, (_, i) => i);
const everyPoint = indices(data.count);

const sorted = (values) => Float64Array.from(values).filter(Number.isFinite).sort();
const whole = (count) => count.toLocaleString("en");

function quantile(ordered, level) {
  const at = level * (ordered.length - 1), below = Math.floor(at);
  return ordered[below] + (at - below) * (ordered[Math.ceil(at)] - ordered[below]);
}

// With more digits where the values differ only in their late ones.
function number(value, [low, high] = [0, 0]) {
  if (!Number.isFinite(value)) return "no value";
  const hidden = high > low ? Math.log10(Math.max(-low, high) / (high - low)) : 0;
  const rounded = Number(value.toPrecision(Math.min(15, 4 + Math.max(0, Math.floor(hidden)))));
  const extreme = rounded && (Math.abs(rounded) < 1e-4 || Math.abs(rounded) >= 1e9);
  return (extreme ? rounded.toExponential() : String(rounded)).replaceAll("-", "−");
}

function percent(part, total) {
  if (!total) return "–";
  const share = (100 * part) / total;
  if (part && share < 0.1) return "under 0.1%";
  return part < total && share > 99.9 ? "over 99.9%" : `${share.toFixed(1)}%`;
}

for (const output of data.numbers) {
  output.ordered = sorted(output.values);
  output.range = [output.ordered[0], output.ordered.at(-1)];
}
const axes = [...data.parameters, ...data.numbers.filter((o) => o.ordered.length).slice(0, 4)];

// An axis has a `brush` [low, high], or for labels the set that is `dropped`.
function passes(axis, value) {
  if (axis.levels) return !axis.dropped?.has(value);
  return !axis.brush || (axis.brush[0] <= value && value <= axis.brush[1]);
}

const selectedPoints = () => everyPoint.filter((i) => axes.every((a) => passes(a, a.values[i])));

function selectedBaselines() {
  const grid = data.parameters.filter((p) => p.grid);
  const cells = indices(data.baselines).filter((i) => grid.every((p) => passes(p, p.baseline[i])));
  return cells.length <= 4 ? cells : [];
}

const valueOf = (column, i) =>
  column.levels ? column.levels[column.values[i]] : number(column.values[i], column.range);
const setting = (column, i) => `${column.short} = ${valueOf(column, i)}`;

// Markup with tags of its own is a short symbol, and stays whole.
const wrapped = (markup, most) => (markup.includes("<") ? markup
  : markup.replace(new RegExp(`(.{1,${most}})(?: |$)`, "g"), "$&<br>").replace(/<br>$/, ""));

function groupsOf(rows, key) {
  const groups = new Map();
  for (const i of rows) {
    const name = key(i);
    if (!groups.has(name)) groups.set(name, []);
    groups.get(name).push(i);
  }
  return groups;
}

function add(parent, tag, markup = "") {
  const child = parent.appendChild(document.createElement(tag));
  child.innerHTML = markup;
  return child;
}

function chart(target, traces, layout, config = {}) {
  const font = { family: "system-ui, sans-serif", size: 12, color: "#222" };
  const legend = { orientation: "h", x: 0, y: 1, yanchor: "bottom" };
  const modeBarButtons = [["zoom2d", "resetScale2d", "toImage"]];
  const settings = { displaylogo: false, modeBarButtons, ...config };
  Plotly.react(target, traces, { font, legend, width: target.clientWidth, ...layout }, settings);
}
