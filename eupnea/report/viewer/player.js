// A recording's sound, fetched a minute at a time, and its playback.

const PARTS_KEPT = 16, AHEAD_S = 10;
// Small speakers give little below this.
const SPEAKER_HZ = 300, LOUD_RMS = 0.3;

export class Tape {
  // `index` is written by preview.py; `fetchPart` gives a part's bytes.
  constructor(index, fetchPart) {
    Object.assign(this, { index, fetchPart, rate: index.sample_rate, asked: new Map(), ready: new Map() });
    this.levels = Uint8Array.from(atob(index.levels), (letter) => letter.charCodeAt(0));
    this.bands = index.edges_hz.length - 1;
    this.columns = this.levels.length / this.bands;
  }

  partsIn(fromS, toS) {
    return [...this.index.parts.keys()].filter((n) => this.index.parts[n].end_s > fromS && this.index.parts[n].start_s < toS);
  }

  samples(number) {
    const promise = this.asked.get(number) ?? this.decode(number);
    this.asked.delete(number); // to the end of the line
    this.asked.set(number, promise);
    for (const old of [...this.asked.keys()].slice(0, -PARTS_KEPT)) [this.asked, this.ready].forEach((map) => map.delete(old));
    return promise;
  }

  async decode(number) {
    try {
      const sound = await new OfflineAudioContext(1, 1, this.rate).decodeAudioData(await this.fetchPart(number));
      const { scale } = this.index.parts[number], samples = sound.getChannelData(0).map((value) => value * scale);
      if (this.asked.has(number)) this.ready.set(number, samples);
      return samples;
    } catch (error) {
      this.asked.delete(number);
      throw error;
    }
  }

  // One gain for the whole recording, so that a pause stays quieter than a breath.
  loudGain() {
    const edges = this.index.edges_hz, powers = new Float64Array(this.columns);
    this.levels.forEach((level, at) => {
      const band = at % this.bands, passed = 1 / (1 + (SPEAKER_HZ / edges[band + 1]) ** 2) ** 2;
      powers[Math.floor(at / this.bands)] += 10 ** ((level + this.index.zero_db) / 10) * passed * (edges[band + 1] - edges[band]);
    });
    return LOUD_RMS / Math.sqrt(powers.sort()[Math.floor(0.9 * this.columns)] / (this.rate / 2));
  }

  // Takes off the rumble that a speaker cannot give, raises the rest, and rounds the peaks. Pitch and time stay.
  louder(samples) {
    const keep = Math.exp((-2 * Math.PI * SPEAKER_HZ) / this.rate), gain = (this.gain ??= this.loudGain());
    let low = samples[0], lower = 0;
    return samples.map((value) => {
      low = keep * low + (1 - keep) * value;
      lower = keep * lower + (1 - keep) * (value - low);
      return 0.9 * Math.tanh(gain * (value - low - lower));
    });
  }
}

export class Player {
  constructor(tape, onEnd) {
    Object.assign(this, { tape, onEnd, loud: false, run: null });
  }

  get positionS() {
    const { fromS, toS, zero } = this.run;
    return zero === undefined ? fromS : Math.min(toS, Math.max(fromS, this.context.currentTime - zero));
  }

  async play(fromS, toS) {
    this.stop();
    const context = (this.context ??= new AudioContext({ sampleRate: this.tape.rate }));
    const run = (this.run = { fromS, toS, sources: [] });
    if (navigator.audioSession) navigator.audioSession.type = "playback"; // or an iPhone's silent switch mutes it
    await context.resume();
    for (const number of this.tape.partsIn(fromS, toS)) {
      const part = this.tape.index.parts[number], startS = Math.max(fromS, part.start_s);
      while (this.run === run && startS - this.positionS > AHEAD_S) await new Promise((wake) => setTimeout(wake, 500));
      const samples = this.run === run && (await this.tape.samples(number));
      if (this.run !== run) return;
      const buffer = context.createBuffer(1, samples.length, this.tape.rate);
      buffer.copyToChannel(this.loud ? this.tape.louder(samples) : samples, 0);
      // `zero` is the context's time of the recording's start. A part that comes late moves it.
      run.zero = Math.max(run.zero ?? -Infinity, context.currentTime + 0.03 - startS);
      const source = new AudioBufferSourceNode(context, { buffer });
      source.connect(context.destination);
      source.start(run.zero + startS, startS - part.start_s, Math.min(toS, part.end_s) - startS);
      run.sources = [...run.sources.slice(-1), source];
    }
    const finish = () => this.run === run && this.onEnd();
    if (run.sources.length) run.sources.at(-1).onended = finish;
    else finish();
  }

  stop() {
    this.run?.sources.forEach((source) => source.stop());
    this.run = null;
  }

  close() {
    this.stop();
    this.context?.close();
  }
}
