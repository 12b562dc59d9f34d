// The night as a picture, in SVG so that it prints sharply: a lane for each thing, on one clock.

import { KINDS } from "../viewer/words.js";
import { alertColour } from "./cautions.js";
import { isTooLong, lengthOf } from "./hours.js";

const STRIP_LEFT = 132, STRIP_WIDTH = 820, STRIP_TOP = 24, LANE_GAP = 9, PIN = 18, TALLEST_PAUSE_S = 60;
// The night is drawn in about so many columns, each of a round length.
const MOST_BINS = 130, BINS_S = [10, 30, 60, 120, 300, 600, 900, 1800], TICKS_S = [120, 300, 600, 1800, 3600, 7200, 14_400];

function draw(parent, tag, attributes, text = "") {
  const element = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.append(text);
  return parent.appendChild(element);
}

// The stretches between the times at which the clock reads a multiple of `stepS`.
export function binsOf(day, stepS) {
  const borders = [0, ...day.ticks(1, day.durationS - 1, stepS), day.durationS];
  return borders.slice(1).map((toS, at) => [borders[at], toS]);
}

export function drawStrip(parent, night, day, longest, hear) {
  const { durationS } = night, x = (timeS) => STRIP_LEFT + (STRIP_WIDTH * timeS) / durationS;
  const binS = BINS_S.find((s) => durationS / s <= MOST_BINS) ?? 3600, per = binS < 60 ? `${binS} s` : `${binS / 60} min`;
  const bins = binsOf(day, binS).map(([fromS, toS]) => ({ fromS, toS, ...night.between(fromS, toS) }));
  const ticks = day.ticks(0, durationS, TICKS_S.find((s) => durationS / s <= 14) ?? 28_800);
  const svg = draw(parent, "svg", { role: "img", "aria-label": "Rate, its alerts, pauses, snores, coughs, wheezes and crackles through the night" });
  const band = (fromS, toS, y, height, more) => draw(svg, "rect", { x: x(fromS), y, width: Math.max(1, x(toS) - x(fromS)), height, ...more });
  let bottom = STRIP_TOP - LANE_GAP;

  // Gives the height of a value in the new lane.
  function lane(title, unit, height, highest, lowest = 0) {
    const top = bottom + LANE_GAP, own = (bottom = top + height), label = (y, text, more) => draw(svg, "text", { x: 0, y, ...more }, text);
    band(0, durationS, top, height, { class: "lane" });
    for (const span of night.unheard) band(span.start_s, span.end_s, top, height, { class: "veil" });
    for (const timeS of ticks) draw(svg, "path", { d: `M${x(timeS)} ${top}v${height}`, class: "grid" });
    label(top + 14, title, { class: "title" });
    if (unit) label(top + 30, unit);
    if (highest) for (const [y, value] of [[top + 10, highest], [own, lowest]]) label(y, value, { x: STRIP_LEFT - 6, "text-anchor": "end" });
    return (value) => own - (height * (Math.min(value, highest) - lowest)) / (highest - lowest);
  }
  const note = (text) => draw(svg, "text", { x: STRIP_LEFT + 8, y: bottom - 5 }, text);

  const rates = bins.map((bin) => bin.rateBpm).filter(Boolean);
  const rateY = lane("Rate", "a minute", 96, 5 * Math.ceil(Math.max(18, ...rates) / 5 + 0.1), 5 * Math.floor(Math.min(12, ...rates) / 5));
  for (const bin of bins.filter((b) => b.rateBpm)) band(bin.fromS, bin.toS, rateY(bin.rateBpm) - 1.5, 3, { fill: "#0b7a75" });
  if (!rates.length) note("no trusted rate");

  lane("Rate alerts", "", 18);
  // Fast lies above slow, so that they differ on a sheet without colour too.
  for (const alert of night.rateAlerts) band(alert.start_s, alert.end_s, bottom - (alert.kind === "alert_rate_high" ? 18 : 9), 9, { fill: alertColour(alert.kind) });
  if (!rates.length && !night.rateAlerts.length) note("not assessed");

  if (longest.length) bottom += PIN - 2;
  const pauseY = lane("Pauses", "seconds", 64, TALLEST_PAUSE_S);
  for (const pause of night.pauses) {
    const top = pauseY(lengthOf(pause));
    band(pause.start_s, pause.start_s, top, bottom - top, { width: 1.6, fill: pause.doubt ? "#d9a441" : isTooLong(pause) ? "#8a98a5" : KINDS.pause.colour });
  }
  // Their numbers stand in a row above, moved apart where they would cover each other.
  const inOrder = [...longest].sort((a, b) => a.start_s - b.start_s), pinY = pauseY(TALLEST_PAUSE_S) - PIN / 2 - 2;
  let pinX = -Infinity;
  inOrder.forEach((pause, at) => {
    pinX = Math.min(Math.max(x(pause.start_s), pinX + PIN), x(durationS) - PIN * (inOrder.length - 1 - at));
    draw(svg, "path", { d: `M${pinX} ${pinY + PIN / 2 - 1}L${x(pause.start_s) + 0.8} ${pauseY(lengthOf(pause))}`, class: "leader" });
    const pin = draw(svg, "g", { class: "pin", transform: `translate(${pinX} ${pinY})` });
    draw(pin, "circle", { r: PIN / 2 - 1 });
    draw(pin, "text", { y: 4, "text-anchor": "middle" }, longest.indexOf(pause) + 1);
    pin.onclick = () => hear(pause);
  });
  if (night.summary.pauses === null) note("not assessed");

  const whole = night.between(0, durationS);
  for (const kind of ["snore", "cough", "wheeze", "crackle"]) {
    const key = `${kind}s`, y = lane(KINDS[kind].plural, `in ${per}`, 36, Math.max(5, ...bins.map((bin) => bin[key])));
    for (const bin of bins.filter((b) => b[key])) {
      const top = Math.min(bottom - 2, y(bin[key]));
      band(bin.fromS, bin.toS, top, bottom - top, { fill: KINDS[kind].colour });
    }
    if (whole[key] === null) note("not assessed");
  }

  lane("Not heard", "", 18);
  for (const span of night.unheard) band(span.start_s, span.end_s, bottom - 18, 18, { class: "quiet" });
  for (const span of night.lost) band(span.start_s, span.end_s, bottom - 18, 18, { class: "lost" });
  for (const timeS of ticks) for (const y of [STRIP_TOP - 8, bottom + 17]) draw(svg, "text", { x: x(timeS), y, "text-anchor": "middle" }, day.minute(timeS));
  svg.setAttribute("viewBox", `0 0 ${STRIP_LEFT + STRIP_WIDTH + 20} ${bottom + 22}`);
}
