// A recording's figures. Null is never shown as "none": it means that nothing listened, or too little was heard.

import { add, addWarning, counted, lasting } from "./words.js";

const UNKNOWN = "Not assessed";
const percent = (share) => (share > 0 && share < 0.005 ? "under 1\u00a0%" : `${Math.round(100 * share)}\u00a0%`);

function verdict(found, count, one, many, share) {
  if (count === null) return [null];
  const marked = `${counted(count, one, many)} marked${share ? `, ${percent(share)} of the time` : ""}`;
  return [found === null ? "No verdict" : found ? "Heard" : "Not heard", marked, found ? "found" : found === null && "unknown"];
}

// Each is a title, a value or null, a remark, and a style.
function figures(s) {
  const trusted = s.status === "ok", timed = s.inhale_s !== null && s.exhale_s !== null;
  const confidence = s.confidence === null ? "" : `, confidence ${s.confidence.toFixed(2)}`;
  const spread = s.variability === null ? "" : `lengths vary by ${percent(s.variability)}`;
  return [
    ["Rate", s.rate_bpm && `${s.rate_bpm.toFixed(1)}${trusted ? "" : "?"}`,
      s.rate_bpm && `a minute${trusted ? confidence : "; may be wrong"}`, !trusted && "doubtful"],
    ["Inhale / exhale", timed ? `${s.inhale_s.toFixed(1)} / ${s.exhale_s.toFixed(1)} s` : null,
      timed && (s.ie_ratio === null ? "may be swapped" : `I:E ${s.ie_ratio.toFixed(2)}`), (s.ie_ratio === null || !trusted) && "doubtful"],
    s.breathing_s === 0 ? ["Breaths", "None heard", "", "doubtful"]
      : ["Breaths", s.breaths?.toLocaleString("en"), [s.breathing_s !== null && `heard for ${lasting(s.breathing_s)}`, spread].filter(Boolean).join("; ")],
    ["Pauses", s.pauses?.toLocaleString("en"), s.pauses && `longest ${lasting(s.longest_pause_s)}`, s.pauses && "found"],
    ["Wheezing", ...verdict(s.wheezing, s.wheezes, "wheeze", "wheezes", s.wheeze_fraction)],
    ["Crackling", ...verdict(s.crackling, s.crackles, "stretch", "stretches")],
    ["Coughs", s.coughs?.toLocaleString("en"), s.coughs_per_hour !== null && `${s.coughs_per_hour.toFixed(1)} an hour`],
    ["Snoring", s.snore_fraction === null ? null : percent(s.snore_fraction), s.snore_fraction !== null && "of the breaths"],
  ];
}

export function showFacts(parent, summary) {
  if (summary.error) return add(parent, "p", { className: "notice bad" }, summary.error);
  const list = add(parent, "dl", { className: "facts" });
  for (const [title, value, remark, style] of figures(summary)) {
    const fact = add(list, "div", { className: value ? style || "" : "unknown" });
    add(fact, "dt", {}, title);
    add(fact, "dd", { title: value ? "" : "Nothing listened for this, or too little was heard" }, value || UNKNOWN);
    if (remark) add(fact, "dd", { className: "remark" }, remark);
  }
  summary.warnings.forEach((text) => addWarning(parent, text));
}
