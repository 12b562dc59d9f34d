// A moment by this device's clock, written for a result or for a file's name.

// As "2026-01-31T23:58:00+01:00".
export function localIso(date) {
  const aheadMin = -date.getTimezoneOffset(), twoDigits = (value) => String(Math.floor(value)).padStart(2, "0");
  const zone = `${aheadMin < 0 ? "-" : "+"}${twoDigits(Math.abs(aheadMin) / 60)}:${twoDigits(Math.abs(aheadMin) % 60)}`;
  return new Date(date.getTime() + 60_000 * aheadMin).toISOString().slice(0, 19) + zone;
}

// As "20260131_235800", which every file system allows and `eupnea infer` reads as the recording's start.
export const timeInName = (date) => localIso(date).slice(0, 19).replace(/[-:]/g, "").replace("T", "_");
