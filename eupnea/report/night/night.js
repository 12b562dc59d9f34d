// A long recording on one page, fit to print. It counts what was heard, and gives no index and no diagnosis.

import { add, lasting } from "../viewer/words.js";
import { DOUBTS, alertLines, warningLines } from "./cautions.js";
import { NightFigures, isTooLong, lengthOf } from "./hours.js";
import { binsOf, drawStrip } from "./strip.js";

export const NIGHT_FROM_S = 600;
const MOST_PAUSES = 8, MOST_TOO_LONG = 3, MOST_ROWS = 14, NOTHING = "–";

// Long quiet times must not crowd out the pauses that could be stops.
function longestOf(pauses) {
  const ranked = [...pauses].sort((a, b) => lengthOf(b) - lengthOf(a)), stops = ranked.filter((pause) => !isTooLong(pause));
  return [...ranked.filter(isTooLong).slice(0, Math.max(MOST_TOO_LONG, MOST_PAUSES - stops.length)), ...stops].slice(0, MOST_PAUSES);
}

function whenOf(day) {
  const { durationS } = day;
  if (!day.known) return `${lasting(durationS)}. The file states no time of day, so times are hours and minutes from its start.`;
  const [first, last] = [0, durationS].map((timeS) => `${day.date(timeS)}, ${day.minute(timeS)} ${day.zone(timeS)}`.trim());
  const changes = day.runs.slice(1).map(({ fromS }) => ` The clocks changed: after ${day.minute(fromS - 1)} comes ${day.minute(fromS)}.`);
  return `${first} to ${last}; ${lasting(durationS)}.${changes.join("")}`;
}

function addHours(parent, night, day) {
  const table = add(parent, "table", { className: "hours" }), hours = [1, 2, 3, 4].find((n) => night.durationS / 3600 / n < MOST_ROWS);
  const addRow = (group, tag, [first, ...cells]) => {
    const row = add(group, "tr");
    add(row, tag, {}, first);
    for (const cell of cells) add(row, tag, { className: "number" }, cell);
  };
  const cellsOf = ({ rateBpm, pauses, snores, coughs, wheezes, crackles, unheardS }) => [rateBpm?.toFixed(1) ?? NOTHING,
    ...[pauses, snores, coughs, wheezes, crackles].map((count) => count?.toLocaleString("en") ?? NOTHING), unheardS >= 1 ? lasting(unheardS) : ""];
  addRow(add(table, "thead"), "th", ["From", "Rate", "Pauses", "Snores", "Coughs", "Wheezes", "Crackles", "Not heard"]);
  const body = add(table, "tbody"), whole = night.between(0, night.durationS);
  for (const [fromS, toS] of binsOf(day, 3600 * hours)) addRow(body, "td", [day.minute(fromS), ...cellsOf(night.between(fromS, toS))]);
  const rateBpm = night.summary.status === "ok" ? night.summary.rate_bpm : null;
  addRow(add(table, "tfoot"), "td", ["All", ...cellsOf({ ...whole, rateBpm })]);
}

function addPauses(parent, night, day, longest, hear) {
  if (!longest.length) {
    const told = night.between(0, night.durationS).pauses !== null;
    return add(parent, "p", { className: "faint" }, told ? "None was found in the time that could be heard." : "Not assessed.");
  }
  const list = add(parent, "ol", { className: "longest" });
  for (const pause of longest) {
    const item = add(list, "li"), text = `${lasting(lengthOf(pause))} at ${day.text(pause.start_s, 0, true)}`;
    add(item, "button", { type: "button", title: "Hear it", onclick: () => hear(pause) }, text);
    if (pause.doubt) add(item, "small", { className: "cautions" }, ` ${DOUBTS[pause.doubt].remark}`);
    else if (isTooLong(pause)) add(item, "small", {}, " perhaps only quiet");
  }
  const unlisted = night.pauses.filter((pause) => isTooLong(pause) && !longest.includes(pause)).length;
  if (unlisted) add(parent, "small", {}, `And ${unlisted} more of over two minutes.`);
}

const addKeyed = (parent, tag, text, swatch) => add(parent, tag, {}, text).prepend(Object.assign(document.createElement("i"), swatch));

function addAlerts(parent, night, day) {
  const lines = alertLines(night, day), list = add(parent, "div", { className: "alerts" });
  for (const { colour, text } of lines) addKeyed(list, "p", text, { style: `background: ${colour}` });
  if (!night.rateAlerts.length) add(list, "p", { className: "faint" }, night.rates.length ? "None on the rate, where it was trusted." : "The rate was not assessed.");
}

// What the marks of one kind of lung sound amount to.
function lungRemark(count, recurred, name) {
  return !count ? "" : recurred ? `The ${name} returned from breath to breath. ` : `The ${name} that were marked may be other sounds. `;
}

// `hear` plays one of the viewer's marks.
export function showNight(parent, viewer, file, models, hear) {
  const night = new NightFigures(viewer), { day, summary } = viewer, whole = night.between(0, night.durationS);
  const page = add(parent, "section", { className: "night", ariaLabel: "The night on one page" }), heading = add(page, "div", { className: "heading" });
  const titles = add(heading, "div"), longest = longestOf(night.pauses);
  add(titles, "h2", {}, `The night on one page: ${file}`);
  add(titles, "p", {}, whenOf(day), summary.parts > 1 ? ` Joined from ${summary.parts.toLocaleString("en")} files.` : "");
  add(heading, "button", { type: "button", className: "print", onclick: () => print() }, "Print");
  drawStrip(add(page, "div", { className: "strip" }), night, day, longest, hear);
  const key = add(page, "p", { className: "key" });
  for (const [style, name, timeS] of [["lost", "No signal", whole.lostS], ["quiet", "A signal, but no breathing heard", whole.unheardS - whole.lostS]]) {
    addKeyed(key, "span", `${name}: ${timeS >= 1 ? lasting(timeS) : "none"}`, { className: style });
  }
  if (night.pauses.some((pause) => pause.doubt)) addKeyed(key, "span", "A pause that a warning concerns", { className: "doubted" });
  const columns = add(page, "div", { className: "columns" }), [left, right] = [0, 1].map(() => add(columns, "div"));
  add(left, "h3", {}, "By the hour");
  addHours(left, night, day);
  add(right, "h3", {}, "The longest pauses");
  addPauses(right, night, day, longest, hear);
  add(right, "h3", {}, "Alerts");
  addAlerts(right, night, day);
  if (summary.warnings.length) {
    add(page, "h3", {}, "Warnings");
    add(page, "p", { className: "cautions" }, `${warningLines(night, day).join(". ")}.`);
  }
  const lungs = lungRemark(whole.wheezes, summary.wheezing || summary.alerts.includes("wheeze"), "wheezes") + lungRemark(whole.crackles, summary.crackling, "crackles");
  add(page, "p", { className: "limits" }, `${lungs}A pause is ten seconds or more in which no breath was heard; the breathing may only have grown quiet.
    Nothing is known of the time that was not heard. “${NOTHING}” means not assessed, or no trusted rate. This page gives no apnoea index and no
    diagnosis: Eupnea is a research tool, not a medical device. `, Object.assign(document.createElement("small"), { textContent: models }));
  return page;
}
