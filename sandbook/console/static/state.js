// What the page looks at, and the latest that the exchange has said about it.

/** The stream's query. It is kept in the address, so a reload or a link shows the same view. */
export const focus = { symbol: "", search: "", reveal: "", tab: "orders", session: "", order: "", find: "" };

/** The latest value of each section of the stream. */
export const latest = {};

const listeners = [];
const changed = new Set();

/** Calls `listener` when one of these sections changes, or "focus" does: at most once for each screen refresh. */
export function on(sections, listener) {
  listeners.push({ sections, listener });
}

export function receive(frame) {
  Object.assign(latest, frame);
  if (!changed.size && Object.keys(frame).length) requestAnimationFrame(notify);
  for (const section of Object.keys(frame)) changed.add(section);
}

function notify() {
  const due = listeners.filter(({ sections }) => sections.some((section) => changed.has(section)));
  changed.clear();
  for (const { listener } of due) listener();
}

export const query = () => new URLSearchParams(Object.entries(focus).filter(([, value]) => value));

export function look(change) {
  Object.assign(focus, change);
  history.replaceState(null, "", `#${query()}`);
  receive({ focus });
}

export function lookAtAddress() {
  const address = new URLSearchParams(location.hash.slice(1));
  look(Object.fromEntries([...address].filter(([name]) => Object.hasOwn(focus, name))));
}
