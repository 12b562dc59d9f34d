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

async function open(card, { id, longestS }) {
  const view = await call(`/${id}/view`);
  showFacts(document.getElementById("facts"), view.summary);
  if (!view.summary.duration_s) return;
  const viewer = new Viewer(card, view, (number) => call(`/${id}/view/${number}`, { type: "arraybuffer" }));
  new Editor(viewer, Number(longestS), async (body) => {
    await call(`/${id}/corrections`, { body });
    freshen().catch(() => location.reload());
  });
  viewer.root.focus({ preventScroll: true });
}

const card = document.getElementById("listen");
if (card) {
  open(card, card.dataset).catch((error) => {
    card.hidden = false;
    add(card, "p", { className: "notice bad" }, `The recording could not be shown. ${error.message}`);
  });
}
