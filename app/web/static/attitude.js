// The attitude tab's forms, and the way from its timeline into a validation.
import { call } from "./api.js";
import { valuesOf, working } from "./forms.js";

async function uploadAndValidate(form) {
  const request = { ...valuesOf(form), table_ids: [] };
  for (const file of form.querySelector('[type="file"]').files) {
    const body = new FormData();
    body.append("file", file);
    request.table_ids.push((await call("POST", form.action, body)).id);
  }
  const { id } = await call("POST", form.dataset.validations, request);
  location.assign(`/validations/${id}`);
}

function showOptionsOfSubject(form) {
  for (const fields of form.querySelectorAll("[data-subjects]")) {
    fields.hidden = fields.disabled = !fields.dataset.subjects.split(" ").includes(form.elements.subject.value);
  }
}

const fitting = document.querySelector("#fitting");
if (fitting) {
  showOptionsOfSubject(fitting);
  fitting.addEventListener("change", () => showOptionsOfSubject(fitting));
}

document.addEventListener("submit", (event) => {
  if (event.target.id !== "tables") return;
  event.preventDefault();
  working(event.target, () => uploadAndValidate(event.target));
});

// A window opens with its 3D view at the time under the pointer.
document.addEventListener("pointerdown", ({ target, clientX }) => {
  const link = target.closest(".window");
  if (!link) return;
  const { left, width } = link.parentElement.getBoundingClientRect();
  const [start, end] = link.parentElement.dataset.span.split(" ").map(Number);
  link.search = `at=${Math.round(start + ((end - start) * (clientX - left)) / width)}`;
});
