// Building elements. Children are nodes or plain text, so nothing a user types becomes markup.

export const byId = (id) => document.getElementById(id);

export const textOf = (id) => byId(id).value.trim();

export const present = (children) =>
  children.flat(Infinity).filter((child) => child != null && child !== false && child !== "");

export const setChildren = (node, ...children) => node.replaceChildren(...present(children));

// A field inside a closed section is brought into sight.
export function reveal(node) {
  const section = node.closest("details");
  if (section) section.open = true;
}

// Nothing that goes into a request stays out of sight.
export function setField(id, value) {
  byId(id).value = value ?? "";
  if (byId(id).value) reveal(byId(id));
}

function filled(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) node.addEventListener(name.slice(2), value);
    else if (value != null) node.setAttribute(name, value);
  }
  node.append(...present(children));
  return node;
}

export const html = (tag, attributes = {}, ...children) =>
  filled(document.createElement(tag), attributes, children);

export const svg = (tag, attributes = {}, ...children) =>
  filled(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);
