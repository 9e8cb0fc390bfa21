// Calls to the daemon. A failure is an Error whose message is fit to be shown.

/** @import { Receipt } from "./answers.js" */

const PATIENCE_MS = 20_000;
/** A large workbook takes longer to read than any answer to make. */
const POST_PATIENCE_MS = 120_000;

/** The last post if it got no answer. Sent again it keeps its ids, so it applies once. */
let unanswered = { text: "", id: "" };

/** Relative to the page, for a proxy's prefix; fetch refuses an address that has a password in it. @param {string} path */
export function address(path) {
  return new URL(path, location.origin + location.pathname).href;
}

/** @param {string} path @param {RequestInit} [options] */
export async function ask(path, options) {
  const answer = await fetch(address(path), { signal: AbortSignal.timeout(PATIENCE_MS), ...options }).catch(() => {
    throw new Error("The daemon does not answer. Try again.");
  });
  const body = await answer.json().catch(() => undefined);
  if (!answer.ok || !body) throw new Error(body?.error?.message ?? `The answer, ${answer.status}, cannot be read.`);
  return body;
}

/** @param {string} path @param {ArrayBuffer | object} content A file's bytes, or what is sent as JSON. */
export function post(path, content) {
  const isFile = content instanceof ArrayBuffer;
  return ask(path, {
    method: "POST",
    headers: { "Content-Type": isFile ? "application/octet-stream" : "application/json" },
    body: isFile ? content : JSON.stringify(content),
    signal: AbortSignal.timeout(POST_PATIENCE_MS),
  });
}

/** Posts events, and fails if one is rejected. Gives what the daemon has to remark, mostly "". @param {object[]} events */
export async function tell(...events) {
  const text = JSON.stringify(events);
  // A page that is served over plain HTTP has no randomUUID.
  if (text !== unanswered.text) unanswered = { text, id: crypto.getRandomValues(new Uint32Array(3)).join("") };
  const { id } = unanswered;
  /** @type {Receipt} */
  const { results, warnings = [] } = await post(
    "v1/events",
    events.map((event, index) => ({ ...event, id: `board-${id}-${index}` })),
  );
  unanswered = { text: "", id: "" };
  const causes = results.flatMap((result) => result.cause ?? []);
  if (causes.length) throw new Error(causes.join("\n"));
  const repeats = results.flatMap((result) => result.reason ?? []).filter((reason) => !warnings.includes(reason));
  return [...repeats, ...warnings].join("\n");
}
