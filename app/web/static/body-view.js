// The 3D view's controls, and its account of a moment in words.
import { DIRECTIONS, drawMoment, inBody, isEclipsed } from "./body-drawing.js";
import { utc } from "./clock.js";
import { element } from "./dom.js";

const HOME = { azimuth: -1.05, elevation: 0.35 };
const RAD_PER_PX = 0.01;
const KEY_TURNS_PX = { ArrowLeft: [-15, 0], ArrowRight: [15, 0], ArrowUp: [0, -15], ArrowDown: [0, 15] };
const STEP_MS = 80;
const STATUSES = {
  valid: "✓ valid: all three axes agree",
  partial: "◐ partial: not all axes were seen",
  invalid: "✕ invalid: the sensors disagree",
  unverified: "? unverified: it could not be checked",
};

const degrees = (angle) => `${angle.toFixed(angle < 10 ? 2 : 1)} deg`;
const components = (v) => v.map((part) => `${part <= -0.005 ? "−" : "+"}${Math.abs(part).toFixed(2)}`).join(" ");

function account(moment) {
  const { reference, downlinked, error_deg: error, sigma_deg: sigma } = moment;
  const sentences = [];
  if (error !== null) sentences.push(`The downlinked attitude is ${degrees(error)} from the reference.`);
  if (!downlinked) sentences.push("No usable attitude was downlinked.");
  sentences.push(reference ? `The reference is good to ${degrees(3 * sigma)} (3σ).` : "The sensors give no reference attitude.");
  if (!moment.sun) sentences.push("The orbit is not known.");
  else if (isEclipsed(moment)) sentences.push("In eclipse.");
  return sentences.join(" ");
}

function directionRow(moment, [name, text]) {
  const cell = (q) => element("td", { class: "number" }, q && moment[name] ? components(inBody(q, moment[name])) : "–");
  return element("tr", {}, element("th", { scope: "row" }, text), cell(moment.reference), cell(moment.downlinked));
}

// A large error that the ground is unsure of ranks below any that it is sure of.
const badness = (moment) => (moment.status === "invalid" ? 180 : 0) + (moment.error_deg ?? (moment.downlinked ? -1 : -2));

const indexOfLeast = (items, cost) => items.reduce((best, item, k) => (cost(item) < cost(items[best]) ? k : best), 0);

// Opens at the time `unixS`, or if that is NaN at the largest error. `onMoment` is told each time that is shown.
export function startBodyView(section, unixS, onMoment) {
  const named = (name) => section.querySelector(`[name="${name}"]`);
  const teller = (name) => section.querySelector(`[data-tells="${name}"]`);
  const [svg, slider, boxes] = [section.querySelector("svg"), named("moment"), [...section.querySelectorAll('[type="checkbox"]')]];
  const camera = { ...HOME, frame: "orbit" };
  let [moments, player] = [[], null];

  function draw() {
    const moment = moments[slider.valueAsNumber];
    if (!moment) return;
    drawMoment(svg, moment, camera, boxes.filter((box) => box.checked).map((box) => box.name));
    slider.ariaValueText = teller("time").textContent = `${utc(Math.round(1000 * moment.unix_s))} UTC`;
    teller("status").className = `state ${moment.status}`;
    teller("status").textContent = STATUSES[moment.status];
    teller("error").textContent = account(moment);
    section.querySelector("tbody").replaceChildren(...Object.entries(DIRECTIONS).map((each) => directionRow(moment, each)));
    onMoment((unixS = moment.unix_s));
  }

  function show(index) {
    slider.value = index;
    draw();
  }

  const goTo = (time) => show(indexOfLeast(moments, (moment) => Math.abs(moment.unix_s - time)));
  const goToWorst = () => show(indexOfLeast(moments, (moment) => -badness(moment)));

  function play(isOn) {
    clearInterval(player);
    const isLast = () => slider.valueAsNumber >= moments.length - 1;
    if (isOn && isLast()) show(0);
    player = isOn ? setInterval(() => (isLast() ? play(false) : show(slider.valueAsNumber + 1)), STEP_MS) : null;
    named("play").textContent = isOn ? "Pause" : "Play";
  }

  function turn(rightPx, downPx) {
    camera.azimuth -= RAD_PER_PX * rightPx;
    camera.elevation = Math.min(Math.max(camera.elevation + RAD_PER_PX * downPx, -Math.PI / 2), Math.PI / 2);
    draw();
  }

  function load(scene) {
    moments = scene.moments;
    slider.max = moments.length - 1;
    named("replayed").parentElement.hidden = !moments.some((moment) => moment.replayed);
    const counts = `${moments.length.toLocaleString("en")} of ${scene.samples.toLocaleString("en")}`;
    teller("thinning").textContent = moments.length < scene.samples ? `The slider has ${counts} samples: zoom in for all.` : "";
    if (unixS >= moments[0].unix_s - 60 && unixS <= moments.at(-1).unix_s + 60) goTo(unixS);
    else goToWorst();
  }

  section.addEventListener("input", draw);
  named("play").addEventListener("click", () => play(!player));
  named("worst").addEventListener("click", goToWorst);
  const frames = [...section.querySelectorAll("[data-frame]")];
  for (const button of frames) {
    button.addEventListener("click", () => {
      camera.frame = button.dataset.frame;
      for (const each of frames) each.ariaPressed = each === button;
      draw();
    });
  }
  svg.addEventListener("pointerdown", ({ pointerId }) => svg.setPointerCapture(pointerId));
  svg.addEventListener("pointermove", (event) => svg.hasPointerCapture(event.pointerId) && turn(event.movementX, event.movementY));
  svg.addEventListener("keydown", (event) => {
    if (event.key === "Home") Object.assign(camera, HOME);
    else if (!KEY_TURNS_PX[event.key]) return;
    event.preventDefault();
    turn(...(KEY_TURNS_PX[event.key] ?? [0, 0]));
  });

  const fail = (message) => (teller("error").textContent = `The view could not follow the plots. ${message}`);
  return { load, goTo, fail };
}
