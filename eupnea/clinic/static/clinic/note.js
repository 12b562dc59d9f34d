// Writing a note. It is sent without leaving the page, and is kept as a draft until the server has it.

import { add } from "../viewer/words.js";
import { call } from "./api.js";
import { dropDraft, keepDraft, readDraft } from "./drafts.js";
import { freshen } from "./freshen.js";

const form = document.getElementById("note"), { id } = form.dataset, { text } = form.elements, status = form.querySelector("[role=status]");
const say = (textContent, className = "notice doubt") => Object.assign(status, { textContent, className: textContent && className });
let kept = true;

function keep() {
  kept = text.value ? keepDraft(id, "note", text.value) : (dropDraft(id, "note"), true);
  if (!text.value) say("");
}

if ((text.value ||= readDraft(id, "note") ?? "")) say("This note is a draft: it has not been added yet.");
text.oninput = keep;
addEventListener("beforeunload", (event) => kept || event.preventDefault());

form.onsubmit = async (event) => {
  event.preventDefault();
  const button = form.querySelector("button");
  button.disabled = text.readOnly = true;
  try {
    await call(`/${id}/notes`, { body: { text: text.value } });
    text.value = "";
    keep();
    freshen().catch(() => location.reload());
  } catch (error) {
    say(`Not added. ${error.message} Your note is still here. `, "notice bad");
    if (error.signedOut) add(status, "a", { href: location.pathname }, "Sign in again");
  }
  button.disabled = text.readOnly = false;
};
