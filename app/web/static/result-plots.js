// Fetches the plots of a page's result when it has one, and again whenever it has a newer.
import { fetchPage } from "./api.js";
import { startCharts } from "./charts.js";
import { element, morph } from "./dom.js";
import { plotly } from "./plots.js";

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
      const [fragment] = await Promise.all([fetchPage(`${location.pathname}/plots`), plotly()]);
      if (signal.aborted) return;
      morph(holder, fragment.body.firstElementChild);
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
