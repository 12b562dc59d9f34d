// Correcting a viewer's marks. Saving vouches for a whole stretch, so a night is checked a piece at a time.

import { EDITABLE } from "./chart.js";
import { KINDS, add, clamp } from "./words.js";

const SHORTEST_S = 0.05, NEW_MARK_S = 0.8, NEIGHBOUR_KEEPS_S = 0.2, USUAL_S = 60, EDGE = 7, PHASES = ["inhale", "exhale"];
const rounded = (timeS) => Math.round(timeS * 1000) / 1000;
// The kinds that cannot overlap a mark of this kind: nobody inhales and exhales at once.
const rivalsOf = (kind) => (PHASES.includes(kind) ? PHASES : [kind]);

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
    const kinds = (title, more) => add(add(bar, "label", {}, `${title} `), "select", more, ...EDITABLE.map((kind) => new Option(KINDS[kind].name, kind)));
    this.newKind = kinds("New marks", { name: "new_kind" });
    this.newKind.prepend(new Option("By their lane", "", true, true));
    button(bar, "Add at cursor", () => this.addAtCursor());
    this.chosenKind = kinds("Chosen mark", { name: "kind", onchange: ({ target }) => this.alter({ kind: target.value }) });
    const span = add(bar, "span", { className: "bar" });
    this.times = Object.entries({ start_s: "Seconds", end_s: "to" }).map(([name, title]) => add(add(span, "label", {}, `${title} `), "input",
      { type: "number", step: "any", name, onchange: ({ target }) => this.alter({ [name]: target.valueAsNumber }) }));
    this.remover = button(bar, "Delete", () => this.remove());
    this.undoer = button(bar, "Undo", () => this.undo());
    button(bar, "Cancel", () => this.cancel(), "apart");
    this.saver = button(bar, "", () => this.submit(), "primary");
    addEventListener("beforeunload", (event) => this.history.length && event.preventDefault());
  }

  open() {
    const { viewer } = this, whole = viewer.durationS <= this.longestS;
    if (viewer.spanS > this.longestS) viewer.show(viewer.focusS - USUAL_S / 2, USUAL_S);
    this.stretch = (whole ? [0, viewer.durationS] : [viewer.fromS, viewer.toS]).map(rounded);
    this.advice.textContent = `Drag in a free place to add a mark; drag a mark to move it, or its edge. Saving says that every phase, wheeze, crackle, cough and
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
    for (const input of [this.chosenKind, ...this.times]) Object.assign(input, { disabled: !mark, value: mark ? mark[input.name] : "" });
    [this.remover.disabled, this.undoer.disabled] = [!mark, !this.history.length];
    this.saver.textContent = this.history.length ? "Save corrections" : "Confirm as they are";
  }

  // Marks are replaced and never changed, so that an earlier list is the state to go back to.
  put(marks, old, fresh) {
    const inside = (timeS) => rounded(clamp(timeS, ...this.stretch));
    let kept = marks.filter((mark) => mark !== old), mark = fresh && { ...fresh, start_s: inside(fresh.start_s), end_s: inside(fresh.end_s) };
    if (mark && !(mark.end_s - mark.start_s >= SHORTEST_S)) return false;
    const rivals = rivalsOf(mark?.kind); // it pushes them aside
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
    const { cursorS, marks, status } = this.viewer, kind = this.newKind.value || this.likelyKind(PHASES, cursorS);
    // It would cut that mark in pieces, and each piece of an inhale would be counted as a breath.
    const there = marks.find((mark) => mark.kind === kind && mark.start_s <= cursorS && cursorS < mark.end_s);
    if (there) status.textContent = `Already marked: ${this.viewer.describe(there)}. Drag its edge to change its length.`;
    else this.commit(null, { start_s: cursorS, end_s: cursorS + NEW_MARK_S, kind });
  }

  // What a drag from this point would do, or null if it should scroll.
  grab(x, y) {
    const { chart, marks, selected } = this.viewer, lane = chart.laneAt(y), heldS = chart.timeAt(x);
    if (!this.stretch || !lane?.editable || x < chart.left) return null;
    const drag = (cursor, old, freshAt) => ({ cursor, move: (timeS) => this.put(marks, old, freshAt(timeS)), drop: () => this.viewer.listKinds() });
    const reaching = (base, anchorS) => (timeS) => ({ ...base, start_s: Math.min(anchorS, timeS), end_s: Math.max(anchorS, timeS) });
    const under = chart.markAt(x, y, 0), near = [selected, chart.markAt(x, y, EDGE)].filter((mark) => this.covers(mark) && lane.kinds.includes(mark.kind));
    const edgeOf = (mark) => {
      const [left, right] = [chart.x(mark.start_s), chart.x(mark.end_s)], inward = Math.min(EDGE, (right - left) / 3); // a narrow mark has a middle too
      return x >= left - EDGE && x <= left + inward ? "start_s" : x >= right - inward && x <= right + EDGE ? "end_s" : null;
    };
    const resized = this.covers(under) && !edgeOf(under) ? null : near.find(edgeOf);
    if (resized) return drag("ew-resize", resized, reaching(resized, edgeOf(resized) === "start_s" ? resized.end_s : resized.start_s));
    if (this.covers(under)) return drag("move", under, (timeS) => this.shifted(marks, under, timeS - heldS));
    const kind = lane.kinds.includes(this.newKind.value) ? this.newKind.value : this.likelyKind(lane.kinds, heldS);
    return drag("crosshair", null, reaching({ kind }, heldS));
  }

  // A moved mark may shorten its neighbours, but stops before it would split or swallow one: the count of breaths must stay.
  shifted(marks, mark, wantedS) {
    const rivals = marks.filter((other) => rivalsOf(mark.kind).includes(other.kind)), at = rivals.indexOf(mark);
    const earliestS = Math.max(this.stretch[0], (rivals[at - 1]?.start_s ?? -Infinity) + NEIGHBOUR_KEEPS_S);
    const latestS = Math.min(this.stretch[1], (rivals[at + 1]?.end_s ?? Infinity) - NEIGHBOUR_KEEPS_S);
    const shiftS = clamp(wantedS, Math.min(0, earliestS - mark.start_s), Math.max(0, latestS - mark.end_s));
    return { ...mark, start_s: mark.start_s + shiftS, end_s: mark.end_s + shiftS };
  }

  likelyKind(kinds, timeS) {
    const before = this.viewer.marks.findLast((mark) => PHASES.includes(mark.kind) && mark.start_s < timeS);
    return kinds.includes("exhale") && before?.kind === "inhale" ? "exhale" : kinds[0];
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
