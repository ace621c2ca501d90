// Sends each <form data-api="METHOD"> to the API: as JSON made from its fields, or as it is if it has files.
//
//   data-confirm  a question to ask first
//   data-go       where to go next
//   data-say      what to say. In both, {name} is a field of the reply
import { ask } from "./api.js";
import { element } from "./dom.js";
import { refresh } from "./live.js";
import { notify, notifyOnNextPage } from "./notices.js";

function numberFrom(text) {
  if (text.trim() === "" || !Number.isFinite(Number(text))) throw new Error(`"${text}" is not a number`);
  return Number(text);
}

const listFrom = (text) => text.split(",").map((part) => part.trim());

const READERS = {
  number: numberFrom,
  numbers: (text) => listFrom(text).map(numberFrom),
  list: listFrom,
  rows: (text) => text.trim().split(/\s*\n\s*/).map((line) => line.split(/[\s,;]+/).map(numberFrom)),
  json: JSON.parse,
  utc: (text) => text.trim().replace(/\s*UTC$/i, "Z"),
};

function valueOf(field) {
  if (field.type === "checkbox" && !field.name.endsWith("[]")) return field.checked;
  if (field.value === "" || (["checkbox", "radio"].includes(field.type) && !field.checked)) return undefined;
  try {
    return (READERS[field.dataset.type ?? field.type] ?? String)(field.value);
  } catch (error) {
    throw Object.assign(error, { details: [{ source: "body", place: field.name, cause: error.message }] });
  }
}

export function valuesOf(form) {
  const values = {};
  for (const field of form.querySelectorAll(":is(input, select, textarea)[name]:enabled")) {
    const value = valueOf(field);
    if (value === undefined) continue;
    const path = field.name.replace(/\[\]$/, "").split(".");
    const last = path.pop();
    const parent = path.reduce((outer, name) => (outer[name] ??= {}), values);
    parent[last] = field.name.endsWith("[]") ? [...(parent[last] ?? []), value] : value;
  }
  return values;
}

function filledIn(form) {
  const body = new FormData();
  for (const [name, value] of new FormData(form)) {
    if (value instanceof File ? value.name : value) body.append(name, value);
  }
  return body;
}

// The API names a field by its whole path, which can have more parts than the form's name for it, or fewer.
function fieldAt(form, place) {
  const fields = [...form.querySelectorAll("[name]:enabled:not([type=hidden])")];
  const parts = String(place).split(".");
  return fields.find(({ name }) => name.endsWith(`.${place}`) || name.replace("[]", "").split(".").every((part) => parts.includes(part)));
}

function showRefusal(form, output, { message, details = [] }) {
  const sentence = (text) => text[0].toUpperCase() + text.slice(1);
  const fields = details.map(({ source, place }) => ((source ?? "body") === "body" ? fieldAt(form, place) : undefined));
  const labelOf = (field) => field.labels[0]?.firstChild.textContent.trim() || field.name;
  const lines = fields.length && fields.every(Boolean) ? fields.map((field, k) => `${labelOf(field)}: ${details[k].cause}`) : [message];
  output.className = "problem";
  output.replaceChildren(...lines.map((line) => element("div", {}, details.length ? line : sentence(line))));
  for (const field of fields) field?.setAttribute("aria-invalid", "true");
  fields.find(Boolean)?.focus();
}

// Does the work once however often it is asked, and shows in the form's <output> why it failed.
export async function working(form, work) {
  if (form.hasAttribute("aria-busy")) return;
  const output = [...form.querySelectorAll("output")].at(-1);
  form.setAttribute("aria-busy", "true");
  for (const field of form.querySelectorAll("[aria-invalid]")) field.removeAttribute("aria-invalid");
  output.replaceChildren();
  try {
    await work();
  } catch (error) {
    showRefusal(form, output, error);
    form.dispatchEvent(new CustomEvent("refused", { detail: error, bubbles: true }));
  } finally {
    form.removeAttribute("aria-busy");
  }
}

// The safe answer has the focus, so that a second Enter confirms nothing.
// A question that comes while another is open is declined, or one answer would serve for both.
export function confirmed(question, verb) {
  const dialog = document.querySelector("#confirmation");
  if (dialog.open) return Promise.resolve(false);
  dialog.querySelector("p").textContent = question;
  dialog.querySelector('[value="yes"]').textContent = verb;
  dialog.returnValue = "";
  dialog.showModal();
  return new Promise((resolve) => dialog.addEventListener("close", () => resolve(dialog.returnValue === "yes"), { once: true }));
}

const filled = (text, reply) => text.replace(/\{([\w.]+)\}/g, (_, path) => path.split(".").reduce((at, name) => at?.[name], reply));

async function send(form, button) {
  const { api: method, confirm, go, say } = form.dataset;
  const url = form.getAttribute("action");
  const values = form.enctype === "multipart/form-data" ? filledIn(form) : valuesOf(form);
  if (button?.name && !(values instanceof FormData)) values[button.name] = valueOf(button);
  if (confirm && !(await confirmed(confirm, button?.textContent ?? "Go on"))) return;
  const { content: reply, isRepeat } = await ask(method, url, method === "DELETE" ? undefined : values);
  form.dispatchEvent(new CustomEvent("answered", { detail: reply, bubbles: true }));
  const words = [say && filled(say, reply), isRepeat && "This repeated a request that had no answer, so it was done only once."];
  if (say || isRepeat) (go ? notifyOnNextPage : notify)(words.filter(Boolean).join(" "));
  if (go) {
    location.assign(filled(go, reply));
    return new Promise((resolve) => addEventListener("pageshow", resolve, { once: true }));
  }
  form.closest("dialog")?.close();
  if (method === "POST") form.reset();
  setTimeout(refresh);
}

document.addEventListener("submit", (event) => {
  const form = event.target;
  if (form.dataset.api) working(form, () => send(form, event.submitter));
});

// The answer to the first click of a double click can come before the second, which would then be a new request.
document.addEventListener("click", (event) => {
  if (event.detail > 1 && event.target.closest("button")?.type === "submit") event.preventDefault();
});

// A dialog opens afresh: a consent or a reason that was typed and abandoned must not be sent later.
document.addEventListener("click", ({ target }) => {
  const dialog = document.getElementById(target.closest("[data-opens]")?.dataset.opens);
  dialog?.querySelector("form:not([data-keep], [aria-busy])")?.reset();
  dialog?.showModal();
  target.closest("[data-closes]")?.closest("dialog").close();
});
