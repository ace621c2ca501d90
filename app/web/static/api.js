// Calls to the service, with this login's CSRF token. A refusal is thrown with the service's own words.

const csrfToken = document.querySelector('meta[name="csrf-token"]').content;
// Of the command line, which shares the messages.
const FLAGS = / \(--[^)]*\)/g;

export async function call(method, url, body, moreHeaders = {}) {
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
  if (reply.ok) return content;
  const refusal = new Error(content?.error?.message.replace(FLAGS, "") ?? `The service answered ${reply.status}.`);
  throw Object.assign(refusal, { status: reply.status, details: content?.error?.details ?? [] });
}

// A page or a part of one, parsed and not yet shown.
export async function fetchPage(url, signal) {
  const reply = await fetch(url, { signal });
  if (!reply.ok) throw Object.assign(new Error(`The service answered ${reply.status}.`), { status: reply.status });
  return new DOMParser().parseFromString(await reply.text(), "text/html");
}
