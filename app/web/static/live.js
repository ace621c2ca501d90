// Keeps each [data-live] region current, and says plainly when it cannot.
import { now, setClock, utc } from "./clock.js";
import { morph } from "./dom.js";

const LEAST_PAUSE_MS = 1000;
const LONGEST_PAUSE_MS = 15000;
const SILENCE_MS = 6000;
const RECONNECT_MS = 2000;
// A slow page is asked for less often, so that open consoles cannot swamp the service.
const PAUSE_PER_WORK = 4;

const regions = () => [...document.querySelectorAll("[data-live]")];

let stream, stamps, heardAt, isStale, notBefore, refreshedAt, refreshing, lastCurrent;

export function refresh() {
  refreshing = (refreshing ?? Promise.resolve()).then(update).finally(() => (refreshing = null));
  return refreshing;
}

async function update() {
  const startedAt = performance.now();
  isStale = false;
  try {
    if (regions().length) await showFreshRegions();
    lastCurrent = now();
    showConnection(null);
  } catch (error) {
    isStale = true;
    showConnection(error instanceof TypeError ? "The connection is lost" : error.message);
  }
  refreshedAt = performance.now();
  notBefore = refreshedAt + Math.max(LEAST_PAUSE_MS, PAUSE_PER_WORK * (refreshedAt - startedAt));
}

async function showFreshRegions() {
  const reply = await fetch(location.href, { signal: AbortSignal.timeout(4 * SILENCE_MS) });
  if (!reply.ok) throw new Error(reply.status === 401 ? "Your login has ended" : "This page cannot be updated");
  const fresh = new DOMParser().parseFromString(await reply.text(), "text/html");
  for (const region of regions()) {
    const twin = fresh.getElementById(region.getAttribute("id"));
    if (twin) morph(region, twin);
  }
  document.dispatchEvent(new Event("refreshed"));
}

function hear({ data }) {
  const pulse = JSON.parse(data);
  heardAt = performance.now();
  setClock(pulse.now, pulse.clock_speed);
  document.dispatchEvent(new CustomEvent("pulse", { detail: pulse }));
  const topics = ["records", ...regions().flatMap((region) => region.dataset.live.split(" "))];
  isStale ||= topics.some((topic) => pulse.stamps[topic] !== stamps?.[topic]) || heardAt - refreshedAt > LONGEST_PAUSE_MS;
  stamps = pulse.stamps;
  if (!isStale) lastCurrent = now();
  else if (!refreshing && heardAt >= notBefore) refresh();
}

function showConnection(trouble) {
  const [sign, banner] = [document.querySelector("#connection"), document.querySelector("#disconnected")];
  const text = trouble ? `${trouble}. This page shows how things stood at ${utc(lastCurrent)} UTC.` : "";
  document.body.classList.toggle("disconnected", Boolean(trouble));
  sign.className = `state ${trouble ? "bad" : "good"}`;
  sign.textContent = trouble ? "✕ Not live" : "● Live";
  banner.hidden = !trouble;
  if (banner.firstElementChild.textContent !== text) banner.firstElementChild.textContent = text;
}

function lose(trouble) {
  isStale = true;
  showConnection(trouble);
}

async function explainRefusal() {
  const reply = await fetch("/api/v1/me").catch(() => null);
  if (reply?.status === 401) lose("Your login has ended");
  else setTimeout(connect, RECONNECT_MS);
}

// A browser has six connections to a host, so a tab that is out of sight gives its stream up.
function connect() {
  stream?.close();
  stream = null;
  if (document.hidden) return;
  heardAt = performance.now();
  stream = new EventSource("/events");
  stream.addEventListener("pulse", hear);
  stream.addEventListener("trouble", ({ data }) => {
    heardAt = performance.now();
    lose(data);
  });
  stream.addEventListener("error", ({ target }) => {
    if (target.readyState !== EventSource.CLOSED) return;
    stream = null;
    lose("The connection is lost");
    explainRefusal();
  });
}

// A cut cable raises no error: the stream only falls silent.
function checkForSilence() {
  if (!stream || performance.now() - heardAt < SILENCE_MS) return;
  lose("The connection is lost");
  connect();
}

[lastCurrent, refreshedAt, notBefore] = [now(), performance.now(), 0];
setInterval(checkForSilence, 1000);
document.addEventListener("visibilitychange", connect);
connect();
