// Correcting a viewer's marks. Saving vouches for a whole stretch, so a night is checked a piece at a time.

import { EDITABLE } from "./chart.js";
import { KINDS, add, clamp } from "./words.js";

const SHORTEST_S = 0.05, USUAL_S = 60, EDGE = 7, PHASES = ["inhale", "exhale"];
const rounded = (timeS) => Math.round(timeS * 1000) / 1000;

export class Editor {
  // `save` gets {start_s, end_s, marks}, and throws an error for the user if it fails, with `mayHaveArrived` if that is unsure.
  constructor(viewer, longestS, save) {
    Object.assign(this, { viewer, longestS, save, stretch: null, history: [] });
    viewer.editor = this;
    const button = (parent, text, onclick, className = "") => add(parent, "button", { type: "button", onclick, className }, text);
    this.opener = button(viewer.root.querySelector(".bar"), "Correct or confirm", () => this.open());
    this.panel = add(viewer.root, "div", { className: "editor", hidden: true });
    viewer.stage.before(this.panel);
    this.advice = add(this.panel, "p");
    const bar = add(this.panel, "div", { className: "bar" });
    this.kind = add(bar, "select", { ariaLabel: "Kind of mark", onchange: () => this.alter({ kind: this.kind.value }) },
      ...EDITABLE.map((kind) => new Option(KINDS[kind].name, kind)));
    const span = add(bar, "span", { className: "bar" });
    this.times = Object.entries({ start_s: "Seconds", end_s: "to" }).map(([name, title]) => add(add(span, "label", {}, `${title} `), "input",
      { type: "number", step: "any", name, onchange: ({ target }) => this.alter({ [name]: target.valueAsNumber }) }));
    this.remover = button(bar, "Delete", () => this.remove());
    button(bar, "Add at cursor", () => this.addAtCursor());
    this.undoer = button(bar, "Undo", () => this.undo());
    button(bar, "Cancel", () => this.cancel(), "apart");
    this.saver = button(bar, "", () => this.submit(), "primary");
    addEventListener("beforeunload", (event) => this.history.length && event.preventDefault());
  }

  open() {
    const { viewer } = this, whole = viewer.durationS <= this.longestS;
    if (viewer.spanS > this.longestS) viewer.show(viewer.focusS - USUAL_S / 2, USUAL_S);
    this.stretch = (whole ? [0, viewer.durationS] : [viewer.fromS, viewer.toS]).map(rounded);
    this.advice.textContent = `Drag in a lane to add a mark, or drag a mark's edge. Saving says that every phase, wheeze, crackle, cough and
      voice ${whole ? "in this recording" : `from ${this.stretch.map((timeS) => this.viewer.day.text(timeS)).join(" to ")}`} is marked, and nothing else.`;
    this.update();
    viewer.root.focus({ preventScroll: true });
    viewer.redraw();
  }

  covers(mark) {
    return Boolean(this.stretch) && EDITABLE.includes(mark?.kind) && mark.end_s > this.stretch[0] && mark.start_s < this.stretch[1];
  }

  update() {
    const mark = this.covers(this.viewer.selected) ? this.viewer.selected : null;
    [this.panel.hidden, this.opener.hidden] = [!this.stretch, Boolean(this.stretch)];
    if (mark) this.kind.value = mark.kind;
    for (const input of this.times) Object.assign(input, { disabled: !mark, value: mark ? mark[input.name] : "" });
    [this.remover.disabled, this.undoer.disabled] = [!mark, !this.history.length];
    this.saver.textContent = this.history.length ? "Save corrections" : "Confirm as they are";
  }

  // Marks are replaced and never changed, so that an earlier list is the state to go back to.
  put(marks, old, fresh) {
    const inside = (timeS) => rounded(clamp(timeS, ...this.stretch));
    let kept = marks.filter((mark) => mark !== old), mark = fresh && { ...fresh, start_s: inside(fresh.start_s), end_s: inside(fresh.end_s) };
    if (mark && !(mark.end_s - mark.start_s >= SHORTEST_S)) return false;
    // Nobody inhales and exhales at once, so a mark pushes its rivals aside.
    const rivals = PHASES.includes(mark?.kind) ? PHASES : [mark?.kind];
    kept = kept.flatMap((other) => (!rivals.includes(other.kind) || other.end_s <= mark.start_s || other.start_s >= mark.end_s ? [other]
      : [{ ...other, end_s: mark.start_s }, { ...other, start_s: mark.end_s }].filter((rest) => rest.end_s - rest.start_s >= SHORTEST_S)));
    if (this.history.at(-1) !== marks) this.history.push(marks);
    this.viewer.marks = [...kept, ...(mark ? [mark] : [])].sort((a, b) => a.start_s - b.start_s);
    this.viewer.select(mark);
    return true;
  }

  commit(old, fresh) {
    if (!this.put(this.viewer.marks, old, fresh)) this.viewer.status.textContent = "A mark must end after it starts, inside the stretch being checked.";
    this.viewer.listKinds();
    this.update();
  }

  alter(changes) {
    const mark = this.viewer.selected;
    if (this.covers(mark)) this.commit(mark, { ...mark, ...changes, pitch_hz: changes.kind ? null : mark.pitch_hz });
  }

  remove() {
    if (!this.covers(this.viewer.selected)) return;
    this.commit(this.viewer.selected, null);
    this.viewer.root.focus({ preventScroll: true }); // the button that had the focus is now off
  }

  addAtCursor() {
    this.commit(null, { start_s: this.viewer.cursorS, end_s: this.viewer.cursorS + 0.8, kind: this.kind.value });
  }

  // What a drag from this point would do, or null if it should scroll.
  grab(x, y) {
    const { chart, marks, selected } = this.viewer, lane = chart.laneAt(y);
    if (!this.stretch || !lane?.editable || x < chart.left) return null;
    const edgeOf = (mark) => ["start_s", "end_s"].find((edge) => Math.abs(chart.x(mark[edge]) - x) <= EDGE);
    const near = [selected, chart.markAt(x, y, EDGE)].find((mark) => this.covers(mark) && lane.kinds.includes(mark.kind) && edgeOf(mark));
    const anchorS = near ? near[edgeOf(near) === "start_s" ? "end_s" : "start_s"] : chart.timeAt(x);
    const base = near ?? { kind: lane.kinds.includes(this.kind.value) ? this.kind.value : this.likelyKind(lane, anchorS) };
    return {
      cursor: near ? "ew-resize" : chart.markAt(x, y) ? "pointer" : "crosshair",
      move: (timeS) => this.put(marks, near, { ...base, start_s: Math.min(anchorS, timeS), end_s: Math.max(anchorS, timeS) }),
      drop: () => this.viewer.listKinds(),
    };
  }

  likelyKind(lane, timeS) {
    const before = this.viewer.marks.findLast((mark) => PHASES.includes(mark.kind) && mark.start_s < timeS);
    return lane.kinds.includes("exhale") && before?.kind === "inhale" ? "exhale" : lane.kinds[0];
  }

  undo() {
    this.viewer.marks = this.history.pop() ?? this.viewer.marks;
    this.viewer.listKinds();
    this.viewer.select(null);
  }

  cancel() {
    if (this.history.length && !confirm("Throw away your changes?")) return;
    [this.history, this.stretch] = [this.history.slice(0, 1), null];
    this.undo();
  }

  async submit() {
    const [start_s, end_s] = this.stretch, { viewer } = this;
    const marks = viewer.marks.filter((mark) => this.covers(mark))
      .map((mark) => ({ kind: mark.kind, start_s: Math.max(start_s, mark.start_s), end_s: Math.min(end_s, mark.end_s) }));
    this.saver.disabled = true;
    try {
      await this.save({ start_s, end_s, marks });
      viewer.checked.push(this.stretch);
      [this.history, this.stretch] = [[], null];
      viewer.select(null);
      viewer.status.textContent = "Saved.";
    } catch (error) {
      viewer.status.textContent = `${error.mayHaveArrived ? "Perhaps not" : "Not"} saved: ${error.message} Your changes are still here.`;
    }
    this.saver.disabled = false;
  }
}
