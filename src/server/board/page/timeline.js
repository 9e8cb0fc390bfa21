// A lane for each vehicle. A lane is built again only when its route has changed.

import { button, byId, element, fill, label, showTip } from "./dom.js";
import { aboutStop, clock, date, length, progress, secondsIntoDay } from "./words.js";

/** @import { Day, Focus, Route, Stop } from "./model.js" */

const HOUR = 3600;
const DAY = 24 * HOUR;
const PIXELS_PER_TICK = 64;

export class Timeline {
  /** @type {Map<string, {key: string, lane: HTMLElement, marks: Map<HTMLElement, Stop>}>} */
  #lanes = new Map();
  /** @type {WeakMap<EventTarget, Stop>} */
  #stops = new WeakMap();
  /** @type {Day | undefined} */
  #day;
  #from = 0;
  #to = HOUR;
  /** @type {Map<HTMLElement, number>} */
  #ticks = new Map();
  /** How much of the axis a label covers. */
  #labelSeconds = 0;
  #nowLabel = element("span", "now");
  #choose;

  /** @param {(vehicle?: string, order?: string) => void} choose */
  constructor(choose) {
    this.#choose = choose;
    const lanes = byId("lanes");
    /** @param {Event} event */
    const stopAt = (event) => (event.target ? this.#stops.get(event.target) : undefined);
    lanes.addEventListener("click", (event) => {
      const stop = stopAt(event);
      if (stop) choose(stop.vehicle, stop.order);
    });
    lanes.addEventListener("pointermove", (event) => {
      const stop = stopAt(event);
      showTip(event, stop ? aboutStop(stop) : []);
    });
    lanes.addEventListener("pointerleave", (event) => showTip(event, []));
    new ResizeObserver(() => this.#day && this.#drawAxis(this.#day)).observe(byId("hours"));
  }

  /** @param {Day} day */
  show(day) {
    this.#day = day;
    this.#drawAxis(day);
    const before = this.#lanes;
    this.#lanes = new Map();
    for (const route of day.routes) {
      const key = `${this.#from} ${this.#to} ${route.key}`;
      const known = before.get(route.label);
      this.#lanes.set(route.label, known?.key === key ? known : { key, ...this.#build(route) });
    }
    const parent = byId("lanes");
    [...this.#lanes.values()].forEach(({ lane }, index) => {
      const old = parent.children[index];
      if (!old) parent.append(lane);
      else if (old !== lane) old.replaceWith(lane);
    });
    while (parent.children.length > this.#lanes.size) parent.lastElementChild?.remove();
  }

  /** @param {number} now */
  showNow(now) {
    const isInside = now >= this.#from && now <= this.#to;
    const left = isInside ? this.#share(now - this.#from) : "-100vw";
    byId("timeline").style.setProperty("--now", left);
    this.#nowLabel.style.left = left;
    this.#nowLabel.textContent = clock(now);
    for (const [tick, time] of this.#ticks) tick.hidden = isInside && Math.abs(time - now) < this.#labelSeconds;
  }

  /** @param {Focus} focus */
  showFocus(focus) {
    for (const [vehicle, { lane, marks }] of this.#lanes) {
      lane.classList.toggle("chosen", vehicle === focus.vehicle);
      for (const [mark, stop] of marks) {
        mark.classList.toggle("chosen", stop.order === focus.order);
        mark.classList.toggle("match", focus.matches.has(stop.order));
      }
    }
  }

  /** @param {string} vehicle */
  reveal(vehicle) {
    this.#lanes.get(vehicle)?.lane.scrollIntoView({ block: "nearest" });
  }

  /** @param {Day} day */
  #drawAxis(day) {
    const times = day.routes.flatMap((route) => route.span ?? []);
    const first = times.length ? Math.min(...times) : day.time;
    const last = Math.max(first + HOUR, ...times);
    const intoDay = secondsIntoDay(first);
    this.#from = first - (intoDay % HOUR);
    this.#to = this.#from + Math.ceil((last - this.#from) / HOUR) * HOUR;

    const room = Math.max(1, byId("hours").clientWidth / PIXELS_PER_TICK);
    const least = (this.#to - this.#from) / room;
    const steps = [0.25, 0.5, 1, 2, 3, 6, 12].map((hours) => hours * HOUR);
    const step = steps.find((seconds) => seconds >= least) ?? Math.ceil((2 * least) / DAY) * DAY;
    this.#labelSeconds = least * 0.8;
    this.#ticks.clear();
    for (let time = this.#from; time < this.#to; time += step) {
      const tick = element("span", "", step < DAY ? clock(time) : date(time));
      tick.style.left = this.#share(time - this.#from);
      this.#ticks.set(tick, time);
    }
    fill(byId("hours"), ...this.#ticks.keys(), this.#nowLabel);
    byId("timeline").style.setProperty("--tick", this.#share(step));
  }

  /** @param {number} seconds */
  #share(seconds) {
    return `${((100 * seconds) / (this.#to - this.#from)).toFixed(3)}%`;
  }

  /** @param {string} className @param {number} start @param {number} end */
  #bar(className, start, end) {
    const bar = element("i", className);
    bar.style.left = this.#share(start - this.#from);
    bar.style.width = this.#share(end - start);
    return bar;
  }

  /** @param {Route} route */
  #build(route) {
    const track = element("div", "track", route.span && this.#bar("drive", ...route.span), element("i", "now-mark"));
    for (const rest of route.breaks) {
      const bar = track.appendChild(this.#bar("break", rest.start, rest.end));
      bar.title = `Break, ${clock(rest.start)}–${clock(rest.end)}`;
    }
    /** @type {Map<HTMLElement, Stop>} */
    const marks = new Map();
    for (const stop of route.stops) {
      const mark = track.appendChild(
        this.#bar(`stop ${stop.state}${stop.lateBy ? " late" : ""}`, stop.start, stop.end),
      );
      marks.set(mark, stop);
      this.#stops.set(mark, stop);
    }
    const worst = Math.max(0, ...route.stops.map((stop) => (stop.isOver ? 0 : stop.lateBy)));
    const note = element("small", route.isBroken ? "alarm" : "", progress(route));
    const title = element(
      "span",
      "",
      element("b", "", label(route.label)),
      worst > 0 && element("span", "alarm", ` +${length(worst)}`),
    );
    const lane = element(
      "div",
      "lane",
      button("", () => this.#choose(route.label), title, note),
      track,
    );
    lane.style.setProperty("--colour", route.colour);
    return { lane, marks };
  }
}
