// The mouse, fingers and keys on a viewer.

export const KEYS = [["Space", "play or stop"], ["← →", "previous or next mark"], ["Enter", "hear it again"],
  ["+ −", "zoom; also Ctrl and the wheel, or pinch"], ["0", "the whole recording"], ["Shift ← →", "scroll; also drag"], ["L", "louder"]];

function followPointers(viewer) {
  const { chart } = viewer, { canvas } = chart, held = new Map();
  let drag;
  const spread = () => Math.max(20, Math.abs([...held.values()].reduce((a, b) => a - b)));
  canvas.onpointerdown = ({ pointerId, offsetX: x, offsetY: y, button }) => {
    if (button) return;
    canvas.setPointerCapture(pointerId);
    held.set(pointerId, x);
    const start = { x, y, fromS: viewer.fromS, spanS: viewer.spanS };
    drag = held.size === 2 ? { ...start, moved: true, spread: spread(), aroundS: chart.timeAt([...held.values()].reduce((a, b) => a + b) / 2) }
      : { ...start, edit: viewer.editor?.grab(x, y) };
  };
  canvas.onpointermove = ({ pointerId, offsetX: x, offsetY: y }) => {
    if (!drag || !held.has(pointerId)) {
      const mark = chart.markAt(x, y);
      canvas.title = mark ? viewer.describe(mark) : "";
      canvas.style.cursor = viewer.editor?.grab(x, y)?.cursor ?? (mark ? "pointer" : "");
      return;
    }
    held.set(pointerId, x);
    drag.moved ||= Math.abs(x - drag.x) > 4;
    if (drag.spread) viewer.zoom((drag.spanS * drag.spread) / spread() / viewer.spanS, drag.aroundS);
    else if (drag.moved && drag.edit) drag.edit.move(chart.timeAt(x));
    else if (drag.moved) viewer.show(drag.fromS - ((x - drag.x) / chart.width) * drag.spanS, drag.spanS);
  };
  canvas.onpointerup = canvas.onpointercancel = ({ pointerId, type }) => {
    held.delete(pointerId);
    if (drag?.moved) drag.edit?.drop();
    else if (drag && type === "pointerup" && drag.x >= chart.left) {
      const mark = chart.markAt(drag.x, drag.y);
      if (mark) viewer.hear(mark);
      else viewer.seek(chart.timeAt(drag.x));
    }
    drag = null;
  };
  // A plain wheel is left to scroll the page.
  canvas.addEventListener("wheel", (event) => {
    const sideways = event.shiftKey || Math.abs(event.deltaX) > Math.abs(event.deltaY);
    if (event.ctrlKey || event.metaKey) viewer.zoom(Math.exp(Math.max(-50, Math.min(50, event.deltaY)) / 100), chart.timeAt(event.offsetX));
    else if (sideways) viewer.show(viewer.fromS + ((event.deltaX || event.deltaY) / chart.width) * viewer.spanS, viewer.spanS);
    else return;
    event.preventDefault();
  }, { passive: false });
  chart.map.onpointerdown = chart.map.onpointermove = ({ buttons, offsetX, pointerId }) => {
    if (buttons !== 1) return;
    chart.map.setPointerCapture(pointerId);
    viewer.show(((offsetX - chart.left) / chart.width) * viewer.durationS - viewer.spanS / 2, viewer.spanS);
  };
}

function followKeys(viewer) {
  viewer.root.onkeydown = (event) => {
    const { key, target, shiftKey } = event, pressesButton = target.matches("button, summary") && [" ", "Enter"].includes(key);
    if (target.matches("input:not([type=checkbox]), select") || pressesButton) return;
    const sideways = (sign) => (shiftKey ? viewer.show(viewer.fromS + (sign * viewer.spanS) / 4, viewer.spanS) : viewer.step(sign));
    const actions = event.ctrlKey || event.metaKey || event.altKey ? { z: viewer.editor?.stretch && (() => viewer.editor.undo()) } : {
      " ": () => viewer.toggle(),
      Enter: () => viewer.selected && viewer.hear(viewer.selected),
      ArrowLeft: () => sideways(-1),
      ArrowRight: () => sideways(1),
      "+": () => viewer.zoom(0.5),
      "=": () => viewer.zoom(0.5),
      "-": () => viewer.zoom(2),
      0: () => viewer.show(0, viewer.durationS),
      l: () => viewer.loudButton.click(),
      Delete: () => viewer.editor?.remove(),
      Backspace: () => viewer.editor?.remove(),
    };
    const action = actions[key.length === 1 ? key.toLowerCase() : key];
    if (!action) return;
    event.preventDefault();
    action();
  };
}

export function followGestures(viewer) {
  followPointers(viewer);
  followKeys(viewer);
}
