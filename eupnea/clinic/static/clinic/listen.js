// A recording's page for its clinician: the viewer, with corrections.

import { Editor } from "../viewer/editor.js";
import { showFacts } from "../viewer/facts.js";
import { Viewer } from "../viewer/viewer.js";
import { add } from "../viewer/words.js";
import { call } from "./api.js";

// Draws again what a correction changes, and leaves the viewer and a half-written note as they are.
async function freshen() {
  const page = new DOMParser().parseFromString(await (await fetch(location.href)).text(), "text/html");
  for (const part of page.querySelectorAll("[data-fresh]")) document.getElementById(part.id).replaceWith(part);
}

const card = document.getElementById("listen"), { id, longestS } = card?.dataset ?? {};
let viewer;

async function fetchFacts() {
  const view = await call(`/${id}/view`), facts = document.getElementById("facts");
  facts.replaceChildren();
  showFacts(facts, view.counted ? { ...view.summary, confidence: null } : view.summary); // a count is no model's guess
  return view;
}

// Also after a correction, since the breaths, pauses, alerts and rates follow from the marks.
async function open() {
  const view = await fetchFacts(), before = viewer;
  if (!view.summary.duration_s || before?.editor.stretch) return;
  viewer = new Viewer(card, view, (number) => call(`/${id}/view/${number}`, { type: "arraybuffer" }));
  new Editor(viewer, Number(longestS), async (body) => {
    await call(`/${id}/corrections`, { body });
    setTimeout(redraw); // once the editor has closed
  });
  if (before) {
    viewer.show(before.fromS, before.spanS);
    viewer.status.textContent = "Saved.";
    before.close();
  }
  viewer.root.focus({ preventScroll: true });
}

const redraw = () => open().then(freshen).catch(() => location.reload());

document.getElementById("verdicts")?.addEventListener("change", async ({ target, currentTarget: form }) => {
  const status = form.querySelector("[role=status]");
  try {
    await call(`/${id}/verdicts`, { body: { [target.name]: JSON.parse(target.value) } });
  } catch (error) {
    form.reset();
    return Object.assign(status, { textContent: `Not saved. ${error.message}`, className: "errorlist" });
  }
  for (const option of target.options) option.defaultSelected = option.selected;
  Object.assign(status, { textContent: "Saved.", className: "" });
  redraw();
});

if (card) {
  open().catch((error) => {
    card.hidden = false;
    add(card, "p", { className: "notice bad" }, `The recording could not be shown. ${error.message}`);
  });
}
