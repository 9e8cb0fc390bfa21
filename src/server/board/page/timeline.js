// A lane for each vehicle. A lane is built again only when its route has changed.

import { button, byId, element, fill, keepingFocus, label, showTip } from "./dom.js";
import { DRAG_TYPE, startDrag } from "./moving.js";
import { aboutCall, aboutStop, clock, date, length, progress, secondsIntoDay, shortened } from "./words.js";

/** @import { Call, Day, Focus, Route } from "./model.js" */
/** @import { Moved } from "./moving.js" */

/** Where a drag would end. On a van's name, or in a draft, the planner chooses the place. @typedef {{vehicle: string, isAnywhere: boolean, before?: Call}} Target */

const HOUR = 3600;
const DAY = 24 * HOUR;
const PIXELS_PER_TICK = 64;
const MOST_ORDERS_IN_TIP = 6;

export class Timeline {
  /** @type {Map<string, {key: string, lane: HTMLElement, marks: Map<HTMLElement, Call>}>} */
  #lanes = new Map();
  /** @type {WeakMap<EventTarget, Call>} */
  #calls = new WeakMap();
  /** @type {Day | undefined} */
  #day;
  #from = 0;
  #to = HOUR;
  /** @type {Map<HTMLElement, number>} */
  #ticks = new Map();
  /** How much of the axis a label covers. */
  #labelSeconds = 0;
  #nowLabel = element("span", "now");
  #dropMark = element("i", "drop-mark");
  #isReadOnly = true;
  #choose;

  /** @param {(vehicle?: string, order?: string) => void} choose @param {(event: DragEvent, moved: Moved[], target: Target) => void} dropped */
  constructor(choose, dropped) {
    this.#choose = choose;
    const lanes = byId("lanes");
    /** @param {Event} event */
    const callAt = (event) => (event.target ? this.#calls.get(event.target) : undefined);
    lanes.addEventListener("click", (event) => {
      const call = callAt(event);
      if (call) choose(call.telling.vehicle, call.isAtDepot ? undefined : call.telling.order);
    });
    lanes.addEventListener("pointermove", (event) => showTip(event, tip(callAt(event))));
    lanes.addEventListener("dragstart", (event) => {
      const call = callAt(event);
      showTip(event, []);
      if (call)
        startDrag(
          event,
          call.stops.filter((stop) => stop.isMovable),
        );
    });
    for (const type of /** @type {const} */ (["dragenter", "dragover"]))
      lanes.addEventListener(type, (event) => this.#aim(event));
    lanes.addEventListener("dragleave", () => this.#dropMark.remove());
    lanes.addEventListener("drop", (event) => {
      const target = this.#aim(event);
      this.#dropMark.remove();
      if (target) dropped(event, JSON.parse(event.dataTransfer?.getData(DRAG_TYPE) ?? ""), target);
    });
    lanes.addEventListener("pointerleave", (event) => showTip(event, []));
    new ResizeObserver(() => this.#day && this.#drawAxis(this.#day)).observe(byId("hours"));
  }

  /** @param {Day} day @param {boolean} isReadOnly */
  show(day, isReadOnly) {
    [this.#day, this.#isReadOnly] = [day, isReadOnly];
    this.#drawAxis(day);
    const before = this.#lanes;
    this.#lanes = new Map();
    for (const route of day.routes) {
      const key = `${this.#from} ${this.#to} ${isReadOnly} ${route.key}`;
      const known = before.get(route.label);
      this.#lanes.set(route.label, known?.key === key ? known : { key, ...this.#build(route) });
    }
    const parent = byId("lanes");
    keepingFocus(parent, () => {
      [...this.#lanes.values()].forEach(({ lane }, index) => {
        const old = parent.children[index];
        if (!old) parent.append(lane);
        else if (old !== lane) old.replaceWith(lane);
      });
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
      for (const [mark, { stops }] of marks) {
        mark.classList.toggle(
          "chosen",
          stops.some((stop) => stop.order === focus.order),
        );
        mark.classList.toggle(
          "match",
          stops.some((stop) => focus.matches.has(stop.order)),
        );
      }
    }
  }

  /** @param {string} vehicle */
  reveal(vehicle) {
    this.#lanes.get(vehicle)?.lane.scrollIntoView({ block: "nearest" });
  }

  /** Accepts a drag of orders, and marks where they would go. @param {DragEvent} event @returns {Target | undefined} */
  #aim(event) {
    const isUnder = (/** @type {Element | undefined} */ box) =>
      event.target instanceof Node && box?.contains(event.target);
    const route = this.#day?.routes.find((route) => isUnder(this.#lanes.get(route.label)?.lane));
    const track = route && this.#lanes.get(route.label)?.lane.lastElementChild;
    if (!route || !track || this.#isReadOnly || !event.dataTransfer?.types.includes(DRAG_TYPE)) return undefined;
    event.preventDefault();
    const { left, width } = track.getBoundingClientRect();
    const time = this.#from + ((event.clientX - left) / width) * (this.#to - this.#from);
    const before = route.gaps.find((call) => call.start + call.end > 2 * time);
    const isAnywhere = !isUnder(track) || Boolean(this.#day?.draft);
    this.#dropMark.classList.toggle("anywhere", isAnywhere);
    this.#dropMark.style.left = isAnywhere
      ? "0"
      : this.#share((before?.start ?? route.calls.at(-1)?.end ?? time) - this.#from);
    if (this.#dropMark.parentNode !== track) track.append(this.#dropMark);
    return { vehicle: route.label, isAnywhere, before };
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
    /** @type {Map<HTMLElement, Call>} */
    const marks = new Map();
    for (const call of route.calls) {
      const look = `${call.isAtDepot ? "depot" : "stop"} ${call.telling.state}${call.isLate ? " late" : ""}`;
      const mark = track.appendChild(this.#bar(look, call.start, call.end));
      if (call.stops.length > 1 && !call.isAtDepot) mark.textContent = `${call.stops.length}`;
      mark.draggable = !this.#isReadOnly && call.stops.some((stop) => stop.isMovable);
      marks.set(mark, call);
      this.#calls.set(mark, call);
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

/** @param {Call | undefined} call */
function tip(call) {
  if (!call) return [];
  if (call.stops.length === 1 && !call.isAtDepot) return aboutStop(call.telling);
  const orders = shortened(
    call.stops.map((stop) => stop.order),
    MOST_ORDERS_IN_TIP,
  );
  return [aboutCall(call), `${clock(call.start)}–${clock(call.end)}`, orders.join(", ")];
}
