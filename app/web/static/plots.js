// What the console's plots share: plotly.js, loaded when first wanted, and the theme's colours.
import { colour } from "./charts.js";
import { element } from "./dom.js";

export { CONFIG, asLabel, colour, fromUtc, toUtc } from "./charts.js";

let loading;

export function plotly() {
  loading ??= new Promise((resolve, reject) => {
    const script = element("script", { src: "/static/plotly.min.js" });
    script.onload = () => resolve(window.Plotly);
    script.onerror = () => reject(new Error("The plotting library cannot be loaded."));
    document.head.append(script);
  });
  return loading;
}

export function layout({ xaxis, yaxis, ...more } = {}) {
  const axis = { gridcolor: colour("rule"), zeroline: false };
  return {
    margin: { l: 64, r: 8, t: 24, b: 36 },
    paper_bgcolor: "rgba(0,0,0,0)",
    plot_bgcolor: "rgba(0,0,0,0)",
    font: { family: "system-ui, sans-serif", size: 12, color: colour("muted") },
    legend: { orientation: "h", x: 1, xanchor: "right", y: 1, yanchor: "bottom", tracegroupgap: 0, uirevision: "kept" },
    hoverlabel: { bgcolor: colour("card"), bordercolor: colour("rule"), font: { color: colour("text") }, namelength: -1 },
    xaxis: { ...axis, ...xaxis },
    yaxis: { ...axis, ...yaxis },
    ...more,
  };
}

export function onTheme(redraw) {
  document.addEventListener("themed", redraw);
  matchMedia("(prefers-color-scheme: dark)").addEventListener("change", redraw);
}
