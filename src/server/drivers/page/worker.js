// A service worker that keeps the page's own files, so that the page opens without a signal.

const CACHE = "replan-driver";
const PATIENCE_MS = 3000;
const SCRIPTS = ["cards", "changes", "dialogs", "dom", "main", "position", "saved", "stops", "sync", "words"];
const FILES = ["../driver", "driver.css", "icon.svg", ...SCRIPTS.map((name) => `${name}.js`)].map(
  (file) => new URL(file, location.href).href,
);

/** @typedef {Event & {request: Request, waitUntil(work: Promise<unknown>): void, respondWith(answer: Promise<Response>): void}} WorkerEvent */

/** All or none, so that files of two releases never meet. */
async function refresh() {
  await (await caches.open(CACHE)).addAll(FILES);
}

/** The page waits briefly for a newer release, and its files then come from the same one. @param {string} url */
async function answer(url) {
  if (url === FILES[0]) {
    await Promise.race([refresh().catch(() => {}), new Promise((resolve) => setTimeout(resolve, PATIENCE_MS))]);
  }
  return (await caches.match(url)) ?? fetch(url);
}

addEventListener("install", (event) => /** @type {WorkerEvent} */ (event).waitUntil(refresh()));
addEventListener("fetch", (event) => {
  const fetching = /** @type {WorkerEvent} */ (event);
  const url = fetching.request.url.split("#")[0];
  if (FILES.includes(url)) fetching.respondWith(answer(url));
});
