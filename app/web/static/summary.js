// Keeps the strip current by itself, so that a frame does not have the whole page made again for it,
// and has the page updated when a contact begins or ends.
import { fetchPage } from "./api.js";
import { now } from "./clock.js";
import { element, morph } from "./dom.js";
import { refresh } from "./live.js";

const LEAST_PAUSE_MS = 2000;
const LONGEST_PAUSE_MS = 15000;

const strip = document.querySelector("#strip");
let shownStamps, updatedAt = performance.now(), isBusy = false;

// The top bar tells of a lost connection, but not of this one request failing.
async function updateStrip() {
  try {
    morph(strip, (await fetchPage(strip.dataset.source)).querySelector("#strip"));
  } catch (error) {
    if (error.status) strip.replaceChildren(element("dd", { class: "problem" }, "These figures cannot be updated."));
    throw error;
  }
}

document.addEventListener("pulse", async ({ detail }) => {
  const [stamps, pauseMs] = [JSON.stringify(detail.stamps), performance.now() - updatedAt];
  const isDue = [...document.querySelectorAll("[data-due]")].some(({ dataset }) => Date.parse(dataset.due) <= now());
  const isBehind = strip && (stamps !== shownStamps || pauseMs > LONGEST_PAUSE_MS);
  if (isBusy || pauseMs < LEAST_PAUSE_MS || !(isDue || isBehind)) return;
  isBusy = true;
  // After a failure the next pulse tries again.
  shownStamps = await (strip ? updateStrip() : refresh()).then(() => stamps, () => null);
  [updatedAt, isBusy] = [performance.now(), false];
});
