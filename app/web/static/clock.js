// The service's clock, which can differ from the browser's and run faster, and the countdowns that follow it.

const TICK_MS = 250;

let set = { ms: Date.parse(document.querySelector('meta[name="now"]').content), at: performance.now(), speed: 1 };

export const now = () => set.ms + (performance.now() - set.at) * set.speed;

export const utc = (ms) => new Date(ms).toISOString().slice(0, 19).replace("T", " ");

// A small difference is only the time that the message took, and would make the seconds stutter.
export function setClock(time, speed) {
  const ms = Date.parse(time);
  if (speed !== set.speed || Math.abs(ms - now()) > 1500 * speed) set = { ms, at: performance.now(), speed };
}

// As `duration` in filters.py.
export function duration(seconds) {
  const whole = Math.floor(Math.abs(seconds));
  const [days, hours, minutes] = [whole / 86400, (whole / 3600) % 24, (whole / 60) % 60].map(Math.floor);
  const twoDigits = (number) => String(number).padStart(2, "0");
  if (days) return `${days} d ${hours} h`;
  if (hours) return `${hours} h ${twoDigits(minutes)} min`;
  return minutes ? `${minutes} min ${twoDigits(whole % 60)} s` : `${whole} s`;
}

function write(node, text) {
  if (node.textContent !== text) node.textContent = text;
}

function tick() {
  write(document.querySelector("#clock"), `${utc(now())} UTC`);
  for (const time of document.querySelectorAll("time[data-relative]")) {
    const ahead = (Date.parse(time.dateTime) - now()) / 1000;
    write(time, ahead >= 1 ? `in ${duration(ahead)}` : `${duration(ahead)} ago`);
  }
}

setInterval(tick, TICK_MS);
document.addEventListener("refreshed", tick);
