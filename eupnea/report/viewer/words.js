// What things are called, and how numbers are written. Text reaches the page as text, never as markup.

import { titleOf } from "./titles.js";

export const KINDS = {
  breath: { name: "Breath", plural: "Breaths", colour: "#b4c0cc", ink: "#16232e" },
  inhale: { name: "Inhale", plural: "Inhales", colour: "#1673b1" },
  exhale: { name: "Exhale", plural: "Exhales", colour: "#eaa93b", ink: "#16232e" },
  wheeze: { name: "Wheeze", plural: "Wheezes", colour: "#00855f", finding: true },
  crackle: { name: "Crackles", plural: "Crackles", colour: "#b0478c", finding: true },
  cough: { name: "Cough", plural: "Coughs", colour: "#c8500a", finding: true },
  snore: { name: "Snore", plural: "Snores", colour: "#6656b8" },
  speech: { name: "Speech", plural: "Speech", colour: "#64748b" },
  cry: { name: "Cry", plural: "Cries", colour: "#8c6a3c" },
  pause: { name: "Pause", plural: "Pauses", colour: "#22303c", finding: true },
};
export const ALERTS = { rate_low: "Slow breathing", rate_high: "Fast breathing", no_breath: "No breath heard",
  wheeze: "Lasting wheeze", signal_lost: "Signal lost" };
for (const [kind, name] of Object.entries(ALERTS)) KINDS[`alert_${kind}`] = { name, plural: name, colour: "#b92b27", finding: true };

export const STATUSES = { error: "Unreadable", uncertain: "Uncertain", too_short: "Too short", no_breathing: "No breathing heard", ok: "Rate trusted" };

export function add(parent, tag, properties = {}, ...children) {
  const element = Object.assign(document.createElement(tag), properties);
  element.append(...children);
  return parent.appendChild(element);
}

export const clamp = (value, low, high) => Math.max(low, Math.min(high, value));
export const counted = (count, one, many = `${one}s`) => `${count.toLocaleString("en")} ${count === 1 ? one : many}`;

export function clock(timeS, decimals = 0, hours = timeS >= 3600) {
  const rounded = Number(timeS.toFixed(decimals)), minutes = Math.floor(rounded / 60);
  const seconds = (rounded % 60).toFixed(decimals).padStart(decimals ? decimals + 3 : 2, "0");
  return hours ? `${Math.floor(minutes / 60)}:${String(minutes % 60).padStart(2, "0")}:${seconds}` : `${minutes}:${seconds}`;
}

export function lasting(timeS) {
  if (timeS < 300) return `${timeS.toFixed(timeS < 10 ? 1 : 0)} s`;
  const minutes = Math.round(timeS / 60);
  return minutes < 60 ? `${minutes} min` : `${Math.floor(minutes / 60)} h ${minutes % 60} min`;
}

// A warning's title, which opens to the whole of it. An error starts with its file's name, which is passed over.
export function addWarning(parent, text, file = "") {
  const name = `${file?.split(/[\\/]/).at(-1)}: `, cause = text.startsWith(name) ? text.slice(name.length) : text;
  const details = add(parent, "details", { className: "warning" });
  add(details, "summary", {}, titleOf(cause));
  add(details, "p", {}, text);
}
