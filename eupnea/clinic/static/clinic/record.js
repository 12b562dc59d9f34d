// The patient's page: get ready, record with a countdown, listen, send.

import { stayAwake } from "../recorder/awake.js";
import { openMicrophone } from "../recorder/sound.js";
import { Outbox } from "./outbox.js";
import { recalledRecorder, rememberRecorder } from "./recorder.js";
import { dropTake, howKept, keepTake, loadTakes, offerSound, takesOf, whenOf } from "./takes.js";

const RATE = 16_000, READY_S = 3, STALLED_MS = 5000, QUIET_DB = -62, LOUD_PEAK = 0.98;
const $ = (selector) => document.querySelector(selector);
const RETRY_MS = 5000, offline = Boolean($("#offline"));

function settingsOfPage() {
  const { owner, seconds, now, worker } = $("#recorder").dataset;
  // The server's clock, since a phone's may be wrong by days.
  const settings = { owner, seconds, skewMs: Date.parse(now) - Date.now(), length: $("#length").textContent, asks: !$("#diary").hidden };
  rememberRecorder(settings);
  navigator.serviceWorker?.register(worker).catch(() => {}); // the page then needs the network
  return settings;
}

const { owner, seconds, skewMs, length, asks } = (offline ? recalledRecorder() : settingsOfPage()) ?? {};
[$("#length").textContent, $("#diary").hidden, $("#recorder").hidden] = [length, !asks, !owner];
if (!owner) $("#offline span").textContent = "Try again when you have a network.";
// `take` is the one under review, and `latest` the one that was last sent from this page.
let step = "ready", stop, take, latest;

function go(next, problem = "") {
  step = next;
  for (const part of document.querySelectorAll("[data-step]")) part.hidden = part.dataset.step !== step;
  Object.assign($("#problem"), { hidden: !problem, textContent: problem });
  $("audio").pause();
  // On a phone, the button that led here lies a screen below what there is to read next.
  if (step === "ready" && !problem) scrollTo(0, 0);
  else $("#recorder").scrollIntoView();
}

// A new attempt that comes to nothing leaves the take before it as it was.
const goBack = (problem) => go(take ? "review" : "ready", problem);
const isIdle = () => step === "ready" && !$("#start").disabled;
const hasFragile = () => takesOf(owner).some((one) => one.fragile);

function answers() {
  const form = new FormData($("#diary"));
  return { ...Object.fromEntries(form), symptoms: form.getAll("symptoms").join() };
}

function showAnswers(diary) {
  for (const input of $("#diary").querySelectorAll("input")) input.checked = (diary[input.name] ?? "").split(",").includes(input.value);
  $("#comment").value = diary.comment ?? "";
  warnIfSevere();
}

function warnIfSevere() {
  $("#severe").hidden = Number($("#diary").elements.breathlessness.value) < $("#severe").dataset.from;
}

function review(next) {
  take = next;
  offerSound($("audio"), take);
  $("#taken").textContent = whenOf(take);
  showAnswers(take.diary);
  go("review");
}

// Returns to a take that was left unsent, by a link, a reload or signing out.
function reviewHeld() {
  const held = takesOf(owner).find((one) => one.held);
  if (held && isIdle()) review(held);
}

function asWav(samples) {
  const wav = new DataView(new ArrayBuffer(44 + 2 * samples.length));
  [..."RIFF    WAVEfmt                     data"].forEach((letter, at) => wav.setUint8(at, letter.charCodeAt(0)));
  // Sizes; PCM and one channel; samples and bytes a second; 2 bytes and 16 bits a sample.
  const header = { 4: wav.byteLength - 8, 16: 16, 20: 0x10001, 24: RATE, 28: 2 * RATE, 32: 0x100002, 40: 2 * samples.length };
  for (const [at, value] of Object.entries(header)) wav.setUint32(Number(at), value, true);
  samples.forEach((value, at) => wav.setInt16(44 + 2 * at, Math.round(32767 * Math.max(-1, Math.min(1, value))), true));
  return wav.buffer;
}

// Gives a function that shows each block's level, with advice on the last few seconds.
function levelMeter() {
  let heardS = 0, loudS = -Infinity;
  return (block, timeS) => {
    const levelDb = 10 * Math.log10(block.reduce((sum, value) => sum + value * value, 1e-12) / block.length);
    const percent = Math.round(Math.max(0, Math.min(100, (levelDb + 75) * 1.5)));
    if (levelDb > QUIET_DB) heardS = timeS;
    if (block.some((value) => Math.abs(value) > LOUD_PEAK)) loudS = timeS;
    $(".meter").ariaValueNow = percent;
    $(".meter i").style.width = `${percent}%`;
    $("#level").textContent = timeS - loudS < 2 ? "Too loud. Move the phone to one side."
      : timeS - heardS > 6 ? "Very quiet. Bring the phone closer." : "The bar should move as you breathe.";
  };
}

function countDown(timeS) {
  const early = timeS < READY_S, title = early ? "Get ready" : "Breathe as usual";
  if ($("#doing").textContent !== title) $("#doing").textContent = title;
  $("#left").textContent = Math.ceil(READY_S + (early ? 0 : Number(seconds)) - timeS);
  $("#unit").textContent = early ? "" : "seconds left";
  $(".dial").style.setProperty("--done", Math.max(0, timeS - READY_S) / seconds);
}

function abandon(problem) {
  if (!stop) return;
  stop();
  goBack(problem);
}

// Time is counted in samples. A recording with a gap in it would give a wrong rate, so one that is interrupted is dropped.
async function record(letSleep) {
  const samples = new Float32Array((READY_S + Number(seconds)) * RATE), showLevel = levelMeter();
  let filled = 0, watch;
  const interrupted = () => abandon("The recording was interrupted. Keep this page open until the countdown ends, and start again.");
  const alive = () => (clearTimeout(watch), (watch = setTimeout(interrupted, STALLED_MS)));
  const microphone = await openMicrophone(RATE, (block) => {
    if (!stop || filled === samples.length) return;
    samples.set(block.subarray(0, samples.length - filled), filled);
    filled = Math.min(samples.length, filled + block.length);
    alive();
    showLevel(block, filled / RATE);
    countDown(filled / RATE);
    if (filled < samples.length) return;
    stop();
    const recordedAt = new Date(Date.now() + skewMs - 1000 * seconds).toISOString(), replaced = take;
    $("#processed").hidden = !microphone.processed;
    review({ key: crypto.randomUUID(), owner, wav: asWav(samples.subarray(READY_S * RATE)), recordedAt, diary: answers(), held: true });
    keepTake(take).then(() => replaced && dropTake(replaced));
  }, interrupted);
  stop = () => {
    stop = document.onvisibilitychange = null;
    clearTimeout(watch);
    microphone.close();
    letSleep();
  };
  document.onvisibilitychange = interrupted;
  alive();
  countDown(0);
  go("recording");
}

function showOutbox(error) {
  const { items } = outbox, refused = [409, 413, 422].includes(error?.status);
  $("#outbox").hidden = !items.length;
  $("#outbox .bar").hidden = !error;
  $("#retry").hidden = offline;
  $("#discard").hidden = !refused;
  if (!items.length) return;
  const next = error?.signedOut ? "Reload this page, or ask your clinician for a new link; it is then sent by itself."
    : error?.status === 409 ? "Reload this page to read it." : refused ? "Save a copy, and tell your clinician." : "We keep trying whenever this page is open.";
  const waiting = items.length > 1 ? `${items.length} recordings have` : "Your recording has";
  $("#outbox p").textContent = error ? `${waiting} not been sent yet. ${error.message} ${howKept(items)} ${next}` : "Sending your recording…";
  if (error) offerSound($("#keep"), items[0]);
}

let answerId;
const outbox = new Outbox(owner, showOutbox, (item, id) => {
  if (item === latest || !answerId) answerId = id;
  if (!outbox.items.length && isIdle()) location.assign(`/recordings/${answerId}`);
}, offline);

$("#start").onclick = $("#again").onclick = async () => {
  $("#start").disabled = $("#again").disabled = true;
  const letSleep = stayAwake();
  await record(letSleep).catch((error) => {
    letSleep();
    goBack(error.message);
  });
  $("#start").disabled = $("#again").disabled = false;
};
$("#cancel").onclick = () => abandon();
$("#send").onclick = async () => {
  $("#send").disabled = true;
  [latest, take] = [Object.assign(take, { diary: answers(), held: false }), null];
  await keepTake(latest);
  showAnswers({});
  $("#send").disabled = false;
  go("ready");
  outbox.send();
};
$("#throw-away").onclick = () => {
  if (!take || !confirm("Throw this recording and your answers away?")) return;
  dropTake(take);
  take = null;
  showAnswers({});
  go("ready");
  reviewHeld();
};
$("#diary").onchange = () => {
  warnIfSevere();
  if (take) keepTake(Object.assign(take, { diary: answers() }));
};
$("#diary").onreset = () => setTimeout($("#diary").onchange); // the event comes before the fields are cleared
$("#retry").onclick = () => outbox.send();
$("#discard").onclick = () => confirm("Throw this recording away?") && dropTake(outbox.items[0]).then(() => outbox.send());
addEventListener("beforeunload", (event) => hasFragile() && event.preventDefault());
// A reload must not come back scrolled past what has not been sent.
history.scrollRestoration = "manual";
loadTakes().then(() => {
  reviewHeld();
  outbox.send();
});

// The page that was kept cannot send, as it is signed in as nobody. The real one takes over when nothing would be lost.
async function rejoin() {
  const reached = await fetch("/offline", { method: "HEAD" }).then((response) => response.ok, () => false);
  if (!reached || !isIdle() || hasFragile()) setTimeout(rejoin, RETRY_MS);
  else if (outbox.items.length) location.replace("/");
  else location.reload();
}
if (offline) setTimeout(rejoin, RETRY_MS);
