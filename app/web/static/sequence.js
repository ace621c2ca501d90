// The sequence that is being put together. It lasts through a reload of this tab.
import { element } from "./dom.js";
import { confirmed, working } from "./forms.js";
import { submit } from "./submitting.js";

const form = document.querySelector("#sequence");
const entry = `sequence ${document.querySelector("#composer").dataset.spacecraft}`;

let steps = JSON.parse(sessionStorage.getItem(entry) ?? "[]");

export const addStep = (step) => keep([...steps, step]);

function keep(changed) {
  steps = changed;
  sessionStorage.setItem(entry, JSON.stringify(steps));
  form.hidden = !steps.length;
  form.querySelector('[value="send"]').hidden = steps.some(({ hazard }) => hazard === "hazardous");
  form.querySelector("ol").replaceChildren(...steps.map(row));
}

function row(step, k) {
  const button = (text, label, changed) => {
    const made = element("button", { type: "button", class: "link", "aria-label": label }, text);
    made.addEventListener("click", () => {
      keep(changed);
      (form.querySelectorAll("li")[Math.max(k - 1, 0)]?.querySelector("button") ?? document.querySelector("#dictionary input")).focus();
    });
    return made;
  };
  const parts = [
    element("span", {}, step.words, " ", step.hazard === "hazardous" && element("span", { class: "pill bad" }, "▲ Hazardous")),
    k > 0 && button("Move up", `Move step ${k + 1} up`, steps.toSpliced(k - 1, 2, step, steps[k - 1])),
    button("Remove", `Remove step ${k + 1}`, steps.toSpliced(k, 1)),
  ];
  return element("li", {}, element("div", {}, parts));
}

form?.addEventListener("submit", (event) => {
  event.preventDefault();
  const choice = event.submitter.value;
  working(form, async () => {
    const isDone = choice === "discard" ? confirmed("Discard these steps?", "Discard") : submit(form, steps, choice === "send");
    if (!(await isDone)) return;
    form.reset();
    keep([]);
  });
});

if (form) keep(steps);
