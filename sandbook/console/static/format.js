// Prices stay the decimal strings that the exchange sent, and times stay in its zone, whatever the browser's.

import { h } from "./dom.js";

const grouped = new Intl.NumberFormat("en-US");

export const DASH = "–";
export const count = (number) => grouped.format(number);
export const seconds = (time) => time.slice(11, 19);
export const milliseconds = (time) => time.slice(11, 23);
export const utc = (time) => milliseconds(new Date(time).toISOString());
export const words = (name) => name.replaceAll("_", " ");
/** Leaves room for a half cent, so that a column's decimal points line up. */
export const aligned = (price) => h("span", { class: /\.\d\d$/.test(price) && "cents" }, price);
export const market = (bid, ask) => `${bid ?? DASH} × ${ask ?? DASH}`;
