// Fetches the plots of a page's result when it has one, and again whenever it has a newer.
import { startCharts } from "./charts.js";
import { element, morph } from "./dom.js";
import { plotly } from "./plots.js";

async function fragmentAt(url) {
  const reply = await fetch(url);
  if (!reply.ok) throw new Error(`The service answered ${reply.status}.`);
  return new DOMParser().parseFromString(await reply.text(), "text/html").body.firstElementChild;
}

// `options` gives those of `startCharts`, and `onDrawn` is told what that returns.
export function followResult(options = () => ({}), onDrawn = () => {}) {
  const holder = document.querySelector("#plots").firstElementChild;
  let [drawnStamp, drawing] = ["", null];

  async function draw() {
    const { stamp } = document.querySelector("#result").dataset;
    if (!stamp || stamp === drawnStamp) return;
    drawnStamp = stamp;
    drawing?.abort();
    const { signal } = (drawing = new AbortController());
    try {
      const [fragment] = await Promise.all([fragmentAt(`${location.pathname}/plots`), plotly()]);
      if (signal.aborted) return;
      morph(holder, fragment);
      const section = holder.querySelector("#charts");
      if (section) onDrawn(startCharts(section, { ...options(), signal }));
    } catch (error) {
      drawnStamp = "";
      holder.replaceChildren(element("p", { class: "card problem" }, `The plots cannot be drawn. ${error.message}`));
    }
  }

  document.addEventListener("refreshed", draw);
  draw();
}
