// Keeps a validation's plots and its 3D view on one span and one time.
import { call } from "./api.js";
import { startBodyView } from "./body-view.js";
import { toUtc } from "./charts.js";
import { followResult } from "./result-plots.js";

const asked = new URLSearchParams(location.search);
const [start, end, at] = ["start", "end", "at"].map((name) => parseFloat(asked.get(name)));
const section = document.querySelector("#body");

let zoom = start <= end ? [start, end] : undefined;
let charts, sceneUrl;

const view = startBodyView(section, at, (unixS) => charts?.mark(unixS));

async function onShow(span, isWhole) {
  zoom = isWhole ? undefined : span;
  const url = (sceneUrl = `${location.pathname}/scene.json?start=${toUtc(span[0])}&end=${toUtc(span[1])}`);
  const scene = await call("GET", url).catch((error) => error);
  if (url !== sceneUrl) return;
  if (scene instanceof Error) view.fail(scene.message);
  else view.load(scene);
}

// A result can be withdrawn, when the input that it rested on changes.
document.addEventListener("refreshed", () => {
  document.querySelector("#workbench").hidden = !document.querySelector("#result").dataset.stamp;
});

followResult(
  () => ({ first: zoom, onShow, onPick: view.goTo }),
  (started) => (charts = started),
);
