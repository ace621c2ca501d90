// The Telemetry tab. The address holds all of its state: q, each parameter, and either last or start and end.
import { call } from "./api.js";
import { CONFIG, fromUtc, onTheme, toUtc } from "./charts.js";
import { now, utc } from "./clock.js";
import { element } from "./dom.js";
import { working } from "./forms.js";
import { refresh } from "./live.js";
import { plotly } from "./plots.js";
import { figureOf } from "./telemetry-figure.js";

const MOST_PARAMETERS = 16;
const TYPING_MS = 150;
// A span that follows the present is fetched again once it has moved by about a pixel.
const PIXELS = 800;
const PAUSE_PER_WORK = 4;

const $ = (selector) => document.querySelector(selector);
const base = `/spacecraft/${$("#telemetry").dataset.spacecraft}/values`;
const address = () => new URLSearchParams(location.search);
const chosen = () => [...new Set(address().getAll("parameter"))].slice(0, MOST_PARAMETERS);
const iso = (unixS) => `${toUtc(unixS)}Z`;
const timeOf = (text) => fromUtc((text ?? "").trim().replace(/\s*(Z|UTC)$/i, ""));

let shown, turn = 0, notBefore = 0, isHeld = false, typing;

// With no span in the address, the shortest that has the newest value in it.
function usualLast() {
  const ageS = (now() - Date.parse($("#values").dataset.newest)) / 1000;
  return ageS < 1800 ? "3600" : ageS < 43200 ? "86400" : "all";
}

// No `last` if it is fixed, and no `start` if it is all of the archive.
function span() {
  const [start, end] = ["start", "end"].map((name) => timeOf(address().get(name)));
  if (start < end) return { start, end };
  const last = address().get("last") ?? usualLast();
  return last > 0 ? { last, start: Math.max(now() / 1000 - last, 0) } : { last: "all" };
}

function queryOf(parameters, { start, end }) {
  const times = Object.entries({ start, end }).filter(([, time]) => time !== undefined);
  return new URLSearchParams([...parameters.map((name) => ["parameter", name]), ...times.map(([name, time]) => [name, iso(time)])]);
}

function change(values, how = "replaceState") {
  const query = address();
  for (const [name, value] of Object.entries(values)) {
    query.delete(name);
    for (const each of [value].flat().filter(Boolean)) query.append(name, each);
  }
  history[how](null, "", `?${query}`);
}

function choose(names) {
  change({ parameter: names });
  update();
}

// Each span is a step of the browser's history, so that Back undoes a zoom.
function show({ last, start, end }) {
  change({ last, start: last ? null : iso(start), end: last ? null : iso(Math.max(end, start + 0.01)) }, "pushState");
  update();
}

function showTicks() {
  const names = chosen();
  for (const box of document.querySelectorAll("#listing input")) {
    box.checked = names.includes(box.value);
    box.disabled = !box.checked && names.length >= MOST_PARAMETERS;
  }
}

function showChoice(names, wanted) {
  showTicks();
  for (const button of $("#presets").children) button.setAttribute("aria-pressed", button.value === wanted.last);
  [$("#plotted").hidden, $("#nothing-plotted").hidden, $("#zoom-out").disabled] = [!names.length, names.length > 0, !names.length];
  $("#exported").textContent = names.length ? "Export every reading of these in this span" : "Export all values";
  for (const link of document.querySelectorAll("[data-export]")) link.search = names.length ? queryOf(names, wanted) : "";
  if ([...$("#chosen").children].map(({ value }) => value).join("\n") === names.join("\n")) return;
  const remover = (name) => element("button", { type: "button", value: name, "aria-label": `Stop plotting ${name}` }, `${name} ✕`);
  $("#chosen").replaceChildren(...names.map(remover));
}

function rangeOf(plots, { start, end }) {
  if (start !== undefined) return [start, end ?? now() / 1000];
  const ends = plots.flatMap(({ traces }) => traces.flatMap(({ unix_s: times }) => (times.length ? [times[0], times.at(-1)] : [])));
  const [first, last] = ends.length ? [Math.min(...ends), Math.max(...ends)] : [now() / 1000, now() / 1000];
  const room = (last - first) / 100 || 60;
  return [first - room, last + room];
}

function noteOn(plots, isFollowing) {
  const cut = plots.flatMap(({ traces }) => traces).filter((trace) => !trace.is_complete);
  return [
    isFollowing && "Following the present.",
    "Drag to zoom. Click a point for its frame.",
    cut.some((trace) => !trace.is_text) && "Thinned to the least and greatest of each moment: zoom in for every reading.",
    cut.some((trace) => trace.is_text) && "Only the last texts of the span are shown.",
    plots.some((plot) => plot.limits_vary) && "The limits are those of the latest mode.",
  ].filter(Boolean).join(" ");
}

function goToFrame({ points: [{ customdata, data: { meta } }] }) {
  const query = new URLSearchParams({ parameter: meta.parameter, time: iso(customdata) });
  if (meta.packet && !meta.packet.includes(", ")) query.set("packet", meta.packet);
  location.assign(`${base}/origin?${query}`);
}

function zoom({ "xaxis.range[0]": from, "xaxis.range[1]": to }) {
  if (from || to) show({ start: from ? fromUtc(from) : shown.range[0], end: to ? fromUtc(to) : shown.range[1] });
}

async function draw() {
  const [Plotly, plot] = [await plotly(), $("#plot")];
  if (!shown?.plots.length) return Plotly.purge(plot);
  const [isNew, figure] = [!plot.on, figureOf(shown.plots, shown.range)];
  plot.style.height = `${figure.layout.height}px`;
  await Plotly.react(plot, figure.data, figure.layout, CONFIG);
  if (!isNew) return;
  plot.on("plotly_click", goToFrame);
  plot.on("plotly_relayout", zoom);
}

async function update({ byItself = false } = {}) {
  const [names, wanted, own, startedAt] = [chosen(), span(), ++turn, performance.now()];
  showChoice(names, wanted);
  notBefore = Infinity;
  if (!names.length) return;
  const fetched = names.map((name) => call("GET", `${base}/plot.json?${queryOf([name], wanted)}`));
  const [library, ...answers] = await Promise.allSettled([plotly(), ...fetched]);
  if (own !== turn) return;
  const plots = answers.flatMap(({ value }) => value ?? []);
  const problems = [library, ...answers].flatMap(({ reason }) => reason?.message ?? []);
  $("#plot-problem").textContent = [...new Set(problems)].join("\n");
  const range = rangeOf(plots, wanted);
  if (library.value && !(byItself && isHeld)) {
    shown = { plots, range };
    $("#plot-note").textContent = noteOn(plots, wanted.last > 0);
    if (!byItself || !$("#span").dataset.edited) showSpan(range);
    await draw();
  }
  if (own !== turn || !(wanted.last || wanted.end > now() / 1000)) return;
  const workMs = performance.now() - startedAt;
  notBefore = performance.now() + Math.max(PAUSE_PER_WORK * workMs, Math.min((1000 * (range[1] - range[0])) / PIXELS, 30000));
}

function showSpan([start, end]) {
  const form = $("#span");
  [form.elements.start.value, form.elements.end.value] = [utc(1000 * Math.floor(start)), utc(1000 * Math.ceil(end))];
  delete form.dataset.edited;
}

$("#values").addEventListener("change", ({ target }) => {
  if (target.type === "checkbox") choose(target.checked ? [...chosen(), target.value] : chosen().filter((name) => name !== target.value));
});

function search() {
  const typed = $("#search")?.value ?? "";
  if (typed === (address().get("q") ?? "") || !$("#search")) return;
  change({ q: typed });
  clearTimeout(typing);
  typing = setTimeout(refresh, TYPING_MS);
}

$("#values").addEventListener("input", search);
search(); // Something may have been typed before this script came.

$("#chosen").addEventListener("click", ({ target }) => target.value && choose(chosen().filter((name) => name !== target.value)));
$("#presets").addEventListener("click", ({ target }) => target.value && show({ last: target.value }));

$("#zoom-out").addEventListener("click", () => {
  if (!shown) return;
  const [[start, end], { last }] = [shown.range, span()];
  show(last ? { last: last > 0 ? `${3 * last}` : "all" } : { start: Math.max(2 * start - end, 0), end: 2 * end - start });
});

$("#span").addEventListener("focusin", ({ currentTarget }) => (currentTarget.dataset.edited = "yes"));
$("#span").addEventListener("submit", (event) => {
  event.preventDefault();
  working(event.target, () => {
    const [start, end] = ["start", "end"].map((name) => timeOf(event.target.elements[name].value));
    if (Number.isNaN(start + end)) throw new Error("Write each time as YYYY-MM-DD hh:mm:ss.");
    if (start >= end) throw new Error("The end must be after the start.");
    show({ start, end });
  });
});

// Drawing again under the pointer would break a drag, or move the point that is being aimed at.
$("#plot").addEventListener("pointerdown", () => (isHeld = true), true);
addEventListener("pointerup", () => (isHeld = false), true);

document.addEventListener("refreshed", showTicks);
document.addEventListener("pulse", () => performance.now() >= notBefore && update({ byItself: true }));
addEventListener("popstate", () => {
  if ($("#search")) $("#search").value = address().get("q") ?? "";
  refresh();
  update();
});
onTheme(() => shown && draw());
update();
