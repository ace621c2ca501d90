// The form for a request: it shows the fields of the chosen kind, and takes a target from a click on the map.
const form = document.querySelector("#new-request");
const [picker, pin] = [document.querySelector("#picker"), document.querySelector("#picked")];
const [kind, latitude, longitude] = ["kind", "target.latitude_deg", "target.longitude_deg"].map((name) => form.elements[`request.${name}`]);

function show() {
  for (const fields of form.querySelectorAll("[data-kind]")) fields.hidden = fields.disabled = fields.dataset.kind !== kind.value;
  pin.hidden = !(kind.value === "image" && latitude.validity.valid && longitude.validity.valid);
  if (pin.hidden) return;
  pin.style.left = `${((longitude.valueAsNumber + 180) % 360) / 3.6}%`;
  pin.style.top = `${(90 - latitude.valueAsNumber) / 1.8}%`;
}

function pick({ clientX, clientY }) {
  const map = picker.getBoundingClientRect();
  kind.value = "image";
  latitude.value = (90 - ((clientY - map.top) / map.height) * 180).toFixed(1);
  longitude.value = (((clientX - map.left) / map.width) * 360 - 180).toFixed(1);
  show();
  form.elements.name.focus();
}

form.addEventListener("input", show);
form.addEventListener("reset", () => setTimeout(show));
if (latitude) {
  picker.classList.add("picking");
  picker.addEventListener("click", pick);
}
show();
