// The dictionary, and the form of the command that is chosen from it.
import { fetchPage } from "./api.js";
import { element } from "./dom.js";
import { working } from "./forms.js";
import { labelOf, preview, previewQuietly, stepOf } from "./previews.js";
import { addStep } from "./sequence.js";
import { submit } from "./submitting.js";

const [dictionary, chosen] = [document.querySelector("#dictionary"), document.querySelector("#chosen")];
const search = dictionary.querySelector("input");
const links = [...dictionary.querySelectorAll("a")];

let asking;

const plain = (text) => text.toLowerCase().replaceAll("_", " ");
const shown = () => links.filter((link) => !link.parentNode.hidden);
const picked = () => dictionary.querySelector(".picked");

function pick(link) {
  picked()?.classList.remove("picked");
  link?.classList.add("picked");
  link?.scrollIntoView({ block: "nearest" });
}

// Enter opens the first whose name matches, before any that matches only by its description or its choices.
function filter() {
  const words = plain(search.value).split(" ").filter(Boolean);
  const isIn = (text) => words.every((word) => plain(text).includes(word));
  for (const link of links) link.parentNode.hidden = !isIn(`${link.dataset.command} ${link.dataset.words}`);
  dictionary.querySelector(".hint").hidden = shown().length > 0;
  pick(words.length ? (shown().find((link) => isIn(link.dataset.command)) ?? shown()[0]) : undefined);
}

function mark(link) {
  for (const each of links) each.ariaCurrent = each === link ? "true" : null;
  history.replaceState(null, "", link?.href ?? location.pathname);
  chosen.replaceChildren();
}

async function open(link) {
  asking = link;
  const page = await fetchPage(`${location.pathname}/form${link.search}`).catch(() => null);
  if (asking !== link) return; // A slow answer must not take the place of the form that was chosen after it.
  const form = page?.querySelector("form[data-command]");
  mark(link);
  chosen.append(form ?? element("p", { class: "problem" }, "Its form cannot be loaded. Load the page again."));
  if (!form) return;
  form.querySelector("[required], .arguments [type=checkbox], button")?.focus();
  previewQuietly(form);
}

function close() {
  mark(null);
  search.value = "";
  filter();
  search.focus();
}

// What was packed, in the form's own words.
function inWords(form, { arguments: packed, release_at }) {
  const parts = Object.entries(packed).map(([name, value]) => {
    const field = form.elements[`arguments.${name}`] ?? form.elements[`arguments.${name}[]`];
    const [label, unit] = labelOf(field.form ? field : field[0]).split(", ");
    return [label, [value].flat().join(", ").replaceAll("_", " "), unit].filter(Boolean).join(" ");
  });
  const tag = release_at ? `, at ${release_at.replace("T", " ").replace("Z", "")} UTC` : "";
  return `${form.ariaLabel}${parts.length ? ": " : ""}${parts.join("; ")}${tag}`;
}

// The form is closed once it has been used, so that nothing is left to press a second time.
chosen.addEventListener("submit", (event) => {
  event.preventDefault();
  const [form, choice] = [event.target, event.submitter.value];
  working(form, async () => {
    const request = stepOf(form);
    const packed = await preview(form);
    const step = { request, words: inWords(form, packed), digest: packed.digest, hazard: packed.hazard, obstacles: packed.obstacles };
    if (choice !== "step") return (await submit(form, [step], choice === "send")) && close();
    if (["not_before", "expires_at", "blind", "waiver"].some((name) => new FormData(form).get(name))) {
      throw new Error("A window or a waiver is for the whole sequence. Clear it here, and give it there.");
    }
    addStep({ ...step, obstacles: [] });
    close();
  });
});

chosen.addEventListener("keydown", ({ key }) => key === "Escape" && search.focus());

search.addEventListener("input", filter);
search.addEventListener("keydown", (event) => {
  const step = { ArrowDown: 1, ArrowUp: -1 }[event.key];
  if (step) pick(shown()[Math.max(shown().indexOf(picked()) + step, 0)] ?? picked());
  else if (event.key === "Enter" && picked()) open(picked());
  else return;
  event.preventDefault();
});

dictionary.addEventListener("click", (event) => {
  const link = event.target.closest("a");
  if (!link || event.ctrlKey || event.metaKey) return;
  event.preventDefault();
  open(link);
});

const asked = links.find((link) => link.dataset.command === new URLSearchParams(location.search).get("command"));
if (asked) open(asked);
if (search.value) filter();
