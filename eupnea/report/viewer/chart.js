// Draws the stretch in view: a ruler, the spectrogram, a lane for each kind of mark, and the rate.

import { KINDS, clamp } from "./words.js";

const ALERT_KINDS = Object.keys(KINDS).filter((kind) => kind.startsWith("alert_"));
// `count` is the summary's key that is null where nothing listened.
const LANES = [
  { title: "Breaths", kinds: ["breath"], count: "breaths", dense: true },
  { title: "Phases", kinds: ["inhale", "exhale"], editable: true, dense: true },
  { title: "Wheezes", kinds: ["wheeze"], count: "wheezes", editable: true },
  { title: "Crackles", kinds: ["crackle"], count: "crackles", editable: true },
  { title: "Coughs", kinds: ["cough"], count: "coughs", editable: true },
  { title: "Voice", kinds: ["speech", "snore", "cry"], count: "sounds", editable: true },
  { title: "Pauses", kinds: ["pause"], count: "pauses" },
  { title: "Alerts", kinds: ALERT_KINDS.filter((kind) => kind !== "alert_wheeze") },
  { title: "", kinds: ["alert_wheeze"], optional: true }, // it can overlap the others
];
export const EDITABLE = LANES.flatMap((lane) => (lane.editable ? lane.kinds : []));
const RULER = 22, LANE = 24, RATE = 70, TRUSTED = 0.7, INK = "#16232e", FAINT = "#5b6b79", PAPER = "#f2f5f7";
const STEPS_S = [0.05, 0.1, 0.2, 0.5, 1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 14400, 43200];

// The timeline's rates, less every stretch in which no breath was heard: a rate is never drawn across one.
export function rateStretches(timeline, marks) {
  const holes = marks.filter((mark) => ["pause", "alert_no_breath", "alert_signal_lost"].includes(mark.kind));
  return timeline.filter((window) => window.rate_bpm !== null).flatMap((window) => {
    const pieces = [];
    let fromS = window.start_s;
    for (const hole of holes.filter((h) => h.end_s > window.start_s && h.start_s < window.end_s)) {
      pieces.push({ ...window, start_s: fromS, end_s: hole.start_s });
      fromS = Math.max(fromS, hole.end_s);
    }
    return [...pieces, { ...window, start_s: fromS }].filter((piece) => piece.end_s > piece.start_s);
  });
}

function penFor(canvas, height) {
  const ratio = devicePixelRatio, pen = canvas.getContext("2d");
  canvas.style.height = `${height}px`;
  Object.assign(canvas, { width: Math.round(canvas.clientWidth * ratio), height: Math.round(height * ratio) });
  pen.scale(ratio, ratio);
  return Object.assign(pen, { font: `12px ${getComputedStyle(canvas).fontFamily}`, textBaseline: "middle" });
}

function box(pen, colour, ...place) {
  pen.fillStyle = colour;
  pen.fillRect(...place);
}

function write(pen, text, x, y, textAlign = "left", fillStyle = FAINT) {
  Object.assign(pen, { textAlign, fillStyle }).fillText(text, x, y);
}

export class Chart {
  constructor(viewer, canvas, map) {
    Object.assign(this, { viewer, canvas, map, left: 62 });
    this.rates = rateStretches(viewer.timeline, viewer.marks);
    this.lanes = LANES.filter((lane) => !lane.optional || viewer.marks.some((mark) => lane.kinds.includes(mark.kind)));
  }

  get width() { return Math.max(1, this.canvas.clientWidth - this.left); }
  get lanesTop() { return RULER + (this.viewer.spectrogram ? (this.width < 500 ? 140 : 200) : 0) + 6; }
  x(timeS) { return this.left + ((timeS - this.viewer.fromS) / this.viewer.spanS) * this.width; }
  timeAt(x) { return this.viewer.fromS + ((x - this.left) / this.width) * this.viewer.spanS; }
  laneAt(y) { return this.lanes[Math.floor((y - this.lanesTop) / LANE)]; }

  // The nearest within a few pixels, since a cough in a night is thinner than one.
  markAt(x, y, reach = 6) {
    const kinds = this.laneAt(y)?.kinds ?? [], away = (mark) => Math.max(this.x(mark.start_s) - x, x - this.x(mark.end_s), 0);
    return this.viewer.marks.filter((mark) => kinds.includes(mark.kind) && away(mark) <= reach).sort((a, b) => away(a) - away(b))[0];
  }

  draw() {
    const { viewer, left, width, lanesTop } = this, { fromS, toS } = viewer;
    const rateTop = lanesTop + this.lanes.length * LANE + 4, pen = penFor(this.canvas, rateTop + RATE);
    const marks = viewer.marks.filter((mark) => mark.end_s > fromS && mark.start_s < toS);
    this.drawRuler(pen);
    if (viewer.spectrogram) this.drawSpectrogram(pen, marks, lanesTop - RULER - 6);
    this.lanes.forEach((lane, row) => this.drawLane(pen, lane, marks, lanesTop + row * LANE));
    this.drawRates(pen, rateTop);
    for (const [startS, endS] of viewer.checked) box(pen, "#0b7a75", ...this.across(startS, endS, RULER - 3, 3));
    const [startS, endS] = viewer.editor?.stretch ?? [0, Infinity];
    if (startS > fromS) box(pen, "#ffffffb8", ...this.across(fromS, startS, RULER, rateTop + RATE));
    if (endS < toS) box(pen, "#ffffffb8", ...this.across(endS, toS, RULER, rateTop + RATE));
    this.drawMap(left, width);
  }

  across(startS, endS, top, height, least = 0) {
    const [from, to] = [startS, endS].map((timeS) => clamp(this.x(timeS), this.left, this.left + this.width));
    return [from, top, Math.max(least, to - from), height];
  }

  drawRuler(pen) {
    const { fromS, toS, spanS, durationS, day } = this.viewer, stepS = STEPS_S.find((s) => (s / spanS) * this.width > 80) ?? 86400;
    for (const timeS of day.ticks(fromS, toS, stepS)) {
      const x = this.x(timeS);
      const text = day.known && stepS >= 60 ? day.minute(timeS) : day.text(timeS, stepS < 0.1 ? 2 : stepS < 1 ? 1 : 0, durationS >= 3600);
      box(pen, "#b4c0cc", x, 4, 1, RULER - 4);
      if (x + pen.measureText(text).width + 4 < this.left + this.width) write(pen, text, x + 4, 10);
    }
  }

  drawSpectrogram(pen, marks, height) {
    const { spectrogram, fromS, toS, selected, spanS } = this.viewer, y = (hz) => RULER + height * (1 - spectrogram.heightOf(hz));
    box(pen, "#0b1026", this.left, RULER, this.width, height);
    spectrogram.draw(pen, fromS, toS, this.left, RULER, this.width, height);
    for (const hz of [200, 500, 1000, 3000]) write(pen, hz < 1000 ? `${hz} Hz` : `${hz / 1000} kHz`, this.left - 7, y(hz), "right");
    Object.assign(pen, { strokeStyle: "#3df0b4", lineWidth: 1.5 });
    for (const mark of marks.filter((m) => m.pitch_hz && spanS < 200)) {
      pen.strokeRect(...this.across(mark.start_s, mark.end_s, y(mark.pitch_hz) - 10, 20));
    }
    if (!marks.includes(selected)) return;
    pen.strokeStyle = "white";
    pen.strokeRect(...this.across(selected.start_s, selected.end_s, RULER + 1, height - 2));
  }

  drawLane(pen, lane, marks, top) {
    const { viewer } = this, middle = top + LANE / 2 - 1, own = marks.filter((mark) => lane.kinds.includes(mark.kind));
    write(pen, lane.title, this.left - 7, middle, "right", INK);
    box(pen, PAPER, this.left, top, this.width, LANE - 3);
    const checked = lane.editable && (viewer.editor?.stretch || viewer.checked.some(([a, b]) => a < viewer.toS && b > viewer.fromS));
    if (viewer.summary[lane.count] === null && !own.length && !checked) write(pen, "not assessed", this.left + 8, middle);
    // Far out, single breaths would only be stripes: show where breathing was heard.
    const merged = lane.dense && viewer.spanS / this.width > 1;
    for (const mark of own) {
      const { name, colour, ink } = KINDS[mark.kind], [x, , width, height] = this.across(mark.start_s, mark.end_s, top, LANE - 3, 2);
      if (merged) box(pen, "#c9d3dc", Math.floor(x), top, Math.ceil(width), height);
      else box(pen, colour, x, top, width > 4 ? width - 1 : width, height);
      if (width > 30 && width > pen.measureText(name).width + 8) write(pen, name, x + width / 2, middle, "center", ink ?? "white");
    }
    if (merged && own.length) write(pen, "breathing heard", this.left + 8, middle, "left", INK);
    if (!own.includes(viewer.selected)) return;
    Object.assign(pen, { strokeStyle: INK, lineWidth: 2 });
    pen.strokeRect(...this.across(viewer.selected.start_s, viewer.selected.end_s, top - 1, LANE - 1, 2));
  }

  drawRates(pen, top) {
    const { fromS, toS, summary } = this.viewer, highest = 10 * Math.ceil(Math.max(18, ...this.rates.map((r) => r.rate_bpm)) * 0.115);
    const y = (rateBpm) => top + (RATE - 6) * (1 - rateBpm / highest);
    box(pen, PAPER, this.left, top, this.width, RATE - 6);
    box(pen, "#dbe2e8", this.left, y(highest / 2), this.width, 1);
    write(pen, `${highest}/min`, this.left - 7, top + 7, "right");
    write(pen, "Rate", this.left - 7, y(highest / 2), "right", INK);
    write(pen, "0", this.left - 7, y(0) - 6, "right");
    if (!this.rates.length) write(pen, "no rate", this.left + 8, y(highest / 4));
    for (const piece of this.rates.filter((r) => r.end_s > fromS && r.start_s < toS)) {
      const trusted = summary.status === "ok" && piece.confidence >= TRUSTED;
      const [x, level, width] = this.across(piece.start_s, piece.end_s, y(piece.rate_bpm), 0, 1);
      box(pen, trusted ? "#0b7a75" : "#d9a441", x, level - 1, width, 2.5);
      const text = `${piece.rate_bpm.toFixed(1)}${trusted ? "" : ", doubtful"}`;
      if (width > pen.measureText(text).width + 16) write(pen, text, x + width / 2, level + (level < top + 18 ? 11 : -9), "center");
    }
  }

  // The whole recording with its findings, and the part in view.
  drawMap(left, width) {
    const { marks, durationS, fromS, spanS } = this.viewer, pen = penFor(this.map, 26), scale = width / durationS;
    write(pen, "Whole", left - 7, 13, "right");
    box(pen, "#e4eaef", left, 3, width, 20);
    for (const mark of marks.filter((m) => KINDS[m.kind].finding)) {
      const place = mark.kind.startsWith("alert_") ? [19, 4] : [6, 12];
      box(pen, KINDS[mark.kind].colour, left + mark.start_s * scale, place[0], Math.max(1.5, (mark.end_s - mark.start_s) * scale), place[1]);
    }
    Object.assign(pen, { strokeStyle: "#0b7a75", lineWidth: 2 });
    pen.strokeRect(left + Math.min(fromS * scale, width - 6) + 1, 1, Math.max(4, spanS * scale - 2), 24);
  }
}
