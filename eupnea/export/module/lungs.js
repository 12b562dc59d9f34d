// Candidate wheezes and crackles to a verdict, as eupnea/analysis/lungs.py.

import { coveredS, lengthOf, nearestWhole, span, sum } from "./spans.js";

export function cyclesOf(startsS, guessS, durationS, hidden) {
  const periodS = Math.min(guessS, durationS / 3);
  const bordersS = [...(startsS.length ? startsS : [0]), durationS + 1e-3];
  if (bordersS[0] > 0) bordersS.unshift(bordersS[0] - periodS * Math.ceil(bordersS[0] / periodS));
  return bordersS
    .slice(1)
    .flatMap((endS, index) => {
      const startS = bordersS[index], count = Math.max(1, nearestWhole((endS - startS) / periodS)), stepS = (endS - startS) / count;
      return Array.from({ length: count }, (_, n) => span(startS + n * stepS, startS + (n + 1) * stepS));
    })
    .filter((c) => Math.min(c.end_s, durationS) - Math.max(c.start_s, 0) - coveredS(c, hidden) > 0.3 * periodS);
}

function weigh(events, cycles, rules) {
  const returns = Math.max(rules.fewest_returns, nearestWhole(rules.returning_share * cycles.length));
  const evidenceAt = (point) => {
    const best = cycles.map(() => 0);
    for (const event of events) {
      const awayS = cycles.map((cycle) => Math.abs(cycle.start_s + (lengthOf(cycle) * point) / rules.points - (event.start_s + event.end_s) / 2));
      const nearest = awayS.indexOf(Math.min(...awayS));
      if (awayS[nearest] <= rules.same_point * lengthOf(cycles[nearest]) + lengthOf(event) / 2) best[nearest] = Math.max(best[nearest], event.score);
    }
    const ranked = best.sort((a, b) => b - a).slice(0, returns);
    return sum(ranked.map((score) => Math.min(score, ranked[rules.fewest_returns - 1]))) / returns;
  };
  return Math.max(...Array.from({ length: rules.points }, (_, point) => evidenceAt(point)));
}

// Faint events are listed only where they recur.
export function listedLungSounds(events, verdict, sought, thresholds) {
  return events.filter((event) => verdict || event.score >= thresholds[`${sought}_alone`]);
}

export function judgeLungSounds(events, cycles, sought, thresholds, rules) {
  const verdict = cycles.length < rules.fewest_returns ? null : weigh(events, cycles, rules) >= thresholds[`${sought}_verdict`];
  return { events: listedLungSounds(events, verdict, sought, thresholds), verdict };
}

export function overallVerdict(verdicts, rules) {
  const given = verdicts.filter((verdict) => verdict !== null);
  return given.length ? sum(given) >= Math.max(1, rules.true_minutes * given.length) : null;
}
