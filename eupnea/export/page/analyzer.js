// Mono samples to a result with the keys of `eupnea infer --json`.

import { Alarms } from "./alarms.js";
import { decodePhases, decodeWheezes, phaseOf, round, sum } from "./events.js";

export const TICK_S = 0.05;

// False for each 50 ms that is flat: digital silence.
export function signalTicks(samples, sampleRate) {
  const size = TICK_S * sampleRate, swings = new Float32Array(Math.floor(samples.length / size));
  for (let tick = 0; tick < swings.length; tick++) {
    let low = Infinity, high = -Infinity;
    for (let at = tick * size; at < (tick + 1) * size; at++) {
      if (samples[at] < low) low = samples[at];
      if (samples[at] > high) high = samples[at];
    }
    swings[tick] = high - low;
  }
  const loud = swings.slice().sort()[Math.floor(swings.length * 0.9)];
  return Array.from(swings, (swing, tick) => swing > Math.max(1e-4 * loud, 1e-5 * Math.abs(samples[tick * size]) + 1e-20));
}

function meanDurationS(phases, name, durationS) {
  const whole = phases.filter((p) => p.phase === name && p.start_s > 0.06 && p.end_s < durationS - 0.11);
  return whole.length ? sum(whole.map((p) => p.end_s - p.start_s)) / whole.length : null;
}

// Plays a whole recording to the alarms, a second at a time.
function findAlerts({ duration_s, phases, wheezes }, windows, ticks, rules) {
  const alarms = new Alarms(rules), alerts = [];
  const lastHeard = (events, timeS, never) => Math.min(timeS, events.findLast((e) => e.start_s <= timeS)?.end_s ?? never);
  for (let second = 0; second < duration_s + 1; second++) {
    const timeS = Math.min(second, duration_s), window = windows.findLast((w) => w.start_s <= timeS);
    alerts.push(...alarms.update({
      timeS,
      trustedBpm: window?.trusted ? window.rate_bpm : null,
      lastBreathS: lastHeard(phases, timeS, 0),
      lastWheezeS: lastHeard(wheezes, timeS, -Infinity),
      lastSignalS: (ticks.slice(0, Math.round(timeS / TICK_S)).lastIndexOf(true) + 1) * TICK_S,
    }));
  }
  alarms.active.forEach((start_s, kind) => alerts.push({ start_s, end_s: duration_s, kind }));
  return alerts.sort((a, b) => a.start_s - b.start_s).map((a) => ({ ...a, start_s: round(a.start_s), end_s: round(a.end_s) }));
}

export class Analyzer {
  static async load(manifest) {
    const ort = await import(manifest.web_runtime.module);
    ort.env.wasm.numThreads = 1;
    ort.env.logLevel = "error";
    const sessions = {};
    for (const kind of ["breath", "wheeze"]) sessions[kind] = await ort.InferenceSession.create(manifest.models[kind].file);
    return Object.assign(new Analyzer(), { ort, sessions, manifest, sampleRate: manifest.sample_rate });
  }

  async #run(kind, samples) {
    const outputs = await this.sessions[kind].run({ waveform: new this.ort.Tensor("float32", samples, [1, samples.length]) });
    return Object.fromEntries(Object.entries(outputs).map(([name, tensor]) => [name, tensor.data]));
  }

  // The rate of the whole sound (prefix "") or of each of its windows (prefix "window_").
  #estimates(outputs, prefix, offsetS, soundS) {
    const { thresholds } = this.manifest.models.breath, rules = this.manifest.rules.status;
    const lengthS = soundS / outputs[`${prefix}rate_bpm`].length;
    return Array.from(outputs[`${prefix}rate_bpm`], (rate_bpm, index) => {
      const confidence = outputs[`${prefix}confidence`][index], breaths = (rate_bpm * lengthS) / 60;
      const heard = outputs[`${prefix}breathing`][index] >= thresholds.breathing;
      const doubts = Object.entries({
        few_breaths: breaths < rules.trusted_breaths,
        out_of_range: rate_bpm < rules.lowest_bpm || rate_bpm > rules.highest_bpm,
        doubtful: confidence < thresholds.ok,
      }).flatMap(([doubt, holds]) => (holds ? [doubt] : []));
      const start_s = offsetS + index * lengthS;
      return { start_s, end_s: start_s + lengthS, rate_bpm, confidence, breaths, heard, doubts, trusted: heard && !doubts.length };
    });
  }

  #judge(whole, windows, durationS) {
    const rules = this.manifest.rules.status;
    const trusted = windows.filter((w) => w.trusted).sort((a, b) => a.rate_bpm - b.rate_bpm);
    const long = durationS > rules.whole_s;
    const enough = trusted.length >= Math.max(2, 0.25 * windows.filter((w) => w.heard).length);
    const rate = long && enough ? trusted[trusted.length >> 1] : whole;
    if (!rate.heard) return { status: "no_breathing", doubts: ["not_heard"] };
    if (rate.breaths < rules.fewest_breaths) return { status: "too_short", doubts: ["too_short"], rate };
    const changing = trusted.length > 0 && trusted.at(-1).rate_bpm > (1 + 2 * rules.different_rates) * trusted[0].rate_bpm;
    const doubts = new Set([...rate.doubts, ...(long && !enough ? ["doubtful"] : [])]);
    const status = doubts.size || (changing && !long) ? "uncertain" : "ok";
    return { status, rate, doubts: [...doubts, ...(changing ? ["changing"] : [])] };
  }

  async analyze(samples, alarmRules = this.manifest.rules.alarms) {
    const { rules, models } = this.manifest, durationS = samples.length / this.sampleRate;
    const result = {
      schema: 1, file: null, status: "too_short", error: null, duration_s: round(durationS), method: "blstm",
      rate_bpm: null, confidence: null, timeline: [], phases: [], inhale_s: null, exhale_s: null, ie_ratio: null,
      wheezes: [], wheeze_fraction: null, alerts: [], warnings: [],
    };
    // Digital silence at either end is cut off: it would pass for the noise floor.
    const ticks = signalTicks(samples, this.sampleRate);
    const firstS = ticks.indexOf(true) * TICK_S, lastS = (ticks.lastIndexOf(true) + 1) * TICK_S;
    const offsetS = firstS < 1 ? 0 : firstS, endS = lastS && durationS - lastS < 1 ? durationS : lastS, soundS = endS - offsetS;
    let verdict = { status: "too_short", doubts: ["too_short"] }, windows = [];
    if (durationS >= rules.status.shortest_s && !lastS) verdict = { status: "no_breathing", doubts: ["silent"] };
    if (soundS >= rules.status.shortest_s) {
      const sound = samples.slice(Math.round(offsetS * this.sampleRate), Math.round(endS * this.sampleRate));
      const breath = await this.#run("breath", sound);
      windows = this.#estimates(breath, "window_", offsetS, soundS);
      verdict = this.#judge(this.#estimates(breath, "", offsetS, soundS)[0], windows, durationS);
      if (verdict.rate) {
        const found = decodePhases(breath.phase_probabilities, models.breath.frame_rate_hz, verdict.rate.rate_bpm, rules.phases);
        const wheeze = await this.#run("wheeze", sound);
        this.#addEvents(result, found, decodeWheezes(wheeze.wheeze_probabilities, wheeze.pitch_hz, models.wheeze), offsetS);
        if (!found.toldApart) verdict.doubts.push("not_told_apart");
      }
    }
    if (["ok", "uncertain"].includes(verdict.status)) {
      const reading = (r) => ({ rate_bpm: r.heard ? round(r.rate_bpm, 2) : null, confidence: r.heard ? round(r.confidence) : null });
      Object.assign(result, reading(verdict.rate));
      result.timeline = windows.map((w) => ({ start_s: round(w.start_s), end_s: round(w.end_s), ...reading(w) }));
    }
    const warnings = verdict.doubts.map((doubt) => rules.status.warnings[doubt]);
    return { ...result, status: verdict.status, warnings, alerts: findAlerts(result, windows, ticks, alarmRules) };
  }

  #addEvents(result, { phases, toldApart }, wheezes, offsetS) {
    const place = (e) => ({ ...e, start_s: round(e.start_s + offsetS), end_s: round(Math.min(result.duration_s, e.end_s + offsetS)) });
    result.phases = phases.map(place);
    result.wheezes = wheezes.map(place).map((w) => ({ ...w, score: round(w.score), phase: phaseOf(w, toldApart ? result.phases : []) }));
    const [inhaleS, exhaleS] = ["inhale", "exhale"].map((name) => meanDurationS(result.phases, name, result.duration_s));
    result.inhale_s = round(inhaleS);
    result.exhale_s = round(exhaleS);
    result.ie_ratio = toldApart && inhaleS && exhaleS ? round(inhaleS / exhaleS) : null;
    result.wheeze_fraction = round(sum(result.wheezes.map((w) => w.end_s - w.start_s)) / result.duration_s, 4);
  }
}
