// Candidate wheezes and crackles to a verdict, as eupnea/analysis/lungs.py.

import { coveredS, lengthOf, nearestWhole, span, sum, touching } from "./spans.js";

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
  const bestAt = (point, cycle) => Math.max(0, ...touching(cycle, events).map((event) => {
    const first = Math.max(0, event.start_s - cycle.start_s) / lengthOf(cycle), last = Math.min(1, (event.end_s - cycle.start_s) / lengthOf(cycle));
    const distance = Math.abs(((point / rules.points - (first + last) / 2 + 1.5) % 1) - 0.5);
    const spilt = (last - first) * lengthOf(cycle) < Math.min(0.3, lengthOf(event) / 2);
    return !spilt && distance <= rules.same_point + (last - first) / 2 ? event.score : 0;
  }));
  const returns = Math.max(rules.fewest_returns, nearestWhole(rules.returning_share * cycles.length));
  const evidenceAt = (point) => sum(cycles.map((cycle) => bestAt(point, cycle)).sort((a, b) => b - a).slice(0, returns)) / returns;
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
