// What the set-up forms do beyond forms.js.
import { element } from "./dom.js";

const LINES_AROUND = 2;
const LONGEST_LINE = 200;

// Pasted text is sent as if it were the form's file.
document.addEventListener("formdata", ({ target: form, formData }) => {
  const pasted = form.querySelector("[data-as-file]");
  if (pasted?.value.trim() && !formData.get("file").name) formData.set("file", new File([pasted.value], pasted.dataset.asFile));
});

// Shows the line that a file was refused for, among its neighbours.
document.addEventListener("refused", async ({ target: form, detail: refusal }) => {
  const number = Number(refusal.details?.[0]?.place?.match(/^line (\d+)/)?.[1]);
  const file = new FormData(form).get("file");
  if (!number || !file?.name) return;
  const first = Math.max(number - LINES_AROUND, 1);
  const lines = (await file.text()).split(/\r\n?|\n/).slice(first - 1, number + LINES_AROUND);
  const rows = lines.map((line, k) => {
    const text = `${String(first + k).padStart(4)}  ${line.slice(0, LONGEST_LINE)}`;
    return first + k === number ? element("mark", {}, `▸${text}`) : element("span", {}, ` ${text}`);
  });
  form.querySelector("output").append(element("pre", { class: "excerpt" }, rows));
});

document.querySelector("#issuing")?.addEventListener("answered", ({ detail: token }) => {
  const card = document.querySelector("#issued");
  const [secret, use] = token.spacecraft_id
    ? [`${location.origin}/api/v1/sids/${token.secret}`, "Give this to the station's software as its SiDS URL."]
    : [token.secret, "Send it with each request as Authorization: Bearer TOKEN."];
  card.querySelector("pre").textContent = secret;
  card.querySelector("p").textContent = use;
  card.hidden = false;
});
