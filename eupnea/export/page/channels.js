// Several channels to one: the mean of those that hold the breathing, as eupnea/audio/channels.py.

// Channels are compared on this much sound, and a choice stands for up to so many times that.
const TRIAL_S = 30, RESTS = 9;
// Channels that correlate as much as the first hold the same sound. Below the second, one is inverted.
const ALIKE = 0.8, OPPOSED = -0.3;
// A channel with less than this share of the loudest one's power is not connected.
const FLAT_SHARE = 1e-10;
const STRIDE = 7;

// As eupnea/core/closeness.py.
const agree = (one, other) => Math.abs(one.rate_bpm - other.rate_bpm) <= Math.max(2, 0.1 * one.rate_bpm);

// Gives the channels that are `alive`, each one's `power`, and the `correlation` of any two.
function compare(channels) {
  const centred = channels.map((samples) => {
    const sampled = Float64Array.from({ length: Math.ceil(samples.length / STRIDE) }, (_, at) => samples[STRIDE * at]);
    const mean = sampled.reduce((sum, value) => sum + value, 0) / sampled.length;
    return sampled.map((value) => value - mean);
  });
  const product = (a, b) => centred[a].reduce((sum, value, at) => sum + value * centred[b][at], 0), power = centred.map((_, at) => product(at, at));
  const alive = [...channels.keys()].filter((at) => power[at] > FLAT_SHARE * Math.max(...power));
  return { alive, power, correlation: (a, b) => product(a, b) / Math.sqrt(power[a] * power[b]) };
}

// Gives the channels to take from here on. If one has a trusted rate, `conflict` says whether another has a different one.
async function tryChannels(channels, taken, judge) {
  const { alive, correlation } = compare(channels), heard = [];
  if (alive.every((a) => alive.every((b) => Math.abs(correlation(a, b)) >= ALIKE))) return { taken: [...channels.keys()] };
  for (const channel of alive) {
    const result = await judge(channels[channel].slice());
    if (result.rate_bpm) heard.push({ ...result, channel });
  }
  const trusted = heard.filter((one) => one.status === "ok");
  if (!trusted.length) return { taken: heard.length ? heard.map((one) => one.channel) : taken };
  const [best] = trusted.sort((a, b) => taken.includes(b.channel) - taken.includes(a.channel) || b.confidence - a.confidence);
  return { taken: heard.filter((one) => agree(best, one)).map((one) => one.channel), conflict: !trusted.every((one) => agree(best, one)) };
}

// `judge` analyses mono samples, since loudness cannot tell which channel to take. Gives `samples`, `notes` and `doubts`.
export async function mixChannels(channels, sampleRate, judge) {
  if (channels.length === 1) return { samples: channels[0], notes: [], doubts: [] };
  const { length } = channels[0], samples = new Float32Array(length), trialLength = TRIAL_S * sampleRate;
  const { alive, power, correlation } = compare(channels), loudest = power.indexOf(Math.max(...power));
  // A plain mean would cancel an inverted channel.
  const signs = channels.map((_, at) => (correlation(loudest, at) < OPPOSED ? -1 : 1)), leftOutS = channels.map(() => 0), conflicts = [];
  let taken = [...channels.keys()];
  for (let start = 0, trials = 1; start < length; trials++) {
    const worthTrying = !start || length - start > trialLength / 3;
    const trial = worthTrying ? await tryChannels(channels.map((one) => one.subarray(start, start + trialLength)), taken, judge) : { taken };
    if ("conflict" in trial) conflicts.push(trial.conflict);
    const rests = "conflict" in trial ? RESTS : Math.min(RESTS, Math.floor(trials / 3)), end = Math.min(length, start + (1 + rests) * trialLength);
    taken = trial.taken;
    for (const channel of alive) {
      if (taken.includes(channel)) for (let at = start; at < end; at++) samples[at] += (signs[channel] * channels[channel][at]) / channels.length;
      else leftOutS[channel] += (end - start) / sampleRate;
    }
    start = end;
  }
  const notes = leftOutS.flatMap((timeS, at) => {
    const name = `Channel ${at + 1} of ${channels.length}`, time = timeS > length / sampleRate - 1 ? "" : ` for ${timeS.toFixed(0)} s`;
    if (alive.length && !alive.includes(at)) return [`${name} is flat, and was left out.`];
    return timeS ? [`${name} was left out${time}: the breathing is on another.`] : [];
  });
  const disputed = 2 * conflicts.filter(Boolean).length > conflicts.length;
  return { samples, notes, doubts: disputed ? ["the channels hold breathing at different rates"] : [] };
}
