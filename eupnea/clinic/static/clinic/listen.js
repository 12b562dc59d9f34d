// A recording's page for its clinician: the viewer, with corrections.

import { Editor } from "../viewer/editor.js";
import { showFacts } from "../viewer/facts.js";
import { Viewer } from "../viewer/viewer.js";
import { add } from "../viewer/words.js";
import { call } from "./api.js";
import { dropDraft, keepDraft, readDraft } from "./drafts.js";
import { freshen } from "./freshen.js";

const card = document.getElementById("listen"), { id, longestS } = card?.dataset ?? {};
let viewer;

// Keeps the changes as a draft, so that a link, a button or the end of a sign-in loses none.
class KeepingEditor extends Editor {
  update() {
    super.update();
    if (this.stretch && this.history.length) {
      this.drafted = keepDraft(id, "marks", { known: this.known, stretch: this.stretch, marks: this.viewer.marks.filter((mark) => this.covers(mark)) });
    } else if (this.drafted) {
      dropDraft(id, "marks");
      this.drafted = false;
    }
  }

  resume({ known, stretch, marks }) {
    const { viewer } = this;
    viewer.show(stretch[0], stretch[1] - stretch[0]);
    this.open();
    [this.known, this.stretch, this.history] = [known, stretch, [viewer.marks]];
    viewer.marks = [...viewer.marks.filter((mark) => !this.covers(mark)), ...marks].sort((a, b) => a.start_s - b.start_s);
    viewer.listKinds();
    viewer.select(null);
    viewer.status.textContent = "These are your corrections from before. They have not been saved yet.";
  }
}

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
  const draft = readDraft(id, "marks"), editor = new KeepingEditor(viewer, Number(longestS), async (body) => {
    await call(`/${id}/corrections`, { body: { ...body, known: editor.known } }).catch(async (error) => {
      if (error.status === 409) {
        editor.known = (await call(`/${id}/view`)).corrections; // so that saving again replaces only what was named
        throw new Error(`${error.message} Save again to replace that, or cancel and reload to see it.`);
      }
      throw error.signedOut && editor.drafted ? new Error("You are signed out. Reload this page to sign in; your changes come back.") : error;
    });
    setTimeout(redraw); // once the editor has closed
  });
  editor.known = view.corrections;
  if (before) {
    viewer.show(before.fromS, before.spanS);
    viewer.status.textContent = "Saved.";
    before.close();
  }
  if (draft) editor.resume(draft);
  viewer.root.focus({ preventScroll: true });
}

const redraw = () => open().then(freshen).catch(() => location.reload());

document.getElementById("verdicts")?.addEventListener("change", async ({ target, currentTarget: form }) => {
  const status = form.querySelector("[role=status]");
  try {
    await call(`/${id}/verdicts`, { body: { [target.name]: JSON.parse(target.value) } });
  } catch (error) {
    form.reset();
    return Object.assign(status, { textContent: `${error.mayHaveArrived ? "Perhaps not saved; choose it again" : "Not saved"}. ${error.message}`, className: "errorlist" });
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
