// One recording to see and hear, in the report and in the clinic. view.py writes what it reads.

import { Chart } from "./chart.js";
import { DayClock } from "./day.js";
import { KEYS, followGestures } from "./gestures.js";
import { Player, Tape } from "./player.js";
import { DETAIL_S, Spectrogram } from "./spectrogram.js";
import { KINDS, add, clamp, clock, lasting } from "./words.js";

const NARROWEST_S = 0.5, MARGIN_S = 0.15, GO_TO_S = 120;

export class Viewer {
  // `fetchPart` gives the bytes of a part of the sound. `view.checked` lists the stretches that a person has checked.
  constructor(parent, view, fetchPart) {
    const { summary, timeline, sound, checked = [] } = view;
    Object.assign(this, { summary, timeline, checked, durationS: summary.duration_s, cursorS: 0, selected: null, editor: null });
    this.marks = view.marks.map(([start_s, end_s, kind, pitch_hz]) => ({ start_s, end_s, kind, pitch_hz }));
    // Releases up to 0.3.0 did not record which pauses a warning concerns.
    const doubts = new Map(view.pause_doubts);
    this.knowsDoubts = "pause_doubts" in view;
    for (const mark of this.marks) if (mark.kind === "pause") mark.doubt = doubts.get(mark.start_s);
    this.day = new DayClock(view.clock ?? [], this.durationS);
    this.tape = sound && new Tape(sound, fetchPart);
    this.spectrogram = sound && new Spectrogram(this.tape);
    this.player = sound && new Player(this.tape, () => this.stop());
    this.build(parent);
    followGestures(this);
    this.listKinds();
    this.show(0, this.durationS);
    this.resizes = new ResizeObserver(() => this.redraw());
    this.resizes.observe(this.root);
  }

  build(parent) {
    const root = (this.root = add(parent, "section", { className: "viewer", tabIndex: 0, ariaLabel: "Sound and marks" }));
    const bar = add(root, "div", { className: "bar" }), mute = !this.player;
    const button = (group, text, title, onclick, more) => add(group, "button", { type: "button", title, onclick, ...more }, text);
    this.playButton = button(bar, "Play", "Space", () => this.toggle(), { className: "primary play", disabled: mute });
    this.loudButton = button(bar, "Louder", "For small speakers: less rumble, more level, the same pitch", () => this.toggleLoud(),
      { ariaPressed: "false", disabled: mute });
    this.time = add(bar, "span", { className: "time" });
    if (this.day.known && this.durationS > GO_TO_S) {
      const field = add(add(bar, "label", { className: "faint" }, "Go to "), "input", { type: "time" });
      // Each digit that is typed changes the field, so only Enter may go on to a later time of the same reading.
      field.addEventListener("change", () => field.value && this.goTo(field.value));
      field.addEventListener("keydown", ({ key }) => key === "Enter" && field.value && this.goTo(field.value, this.cursorS));
    }
    const steps = add(bar, "span", { className: "joined steps" }), zooms = add(bar, "span", { className: "joined" });
    button(steps, "‹", "Previous (←)", () => this.step(-1), { ariaLabel: "Previous mark" });
    this.choice = add(steps, "select", { ariaLabel: "Marks to step through", onchange: () => root.focus({ preventScroll: true }) });
    button(steps, "›", "Next (→)", () => this.step(1), { ariaLabel: "Next mark" });
    button(zooms, "−", "Zoom out (−)", () => this.zoom(2), { ariaLabel: "Zoom out" });
    button(zooms, "+", "Zoom in (+)", () => this.zoom(0.5), { ariaLabel: "Zoom in" });
    button(zooms, "All", "The whole recording (0)", () => this.show(0, this.durationS));
    const stage = (this.stage = add(root, "div", { className: "stage" }));
    const canvas = add(stage, "canvas", { role: "img", ariaLabel: "Spectrogram, marks and rate. The arrow keys step through the marks." });
    this.cursor = add(stage, "div", { className: "cursor" });
    this.chart = new Chart(this, canvas, add(root, "canvas", { className: "map", ariaHidden: "true" }));
    const foot = add(root, "div", { className: "foot" });
    this.status = add(foot, "p", { role: "status" }, mute ? "The sound was not kept, so it cannot be played." : "Choose a mark to hear it.");
    this.legend = add(foot, "p", { className: "legend" });
    const keys = add(foot, "details", { className: "keys" });
    add(keys, "summary", {}, "Keys");
    for (const [key, use] of KEYS) add(add(keys, "div"), "kbd", {}, key).after(` ${use}`);
  }

  listKinds() {
    const chosen = this.choice.value, count = (kind) => this.marks.filter((mark) => this.isOf(mark, kind)).length;
    const kinds = ["finding", ...Object.keys(KINDS)].filter(count);
    this.choice.replaceChildren(...kinds.map((kind) =>
      new Option(`${KINDS[kind]?.plural ?? "All findings"} (${count(kind).toLocaleString("en")})`, kind, false, kind === chosen)));
    if (!kinds.length) this.choice.append(new Option("No marks", ""));
    this.legend.replaceChildren();
    for (const kind of ["inhale", "exhale", "speech", "snore", "cry"].filter(count)) {
      add(add(this.legend, "span", {}, KINDS[kind].name), "i").style.background = KINDS[kind].colour;
    }
  }

  isOf(mark, kind) { return kind === "finding" ? KINDS[mark.kind].finding : mark.kind === kind; }
  get toS() { return this.fromS + this.spanS; }

  describe({ kind, start_s, end_s, pitch_hz }) {
    return `${KINDS[kind].name} at ${this.day.text(start_s, 1)}, for ${lasting(end_s - start_s)}${pitch_hz ? `, ${Math.round(pitch_hz)} Hz` : ""}`;
  }

  // To the first time after `afterS` at which the clock read so, or else to the first of all.
  goTo(reading, afterS = Infinity) {
    const times = this.day.find(reading), timeS = times.find((t) => t > afterS) ?? times[0];
    if (timeS === undefined) return void (this.status.textContent = `${reading} is not in this recording.`);
    this.seek(timeS);
    this.show(timeS - GO_TO_S / 4, GO_TO_S);
    if (times.length > 1) this.status.textContent = `The clock read ${reading} more than once; Enter goes on to the next.`;
  }

  show(fromS, spanS) {
    this.spanS = Math.min(this.durationS, Math.max(NARROWEST_S, spanS));
    this.fromS = clamp(fromS, 0, this.durationS - this.spanS);
    this.redraw();
    clearTimeout(this.fetching); // a drag across a night must not fetch every minute that it passes
    this.fetching = setTimeout(() => {
      const wanted = this.tape && this.spanS <= DETAIL_S ? this.tape.partsIn(this.fromS, this.toS) : [];
      for (const number of wanted) this.tape.samples(number).then(() => this.redraw(), (error) => this.fail(error));
    }, 60);
  }

  // The chosen mark or else the cursor, if it is in view.
  get focusS() {
    const timeS = this.selected ? (this.selected.start_s + this.selected.end_s) / 2 : this.cursorS;
    return timeS > this.fromS && timeS < this.toS ? timeS : this.fromS + this.spanS / 2;
  }

  zoom(factor, aroundS = this.focusS) {
    const spanS = Math.max(NARROWEST_S, this.spanS * factor);
    this.show(aroundS - ((aroundS - this.fromS) * spanS) / this.spanS, spanS);
  }

  redraw() {
    this.stale = true;
    this.frame ||= requestAnimationFrame(() => this.tick());
  }

  tick() {
    this.frame = 0;
    if (this.player?.run) {
      const wasInView = this.cursorS >= this.fromS && this.cursorS <= this.toS;
      this.cursorS = this.player.positionS;
      if (wasInView && this.cursorS > this.toS) this.show(this.cursorS, this.spanS);
      this.frame ||= requestAnimationFrame(() => this.tick());
    }
    if (this.stale && this.root.clientWidth) this.chart.draw();
    this.stale = false;
    this.cursor.hidden = this.cursorS < this.fromS || this.cursorS > this.toS;
    this.cursor.style.left = `${this.chart.x(this.cursorS) - 1}px`;
    const elapsed = `${clock(this.cursorS, 1, this.durationS >= 3600)} / ${clock(this.durationS)}`, { day, cursorS } = this;
    this.time.textContent = day.known ? `${`${day.text(cursorS)} ${day.zone(cursorS)}`.trim()} (${elapsed})` : elapsed;
  }

  fail(error) {
    this.stop();
    this.status.textContent = `The sound could not be loaded (${error.message}).`;
  }

  play(fromS, toS = this.durationS) {
    this.cursorS = fromS;
    this.redraw();
    if (!this.player) return;
    this.playButton.textContent = "Stop";
    this.player.play(fromS, toS).catch((error) => this.fail(error));
  }

  stop() {
    if (this.player?.run) this.cursorS = this.player.positionS;
    this.player?.stop();
    this.playButton.textContent = "Play";
    this.redraw();
  }

  toggle() {
    if (this.player?.run) return this.stop();
    const inView = this.cursorS >= this.fromS && this.cursorS < Math.min(this.toS, this.durationS - 0.05);
    this.play(inView ? this.cursorS : this.fromS);
  }

  toggleLoud() {
    this.loudButton.ariaPressed = String((this.player.loud = !this.player.loud));
    if (this.player.run) this.play(this.player.positionS, this.player.run.toS);
  }

  seek(timeS) {
    this.select(null);
    this.cursorS = clamp(timeS, 0, this.durationS);
    if (this.player?.run) this.play(this.cursorS);
  }

  select(mark) {
    this.selected = mark;
    this.status.textContent = mark ? this.describe(mark) : "";
    this.editor?.update();
    this.redraw();
  }

  // Brings the mark into view, near enough to see it, and plays it.
  hear(mark) {
    const lengthS = mark.end_s - mark.start_s, tooFar = this.spanS > Math.max(120, 8 * lengthS);
    const spanS = tooFar ? Math.max(20, 2 * lengthS) : Math.max(this.spanS, 1.2 * lengthS);
    if (tooFar || mark.start_s < this.fromS || mark.end_s > this.toS) this.show(mark.start_s - (spanS - lengthS) / 2, spanS);
    this.select(mark);
    this.play(Math.max(0, mark.start_s - MARGIN_S), Math.min(this.durationS, mark.end_s + MARGIN_S));
  }

  step(sign) {
    const marks = this.marks.filter((mark) => this.isOf(mark, this.choice.value)), at = marks.indexOf(this.selected);
    const timeS = this.selected?.start_s ?? this.cursorS;
    const next = at >= 0 ? marks[at + sign] : sign > 0 ? marks.find((m) => m.start_s >= timeS) : marks.findLast((m) => m.start_s < timeS);
    if (next) this.hear(next);
    this.status.textContent = next ? `${this.describe(next)} (${marks.indexOf(next) + 1} of ${marks.length})`
      : `There is no ${sign > 0 ? "later" : "earlier"} one.`;
  }

  close() {
    this.player?.close();
    this.resizes.disconnect();
    clearTimeout(this.fetching);
    this.root.remove();
  }
}
