// The NBBO as two stepped lines, with the bands and the trades. Prices become numbers here only to become pixels.

import { byId, draw, h } from "./dom.js";
import { DASH, count, market, seconds } from "./format.js";
import { latest, on } from "./state.js";

const KEPT = 3600;
const MARGIN = { top: 18, right: 58, bottom: 20, left: 8 };
const VOLUME_HEIGHT = 28;
const TIME_STEPS = [2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800];
const EASTERN = new Intl.DateTimeFormat("en-GB", { timeStyle: "medium", timeZone: "America/New_York" });

let trail = "";
let bars = [];
let pointer = null;

/** The stream sends only the bars from the last one sent, which may have changed since. */
export function keepBars({ trail: theirs, bars: fresh }) {
  const earlier = theirs === trail ? bars.filter((bar) => bar.number < fresh[0].number) : [];
  trail = theirs;
  bars = [...earlier, ...fresh.map((bar) => ({ ...bar, at: Date.parse(bar.time) }))].slice(-KEPT);
}

export const chartEnd = () => ({ trail, bar: bars.at(-1)?.number ?? 0 });

/** While the clock stands still, bars are one step apart. Places run from 0 to 1. */
function placeInTurn(span, labels) {
  const placed = bars.slice(-span).map((bar, index, all) => ({ bar, x: index / all.length }));
  const step = Math.ceil(placed.length / labels);
  const labelled = placed.filter((_, index) => index % step === 0);
  return { placed, times: labelled.map(({ bar, x }) => ({ x, text: seconds(bar.time) })) };
}

function placeByTime(span, labels) {
  const end = Math.max(Date.parse(latest.clock.time), bars.at(-1).at);
  const start = Math.min(Math.max(end - span * 1000, bars[0].at), end - 10_000);
  const visible = bars.slice(Math.max(bars.findLastIndex((bar) => bar.at <= start), 0));
  const place = (at) => Math.max(at - start, 0) / (end - start);
  const step = 1000 * (TIME_STEPS.find((size) => 1000 * size * labels >= end - start) ?? TIME_STEPS.at(-1));
  const times = [];
  for (let at = Math.ceil(start / step) * step; at <= end; at += step) times.push({ x: place(at), text: EASTERN.format(at) });
  return { placed: visible.map((bar) => ({ bar, x: place(bar.at) })), times };
}

/** A range round these prices, and round steps of at least a tick within it. */
function scale(prices, height) {
  const [low, high] = [Math.min(...prices), Math.max(...prices)];
  const tick = high < 1 ? 0.0001 : 0.01;
  const padding = Math.max((high - low) * 0.08, tick);
  const [bottom, top] = [low - padding, high + padding];
  const least = Math.max((top - bottom) / Math.max(height / 36, 2), tick);
  const power = 10 ** Math.floor(Math.log10(least) + 1e-9);
  const step = [1, 2, 5, 10].map((factor) => factor * power).find((size) => size >= least - 1e-9);
  const ticks = [];
  for (let index = Math.ceil(bottom / step); index * step <= top; index++) ticks.push(index * step);
  return { bottom, top, ticks: ticks.map((price) => price.toFixed(high < 1 ? 4 : 2)) };
}

function stepped(points, field, y, right) {
  const steps = points.map(({ bar, x }, index) => {
    if (!bar[field]) return "";
    return `${points[index - 1]?.bar[field] ? "V" : `M${x} `}${y(bar[field])}H${points[index + 1]?.x ?? right}`;
  });
  return steps.join("");
}

function between(points, y, right) {
  const boxes = points.map(({ bar, x }, index) =>
    bar.bid && bar.ask ? `M${x} ${y(bar.bid)}H${points[index + 1]?.x ?? right}V${y(bar.ask)}H${x}Z` : "",
  );
  return boxes.join("");
}

function readout(points, left, floor) {
  const point = pointer !== null && points.findLast(({ x }) => x <= pointer);
  if (!point) return null;
  const { time, bid, ask, last, volume } = point.bar;
  const text = `${seconds(time)}   ${market(bid, ask)}   last ${last ?? DASH}   volume ${count(volume)}`;
  return [h("path.cursor", { d: `M${point.x} ${MARGIN.top}V${floor}` }), h("text.readout", { x: left, y: 12 }, text)];
}

function drawChart() {
  const svg = byId("chart");
  const { width, height } = svg.getBoundingClientRect();
  const [left, right, floor] = [MARGIN.left, Math.round(width) - MARGIN.right, Math.round(height) - MARGIN.bottom];
  if (!bars.length) return;
  const place = latest.clock.speed ? placeByTime : placeInTurn;
  const { placed, times } = place(Number(byId("span").value), Math.max(Math.floor(width / 85), 1));
  const inPixels = (each) => ({ ...each, x: Math.round(left + each.x * (right - left)) });
  const points = placed.map(inPixels);
  const fitted = ["bid", "ask", "last", ...(byId("fit-bands").checked ? ["lower", "upper"] : [])];
  const prices = points.flatMap(({ bar }) => fitted.map((field) => Number(bar[field]))).filter(Boolean);
  if (!prices.length) return draw(svg, h("text.empty", { x: width / 2, y: height / 2 }, "No quotes or trades yet"));

  const base = floor - VOLUME_HEIGHT;
  const { bottom, top, ticks } = scale(prices, base - MARGIN.top);
  const inRange = (price) => price >= bottom && price <= top;
  const y = (price) => Math.round(base - ((price - bottom) / (top - bottom)) * (base - MARGIN.top)) + 0.5;
  const dots = (field) => points.map(({ bar, x }) => (bar[field] ? `M${x} ${y(bar[field])}h0` : "")).join("");
  const busiest = Math.max(1, ...points.map(({ bar }) => bar.volume));
  const volume = ({ bar, x }) => (bar.volume ? `M${x} ${floor}v-${Math.ceil((24 * bar.volume) / busiest)}` : "");

  // A band is usually far outside the picture. It is then named at the edge that it lies beyond.
  const band = (field, arrow, edge) => {
    const price = bars.at(-1)[field];
    const seen = points.map(({ bar, x }) => ({ x, bar: { [field]: inRange(bar[field]) && bar[field] } }));
    const label = inRange(price) ? [y(price) - 4, ""] : [edge, `${arrow} `];
    return [
      h("path.band", { d: stepped(seen, field, y, right) }),
      price && h("text.band", { x: right - 4, y: label[0] }, `${label[1]}${field} band ${price}`),
    ];
  };

  draw(
    svg,
    h("path.grid", { d: `${ticks.map((price) => `M${left} ${y(price)}H${right}`).join("")}M${left} ${floor}H${right}` }),
    h("g", null, ticks.map((price) => h("text", { x: right + 6, y: y(price) + 4 }, price))),
    h("g", null, times.map(inPixels).map(({ x, text }) => x > 26 && h("text.time", { x, y: floor + 14 }, text))),
    h("path.volume", { d: points.map(volume).join("") }),
    h("path.spread", { d: between(points, y, right) }),
    h("path.bid", { d: stepped(points, "bid", y, right) }),
    h("path.ask", { d: stepped(points, "ask", y, right) }),
    h("path.trades", { d: dots("last") }),
    h("path.trades.here", { d: dots("here") }),
    h("g", null, band("upper", "↑", 12), band("lower", "↓", base + 2)),
    h("g", null, readout(points, left, floor)),
  );
}

export function startChart() {
  const svg = byId("chart");
  const point = (x) => {
    pointer = x;
    drawChart();
  };
  on(["chart", "clock"], drawChart);
  byId("span").onchange = byId("fit-bands").onchange = drawChart;
  svg.onpointermove = (event) => point(event.clientX - svg.getBoundingClientRect().left);
  svg.onpointerleave = () => point(null);
  new ResizeObserver(drawChart).observe(svg);
}
