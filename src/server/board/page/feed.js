// Keeps the board in step with the daemon. The stream says when to ask; what is shown is always a whole answer.

import { ask } from "./daemon.js";
import { roadsOf } from "./model.js";

/** @import { Change, FileReport, Link, Order, Routes, Settings, Status } from "./answers.js" */
/** @import { Roads } from "./model.js" */

const RETRY_MS = 1000;
/** A connection can die without a word, so the status is also asked for at this pace. */
const PULSE_MS = 10_000;
/** However quickly plans come, the page and the daemon get this much rest between two. */
const REST_MS = 250;
const ROADS_REST_MS = 2000;
const VERSIONS_LOOKED_BACK = 200;
const MOST_CHANGES = 1000;
/** Smaller shifts of a route's times are the ordinary drift of a day. */
const NOTABLE_SHIFT_S = 600;

/** Runs `work` once at a time, and once more if it was asked for meanwhile. @param {() => Promise<void>} work @param {number} restMs */
function paced(work, restMs) {
  let [isRunning, isWanted] = [false, false];
  return async () => {
    isWanted = true;
    if (isRunning) return;
    isRunning = true;
    while (isWanted) {
      isWanted = false;
      await work();
      await new Promise((resolve) => setTimeout(resolve, restMs));
    }
    isRunning = false;
  };
}

export class Feed {
  isLive = false;
  /** @type {Status | undefined} */
  status;
  /** When the status came, by `performance.now()`. */
  statusMs = 0;
  /** @type {Settings | undefined} */
  settings;
  /** @type {Routes | undefined} */
  routes;
  /** @type {Roads} */
  roads = new Map();
  /** Oldest first. @type {Change[]} */
  changes = [];
  /** @type {FileReport[]} */
  files = [];
  /** @type {Order[]} */
  leftBehind = [];
  /** @type {Link[]} */
  links = [];
  /** The date whose draft is shown in place of today's plan; empty for today. */
  date = "";
  /** The date of `routes` if they are a draft; else empty. */
  draft = "";
  /** What has been fetched on this connection. After a restart the daemon may have another store. */
  #seen = { version: -1, files: "", leftBehind: -1, fleet: "" };
  /** @type {EventSource | undefined} */
  #stream;
  #retry = 0;
  #changed;
  #catchUp = paced(() => this.#fetchNews().catch(() => this.#lose()), REST_MS);
  // Without shapes the routes are still right, so a failure only waits for the next plan.
  #catchUpRoads = paced(() => this.#fetchRoads().catch(() => {}), ROADS_REST_MS);

  /** @param {() => void} changed */
  constructor(changed) {
    this.#changed = changed;
    // A browser has six connections for each server, and hidden tabs must not use them up.
    document.addEventListener("visibilitychange", () => this.#connect());
    setInterval(() => this.isLive && !document.hidden && this.#pulse(), PULSE_MS);
    this.#connect();
  }

  /** @param {string} date */
  showDate(date) {
    this.date = date;
    this.#connect();
  }

  /** They are kept at hand, since the browser's own print command waits for nothing. */
  async fetchLinks() {
    this.links = [];
    const { date, status, settings } = this;
    if (settings?.readOnly || !(date || status?.day)) return;
    const { drivers } = await ask(`v1/drivers${date && `?date=${date}`}`);
    if (date === this.date) this.links = drivers;
  }

  #connect() {
    clearTimeout(this.#retry);
    this.#stream?.close();
    if (document.hidden) return;
    this.#seen = { version: -1, files: "", leftBehind: -1, fleet: "" };
    this.#stream = new EventSource("v1/watch?status=true");
    this.#stream.addEventListener("status", (event) => this.#hear(JSON.parse(event.data)));
    this.#stream.addEventListener("error", () => this.#lose());
  }

  #lose() {
    this.#stream?.close();
    clearTimeout(this.#retry);
    this.#retry = setTimeout(() => this.#connect(), RETRY_MS);
    this.isLive = false;
    this.#changed();
  }

  #pulse() {
    ask("v1/status").then(
      (status) => this.#hear(status),
      () => this.#lose(),
    );
  }

  /** @param {Status} status */
  #hear(status) {
    if (this.status && this.status.release !== status.release) location.reload();
    [this.status, this.statusMs] = [status, performance.now()];
    this.#catchUp();
  }

  async #fetchNews() {
    const [status, seen] = [this.status, this.#seen];
    if (!status) return;
    const isFirst = seen.version < 0;
    if (isFirst) this.settings = await ask("board/settings");
    // The status counts only the faults of the inbox, so files that were posted are looked for at each pulse.
    const files = `${status.rejections} ${Math.floor(this.statusMs / PULSE_MS)}`;
    if (files !== seen.files) this.files = (await ask("v1/files")).files;
    seen.files = files;
    if (status.leftBehind !== seen.leftBehind) {
      this.leftBehind = status.leftBehind ? (await ask("v1/orders?state=left_behind")).orders : [];
      seen.leftBehind = status.leftBehind;
    }
    const fleet = `${status.day?.firstEvent} ${status.day?.vehicles}`;
    // Printing from the board asks again, and shows the cause if that fails.
    if (fleet !== seen.fleet) await this.fetchLinks().catch(() => {});
    seen.fleet = fleet;
    if (this.date) {
      const { date } = this;
      // A date without a fleet has no draft, which is no fault of the connection.
      const routes = await ask(`v1/routes?date=${date}`).catch(() => undefined);
      // The date of the running day gives the running plan.
      const isRunning = routes?.version === status.planVersion && routes.time <= status.time;
      [this.routes, this.draft] = [routes, isRunning ? "" : date];
      [this.changes, this.roads] = [[], new Map()];
    } else if (status.planVersion > seen.version) {
      const since = Math.max(seen.version, status.planVersion - VERSIONS_LOOKED_BACK, 0);
      const [routes, news] = await Promise.all([
        status.planVersion ? ask("v1/routes") : undefined,
        ask(`v1/changes?since=${since}`),
      ]);
      [this.routes, this.draft] = [routes, ""];
      this.#note(isFirst ? [] : this.changes, news.changes);
      // The changes may be of a later plan than the routes; they are asked for again with those.
      seen.version = routes?.version ?? 0;
      if (routes && this.settings?.hasRoads) this.#catchUpRoads();
      else this.roads = new Map();
    }
    this.isLive = this.#stream?.readyState === EventSource.OPEN;
    this.#changed();
  }

  /** @param {Change[]} known @param {Change[]} news */
  #note(known, news) {
    const last = known.at(-1)?.version ?? 0;
    const isNotable = (/** @type {Change} */ change) =>
      change.kind !== "retimed" || Math.abs(change.seconds ?? 0) >= NOTABLE_SHIFT_S;
    const all = [...known, ...news.filter((change) => change.version > last && isNotable(change))];
    const opening = all.findLastIndex((change) => change.kind === "new_day");
    this.changes = all.slice(Math.max(0, opening, all.length - MOST_CHANGES));
  }

  async #fetchRoads() {
    this.roads = roadsOf(await ask("v1/plan?polylines=true"));
    this.#changed();
  }
}
