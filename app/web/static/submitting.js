// Drafts commands exactly once, and approves only the bytes that were shown.
import { call, post } from "./api.js";
import { confirmed, valuesOf } from "./forms.js";
import { refresh } from "./live.js";
import { notify } from "./notices.js";

const { spacecraft, name: spacecraftName } = document.querySelector("#composer").dataset;
const MOST_IN_QUESTION = 10;

function question(steps, { not_before, blind }) {
  const lines = steps.slice(0, MOST_IN_QUESTION).map((step) => step.words);
  if (steps.length > MOST_IN_QUESTION) lines.push(`And ${steps.length - MOST_IN_QUESTION} more.`);
  // A later step is checked when its turn comes, against what the earlier ones have left.
  const warnings = steps[0].obstacles.map((reason) => `! By the latest telemetry: ${reason}.`);
  const when = not_before ? `, no sooner than ${not_before} UTC` : "";
  return [`Send${blind ? " blind" : ""} to ${spacecraftName}${when}?`, lines.join("\n"), ...warnings].join("\n\n");
}

async function approved(sequence, steps) {
  if (!sequence.commands.every(({ state }) => state === "draft")) return sequence;
  if (!sequence.commands.every(({ digest, hazard }, k) => digest === steps[k].digest && hazard === steps[k].hazard)) {
    notify("The bytes or the hazard are no longer those that were shown, so nothing is approved. Read the draft in the queue.");
    return sequence;
  }
  return call("POST", `/api/v1/sequences/${sequence.id}/approval`, { digest: sequence.digest });
}

// Each step is {request, words, digest, hazard, obstacles}. False if the operator thought better of it.
export async function submit(form, steps, isToSend) {
  const { not_before, expires_at, blind, waiver } = valuesOf(form);
  const isPlain = steps.length === 1 && steps[0].hazard === "routine" && !steps[0].obstacles.length && !blind;
  if (isToSend && steps.some(({ hazard }) => hazard === "hazardous")) throw new Error("A hazardous command can only be drafted here.");
  if (isToSend && !isPlain && !(await confirmed(question(steps, { not_before, blind }), "Send"))) return false;
  const body = { steps: steps.map(({ request }) => request), not_before, expires_at, blind, waiver };
  const { sequence, isRepeat } = await post(`/api/v1/spacecraft/${spacecraft}/sequences`, body, async ({ content, isRepeat }) => {
    const drafted = isRepeat ? await call("GET", `/api/v1/sequences/${content.id}`) : content;
    return { sequence: isToSend ? await approved(drafted, steps) : drafted, isRepeat };
  });
  const [{ id, state }] = sequence.commands;
  const what = steps.length > 1 ? `Sequence ${sequence.id}` : `Command ${id}`;
  notify(isRepeat ? `${what} is ${state}. This repeated a request that had no answer, so there is only the one.` : `${what} ${state === "draft" ? "waits for approval" : "is in the queue"}.`);
  refresh();
  return true;
}
