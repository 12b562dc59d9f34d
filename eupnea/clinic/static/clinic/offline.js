// A service worker. It keeps a fixed list of files that are the same for everyone, and stores no other answer.
// pages/offline.py puts KEPT in front.

const CACHE = `eupnea-clinic ${KEPT.version}`;
// A phone with one bar of signal can leave a request hanging for minutes.
const PATIENCE_MS = 6000;
const PROXY_FAILURES = [502, 503, 504];

async function keepAll() {
  const requests = [KEPT.page, ...KEPT.files].map((path) => new Request(path, { credentials: "omit", cache: "reload" }));
  await (await caches.open(CACHE)).addAll(requests);
}

async function dropOlder() {
  for (const name of await caches.keys()) if (name.startsWith("eupnea-clinic ") && name !== CACHE) await caches.delete(name);
}

async function networkOr(request, path) {
  const fetching = fetch(request), late = new Promise((resolve) => setTimeout(resolve, PATIENCE_MS));
  const response = await Promise.race([fetching, late]).catch(() => null);
  if (response && !PROXY_FAILURES.includes(response.status)) return response;
  return (await caches.match(path, { cacheName: CACHE, ignoreVary: true })) ?? fetching;
}

oninstall = (event) => event.waitUntil(keepAll().then(() => skipWaiting()));
onactivate = (event) => event.waitUntil(dropOlder().then(() => clients.claim()));
onfetch = (event) => {
  const { request } = event, { pathname } = new URL(request.url);
  if (request.method !== "GET") return;
  // A patient's browser reopens the start, or the answer to their last recording.
  if (request.mode === "navigate" && /^\/(recordings\/[^/]+)?$/.test(pathname)) event.respondWith(networkOr(request, KEPT.page));
  else if (KEPT.files.includes(pathname)) event.respondWith(networkOr(request, pathname));
};
