// Small things that any page can ask for with a data attribute.

import { add } from "../viewer/words.js";
import { call } from "./api.js";
import { allDrafts, dropDraft } from "./drafts.js";
import { recalledRecorder, rememberRecorder } from "./recorder.js";
import { showUnsent, strandingWarning } from "./unsent.js";

document.cookie = `zone=${encodeURIComponent(Intl.DateTimeFormat().resolvedOptions().timeZone)}; path=/; max-age=31536000; samesite=lax`;

// Once its patient is signed out, or may not record, this browser must not go on recording for them without a network.
const { user } = document.body.dataset;
if (document.querySelector("[data-no-recording]") || (user && user !== recalledRecorder()?.owner)) rememberRecorder(null);
if (document.getElementById("unsent")) showUnsent(document.getElementById("unsent"));

addEventListener("submit", (event) => {
  const { dataset } = event.target, leaving = "signOut" in dataset;
  const drafts = allDrafts().filter(([id]) => leaving || id === dataset.dropDrafts);
  const unsaved = "A note or a correction is not saved yet, and signing out removes it from this computer. The list of patients leads to it. Sign out?";
  const question = leaving && drafts.length ? unsaved : dataset.confirm;
  const stranding = dataset.sendsAgainIf ? strandingWarning(dataset.sendsAgainIf) : "";
  if (question && !confirm(stranding + question)) return event.preventDefault();
  for (const draft of drafts) dropDraft(...draft);
});

for (const [id, kind] of document.getElementById("drafts") ? allDrafts() : []) {
  const row = add(document.getElementById("drafts"), "p", { className: "notice doubt bar" });
  add(row, "a", { className: "grow", href: `/recordings/${id}` }, `You have ${kind === "note" ? "a note that is" : "corrections that are"} not saved yet.`);
  add(row, "button", { onclick: () => confirm("Throw it away?") && (dropDraft(id, kind), row.remove()) }, "Discard");
}

addEventListener("click", async ({ target }) => {
  if (target.matches("[data-print]")) print();
  if (!target.matches("[data-copy]")) return;
  const field = document.getElementById(target.dataset.copy);
  field.select();
  target.textContent = await navigator.clipboard.writeText(field.value).then(() => "Copied", () => "Copy it by hand");
});

const awaited = document.querySelector("[data-await]")?.dataset.await;
for (let waitMs = 400; awaited; waitMs = Math.min(10_000, 1.3 * waitMs)) {
  await new Promise((wake) => setTimeout(wake, waitMs));
  const writing = document.querySelector("textarea")?.value;
  if (!writing && (await call(`/${awaited}`).catch(() => null))?.result) {
    location.reload();
    break;
  }
}
