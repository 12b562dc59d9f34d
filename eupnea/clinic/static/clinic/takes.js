// The recordings on this phone that the server does not have, kept in IndexedDB from the moment that each is made.
//
// A take is { key, owner, wav, recordedAt, diary, held }. Two patients may share a phone, hence the `owner`. `wav` is an
// ArrayBuffer, which Safari stores more surely than a Blob. A take is `held` until its patient presses Send, and
// `fragile` if the browser would not store it.

import { timeInName } from "../recorder/times.js";

const takes = new Map();
let loading, persistent = false;

const outcome = (request) => new Promise((resolve, reject) => {
  request.onsuccess = request.oncomplete = () => resolve(request.result);
  request.onerror = request.onabort = () => reject(request.error);
});

async function inStore(act) {
  const opening = indexedDB.open("eupnea-outbox", 1);
  opening.onupgradeneeded = () => opening.result.createObjectStore("recordings", { keyPath: "key" });
  const database = await outcome(opening), transaction = database.transaction("recordings", "readwrite", { durability: "strict" });
  const request = act(transaction.objectStore("recordings"));
  await outcome(transaction).finally(() => database.close());
  return request.result;
}

async function load() {
  persistent = await navigator.storage?.persisted?.().catch(() => false);
  for (const take of await inStore((store) => store.getAll()).catch(() => [])) if (!takes.has(take.key)) takes.set(take.key, take);
}

// Wait for this once, and `takesOf` then knows those of earlier visits too.
export const loadTakes = () => (loading ??= load());

// Both give the newest first.
export const allTakes = () => [...takes.values()].sort((a, b) => b.recordedAt.localeCompare(a.recordedAt));
export const takesOf = (owner) => allTakes().filter((take) => take.owner === owner);

// Stores a new take, or the changes to one.
export async function keepTake(take) {
  // Without this a browser may clear the store, as Safari does after seven days. It may ask the user, so nothing waits for it.
  if (!takes.has(take.key)) navigator.storage?.persist?.().then((granted) => (persistent = granted), () => {});
  takes.set(take.key, take);
  take.fragile = await inStore((store) => store.put({ ...take, fragile: false })).then(() => false, () => true);
}

export async function dropTake(take) {
  takes.delete(take.key);
  await inStore((store) => store.delete(take.key)).catch(() => {}); // sent twice, it is still one recording
}

// How safe these takes are here, for the patient.
export function howKept(some) {
  if (some.some((take) => take.fragile)) return "This browser cannot store it, so keep this page open.";
  const kept = `${some.length > 1 ? "They are" : "It is"} kept on this phone`;
  return persistent ? `${kept}.` : `${kept}, but the browser may clear that if you stay away for a week.`;
}

export const whenOf = (take) => new Date(take.recordedAt).toLocaleString("en-GB", { dateStyle: "medium", timeStyle: "short" });

// Points a player's `src` or a link's `href` at the take's sound.
export function offerSound(element, take) {
  const property = element.matches("a") ? "href" : "src";
  URL.revokeObjectURL(element[property]);
  element[property] = URL.createObjectURL(new Blob([take.wav], { type: "audio/wav" }));
  if (property === "href") element.download = `breathing_${timeInName(new Date(take.recordedAt))}.wav`;
}
