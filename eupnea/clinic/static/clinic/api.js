// Calls to the clinic's API, as whoever this page was drawn for.

const GATEWAY_FAILURES = [502, 504];

// `status` is 0 if the server was not reached. The message is for the user.
export class Refusal extends Error {
  constructor(status, detail) {
    const usual = { 0: "The server could not be reached.", 401: "You are signed out.", 403: "You are signed out, or this page is out of date.",
      413: "It is larger than the server allows." };
    super(usual[status] ?? (typeof detail === "string" ? detail : `The server answered with error ${status}.`));
    this.status = status;
    // Without the server's own answer, nobody knows whether the request or only the reply was lost.
    this.mayHaveArrived = !status || GATEWAY_FAILURES.includes(status);
    this.signedOut = [401, 403].includes(status);
  }
}

const STALLED_MS = 60_000;

// XMLHttpRequest, since fetch cannot tell how far an upload has come.
export function call(path, { body, type = "json", onProgress } = {}) {
  return new Promise((resolve, reject) => {
    const request = new XMLHttpRequest(), plain = body && !(body instanceof FormData);
    let watch;
    // A phone that loses its network can leave a request hanging for many minutes.
    const alive = (grace = 0) => (clearTimeout(watch), (watch = setTimeout(() => request.abort(), STALLED_MS + grace)));
    request.open(body ? "POST" : "GET", `/api/recordings${path}`);
    request.responseType = type;
    request.setRequestHeader("X-CSRFToken", document.body.dataset.csrf);
    if (plain) request.setRequestHeader("Content-Type", "application/json");
    request.onprogress = () => alive();
    request.upload.onprogress = ({ loaded, total }) => {
      alive(loaded / 5000); // storing a night takes the server a while
      onProgress?.(loaded / total);
    };
    request.onloadend = () => {
      clearTimeout(watch);
      if (request.status === 200 && request.response) resolve(request.response);
      else reject(new Refusal(request.status, request.response?.detail));
    };
    alive();
    request.send(plain ? JSON.stringify(body) : body);
  });
}

// Gives the server's answer: the recording's `id`, and `already_there` if it was stored before with another time or place.
export function upload(file, fields, onProgress) {
  const body = new FormData();
  for (const entry of Object.entries({ ...fields, file })) body.append(...entry);
  return call("", { body, onProgress });
}
