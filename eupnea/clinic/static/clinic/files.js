// A clinician's upload of files for a patient.

import { add } from "../viewer/words.js";
import { upload } from "./api.js";

const [input, form, list, stated] = ["files", "uploads", "chosen", "stated"].map((id) => document.getElementById(id));
const localText = (ms) => new Date(ms - 60_000 * new Date(ms).getTimezoneOffset()).toISOString().slice(0, 16);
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
};

async function send({ file, state, time, place }) {
  const say = (textContent, className = "faint") => Object.assign(state, { textContent, className });
  try {
    if (file.size > input.dataset.limitMb * 1e6) throw new Error(`It is larger than ${input.dataset.limitMb} MB.`);
    const fields = { patient_id: input.dataset.patient, recorded_at: new Date(time.value).toISOString(), place: place.value };
    // A time that was typed is meant.
    if (stated.checked && time.value === localText(file.lastModified)) fields.stated_time_zone = Intl.DateTimeFormat().resolvedOptions().timeZone;
    await upload(file, fields, (share) => say(`${Math.floor(100 * share)} %`));
    say("Stored", "tag ok");
    return true;
  } catch (error) {
    say(`Not stored. ${error.message}`, "errorlist");
    return false;
  }
}

form.onsubmit = async (event) => {
  event.preventDefault();
  const button = form.querySelector("button"), failed = [];
  button.disabled = input.disabled = true;
  window.onbeforeunload = (leaving) => leaving.preventDefault();
  for (const row of rows) if (!(await send(row))) failed.push(row);
  [rows, window.onbeforeunload, button.disabled, input.disabled, button.textContent] = [failed, null, false, false, "Try again"];
  if (!failed.length) location.reload();
};
