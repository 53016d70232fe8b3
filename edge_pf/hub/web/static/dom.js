// Builds elements and brings the page up to date with them. Text only ever enters as a text node, never as markup.

const SVG_TAGS = new Set(["svg", "use", "line", "circle", "text", "path", "title"]);

/** `h("a", { href }, "text")`. Attributes and children that are null or false are left out. */
export function h(tag, attributes = {}, ...children) {
  const element = SVG_TAGS.has(tag)
    ? document.createElementNS("http://www.w3.org/2000/svg", tag)
    : document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) {
    if (isShown(value)) element.setAttribute(name, value);
  }
  if (attributes["data-value"]) element.value = attributes["data-value"];
  element.append(...children.flat(Infinity).filter(isShown));
  return element;
}

export function icon(name) {
  return h("svg", { class: `icon ${name}`, "aria-hidden": "true" }, h("use", { href: `#${name}` }));
}

/**
 * Give `parent` these children by changing only what differs, so that focus, open details and half-typed notes
 * survive. Elements are matched by `data-key`, or else by place. One with `data-foreign` is filled by other code.
 * A field with `data-value` follows that value, except while somebody is typing in it.
 */
export function show(parent, ...children) {
  const wanted = [...h("div", {}, children).childNodes];
  const keys = new Set(wanted.map(keyOf));
  const keyed = new Map();
  for (const old of [...parent.childNodes].filter(keyOf)) {
    if (keys.has(keyOf(old))) keyed.set(keyOf(old), old);
    else old.remove();
  }
  wanted.forEach((fresh, place) => {
    const occupant = parent.childNodes[place];
    const old = keyOf(fresh) ? keyed.get(keyOf(fresh)) : occupant;
    const fits = old?.nodeName === fresh.nodeName && keyOf(old) === keyOf(fresh);
    if (fits) update(old, fresh);
    if (!fits || old !== occupant) parent.insertBefore(fits ? old : fresh, occupant ?? null);
  });
  while (parent.childNodes.length > wanted.length) parent.lastChild.remove();
}

function update(old, fresh) {
  if (old.nodeType === Node.TEXT_NODE) {
    if (old.data !== fresh.data) old.data = fresh.data;
    return;
  }
  if (old.dataset.value !== fresh.dataset.value && old !== document.activeElement) old.value = fresh.dataset.value;
  for (const name of old.hasAttribute("data-foreign") ? [] : old.getAttributeNames()) {
    if (!fresh.hasAttribute(name) && name !== "open") old.removeAttribute(name);
  }
  for (const { name, value } of fresh.attributes) {
    if (old.getAttribute(name) !== value) old.setAttribute(name, value);
  }
  if (old.nodeName === "SELECT") updateOptions(old, fresh);
  else if (!old.hasAttribute("data-foreign")) show(old, ...fresh.childNodes);
}

/** The browser picks another option when one is added. What was chosen stays, unless the view now chooses otherwise. */
function updateOptions(old, fresh) {
  const presetOf = (select) => select.querySelector("[selected]")?.value;
  const chosen = presetOf(old) === presetOf(fresh) ? old.value : presetOf(fresh);
  show(old, ...fresh.childNodes);
  if (old.value !== chosen && [...old.options].some(({ value }) => value === chosen)) old.value = chosen;
}

const keyOf = (node) => node.dataset?.key;
const isShown = (value) => value !== null && value !== undefined && value !== false;
