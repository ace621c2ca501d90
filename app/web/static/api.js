// Calls to the service, with this login's CSRF token. A refusal is thrown with the service's own words.

const csrfToken = document.querySelector('meta[name="csrf-token"]').content;
// Of the command line, which shares the messages.
const FLAGS = / \(--[^)]*\)/g;

async function request(method, url, body, moreHeaders = {}) {
  const headers = { "X-CSRF-Token": csrfToken, ...moreHeaders };
  if (body && !(body instanceof FormData)) {
    headers["Content-Type"] = "application/json";
    body = JSON.stringify(body);
  }
  const reply = await fetch(url, { method, headers, body }).catch(() => {
    const doubt = method === "GET" ? "" : " This may have been done or not: look before you try again.";
    throw new Error(`The service cannot be reached.${doubt}`);
  });
  const content = await reply.json().catch(() => null);
  if (reply.ok) return { content, isRepeat: reply.headers.has("Idempotent-Replayed") };
  const refusal = new Error(content?.error?.message.replace(FLAGS, "") ?? `The service answered ${reply.status}.`);
  throw Object.assign(refusal, { status: reply.status, details: content?.error?.details ?? [] });
}

// A short name for a request. It does not spell the body out, which may hold a password.
function entryOf(url, body) {
  const fields = body instanceof FormData ? [...body] : body;
  const text = JSON.stringify(fields ?? null, (_, value) => (value instanceof File ? [value.name, value.size, value.lastModified] : value));
  const hash = [...text].reduce((sum, letter) => (Math.imul(sum, 31) + letter.codePointAt(0)) | 0, 0);
  return `unanswered ${url} ${hash}`;
}

// A POST keeps its idempotency key, through a reload too, until its outcome and that of `finish` are known.
// Till then the same request carries the same key, so it finds what the first one made.
export async function post(url, body, finish = (answer) => answer) {
  const entry = entryOf(url, body);
  const earlier = sessionStorage.getItem(entry);
  const key = earlier ?? crypto.getRandomValues(new Uint32Array(4)).join("-");
  sessionStorage.setItem(entry, key);
  let answer;
  try {
    answer = await request("POST", url, body, { "Idempotency-Key": key });
    answer = await finish(answer);
  } catch (error) {
    const isRefusal = error.status < 500;
    // A lapsed login, say, tells nothing of the earlier try. A conflict would only come again.
    if (isRefusal && !answer && (!earlier || error.status === 409)) sessionStorage.removeItem(entry);
    if (!isRefusal) error.message = `${error.status ? error.message.replace(/\.?$/, ".") : "No answer came."} This may have been done or not. It is safe to try again: the same request is never done twice.`;
    throw error;
  }
  sessionStorage.removeItem(entry);
  return answer;
}

// Gives {content, isRepeat}.
export const ask = (method, url, body) => (method === "POST" ? post(url, body) : request(method, url, body));

export const call = async (method, url, body) => (await ask(method, url, body)).content;

// A page or a part of one, parsed and not yet shown.
export async function fetchPage(url, signal) {
  const reply = await fetch(url, { signal });
  if (!reply.ok) throw Object.assign(new Error(`The service answered ${reply.status}.`), { status: reply.status });
  return new DOMParser().parseFromString(await reply.text(), "text/html");
}
