// The top bar: its counts, the inhibit, the theme and the account menu.
import { utc } from "./clock.js";
import "./forms.js";

const find = (selector) => document.querySelector(selector);

function showCount(badge, count, tone) {
  badge.hidden = !count;
  badge.className = `count ${tone}`;
  badge.textContent = count;
}

function showInhibit({ inhibited, reason, created_at, created_by }) {
  const text = inhibited ? `By ${created_by} since ${utc(Date.parse(created_at))} UTC${reason ? `: ${reason}` : ""}` : "";
  find("#inhibited").hidden = !inhibited;
  find("#inhibit")?.toggleAttribute("hidden", inhibited);
  if (find("#inhibited span").textContent !== text) find("#inhibited span").textContent = text;
}

document.addEventListener("pulse", ({ detail: pulse }) => {
  showCount(find("#alarm-count"), pulse.unacknowledged_alarms, pulse.critical_alarms ? "bad" : "caution");
  showCount(find("#approval-count"), pulse.awaiting_approval, "busy");
  showInhibit(pulse.inhibit);
});

find("#theme").addEventListener("click", () => {
  const { style } = document.documentElement;
  const isDark = style.colorScheme ? style.colorScheme === "dark" : matchMedia("(prefers-color-scheme: dark)").matches;
  style.colorScheme = isDark ? "light" : "dark";
  localStorage.setItem("theme", style.colorScheme);
  document.dispatchEvent(new Event("themed"));
});

document.addEventListener("keydown", (event) => {
  const search = find("input[type=search]");
  if (event.key !== "/" || !search || event.target.matches("input, select, textarea")) return;
  event.preventDefault();
  search.focus();
});
