// A clinician's upload of files for a patient.

import { add } from "../viewer/words.js";
import { upload } from "./api.js";

const [input, form, list, stated] = ["files", "uploads", "chosen", "stated"].map((id) => document.getElementById(id));
const localText = (ms) => new Date(ms - 60_000 * new Date(ms).getTimezoneOffset()).toISOString().slice(0, 16);
const button = form.querySelector("button");
let rows = [];

input.onchange = () => {
  list.replaceChildren();
  rows = [...input.files].map((file) => {
    const row = add(list, "div", { className: "bar row" });
    add(row, "span", { className: "grow" }, file.name);
    const state = add(row, "span", { role: "status" });
    const time = add(row, "input", { type: "datetime-local", required: true, value: localText(file.lastModified), ariaLabel: "Recorded at" });
    const place = row.appendChild(form.querySelector("template").content.firstElementChild.cloneNode(true));
    return { file, state, time, place };
  });
  form.hidden = !rows.length;
  Object.assign(button, { hidden: false, textContent: "Upload" });
};

// The earlier recording keeps its time and place, so the row names them and leads to where they can be changed.
function sayAlreadyThere({ state, place }, id, stored) {
  const when = new Date(stored.recorded_at).toLocaleString("en-GB", { dateStyle: "medium", timeStyle: "short" });
  const where = [...place.options].find((option) => option.value === (stored.place ?? "")).text.toLowerCase();
  Object.assign(state, { className: "notice doubt", textContent: `Already there as ${when}, ${where}. Nothing was changed. ` });
  add(state, "a", { href: `/recordings/${id}` }, "Change its time or place");
}

// Gives "stored", "already there" or "failed".
async function send(row) {
  const { file, state, time, place } = row;
  const say = (textContent, className = "faint") => Object.assign(state, { textContent, className });
  try {
    if (file.size > input.dataset.limitMb * 1e6) throw new Error(`It is larger than ${input.dataset.limitMb} MB.`);
    const fields = { patient_id: input.dataset.patient, recorded_at: new Date(time.value).toISOString(), place: place.value };
    // A time that was typed is meant.
    if (stated.checked && time.value === localText(file.lastModified)) fields.stated_time_zone = Intl.DateTimeFormat().resolvedOptions().timeZone;
    const { id, already_there: stored } = await upload(file, fields, (share) => say(`${Math.floor(100 * share)} %`));
    time.disabled = place.disabled = true;
    if (stored) sayAlreadyThere(row, id, stored);
    else say("Stored", "tag ok");
    return stored ? "already there" : "stored";
  } catch (error) {
    say(`Not stored. ${error.message}`, "errorlist");
    return "failed";
  }
}

form.onsubmit = async (event) => {
  event.preventDefault();
  button.disabled = input.disabled = true;
  window.onbeforeunload = (leaving) => leaving.preventDefault();
  for (const row of rows) if (!row.outcome || row.outcome === "failed") row.outcome = await send(row);
  [window.onbeforeunload, button.disabled, input.disabled, button.textContent] = [null, false, false, "Try again"];
  button.hidden = !rows.some((row) => row.outcome === "failed");
  // Reloading would take away what any other row has to say.
  if (rows.every((row) => row.outcome === "stored")) location.reload();
};
