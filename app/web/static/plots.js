// plotly.js, loaded when first wanted.
import { element } from "./dom.js";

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
