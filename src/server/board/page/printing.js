// Prints the sheets, from the board's buttons or the browser's own command.

import { lockRoutes } from "./actions.js";
import { ask } from "./daemon.js";
import { choice, input, openDialog } from "./dialog.js";
import { linkWarning } from "./links.js";
import { dayOf } from "./model.js";
import { fillSheets } from "./sheets.js";

/** @import { Feed } from "./feed.js" */
/** @import { Day } from "./model.js" */

export class Printer {
  /** What the next print has in place of all the routes that are shown. @type {{day?: Day, vehicle?: string}} */
  #job = {};
  #feed;
  #shown;

  /** @param {Feed} feed @param {() => Day | undefined} shown */
  constructor(feed, shown) {
    this.#feed = feed;
    this.#shown = shown;
    addEventListener("beforeprint", () => {
      const day = this.#job.day ?? shown();
      if (day) fillSheets(day, feed.links, this.#job.vehicle);
    });
    addEventListener("afterprint", () => {
      this.#job = {};
    });
  }

  /** @param {string} [vehicle] The only one to print. */
  offer(vehicle) {
    const day = this.#shown();
    if (!day?.stops.length) throw new Error("There is no route to print.");
    if (this.#feed.settings?.readOnly) return this.#print({ vehicle });
    const lock = input({ type: "checkbox", checked: true });
    const offer = choice(lock, "Lock the loads: each stop stays on its van and in its order, as printed");
    const { dialog, submit } = openDialog(
      vehicle ? `Print the sheet of ${vehicle}` : "Print the sheets",
      [offer, linkWarning(this.#feed.links[0])],
      {
        text: "Print",
        work: async () => {
          if (lock.checked) await lockRoutes(this.#shown() ?? day, vehicle);
          // The plan on the screen may be older than the lock.
          const query = `event=${(await ask("v1/status")).lastEvent}${day.draft && `&date=${day.draft}`}`;
          const routes = await ask(`v1/routes?${query}`);
          const remark = await this.#feed
            .fetchLinks()
            .catch((error) => `The sheets have no QR codes: ${error.message}`);
          dialog.close();
          this.#print({ day: dayOf(routes, new Map(), day.draft), vehicle });
          return remark;
        },
      },
    );
    submit.focus();
  }

  /** @param {{day?: Day, vehicle?: string}} job */
  #print(job) {
    this.#job = job;
    print();
  }
}
