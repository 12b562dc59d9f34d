// A night's figures for any stretch of it. A count is null where nothing listened, or nothing could be heard.

import { rateStretches } from "../viewer/chart.js";

// Time without a breath counts as not heard from this length on. A pause beyond the second is hardly a stop.
const UNHEARD_S = 10, LONGEST_STOP_S = 120, TRUSTED_RATE = 0.7;
export const lengthOf = (span) => span.end_s - span.start_s;
export const isTooLong = (pause) => lengthOf(pause) > LONGEST_STOP_S;
const shared = (span, fromS, toS) => Math.max(0, Math.min(toS, span.end_s) - Math.max(fromS, span.start_s));
const covered = (spans, fromS, toS) => spans.reduce((sum, span) => sum + shared(span, fromS, toS), 0);

function holesIn(spans, durationS) {
  const holes = [];
  let reachedS = 0;
  for (const { start_s, end_s } of [...spans, { start_s: durationS, end_s: durationS }].sort((a, b) => a.start_s - b.start_s)) {
    if (start_s > reachedS) holes.push({ start_s: reachedS, end_s: start_s });
    reachedS = Math.max(reachedS, end_s);
  }
  return holes;
}

export class NightFigures {
  constructor({ summary, timeline, marks, durationS, knowsDoubts }) {
    const of = (...kinds) => marks.filter((mark) => kinds.includes(mark.kind));
    Object.assign(this, { summary, durationS, pauses: of("pause"), coughs: of("cough"), wheezes: of("wheeze"), lost: of("alert_signal_lost") });
    Object.assign(this, { knowsDoubts, crackles: of("crackle"), rateAlerts: of("alert_rate_high", "alert_rate_low"), wheezeAlerts: of("alert_wheeze") });
    const rated = rateStretches(timeline, marks);
    this.rates = rated.filter((piece) => summary.status === "ok" && piece.confidence >= TRUSTED_RATE);
    this.snores = of("snore");
    const heard = [...rated, ...of("breath", "cough", "speech", "cry", "snore"), ...this.pauses.filter((pause) => !isTooLong(pause))];
    const quiet = holesIn(heard, durationS).filter((hole) => lengthOf(hole) >= UNHEARD_S);
    this.unheard = holesIn(holesIn([...quiet, ...this.lost], durationS), durationS);
  }

  between(fromS, toS) {
    const unheardS = covered(this.unheard, fromS, toS), heardS = toS - fromS - unheardS;
    // For the whole night the summary alone decides what was assessed, so that the two never differ.
    const enough = heardS >= UNHEARD_S || toS - fromS === this.durationS;
    const count = (marks, key, verdict = true) => {
      const found = marks.filter((mark) => mark.start_s >= fromS && mark.start_s < toS).length;
      return this.summary[key] === null || !((enough && verdict !== null) || found) ? null : found;
    };
    return {
      unheardS, lostS: covered(this.lost, fromS, toS), rateBpm: this.medianRate(fromS, toS),
      pauses: count(this.pauses, "pauses"), coughs: count(this.coughs, "coughs"),
      wheezes: count(this.wheezes, "wheezes", this.summary.wheezing), crackles: count(this.crackles, "crackles", this.summary.crackling),
      snores: count(this.snores, "snore_fraction"),
    };
  }

  medianRate(fromS, toS) {
    const pieces = this.rates.filter((piece) => shared(piece, fromS, toS)).sort((a, b) => a.rate_bpm - b.rate_bpm);
    let leftS = covered(pieces, fromS, toS) / 2;
    return pieces.find((piece) => (leftS -= shared(piece, fromS, toS)) <= 0)?.rate_bpm ?? null;
  }
}
