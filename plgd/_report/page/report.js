"use strict";
const data = JSON.parse(document.getElementById("chart-data").textContent);
const byId = (id) => document.getElementById(id);
const hidden = new Set();
const [AXIS_LABELS, QUANTITY_LABELS] = [new Map(data.costs), new Map(data.quantities)];
const WIDEST_LINEAR = 30; // Values that span more than this factor get a logarithmic axis.

// Users' names go through textContent, so they stay text.
function shape(parent, tag, attributes, text) {
  const node = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [key, value] of Object.entries(attributes)) node.setAttribute(key, value);
  if (text !== undefined) node.textContent = text;
  parent.append(node);
  return node;
}

function stroke(solver) {
  const dashes = solver.dashes.map((length) => 2 * length).join(" ") || "none";
  return { fill: "none", stroke: solver.colour, "stroke-width": 2, "stroke-dasharray": dashes };
}

function tickText(factor, power) {
  if (power >= -2 && power <= 3) return String(Number((factor * 10 ** power).toPrecision(1)));
  const raised = [...String(power)].map((c) => "⁰¹²³⁴⁵⁶⁷⁸⁹"[c] ?? "⁻").join("");
  return (factor === 1 ? "" : factor + "·") + "10" + raised;
}

// Maps values to pixels. What lies outside `within` is drawn on the edge.
function logScale(values, from, to, within = [0, Infinity]) {
  const logs = values.filter((v) => v > 0).map((v) => Math.log10(Math.min(Math.max(v, within[0]), within[1])));
  let [low, high] = span(logs);
  const margin = Math.max(0.03 * (high - low), 0.4 - (high - low) / 2);
  [low, high] = [low - margin, high + margin];
  const at = (v) => from + (to - from) * Math.min(1, Math.max(0, (Math.log10(v) - low) / (high - low)));
  const stride = Math.ceil((high - low) / Math.max(2, Math.abs(to - from) / 50));
  const ticks = [];
  for (let power = Math.floor(low / stride) * stride; power <= high; power += stride) {
    for (const factor of high - low < 2 ? [1, 2, 5] : [1]) {
      const log = power + Math.log10(factor);
      if (log >= low && log <= high) ticks.push([at(10 ** log), tickText(factor, power)]);
    }
  }
  return { at, ticks };
}

// The first step, which is 0, stands to the left of the logarithmic part.
function logScaleFromZero(values, from, to) {
  if (!values.includes(0)) return logScale(values, from, to);
  const { at, ticks } = logScale(values, from + 30, to);
  return { at: (v) => (v > 0 ? at(v) : from + 6), ticks: [[from + 6, "0"], ...ticks] };
}

function span(values) {
  return values.length ? [values.reduce((a, b) => Math.min(a, b)), values.reduce((a, b) => Math.max(a, b))] : [0, 1];
}

function linearScale(values, from, to) {
  let [low, high] = span(values);
  const margin = 0.03 * (high - low || Math.abs(high) || 1);
  [low, high] = [low - margin, high + margin];
  const at = (v) => from + (to - from) * Math.min(1, Math.max(0, (v - low) / (high - low)));
  const rough = (high - low) / Math.max(2, Math.abs(to - from) / 70), unit = 10 ** Math.floor(Math.log10(rough));
  const stride = unit * [1, 2, 5, 10].find((factor) => factor * unit >= rough), ticks = [];
  for (let k = Math.ceil(low / stride); k * stride <= high; k++) {
    const tick = Number((k * stride).toPrecision(8)), isLong = Math.abs(tick) >= 1e5 || (tick && Math.abs(tick) < 1e-3);
    ticks.push([at(tick), isLong ? tick.toExponential().replace("+", "") : String(tick)]);
  }
  return { at, ticks };
}

function frame(name, title, xValues, makeY, xLabel, yLabel, makeX = logScale) {
  const holder = byId(`${name}-chart`);
  byId(`${name}-title`).textContent = title;
  holder.replaceChildren();
  const width = holder.clientWidth, height = Math.min(420, Math.max(280, 0.6 * width));
  const svg = shape(holder, "svg", { width, height, viewBox: `0 0 ${width} ${height}`, role: "group", "aria-label": title });
  const [left, right, top, bottom] = [60, width - 14, 8, height - 42];
  const x = makeX(xValues, left, right), y = makeY(bottom, top);
  for (const [at, text] of x.ticks) {
    shape(svg, "path", { d: `M${at},${top}V${bottom}`, stroke: "#eaeef2" });
    shape(svg, "text", { x: at, y: bottom + 16, "text-anchor": "middle" }, text);
  }
  for (const [at, text] of y.ticks) {
    shape(svg, "path", { d: `M${left},${at}H${right}`, stroke: "#eaeef2" });
    shape(svg, "text", { x: left - 6, y: at + 4, "text-anchor": "end" }, text);
  }
  shape(svg, "path", { d: `M${left},${top}V${bottom}H${right}`, fill: "none", stroke: "#57606a" });
  shape(svg, "text", { x: (left + right) / 2, y: height - 6, "text-anchor": "middle" }, xLabel);
  shape(svg, "text", { transform: `translate(12,${(top + bottom) / 2})rotate(-90)`, "text-anchor": "middle" }, yLabel);
  const points = (xs, ys) => xs.map((v, i) => `${x.at(v).toFixed(1)},${y.at(ys[i]).toFixed(1)}`);
  return { svg, x, y, left, right, points, line: readableLines(holder, svg, x, y) };
}

// Returns a function that draws a curve. Pointing at it, or focusing it, shows the values of a point.
function readableLines(holder, svg, x, y) {
  const spots = [], readout = holder.appendChild(document.createElement("output"));
  const marker = shape(svg, "circle", { r: 6, fill: "none", stroke: "#1c2128", visibility: "hidden" });
  const show = (spot) => {
    readout.textContent = spot?.text() ?? "";
    marker.setAttribute("visibility", spot ? "visible" : "hidden");
    if (!spot) return;
    for (const name of ["cx", "cy"]) marker.setAttribute(name, spot[name]);
    readout.style.left = `${Math.max(0, Math.min(spot.cx + 12, holder.clientWidth - readout.offsetWidth))}px`;
    readout.style.top = `${spot.cy + 12}px`;
  };
  svg.onpointermove = svg.onpointerdown = ({ clientX, clientY }) => {
    const box = svg.getBoundingClientRect();
    const distance = (spot) => Math.hypot(box.left + spot.cx - clientX, box.top + spot.cy - clientY);
    if (spots.length) show(spots.reduce((a, b) => (distance(b) < distance(a) ? b : a)));
  };
  svg.onpointerleave = ({ pointerType }) => pointerType === "mouse" && show();
  return (solver, d, xs, ys, valuesAt) => {
    const own = xs.map((v, i) => ({ cx: x.at(v), cy: y.at(ys[i]), text: () => `${solver.name}\n${valuesAt(i)}` }));
    const path = shape(svg, "path", { class: "series", d, tabindex: 0, "aria-label": solver.name, ...stroke(solver) });
    let index = own.length - 1;
    spots.push(...own);
    path.addEventListener("focus", () => show(own[index]));
    path.addEventListener("blur", () => show());
    path.addEventListener("keydown", (event) => {
      const step = { ArrowLeft: -1, ArrowRight: 1 }[event.key];
      if (!step) return;
      event.preventDefault();
      show(own[(index = Math.max(0, Math.min(index + step, own.length - 1)))]);
    });
  };
}

function valueText(value) {
  if (Math.abs(value) >= 1e299) return "diverged";
  if (Number.isSafeInteger(value)) return value.toLocaleString("en");
  return value && (Math.abs(value) < 1e-3 || Math.abs(value) >= 1e7) ? value.toExponential(2) : String(Number(value.toPrecision(4)));
}

function legend(id, entries) {
  byId(id).replaceChildren(...entries.map(([index, suffix]) => {
    const button = document.createElement("button");
    button.id = `${id}-${index}`;
    button.setAttribute("aria-pressed", !hidden.has(index));
    shape(shape(button, "svg", { width: 36, height: 8 }), "path", { d: "M0,4H36", ...stroke(data.solvers[index]), "stroke-width": 3 });
    button.append(data.solvers[index].name + suffix);
    button.onclick = () => {
      if (!hidden.delete(index)) hidden.add(index);
      draw();
      byId(button.id).focus();
    };
    return button;
  }));
}

function drawConvergence() {
  const setting = data.settings[byId("setting").value] ?? { series: [], floor: 0, uncertainty: 0 };
  const axis = byId("axis").value, name = byId("measure").value, logX = byId("log-x").checked;
  const isGap = name === "gap", isError = isGap || name === "grad_norm", isTime = axis === "seconds";
  const all = setting.series.filter((series) => series.curves[name]?.[axis]);
  legend("convergence-legend", all.map((s) => [s.solver, isTime && s.python ? " (plain Python)" : ""]));
  byId("timing-note").textContent = !all.length ? "No run of this setting has these numbers." : isTime ? data.timingNote : "";
  const shown = all.filter((series) => !hidden.has(series.solver));
  const band = (series) => series.curves[name][axis].slice(0, 4), end = (series) => series.curves[name][axis][4];
  const column = (k) => shown.flatMap((series) => band(series)[k]);
  const start = Math.max(0, ...shown.map((series) => band(series)[2][0])) || 1;
  const isCutOff = column(2).some((gap) => gap <= 1.001 * setting.uncertainty);
  const floor = isGap ? isCutOff * setting.uncertainty : isError ? setting.floor : 0, ceiling = isError ? 1e4 * start : Infinity;
  const heights = [...column(1), ...column(3)].filter((v) => isError || Math.abs(v) < 1e299), [least, most] = span(heights);
  const makeY = (from, to) => isError || (least > 0 && most > WIDEST_LINEAR * least)
    ? logScale([...heights, floor], from, to, [isError ? 1e-20 * start : 0, ceiling])
    : linearScale(heights, from, to);
  const rerun = (series) => [1 / series.timeFactor, series.timeFactor].map((k) => k * end(series));
  const across = [...column(0), ...(isTime ? shown.flatMap(rerun) : [])];
  const labels = [AXIS_LABELS.get(axis), QUANTITY_LABELS.get(name)];
  const xName = labels[0], title = `${labels[1]} against ${xName}, on ${setting.name ?? "no setting"}`;
  const { svg, x, y, left, right, points, line } = frame("convergence", title, across, makeY, ...labels, logX ? logScaleFromZero : linearScale);
  if (floor > 0) {
    const at = y.at(floor);
    shape(svg, "path", { d: `M${left},${at}H${right}`, stroke: "#424a53", "stroke-dasharray": "2 3" });
    const entry = byId("convergence-legend").appendChild(document.createElement("span"));
    shape(shape(entry, "svg", { width: 36, height: 8 }), "path", { d: "M0,4H36", stroke: "#424a53", "stroke-dasharray": "2 3" });
    entry.append(isGap ? "uncertainty of f*; curves are cut off there" : "the gradient's error Δ");
  }
  for (const series of shown) {
    // A curve ends where it leaves the chart for good. Along the edge it would look like a plateau.
    const whole = band(series), last = whole[2].findLastIndex((value) => value <= ceiling);
    const escapes = last + 1 < whole[2].length;
    const solver = data.solvers[series.solver], [xs, lower, median, upper] = whole.map((row) => row.slice(0, last + 2));
    const outline = [...points(xs, lower), ...points(xs, upper).reverse()].join("L");
    shape(svg, "path", { d: `M${outline}Z`, fill: solver.colour, opacity: 0.18 });
    line(solver, "M" + points(xs, median).join("L"), xs, median, (i) =>
      `${xName}: ${valueText(xs[i])}\n${labels[1]}: ${valueText(median[i])}\n` +
      `quartiles: ${valueText(lower[i])} to ${valueText(upper[i])}`);
    const stop = escapes ? xs.length - 1 : Math.max(0, xs.findLastIndex((v) => v <= 1.001 * end(series)));
    const [cx, cy] = [x.at(xs[stop]), y.at(median[stop])];
    if (isTime && !escapes) {
      const [from, to] = rerun(series).map(x.at);
      shape(svg, "path", { d: `M${from},${cy - 4}v8m0,-4H${to}m0,-4v8`, fill: "none", stroke: solver.colour });
    }
    if (escapes) shape(svg, "path", { class: "escape", d: `M${cx},${cy - 6}l6,11h-12Z`, fill: solver.colour });
    else if (isGap && floor > 0 && median.at(-1) <= floor) continue;
    else if (series.unfinished) shape(svg, "path", { d: `M${cx - 5},${cy - 5}l10,10m0,-10l-10,10`, stroke: solver.colour, "stroke-width": 2.5 });
    else shape(svg, "circle", { cx, cy, r: 4, fill: solver.colour });
  }
}

function shareScale(from, to) {
  const at = (share) => from + (to - from) * (0.02 + 0.96 * share);
  return { at, ticks: [0, 25, 50, 75, 100].map((percent) => [at(percent / 100), percent + "%"]) };
}

function drawProfiles() {
  for (const [chart, profile] of [["performance", "performance"], ["data", byId("unit").value]]) {
    const all = data.profiles[`${profile}-${byId("point").value}`] ?? [];
    legend("profile-legend", all.map((curve) => [curve.solver, ""]));
    const title = `${chart === "data" ? "Data" : "Performance"} profile, for ${byId("point").selectedOptions[0].text}`;
    const { points, line } = frame(chart, title, all.flatMap((curve) => curve.x), shareScale, data.profileAxes[profile], "cases solved");
    for (const curve of all.filter((c) => !hidden.has(c.solver))) {
      const corners = points(curve.x, curve.y);
      const path = "M" + corners[0] + corners.map((p) => "H" + p.replace(",", "V")).join("");
      line(data.solvers[curve.solver], path, curve.x, curve.y, (i) =>
        `${data.profileAxes[profile]}: ${valueText(curve.x[i])}\ncases solved: ${valueText(100 * curve.y[i])}%`);
    }
  }
}

function draw() {
  drawConvergence();
  if (byId("profiles")) drawProfiles();
  const chosen = byId("picture-target")?.selectedIndex ?? 0;
  document.querySelectorAll("#costs .picture").forEach((picture, index) => (picture.hidden = index !== chosen));
}

data.settings.forEach((setting, index) => byId("setting").add(new Option(setting.name, index)));
for (const [name, label] of data.quantities) byId("measure").add(new Option(label, name));
for (const [name, label] of data.costs) byId("axis").add(new Option(label, name, false, name === data.cost));
for (const control of document.querySelectorAll("select, input")) control.onchange = draw;
byId("axis").onchange = () => {
  byId("log-x").checked = ["steps", "calls", "seconds"].includes(byId("axis").value);
  draw();
};
// After Back, the browser restores the menus only once the page is shown, and fires no change.
window.addEventListener("pageshow", () => setTimeout(draw));
window.addEventListener("resize", draw);
byId("axis").onchange();
