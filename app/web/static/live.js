// Keeps each [data-live] region current, and says plainly when it cannot.
import { fetchPage } from "./api.js";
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

// One at a time, so that an older answer never overwrites a newer.
export function refresh() {
  const own = (refreshing ?? Promise.resolve()).then(update).finally(() => refreshing === own && (refreshing = null));
  return (refreshing = own);
}

async function update() {
  const startedAt = performance.now();
  isStale = false;
  try {
    if (regions().length) await showFreshRegions();
    lastCurrent = now();
    if (stream) showConnection(null);
    else isStale = true;
  } catch (error) {
    isStale = true;
    showConnection(error.status === 401 ? "Your login has ended" : error.status ? "This page cannot be updated" : "The connection is lost");
  }
  refreshedAt = performance.now();
  notBefore = refreshedAt + Math.max(LEAST_PAUSE_MS, PAUSE_PER_WORK * (refreshedAt - startedAt));
}

async function showFreshRegions() {
  const fresh = await fetchPage(location.href, AbortSignal.timeout(4 * SILENCE_MS));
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

const showSign = (tone, textContent) => Object.assign(document.querySelector("#connection"), { className: `state ${tone}`, textContent });

function showConnection(trouble) {
  const banner = document.querySelector("#disconnected");
  const text = trouble ? `${trouble}. This page shows how things stood at ${utc(lastCurrent)} UTC.` : "";
  document.body.classList.toggle("disconnected", Boolean(trouble));
  if (trouble) showSign("bad", "✕ Not live");
  else showSign("good", "● Live");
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
  if (document.hidden) {
    isStale = true;
    return showSign("idle", "○ Connecting");
  }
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
