// Making and updating elements. Text stays text: nothing here parses a string as markup.

export function element(tag, attributes = {}, ...children) {
  const made = document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) {
    if (value !== null && value !== undefined && value !== false) made.setAttribute(name, value === true ? "" : value);
  }
  made.append(...children.flat().filter((child) => child !== null && child !== undefined && child !== false));
  return made;
}

// What the reader has done to the page, which an update must not undo.
const THEIRS = new Set(["open", "aria-busy", "aria-invalid"]);
const LEFT_ALONE = "[data-keep], form output, dialog[open], form[aria-busy]";

// A form's `id` property is its field of that name, if it has one.
const keyOf = (node) => node.getAttribute?.("id") ?? "";
const isAlike = (one, other) => one.nodeName === other.nodeName && keyOf(one) === keyOf(other);

// Makes `shown` like `fresh`, keeping the nodes that they share, and so the focus and what was typed.
export function morph(shown, fresh) {
  if (shown.nodeType !== Node.ELEMENT_NODE) {
    if (shown.nodeValue !== fresh.nodeValue) shown.nodeValue = fresh.nodeValue;
    return;
  }
  if (shown.matches(LEFT_ALONE) || shown.isEqualNode(fresh)) return;
  for (const { name } of [...shown.attributes]) {
    if (!fresh.hasAttribute(name) && !THEIRS.has(name)) shown.removeAttribute(name);
  }
  for (const { name, value } of fresh.attributes) {
    if (shown.getAttribute(name) !== value && !THEIRS.has(name)) shown.setAttribute(name, value);
  }
  morphChildren(shown, fresh);
}

function morphChildren(shown, fresh) {
  const wanted = new Set([...fresh.children].map(keyOf));
  for (const child of [...shown.children]) if (keyOf(child) && !wanted.has(keyOf(child))) child.remove();
  const keyed = new Map([...shown.children].filter(keyOf).map((child) => [keyOf(child), child]));
  let next = shown.firstChild;
  for (const child of [...fresh.childNodes]) {
    const match = keyOf(child) ? keyed.get(keyOf(child)) : next;
    if (!match || !isAlike(match, child)) {
      shown.insertBefore(child, next);
      continue;
    }
    // Moving a node would take its focus away, so the unnamed ones before it go instead.
    while (next !== match && !keyOf(next)) next = dropped(next);
    if (match === next) next = next.nextSibling;
    else shown.insertBefore(match, next);
    morph(match, child);
  }
  while (next) next = dropped(next);
}

function dropped(node) {
  const next = node.nextSibling;
  node.remove();
  return next;
}
