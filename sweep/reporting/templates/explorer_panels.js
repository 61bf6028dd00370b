// The panels that follow the selection.
const MARGIN = { l: 60, r: 10, t: 30, b: 44 };
const axisTitled = (text, more = {}) => ({ title: { text: wrapped(text, 36), font: { size: 12 } }, automargin: true, gridcolor: "#eee", ...more });
const cells = (tag, items) => `<tr>${items.map((item) => `<${tag}>${item}</${tag}>`).join("")}</tr>`;
const countOf = (rows, values, code) => rows.filter((i) => values[i] === code).length;

function drawTables(rows) {
  const claims = data.claims.map((claim) => {
    const [fails, holds, unknown] = [FAILS, HOLDS, UNKNOWN].map((code) => countOf(rows, claim.values, code));
    const judged = holds + fails;
    const bar = judged ? `<span class="share"><i style="width:${(100 * holds) / judged}%"></i></span>` : "";
    return cells("td", [claim.label, percent(holds, judged) + bar, whole(unknown),
      percent(claim.whole[HOLDS], claim.whole[HOLDS] + claim.whole[FAILS])]);
  });
  byId("claims").innerHTML = cells("th", ["", "Holds in the selection", "Unknown", "Whole cube"]) + claims.join("");
  const total = data.statuses.reduce((sum, status) => sum + status.whole, 0);
  const statuses = data.statuses.map((status, code) => {
    const count = countOf(rows, data.status, code);
    const shares = [[count, rows.length], [status.whole, total]].map(([a, b]) => `${whole(a)} (${percent(a, b)})`);
    return status.whole ? cells("td", [code === OK ? "solved" : status.label, ...shares]) : "";
  });
  byId("statuses").innerHTML = cells("th", ["", "Selection", "Whole cube"]) + statuses.join("");
}

const BINS = 30;
for (const output of data.numbers) {
  const figure = add(byId("histograms"), "figure");
  output.summary = add(add(figure, "figcaption", output.label), "small");
  output.plot = add(figure, "div");
  output.plot.style.height = "120px";
}
// A histogram that is scrolled out of sight is drawn when it comes back.
const sightings = new IntersectionObserver((entries) => {
  for (const entry of entries) entry.target.hiddenFromView = !entry.isIntersecting;
  refresh();
}, { root: byId("histograms") });
for (const output of data.numbers) {
  output.plot.hiddenFromView = true;
  sightings.observe(output.plot);
}

function drawHistogram(output, rows) {
  const chosen = sorted(rows.map((i) => output.values[i])), all = output.ordered;
  const [p5, median, p95] = [0.05, 0.5, 0.95].map((level) => number(quantile(chosen, level), output.range));
  // Far tails would leave all else in one bin.
  const [near, far] = [0.01, 0.99].map((level) => quantile(all, level)), span = far - near;
  const low = span ? Math.max(all[0], near - span) : all[0];
  const high = span ? Math.min(all.at(-1), far + span) : all.at(-1);
  const beyond = chosen.filter((value) => value < low || value > high).length;
  const spread = `Median ${median}; 5% to 95%: ${p5} to ${p95}${beyond ? `; ${whole(beyond)} off the axis` : ""}`;
  output.summary.textContent = !chosen.length ? "No value" : high > low ? spread : `${median} at every point`;
  if (output.plot.hiddenFromView || !(high > low)) return;
  const width = (high - low) / BINS;
  const bars = (values, color) => {
    const y = Array(BINS).fill(0);
    for (const v of values) if (v >= low && v <= high) y[Math.min(BINS - 1, Math.floor((v - low) / width))]++;
    return { type: "bar", x: y.map((_, k) => low + (k + 0.5) * width), y, width, marker: { color } };
  };
  const shapes = selectedBaselines().map((i) => output.baseline?.[i]).filter(Number.isFinite).map((x) => (
    { type: "line", x0: x, x1: x, yref: "paper", y0: 0, y1: 1, line: { color: "#000", width: 1.5, dash: "dash" } }));
  chart(output.plot, [bars(all, PALE), bars(chosen, COLOURS[0])], {
    height: 120, barmode: "overlay", showlegend: false, shapes, margin: { l: 14, r: 14, t: 4, b: 22 },
    xaxis: { nticks: 5, exponentformat: "e", tickangle: 0 }, yaxis: { visible: false },
  }, { staticPlot: true });
}

function drawFan(selection) {
  const path = data.paths[byId("which-path").selectedIndex], x = path.along;
  const held = path.values.length / x.length;
  const pathOf = (values, i) => Array.from(values.subarray(i * x.length, (i + 1) * x.length));
  const rows = selection.filter((i) => i < held && data.status[i] === OK), traces = [];
  let note = "Medians, with bands for 50% and 90% of the selection.";
  if (rows.length <= 6) {
    note = rows.length ? "Each line is one point." : "No solved point is selected.";
    rows.sort((a, b) => data.parameters.reduce((gap, p) => gap || p.values[a] - p.values[b], 0));
    rows.forEach((i, k) => traces.push({ x, y: pathOf(path.values, i), mode: "lines", line: { color: COLOURS[k] },
      name: data.parameters.slice(0, 3).map((p) => setting(p, i)).join(", ") }));
  } else {
    const cases = data.parameters.find((p) => p.levels && p.levels.length - (p.dropped?.size ?? 0) <= 4);
    const groups = [...groupsOf(rows, (i) => cases?.values[i] ?? 0)].sort((a, b) => a[0] - b[0]);
    for (const [code, members] of groups) {
      const columns = x.map((_, t) => sorted(members.map((i) => path.values[i * x.length + t])));
      const at = (level) => ({ x, y: columns.map((column) => quantile(column, level)), mode: "lines" });
      const color = COLOURS[code % COLOURS.length];
      const edge = { line: { width: 0 }, showlegend: false, hoverinfo: "skip" };
      for (const tail of [0.05, 0.25]) {
        traces.push({ ...at(tail), ...edge }, { ...at(1 - tail), ...edge, fill: "tonexty", fillcolor: `${color}30` });
      }
      traces.push({ ...at(0.5), line: { color }, name: cases ? cases.levels[code] : "median" });
    }
  }
  if (path.baseline) {
    selectedBaselines().forEach((i, k) => traces.push({ x, y: pathOf(path.baseline, i), mode: "lines",
      name: "baseline", showlegend: !k, line: { color: "#000", width: 1.5, dash: "dash" } }));
  }
  if (held < data.count) note += ` The page holds this path at ${whole(held)} points, ${whole(rows.length)} of them selected.`;
  if (x.length < path.length) note += ` It holds ${x.length} of its ${whole(path.length)} elements.`;
  byId("fan-note").textContent = note;
  chart(byId("fan"), traces, {
    height: 340, margin: MARGIN, showlegend: true, uirevision: path.name,
    xaxis: axisTitled(path.dim, { type: path.labelled ? "category" : "linear" }),
    yaxis: axisTitled(path.label, { exponentformat: "e" }),
  });
}

function drawFrontier(rows) {
  const frontier = data.frontiers[byId("which-frontier").selectedIndex], { columns, cloud } = frontier;
  const [across, up] = columns, traces = [];
  if (cloud) {
    const shown = rows.slice(0, 1000);
    traces.push({ x: shown.map((i) => cloud[0][i]), y: shown.map((i) => cloud[1][i]), mode: "markers",
      marker: { color: "#bbb", size: 3 }, name: "selected points", hoverinfo: "skip" });
  }
  const brushed = columns.map((column) => axes.find((axis) => axis.name === column.name));
  const isIn = (i) => columns.every((column, k) => !brushed[k] || passes(brushed[k], column.values[i]));
  const by = columns.filter((column) => frontier.by.includes(column.name));
  const nameOf = (i) => by.map((column) => (column.levels ? valueOf : setting)(column, i)).join(", ");
  [...groupsOf(indices(across.values.length), nameOf)].forEach(([name, members], k) => {
    const color = COLOURS[k % COLOURS.length];
    traces.push({
      x: members.map((i) => across.values[i]), y: members.map((i) => up.values[i]), name: name || "frontier",
      mode: frontier.joined ? "lines+markers" : "markers", line: { color, width: 1 },
      marker: { size: 8, color: members.map((i) => (isIn(i) ? color : "#fff")), line: { color, width: 1.5 } },
      hoverinfo: "text", hoverlabel: { align: "left", bgcolor: "#fff", bordercolor: color, font: { color: "#222" } },
      hovertext: members.map((i) => columns.map((column) => setting(column, i)).join("<br>")),
    });
  });
  chart(byId("frontier"), traces, {
    height: 340, margin: MARGIN, hovermode: "closest", uirevision: frontier.text,
    xaxis: axisTitled(across.label, { exponentformat: "e" }), yaxis: axisTitled(up.label, { exponentformat: "e" }),
  });
}

let isWaiting = false;
function refresh() {
  if (isWaiting) return;
  isWaiting = true;
  document.body.ariaBusy = "true";
  setTimeout(() => {
    isWaiting = false;
    const rows = selectedPoints();
    byId("count").textContent = `${whole(rows.length)} of ${whole(data.count)} points selected`;
    drawParallel(rows);
    drawTables(rows);
    // The heavier charts wait for the end of a drag.
    if (!dragStart) {
      for (const output of data.numbers) drawHistogram(output, rows);
      if (data.paths.length) drawFan(rows);
      if (data.frontiers.length) drawFrontier(rows);
    }
    document.body.ariaBusy = "false";
  });
}

for (const [part, items] of Object.entries({
  "claims-part": data.claims, "number-part": data.numbers, "path-part": data.paths, "frontier-part": data.frontiers,
})) byId(part).hidden = !items.length;
for (const [id, items] of [["which-path", data.paths], ["which-frontier", data.frontiers]]) {
  for (const item of items) byId(id).add(new Option(item.text));
}
for (const id of ["colour", "which-path", "which-frontier"]) byId(id).addEventListener("change", refresh);
window.addEventListener("resize", refresh);
refresh();
