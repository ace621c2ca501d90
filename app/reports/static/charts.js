// Draws the panels of a `Charts` (charts.py) with Plotly, and keeps them on one time span.

const LINE_COLOURS = 4;
// Lines differ by symbol as well as by colour. Dashes would hide a narrow peak.
const SYMBOLS = ["circle", "square", "diamond", "triangle-up", "x"];
const MAX_MARKED_POINTS = 250;
const MARKS_ON_A_DENSE_LINE = 14;
// A logarithmic axis leaves out the lowest dips, where an error passes through zero.
const DIPS_LEFT_OUT = 0.02;
const MAX_DECADES = 6;
const LEAST_MARGIN_PX = 76;
const RIGHT_MARGIN_PX = 8;
const LONGEST_LANE_LABEL = 22;
const FONT = { family: "system-ui, sans-serif", size: 12 };
export const CONFIG = { displayModeBar: false, responsive: true, doubleClick: false, showTips: false };

// A variable holds the colours of both themes, and only a property that uses it picks one.
export function colour(name) {
  document.head.style.color = `var(--${name})`;
  return getComputedStyle(document.head).color;
}

// Plotly reads numbers as local time, and text with no zone as it stands.
export const toUtc = (unixS) => new Date(Math.round(unixS * 1000)).toISOString().slice(0, -1);
export const fromUtc = (text) => Date.parse(`${text.replace(" ", "T")}${/[ T]/.test(text) ? "Z" : ""}`) / 1000;

// Plotly reads tags in its labels.
export const asLabel = (text) => text.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");

export function layout({ xaxis, yaxis, ...more } = {}) {
  const axis = { gridcolor: colour("rule"), zeroline: false };
  return {
    paper_bgcolor: "rgba(0,0,0,0)",
    plot_bgcolor: "rgba(0,0,0,0)",
    font: { ...FONT, color: colour("muted") },
    legend: { orientation: "h", x: 1, xanchor: "right", y: 1, yanchor: "bottom", tracegroupgap: 0, uirevision: "kept" },
    hoverlabel: { bgcolor: colour("card"), bordercolor: colour("rule"), font: { color: colour("text") }, namelength: -1 },
    xaxis: { ...axis, ...xaxis },
    yaxis: { ...axis, ...yaxis },
    ...more,
  };
}

export function onTheme(redraw, signal) {
  document.addEventListener("themed", redraw, { signal });
  matchMedia("(prefers-color-scheme: dark)").addEventListener("change", redraw, { signal });
}

function padded([start, end]) {
  const margin = end > start ? (end - start) / 100 : 30;
  return [start - margin, end + margin];
}

function valuesInView(line, [start, end]) {
  return line.values.filter((value, k) => value !== null && line.unix_s[k] >= start && line.unix_s[k] <= end);
}

function lineTraces(line, index, view) {
  line.utc ??= line.unix_s.map(toUtc);
  const color = colour(`line-${index % LINE_COLOURS}`);
  const marker = { color, size: 5, symbol: SYMBOLS[index % SYMBOLS.length] };
  const sparseMarker = { ...marker, size: 8, maxdisplayed: MARKS_ON_A_DENSE_LINE, line: { color: colour("card"), width: 1 } };
  const shared = { name: asLabel(line.name), legendgroup: String(index) };
  // Only the points in view and their neighbours, so that zooming in shows each of them.
  const first = Math.max(line.unix_s.findLastIndex((unixS) => unixS < view[0]), 0);
  const after = line.unix_s.findIndex((unixS) => unixS > view[1]);
  const [x, y] = [line.utc, line.values].map((all) => all.slice(first, after < 0 ? undefined : after + 1));
  const isDense = y.length > MAX_MARKED_POINTS;
  const isAlone = (_, k) => y[k] !== null && (y[k - 1] ?? null) === null && (y[k + 1] ?? null) === null;
  return [
    {
      ...shared,
      x,
      y,
      mode: isDense && index === 0 ? "lines" : "lines+markers",
      marker: isDense ? sparseMarker : marker,
      line: { color, width: 1.3 },
      hovertemplate: "%{y:.3~f}",
    },
    {
      ...shared,
      x: x.filter(isAlone),
      y: y.filter(isAlone),
      mode: "markers",
      marker: { ...marker, size: 3 },
      showlegend: false,
      hoverinfo: "skip",
    },
  ];
}

function limitTrace(limit, view) {
  return {
    name: asLabel(limit.name),
    x: view.map(toUtc),
    y: [limit.value, limit.value],
    mode: "lines",
    line: { color: colour("text"), width: 1, dash: "12px,5px" },
    hoverinfo: "skip",
  };
}

// The marks at both ends keep a span in sight when it is narrower than a pixel.
function laneTrace(lane, index) {
  const color = colour(lane.colour);
  return {
    name: asLabel(lane.name),
    x: lane.unix_s.flatMap(([start, end]) => [toUtc(start), toUtc(end), null]),
    y: lane.unix_s.flatMap(() => [index, index, null]),
    mode: "lines+markers",
    line: { color, width: 10 },
    marker: { symbol: "line-ns", size: 7, line: { color, width: 1.5 } },
    hoverinfo: "x+name",
  };
}

const laneLabel = ({ name }) => (name.length > LONGEST_LANE_LABEL ? `${name.slice(0, LONGEST_LANE_LABEL - 1)}…` : name);

// One margin for all the panels, so that their times line up.
function leftMarginPx(panels) {
  const pen = document.createElement("canvas").getContext("2d");
  pen.font = `${FONT.size}px ${FONT.family}`;
  const widthsPx = panels.flatMap((panel) => panel.lanes).map((lane) => pen.measureText(laneLabel(lane)).width + 12);
  return Math.max(LEAST_MARGIN_PX, ...widthsPx);
}

function logarithmicAxis(values, limit) {
  const sorted = Float64Array.from(values.filter((value) => value > 0)).sort();
  const top = Math.log10(Math.max(sorted.at(-1) ?? 0, limit?.value ?? 0) || 1);
  const low = Math.min(sorted[Math.floor(sorted.length * DIPS_LEFT_OUT)] ?? Infinity, limit?.value ?? Infinity);
  const bottom = Math.min(Math.max(Math.log10(low), top - MAX_DECADES), top - 1);
  return { type: "log", dtick: 1, tickformat: "~g", range: [bottom - 0.1, top + 0.25] };
}

function verticalAxis(panel, view) {
  if (panel.lanes.length) {
    return {
      range: [panel.lanes.length - 0.4, -0.6],
      tickvals: panel.lanes.map((_, index) => index),
      ticktext: panel.lanes.map((lane) => asLabel(laneLabel(lane))),
    };
  }
  const inView = panel.lines.flatMap((line) => valuesInView(line, view));
  if (panel.logarithmic) return logarithmicAxis(inView, panel.limit);
  const values = inView.concat(panel.limit?.value ?? []);
  const least = values.reduce((a, b) => Math.min(a, b), 0);
  const greatest = values.reduce((a, b) => Math.max(a, b), 0);
  const margin = (greatest - least || 1) / 20;
  return { range: [least - margin, greatest + margin], nticks: 6 };
}

// One path for all the spans: a shape each would be slow over a month.
function shadingShapes(shading, view) {
  const at = (unixS) => toUtc(Math.min(Math.max(unixS, view[0]), view[1])).replace("T", "_");
  const path = shading.unix_s
    .filter(([start, end]) => end >= view[0] && start <= view[1])
    .map(([start, end]) => `M${at(start)},0L${at(end)},0L${at(end)},1L${at(start)},1Z`)
    .join("");
  const style = { fillcolor: colour(shading.colour), line: { width: 0 }, layer: "below" };
  return path ? [{ type: "path", xref: "x", yref: "paper", path, ...style }] : [];
}

function drawPanel(element, panel, shading, view, marginPx) {
  const traces = [
    ...panel.lanes.map(laneTrace),
    ...panel.lines.flatMap((line, index) => (line.values.length ? lineTraces(line, index, view) : [])),
    ...(panel.limit ? [limitTrace(panel.limit, view)] : []),
  ];
  const frame = layout({
    margin: { l: marginPx, r: RIGHT_MARGIN_PX, t: 24, b: 36 },
    xaxis: { automargin: false, type: "date", range: view.map(toUtc), hoverformat: "%Y-%m-%d %H:%M:%S UTC" },
    yaxis: { automargin: false, fixedrange: true, ticklabelstandoff: 6, ...verticalAxis(panel, view) },
    showlegend: !panel.lanes.length,
    hovermode: "x unified",
    shapes: shadingShapes(shading, view),
  });
  return Plotly.react(element, traces, frame, CONFIG);
}

// Opens on the span `first`, or on all. `onShow` is told each span that is shown, and `onPick` a time that is clicked.
// `signal` ends it, so that it can be started again on newer data.
export function startCharts(section, { first, onShow, onPick, signal } = {}) {
  const charts = JSON.parse(section.querySelector("#charts-data").textContent);
  const elements = [...section.querySelectorAll(".plot")];
  const steps = [...document.querySelectorAll("[data-step]")];
  const whole = charts.unix_s;
  const marginPx = leftMarginPx(charts.panels);
  const spanOf = (button) => button.dataset.zoom.split(" ").map(Number);
  let shown = whole;

  // From the whole arc, the next span is the first and the previous is the last.
  function neighbour(direction) {
    if (shown === whole) return steps.at(direction > 0 ? 0 : -1);
    return direction > 0
      ? steps.find((step) => spanOf(step)[0] > shown[0])
      : steps.findLast((step) => spanOf(step)[0] < shown[0]);
  }

  function show(span) {
    shown = span;
    const [start, end] = span.map((unixS) => toUtc(unixS).slice(0, 19).replace("T", " "));
    section.querySelector("#charts-span").value = `${start} to ${end} UTC`;
    section.querySelector("#charts-reset").disabled = span === whole;
    for (const button of section.querySelectorAll("[data-move]")) button.disabled = !neighbour(button.dataset.move);
    for (const step of steps) step.ariaCurrent = String(spanOf(step)) === String(span) ? "true" : null;
    elements.forEach((element, k) => drawPanel(element, charts.panels[k], charts.shading, padded(span), marginPx));
    onShow?.(span, span === whole);
  }

  // Draws a line through all the panels at a time.
  function mark(unixS) {
    const [start, end] = padded(shown);
    const part = (unixS - start) / (end - start);
    section.classList.toggle("marked", part >= 0 && part <= 1);
    section.style.setProperty("--mark", `calc(${marginPx}px + (100% - ${marginPx + RIGHT_MARGIN_PX}px) * ${part})`);
  }

  show(first ?? whole);
  for (const element of elements) {
    signal?.addEventListener("abort", () => element.removeAllListeners());
    element.on("plotly_click", ({ points }) => onPick?.(fromUtc(points[0].x)));
    element.on("plotly_doubleclick", () => show(whole));
    element.on("plotly_relayout", (change) => {
      if (Object.keys(change).some((key) => key.startsWith("xaxis.range"))) show(element.layout.xaxis.range.map(fromUtc));
    });
  }

  function obey({ target }) {
    if (target.id === "charts-reset") show(whole);
    if (target.dataset.move) show(spanOf(neighbour(target.dataset.move)));
    if (target.dataset.zoom) {
      show(spanOf(target));
      section.scrollIntoView();
    }
  }

  document.addEventListener("click", obey, { signal });
  onTheme(() => show(shown), signal);
  return { mark };
}
