// The time of day in a recording, by the clock where it was made and never by the reader's. Without one, the time elapsed.

import { clock } from "./words.js";

const DAY_S = 86_400, MINUTE_S = 60;

// The times, up to the run's end, at which its clock reads a multiple of the step, plus `plusS`.
function ticksOf(run, fromS, toS, stepS, plusS = 0) {
  const zeroS = plusS - (run.aheadS % DAY_S), times = [];
  for (let tick = Math.ceil((fromS - zeroS) / stepS); ; tick++) {
    const timeS = zeroS + tick * stepS;
    if (timeS > toS || timeS >= run.toS) return times;
    times.push(timeS);
  }
}

export class DayClock {
  // `settings` say what the clock read at the start and after each change; there are none if that is not known.
  constructor(settings, durationS) {
    this.known = settings.length > 0;
    this.durationS = durationS;
    // In each run, a time in the recording plus `aheadS` is what the clock reads, in seconds since 1970.
    this.runs = settings.map(({ start_s, clock_time }, at) => {
      const [, reading, zone = ""] = clock_time.match(/^(.*?)(Z|[+-]\d\d:\d\d)?$/);
      return { fromS: start_s, toS: settings[at + 1]?.start_s ?? Infinity, aheadS: Date.parse(`${reading}Z`) / 1000 - start_s, zone };
    });
    if (!this.known) this.runs = [{ fromS: 0, toS: Infinity, aheadS: 0, zone: "" }];
  }

  runAt(timeS) { return this.runs.findLast((run) => run.fromS <= timeS) ?? this.runs[0]; }

  text(timeS, decimals = 0, hours = undefined) {
    if (!this.known) return clock(timeS, decimals, hours);
    const readingS = Number((timeS + this.runAt(timeS).aheadS).toFixed(decimals));
    return clock(readingS % DAY_S, decimals, true).replace(/^\d:/, "0$&");
  }

  minute(timeS) { return this.text(this.known ? timeS : Math.round(timeS), 0, true).slice(0, -3); }

  date(timeS) {
    const style = { weekday: "short", day: "numeric", month: "long", year: "numeric", timeZone: "UTC" };
    return new Date(1000 * (timeS + this.runAt(timeS).aheadS)).toLocaleDateString("en-GB", style);
  }

  zone(timeS) {
    const { zone } = this.runAt(timeS);
    return zone && `UTC${["Z", "+00:00"].includes(zone) ? "" : zone}`;
  }

  // When the clock reads a multiple of the step.
  ticks(fromS, toS, stepS) {
    return this.runs.flatMap((run) => ticksOf(run, Math.max(fromS, run.fromS), toS, stepS));
  }

  // Each time from which the clock reads "03:10": none, one, or two if the clocks went back.
  find(reading) {
    const [hours, minutes] = reading.split(":").map(Number);
    // A run may begin in the middle of that minute.
    return this.runs.flatMap((run) => ticksOf(run, run.fromS - MINUTE_S, this.durationS, DAY_S, 3600 * hours + MINUTE_S * minutes)
      .filter((timeS) => timeS + MINUTE_S > run.fromS).map((timeS) => Math.max(timeS, run.fromS)));
  }
}
