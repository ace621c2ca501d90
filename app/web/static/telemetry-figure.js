// The figure of the chosen parameters: panels over one UTC axis. Times are Unix seconds.
import { asLabel, colour, layout, toUtc } from "./charts.js";

const LINES = 4;
const GAP_PX = 34;
const MARGIN = { l: 64, r: 12, t: 26, b: 40 };
const FEW_POINTS = 150;
const MOST_TICKS = 12;

const hasLabels = (trace) => Object.keys(trace.labels).length > 0;

// Parameters share a panel if they have one unit, or no unit and one stem as q_x and q_y do, and the same limits.
function panelsOf(plots) {
  const panels = [];
  for (const plot of plots) {
    for (const trace of plot.traces) {
      const stem = trace.unit || plot.name.replace(/(_.|\[\d+\])$/, "");
      const key = JSON.stringify([stem, trace.labels, trace.is_text, plot.warning, plot.critical]);
      const shared = panels.find((panel) => panel.key === key && panel.members.length < LINES);
      if (shared) shared.members.push({ plot, trace });
      else panels.push({ key, members: [{ plot, trace }] });
    }
  }
  return panels.map(({ members }) => members);
}

// A line must not suggest readings between two passes.
function longestStep({ unix_s: times, is_complete: isComplete }) {
  const steps = times.slice(1).map((time, k) => time - times[k]).sort((a, b) => a - b);
  const usual = steps[Math.floor((steps.length - 1) / 2)] ?? 0;
  return Math.max(6 * usual, isComplete ? 0 : (times.at(-1) - times[0]) / 380);
}

function pointsOf(trace) {
  const [times, limit, rows] = [trace.unix_s, longestStep(trace), []];
  times.forEach((time, k) => {
    // The first of a stretch is doubled, so that one on its own is drawn as a dot.
    if (k === 0 || time - times[k - 1] > limit) rows.push(null, k);
    rows.push(k);
  });
  const column = (of) => rows.map((k) => (k === null ? null : of(k)));
  const said = (value) => (trace.is_text ? value.slice(0, 200) : (trace.labels[value] ?? `${Number.isInteger(value) ? value : Number(value.toPrecision(7))} ${trace.unit}`));
  return {
    x: column((k) => toUtc(times[k])),
    y: column((k) => (trace.is_text ? 0 : trace.values[k])),
    hovertext: column((k) => asLabel(said(trace.values[k]))),
    customdata: column((k) => times[k]),
  };
}

function lineOf({ plot, trace }, k, axis) {
  const color = colour(`line-${k}`);
  return {
    ...pointsOf(trace),
    name: asLabel(trace.packet ? `${plot.name} (${trace.packet})` : plot.name),
    type: "scatter",
    mode: trace.is_text ? "markers" : trace.unix_s.length <= FEW_POINTS ? "lines+markers" : "lines",
    line: { color, width: 1.5, shape: hasLabels(trace) ? "hv" : "linear", simplify: false },
    marker: { color, size: trace.is_text ? 9 : 5, symbol: ["circle", "square", "diamond", "triangle-up"][k] },
    hovertemplate: "%{hovertext}<br>%{x|%Y-%m-%d %H:%M:%S.%L} UTC<extra>%{fullData.name}</extra>",
    yaxis: `y${axis}`,
    legend: `legend${axis}`,
  };
}

// A limit far from every reading would flatten them, so it is left outside the panel.
function rangeOf(members) {
  const values = members.flatMap(({ trace }) => trace.values);
  if (!values.length) return undefined;
  let [low, high] = [Math.min(...values), Math.max(...values)];
  const reach = Math.max(4 * (high - low), 0.25 * Math.abs(high));
  const { warning, critical } = members[0].plot;
  const near = [...warning, ...critical].filter((bound) => bound !== null && bound > low - reach && bound < high + reach);
  [low, high] = [Math.min(low, ...near), Math.max(high, ...near)];
  const room = 0.12 * (high - low || Math.abs(high) || 1);
  return [low - room, high + room];
}

function axisOf(members) {
  const { trace } = members[0];
  const axis = { gridcolor: colour("rule"), zeroline: false, fixedrange: true, automargin: true, exponentformat: "e", minexponent: 6, separatethousands: true, ticklabelstandoff: 4 };
  if (trace.is_text) return { ...axis, range: [-1, 1], tickvals: [0], ticktext: ["text"] };
  if (!hasLabels(trace)) return { ...axis, range: rangeOf(members), title: { text: asLabel(trace.unit) } };
  const codes = [...new Set(members.flatMap((member) => member.trace.values))].slice(0, MOST_TICKS);
  return { ...axis, range: rangeOf(members), tickvals: codes, ticktext: codes.map((code) => asLabel(trace.labels[code] ?? `${code}`)) };
}

function limitsOf(members, axis, [low, high] = []) {
  const { plot, trace } = members[0];
  const levels = trace.is_text ? [] : [["warning", "partial", "dot"], ["critical", "invalid", "dash"]];
  return levels.flatMap(([level, tone, dash]) =>
    plot[level].flatMap((bound, side) => {
      if (bound === null || !(bound > low && bound < high)) return [];
      const label = { text: `${level} ${side ? "over" : "under"} ${bound}`, textposition: level === "warning" ? "start" : "end", yanchor: Boolean(side) === (level === "warning") ? "top" : "bottom", font: { size: 11, color: colour(tone) } };
      return { type: "line", xref: "paper", x0: 0, x1: 1, yref: `y${axis}`, y0: bound, y1: bound, line: { color: colour(tone), width: 1, dash }, label };
    }),
  );
}

export function figureOf(plots, [start, end]) {
  const panels = panelsOf(plots);
  const heights = panels.map(([{ trace }]) => (trace.is_text ? 40 : hasLabels(trace) ? 90 : panels.length > 2 ? 130 : 340 / panels.length));
  const inner = heights.reduce((sum, height) => sum + height + GAP_PX, -GAP_PX);
  const xaxis = { type: "date", range: [toUtc(start), toUtc(end)], anchor: "free", position: 0, title: { text: "UTC", standoff: 0 }, automargin: true };
  const figure = layout({ xaxis, margin: { ...MARGIN }, height: inner + MARGIN.t + MARGIN.b, showlegend: true, hovermode: "closest", shapes: [], annotations: [] });
  const legend = { ...figure.legend, x: 0, xanchor: "left", itemclick: false, itemdoubleclick: false };
  let top = 1;
  const data = panels.flatMap((members, k) => {
    const [axis, domain] = [k ? k + 1 : "", [Math.max(top - heights[k] / inner, 0), top]];
    figure[`yaxis${axis}`] = { ...axisOf(members), domain };
    figure[`legend${axis}`] = { ...legend, y: top };
    figure.shapes.push(...limitsOf(members, axis, figure[`yaxis${axis}`].range));
    if (members.every(({ trace }) => !trace.unix_s.length)) {
      const text = asLabel(`No reading of ${members.map(({ plot }) => plot.name).join(", ")} in this span`);
      figure.annotations.push({ text, showarrow: false, xref: "paper", yref: "paper", x: 0.5, y: (domain[0] + top) / 2, yanchor: "middle" });
      figure[`yaxis${axis}`].visible = false;
    }
    top -= (heights[k] + GAP_PX) / inner;
    return members.map((member, line) => ({ ...lineOf(member, line, axis), meta: { parameter: member.plot.name, packet: member.trace.packet } }));
  });
  return { data, layout: figure };
}
