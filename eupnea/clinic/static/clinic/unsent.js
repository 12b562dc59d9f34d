// Tells a patient about takes that have not been sent, wherever the recorder is not there to send them.

import { add, counted } from "../viewer/words.js";
import { allTakes, dropTake, howKept, loadTakes, offerSound, takesOf, whenOf } from "./takes.js";

const { user } = document.body.dataset;
const notSent = (takes) => `${counted(takes.length, "recording")} on this phone ${takes.length > 1 ? "have" : "has"} not been sent.`;

// What to say before a step after which nothing is sent unless `condition` is met. Empty if nothing is waiting.
export function strandingWarning(condition) {
  const takes = takesOf(user);
  return takes.length ? `${notSent(takes)} Your clinician will not get ${takes.length > 1 ? "them" : "it"} unless ${condition}. ` : "";
}

export async function showUnsent(notice) {
  await loadTakes();
  const takes = user ? takesOf(user) : allTakes();
  notice.hidden = !takes.length;
  notice.replaceChildren();
  const text = add(notice, "p", {}, `${notSent(takes)} ${howKept(takes)} `);
  // Whoever is signed out may not be their owner, and is offered neither the sound nor its deletion.
  if (!user) return text.append("To send anything, ask your clinician for a new link, and open it in this browser.");
  if (document.querySelector("[data-no-recording]")) text.append("Nothing is sent unless you agree below.");
  else add(text, "a", { href: "/" }, "Go back to send");
  for (const take of takes) {
    const row = add(notice, "div", { className: "bar row" });
    add(row, "span", { className: "grow" }, whenOf(take));
    offerSound(add(row, "a", { className: "button" }, "Save a copy"), take);
    add(row, "button", { onclick: () => confirm("Throw this recording away?") && dropTake(take).then(() => showUnsent(notice)) }, "Discard");
  }
}
