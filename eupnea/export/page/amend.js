// Takes from a result the claims that its file cannot bear. The analysis knows only the samples that it was given.

const DOUBTED_CONFIDENCE = 0.5, RATE_ALERTS = ["rate_low", "rate_high"];
// The lung-sound network listens up to here. Under the second, most of that is missing.
const LUNG_TOP_HZ = 1500, HALF_HEARD_HZ = 1000;

// As `distrust` in eupnea/infer.py.
export function distrust(result, doubts) {
  if (!doubts.length) return result;
  const capped = (one) => ({ ...one, confidence: one.confidence && Math.min(one.confidence, DOUBTED_CONFIDENCE) });
  return {
    ...capped(result),
    status: result.status === "ok" ? "uncertain" : result.status,
    timeline: result.timeline.map(capped),
    alerts: result.alerts.filter((alert) => !RATE_ALERTS.includes(alert.kind)),
    warnings: [...result.warnings, ...doubts.map((doubt) => `The rate cannot be trusted: ${doubt}.`)],
  };
}

// As `within_band` in eupnea/analysis/unheard.py.
export function withinBand(result, topHz) {
  if (topHz >= LUNG_TOP_HZ || !["ok", "uncertain"].includes(result.status) || result.wheeze_fraction === null) return result;
  const halfHeard = topHz >= HALF_HEARD_HZ, verdict = (heard) => (halfHeard && heard) || null;
  const outcome = halfHeard ? "wheezes and crackles cannot be ruled out" : "there is no verdict on wheezes and crackles";
  return {
    ...result,
    wheezing: verdict(result.wheezing),
    crackling: verdict(result.crackling),
    alerts: result.alerts.filter((alert) => halfHeard || alert.kind !== "wheeze"),
    warnings: [...result.warnings, `Narrow sound: it holds nothing above ${topHz} Hz, so ${outcome}. Record at ${2 * LUNG_TOP_HZ} Hz or more for that.`],
  };
}
