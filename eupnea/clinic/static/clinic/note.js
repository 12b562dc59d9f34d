// Writing a note. It is sent without leaving the page, and is kept as a draft until the server has it.

import { add } from "../viewer/words.js";
import { call } from "./api.js";
import { dropDraft, keepDraft, readDraft } from "./drafts.js";
import { freshen } from "./freshen.js";

const form = document.getElementById("note"), { id } = form.dataset, { text } = form.elements, status = form.querySelector("[role=status]");
const say = (textContent, className = "notice doubt") => Object.assign(status, { textContent, className: textContent && className });
// `attempt` is the text that was last sent without success, with its idempotency key. It is part of the draft.
let kept = true, attempt = null;

function keep() {
  kept = text.value ? keepDraft(id, "note", { text: text.value, attempt }) : (dropDraft(id, "note"), true);
  if (!text.value) say("");
}

function clear() {
  [text.value, attempt] = ["", null];
  keep();
}

// Whether the notes on the page hold what is in the field.
const isAdded = () => attempt?.text === text.value && Boolean(document.querySelector(`#notes [data-key="${attempt.key}"]`));

function resume(draft) {
  // Release 0.3.0 kept the bare text.
  text.value ||= draft?.text ?? draft ?? "";
  attempt = draft?.attempt ?? null;
  if (isAdded()) clear();
  else if (text.value) say("This note is a draft: it has not been added yet.");
}

async function send() {
  if (attempt?.text !== text.value) attempt = { text: text.value, key: crypto.randomUUID() };
  keep();
  try {
    await call(`/${id}/notes`, { body: attempt });
    clear();
    freshen().catch(() => location.reload());
  } catch (error) {
    if (error.mayHaveArrived) await freshen().catch(() => {});
    if (isAdded()) return clear();
    say(error.mayHaveArrived ? `${error.message} Your note may have arrived. Add it again to be sure: it will not appear twice.`
      : `Not added. ${error.message} Your note is still here. `, "notice bad");
    if (error.signedOut) add(status, "a", { href: location.pathname }, "Sign in again");
  }
}

resume(readDraft(id, "note"));
text.oninput = keep;
addEventListener("beforeunload", (event) => kept || event.preventDefault());

form.onsubmit = async (event) => {
  event.preventDefault();
  const button = form.querySelector("button");
  button.disabled = text.readOnly = true;
  await send();
  button.disabled = text.readOnly = false;
};
