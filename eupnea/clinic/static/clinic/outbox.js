// Recordings that the server has not yet acknowledged. They stay in the browser's storage, and are sent until it does.

import { Refusal, upload } from "./api.js";

const FIRST_WAIT_MS = 2000, LONGEST_WAIT_MS = 60_000;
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

export class Outbox {
  // Two patients may share a phone, so each item has its `owner`. `onChange` gets the last failure, or null while sending.
  constructor(owner, onChange, onSent, offline) {
    Object.assign(this, { owner, onChange, onSent, offline, items: [], waitMs: FIRST_WAIT_MS });
    addEventListener("online", () => this.send());
  }

  async resume() {
    const stored = await inStore((store) => store.getAll()).catch(() => []);
    this.items.push(...stored.filter((item) => item.owner === this.owner));
    this.send();
  }

  // `wav` is an ArrayBuffer, which Safari stores more surely than a Blob. An item is `fragile` if it could not be stored.
  async add(wav, recordedAt, diary) {
    const item = { key: crypto.randomUUID(), owner: this.owner, wav, recordedAt, diary };
    item.fragile = await inStore((store) => store.put(item)).then(() => false, () => true);
    this.items.unshift(item);
    return item;
  }

  async drop(item) {
    this.items = this.items.filter((other) => other !== item);
    await inStore((store) => store.delete(item.key)).catch(() => {}); // sent twice, it is still one recording
  }

  async send() {
    if (this.sending) return;
    clearTimeout(this.timer);
    this.sending = true;
    try {
      while (this.items.length) {
        const [item] = this.items;
        if (this.offline) throw new Refusal(0);
        this.onChange(null);
        const fields = { ...item.diary, key: item.key, patient_id: item.owner, recorded_at: item.recordedAt, place: "mouth" };
        const { id } = await upload(new File([item.wav], "phone.wav"), fields);
        await this.drop(item);
        this.onSent(item, id);
      }
      this.waitMs = FIRST_WAIT_MS;
      this.onChange(null);
    } catch (error) {
      this.onChange(error);
      this.timer = setTimeout(() => this.send(), this.waitMs);
      this.waitMs = Math.min(LONGEST_WAIT_MS, 2 * this.waitMs);
    }
    this.sending = false;
  }
}
