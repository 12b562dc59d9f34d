// Notes and corrections that are not saved yet. They stay in this browser until they are, whatever page is opened meanwhile.

const PREFIX = `eupnea-draft-1 ${document.body.dataset.user} `;

function attempt(act, otherwise = null) {
  try {
    return act();
  } catch { // storage is full, or turned off
    return otherwise;
  }
}

// `kind` is "note" or "marks", and `id` the recording's.
export const readDraft = (id, kind) => attempt(() => JSON.parse(localStorage.getItem(`${PREFIX}${id} ${kind}`)));
export const dropDraft = (id, kind) => attempt(() => localStorage.removeItem(`${PREFIX}${id} ${kind}`));
// False if it could not be kept.
export const keepDraft = (id, kind, draft) => attempt(() => (localStorage.setItem(`${PREFIX}${id} ${kind}`, JSON.stringify(draft)), true), false);
// Each as [id, kind].
export const allDrafts = () => attempt(() => Object.keys(localStorage), [])
  .filter((key) => key.startsWith(PREFIX)).map((key) => key.slice(PREFIX.length).split(" "));
