// Small DOM helpers. Text only ever goes in through textContent, so a name is never read as markup.

export const find = (selector, root = document) => root.querySelector(selector);

/** An element from "tag.class.class", with children that are elements or text. */
export function make(spec, ...children) {
  const [tag, ...classes] = spec.split(".");
  const element = document.createElement(tag || "div");
  if (classes.length) element.className = classes.join(" ");
  element.append(...children);
  return element;
}

// Writing only what changed keeps a long squad cheap to redraw.
export function setText(element, text) {
  if (element.textContent !== text) element.textContent = text;
}

export function setAttribute(element, name, value) {
  if (value === null || value === undefined || value === false) element.removeAttribute(name);
  else if (element.getAttribute(name) !== String(value)) element.setAttribute(name, value);
}

const lists = new WeakMap();

/**
 * Make `parent` hold one child per item, in order, reusing the children it has.
 * `create(item)` returns `{element, update(item)}`.
 */
export function syncList(parent, items, keyOf, create) {
  const before = lists.get(parent) ?? new Map();
  const wanted = new Map(items.map((item, index) => [keyOf(item, index), item]));
  for (const [key, child] of before) if (!wanted.has(key)) child.element.remove();
  const after = new Map();
  let next = parent.firstElementChild;
  for (const [key, item] of wanted) {
    const child = before.get(key) ?? create(item);
    child.update?.(item);
    if (child.element === next) next = next.nextElementSibling;
    else parent.insertBefore(child.element, next);
    after.set(key, child);
  }
  lists.set(parent, after);
}

export const sentence = (text) => text.charAt(0).toUpperCase() + text.slice(1);
