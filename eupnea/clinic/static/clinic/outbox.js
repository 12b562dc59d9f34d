// Sends a patient's takes, again and again until the server has acknowledged each.

import { Refusal, upload } from "./api.js";
import { dropTake, takesOf } from "./takes.js";

const FIRST_WAIT_MS = 2000, LONGEST_WAIT_MS = 60_000;

export class Outbox {
  // `onChange` gets the last failure, or null while sending. `onSent` gets the take and its recording's id.
  constructor(owner, onChange, onSent, offline) {
    Object.assign(this, { owner, onChange, onSent, offline, waitMs: FIRST_WAIT_MS });
    addEventListener("online", () => this.send());
  }

  get items() { return takesOf(this.owner).filter((take) => !take.held); }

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
        await dropTake(item);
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
