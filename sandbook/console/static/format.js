// Prices stay the decimal strings that the exchange sent, and times stay in its zone, whatever the browser's.

const grouped = new Intl.NumberFormat("en-US");

export const DASH = "–";
export const count = (number) => grouped.format(number);
export const seconds = (time) => time.slice(11, 19);
export const milliseconds = (time) => time.slice(11, 23);
export const words = (name) => name.replaceAll("_", " ");
export const market = (bid, ask) => `${bid ?? DASH} × ${ask ?? DASH}`;
