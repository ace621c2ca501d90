// Short word that something was done.
import { element } from "./dom.js";

const SHOWN_MS = 8000;

export function notify(text) {
  const notice = element("p", { class: "card" }, text);
  document.querySelector("#notices").append(notice);
  setTimeout(() => notice.remove(), SHOWN_MS);
}

export const notifyOnNextPage = (text) => sessionStorage.setItem("notice", text);

const left = sessionStorage.getItem("notice");
sessionStorage.removeItem("notice");
if (left) notify(left);
