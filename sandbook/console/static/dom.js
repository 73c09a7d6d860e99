// Elements are described with `h` and brought up to date by `draw`, which keeps focus, scrolling and selected text.
// Strings only ever become text nodes or attribute values: nothing here parses HTML.

export const byId = (id) => document.getElementById(id);

/** `h("td.number", {title}, ...children)`. Children that are null, undefined, false or "" are left out. */
export function h(selector, attributes, ...children) {
  const [tag, ...classes] = selector.split(".");
  const { class: more, key = "", ...rest } = attributes ?? {};
  return {
    tag,
    key: `${tag} ${key}`,
    attributes: { class: [...classes, more].filter(Boolean).join(" ") || null, ...rest },
    children: present(children),
  };
}

const present = (children) => children.flat(Infinity).filter((child) => child || child === 0);
const drawn = new WeakMap();
const keyOf = (node) => drawn.get(node)?.key ?? "text";

export function draw(parent, ...children) {
  update(parent, present(children));
}

function update(parent, children) {
  const wanted = new Set(children.map((child) => child.key ?? "text"));
  const spare = new Map();
  for (const node of [...parent.childNodes]) {
    const key = keyOf(node);
    if (!wanted.has(key)) node.remove();
    else if (spare.has(key)) spare.get(key).push(node);
    else spare.set(key, [node]);
  }
  let next = parent.firstChild;
  for (const child of children) {
    const node = spare.get(child.key ?? "text")?.shift() ?? create(parent, child);
    if (node === next) next = next.nextSibling;
    else parent.insertBefore(node, next);
    if (child.tag) updateElement(node, child);
    else if (node.data !== String(child)) node.data = child;
  }
  for (const nodes of spare.values()) for (const node of nodes) node.remove();
}

function create(parent, child) {
  return child.tag ? document.createElementNS(parent.namespaceURI, child.tag) : document.createTextNode("");
}

function updateElement(element, described) {
  const before = drawn.get(element)?.attributes ?? {};
  for (const name of Object.keys({ ...before, ...described.attributes })) {
    const value = described.attributes[name];
    if (value === before[name]) continue;
    if (name.startsWith("on")) element[name] = value;
    else if (name.startsWith("--")) element.style.setProperty(name, value);
    else if (value === null || value === undefined || value === false) element.removeAttribute(name);
    else element.setAttribute(name, value);
  }
  drawn.set(element, { key: described.key, attributes: described.attributes });
  update(element, described.children);
}

/** `columns` maps each heading to its cells' class; a row is `{key, cells, selected, choose, class}`. */
export function table(columns, rows, whenEmpty) {
  if (!rows.length) return h("p.empty", null, whenEmpty);
  const classes = Object.values(columns);
  const tabStop = rows.find((row) => row.selected) ?? rows[0];
  const tr = (row) =>
    h(
      "tr",
      {
        key: row.key,
        class: row.class,
        onclick: row.choose,
        tabindex: row.choose && (row === tabStop ? 0 : -1),
        "aria-current": row.selected && "true",
      },
      row.cells.map((cell, index) => h("td", { class: classes[index] }, cell)),
    );
  const headings = Object.keys(columns).map((heading, index) => h("th", { class: classes[index] }, heading));
  return h("table", null, h("thead", null, h("tr", null, headings)), h("tbody", null, rows.map(tr)));
}

/** Fills a select, keeping what is chosen. An option is a value, or a value and its label. */
export function options(select, choices) {
  const pairs = choices.map((choice) => (Array.isArray(choice) ? choice : [choice, choice]));
  draw(select, pairs.map(([value, label]) => h("option", { key: value, value }, label)));
}
