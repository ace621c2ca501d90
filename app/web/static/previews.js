// Shows the bytes of each <form data-command> as it is filled in, and what would hold the command up.
import { call } from "./api.js";
import { element } from "./dom.js";
import { valuesOf } from "./forms.js";

const TYPING_PAUSE_MS = 150;
const MOST_CONCERNS = 8;
const CHECKED = { at_sending: "Checked at sending, and not when the tag is due", on_board: "Checked only on board, when the tag is due", waived: "Not checked" };

const latest = new WeakMap();
let typing;

export function stepOf(form) {
  const { arguments: given = {}, release_at } = valuesOf(form);
  return { name: form.dataset.command, arguments: given, release_at };
}

export function labelOf(field) {
  const legend = field.closest("fieldset")?.querySelector("legend");
  return (legend ?? field.labels[0].firstChild).textContent.trim();
}

// A time that is half typed is no mistake yet.
const isHalfTyped = (field) => field.dataset.type === "utc" && field.value && !/^\s*\d{4}-\d\d-\d\d[ T]\d\d:\d\d(:\d\d(\.\d+)?)?\s*(Z|UTC|[-+]\d\d:\d\d)?\s*$/i.test(field.value);

function shortcoming(form) {
  for (const field of form.querySelectorAll('[name^="arguments."], [name="release_at"]')) {
    if (field.validity.valueMissing && !field.validity.badInput) return `The bytes appear once this is given: ${labelOf(field)}.`;
    if (!field.validity.valid) return `${labelOf(field)}: ${field.validationMessage}`;
    if (isHalfTyped(field)) return `${labelOf(field)}: write it as YYYY-MM-DD hh:mm:ss.`;
    if (field.type === "checkbox" && !new FormData(form).has(field.name)) return `${labelOf(field)}: tick at least one.`;
  }
  return null;
}

function show(form, caption, bytes, ...notes) {
  const [pane, fresh] = [form.querySelector(".preview"), element("div", {}, element("span", { class: "hint" }, caption), bytes, notes)];
  if (pane.textContent !== fresh.textContent) pane.replaceChildren(...fresh.childNodes);
}

function concernsIn(concerns) {
  const isHazardous = ({ hazard }) => hazard === "hazardous";
  const shown = concerns.toSorted((a, b) => isHazardous(b) - isHazardous(a)).slice(0, MOST_CONCERNS);
  const callouts = shown.map((each) => element("p", { class: `callout ${isHazardous(each) ? "bad" : "caution"}` }, element("b", {}, isHazardous(each) ? "▲ Hazardous: " : "! Note: "), `${each.reason}.`));
  return concerns.length > shown.length ? [...callouts, element("p", { class: "hint" }, `And ${concerns.length - shown.length} more.`)] : callouts;
}

function showBytes(form, { hex, hazard, obstacles, concerns, guards, release_at }) {
  const bytes = hex.match(/../g) ?? [];
  const before = form.dataset.shownHex?.match(/../g) ?? bytes;
  const marked = bytes.flatMap((byte, k) => [byte === before[k] ? byte : element("mark", {}, byte), " "]);
  form.dataset.shownHex = hex;
  form.querySelector('[value="send"]')?.toggleAttribute("hidden", hazard === "hazardous");
  show(
    form,
    `${bytes.length} bytes, with zeros for the counters and the secrets`,
    element("div", { class: "bytes" }, marked),
    ...obstacles.map((reason) => element("p", { class: "callout caution" }, element("b", {}, "! By the latest telemetry: "), `${reason}.`)),
    ...concernsIn(concerns),
    ...(release_at ? guards.map(({ rule, checked }) => element("p", { class: "hint" }, `${CHECKED[checked]}: ${rule.replaceAll("_", " ")}.`)) : []),
  );
}

// Resolves to the packed command. An answer that a later edit has overtaken is not shown.
export async function preview(form) {
  clearTimeout(typing);
  const turn = {};
  latest.set(form, turn);
  const problem = shortcoming(form);
  try {
    if (problem) throw new Error(problem);
    const packed = await call("POST", `/api/v1/spacecraft/${form.dataset.spacecraft}/previews`, { ...stepOf(form), waiver: valuesOf(form).waiver });
    if (latest.get(form) === turn) showBytes(form, packed);
    return packed;
  } catch (error) {
    if (!problem && !error.status) error.message = "The service cannot be reached. Nothing more was sent.";
    if (latest.get(form) === turn) show(form, "No bytes yet", element("div", { class: `bytes ${problem ? "waiting" : "problem"}` }, error.message));
    throw error;
  }
}

export const previewQuietly = (form) => form.querySelector(".preview") && preview(form).catch(() => {});

document.addEventListener("input", ({ target: { form } }) => {
  if (!form?.dataset.command) return;
  clearTimeout(typing);
  typing = setTimeout(previewQuietly, TYPING_PAUSE_MS, form);
});

// Telemetry may since have raised an obstacle, or removed one.
document.addEventListener("refreshed", () => {
  const form = document.querySelector("form[data-command]:has(.preview .bytes:not(.waiting, .problem))");
  if (form?.checkVisibility()) previewQuietly(form);
});

document.addEventListener("click", ({ target }) => {
  const form = document.getElementById(target.dataset.opens)?.querySelector("form[data-command]");
  if (form) previewQuietly(form);
});
