// What the page needs to record without a network: a random id, a length and a clock's error. No name, and no result.

const KEY = "eupnea-recorder-1";

export function rememberRecorder(settings) {
  try {
    if (settings) localStorage.setItem(KEY, JSON.stringify(settings));
    else localStorage.removeItem(KEY);
  } catch {} // without storage, the page needs the network
}

export function recalledRecorder() {
  try {
    return JSON.parse(localStorage.getItem(KEY));
  } catch {
    return null;
  }
}
