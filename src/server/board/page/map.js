// The routes on a canvas. Marks of one look share a path, so a frame takes a few strokes for each vehicle.

import { Camera } from "./camera.js";
import { byId, showTip } from "./dom.js";
import { Streets } from "./streets.js";
import { Tiles } from "./tiles.js";
import { aboutStop } from "./words.js";

/** @import { Location, Settings } from "./answers.js" */
/** @import { Point } from "./camera.js" */
/** @import { Day, Focus, Route, Stop } from "./model.js" */

const REACH_PIXELS = 10;
/** With more vehicles than this, only the chosen one is named on the map. */
const MOST_NAMED = 16;

export class RouteMap {
  #canvas = /** @type {HTMLCanvasElement} */ (byId("map").querySelector("canvas"));
  #pen = /** @type {CanvasRenderingContext2D} */ (this.#canvas.getContext("2d"));
  #tiles = new Tiles(() => this.#redraw());
  #streets = new Streets(() => this.#redraw());
  #camera;
  /** Takes the next click. @type {((location: Location, event: MouseEvent) => void) | undefined} */
  #picked;
  /** @type {Day | undefined} */
  #day;
  /** @type {Focus} */
  #focus = { matches: new Set() };
  #isDue = false;
  #inks = { paper: "", ink: "", past: "", alarm: "", warning: "" };

  /** @param {(vehicle?: string, order?: string) => void} choose */
  constructor(choose) {
    this.#camera = new Camera(
      this.#canvas,
      () => this.#redraw(),
      (event) => {
        const [found, picked] = [this.#nearest(event), this.#picked];
        this.pick(undefined);
        if (picked) picked(this.#camera.toLocation(event.offsetX, event.offsetY), event);
        else choose(found?.vehicle, found?.order);
      },
    );
    this.#canvas.addEventListener("pointermove", (event) =>
      showTip(event, (!event.buttons && this.#nearest(event)?.about()) || []),
    );
    this.#canvas.addEventListener("pointerleave", (event) => showTip(event, []));
    byId("zoom-in").addEventListener("click", () => this.#camera.zoom(1.6));
    byId("zoom-out").addEventListener("click", () => this.#camera.zoom(1 / 1.6));
    byId("fit").addEventListener("click", () => this.#camera.fit(this.#day?.points ?? []));
    new ResizeObserver(() => this.#resize()).observe(this.#canvas);
    matchMedia("(prefers-color-scheme: dark)").addEventListener("change", () => this.#resize());
  }

  /** @param {Settings} settings */
  useBackground({ tiles, attribution, mapCredit }) {
    this.#tiles.template = tiles ?? "";
    this.#streets.isShown = !tiles && Boolean(mapCredit);
    byId("attribution").textContent = [...new Set([attribution, mapCredit])].filter(Boolean).join(" · ");
  }

  /** Without `picked`, a click chooses a stop again. @param {((location: Location, event: MouseEvent) => void) | undefined} picked */
  pick(picked) {
    this.#picked = picked;
    byId("map").classList.toggle("picking", Boolean(picked));
  }

  /** @param {Day} day */
  show(day) {
    this.#day = day;
    if (!this.#camera.isMoved) this.#camera.fit(day.points);
    this.#redraw();
  }

  /** @param {Focus} focus */
  showFocus(focus) {
    this.#focus = focus;
    this.#redraw();
  }

  /** @param {Point} point */
  reveal(point) {
    if (!this.#camera.sees(point)) this.#camera.moveTo(point);
  }

  #resize() {
    const { clientWidth: width, clientHeight: height } = this.#canvas;
    Object.assign(this.#camera, { width, height });
    Object.assign(this.#canvas, { width: width * devicePixelRatio, height: height * devicePixelRatio });
    const style = getComputedStyle(this.#canvas);
    for (const name of Object.keys(this.#inks))
      Object.assign(this.#inks, { [name]: style.getPropertyValue(`--${name}`) });
    if (this.#day) this.show(this.#day);
  }

  /** @param {MouseEvent} event */
  #nearest(event) {
    /** @type {{vehicle?: string, order: string, about: () => string[]} | undefined} */
    let found;
    let least = REACH_PIXELS;
    /** @param {Point | undefined} point */
    const isNearer = (point) => {
      const [x, y] = point ? this.#camera.toScreen(point) : [Infinity, Infinity];
      const pixels = Math.hypot(x - event.offsetX, y - event.offsetY);
      least = Math.min(least, pixels);
      return pixels === least;
    };
    for (const stop of this.#day?.stops ?? []) {
      if (isNearer(stop.point)) found = { vehicle: stop.vehicle, order: stop.order, about: () => aboutStop(stop) };
    }
    for (const { point, order, reason } of this.#day?.unplanned ?? []) {
      if (isNearer(point)) found = { order, about: () => [order, `unplanned: ${reason}`] };
    }
    return found;
  }

  #redraw() {
    if (this.#isDue) return;
    this.#isDue = true;
    requestAnimationFrame(() => {
      this.#isDue = false;
      if (this.#day?.points.length) this.#draw(this.#day);
    });
  }

  /** @param {Day} day */
  #draw(day) {
    const [pen, focus, inks] = [this.#pen, this.#focus, this.#inks];
    pen.setTransform(devicePixelRatio, 0, 0, devicePixelRatio, 0, 0);
    pen.clearRect(0, 0, this.#camera.width, this.#camera.height);
    pen.globalAlpha = 0.6;
    this.#tiles.draw(pen, this.#camera);
    this.#streets.draw(pen, this.#camera, inks);
    pen.font = "600 11px system-ui, sans-serif";
    pen.textBaseline = "middle";

    const radius = day.stops.length > 600 ? 2.5 : 4;
    const chosen = day.routes.find((route) => route.label === focus.vehicle);
    pen.globalAlpha = chosen ? 0.2 : 1;
    const others = day.routes.filter((route) => route !== chosen);
    for (const route of others) this.#drawLegs(route, radius / 2);
    for (const route of others) this.#drawStops(route, radius);
    pen.globalAlpha = 1;
    if (chosen) {
      this.#drawLegs(chosen, 3);
      this.#drawStops(chosen, 5);
    }
    this.#dots(day.unplanned, radius + 1, inks.warning, inks.paper);
    const isMarked = (/** @type {{order: string}} */ { order }) => order === focus.order || focus.matches.has(order);
    this.#dots([...day.stops, ...day.unplanned].filter(isMarked), 10, "transparent", inks.ink);

    pen.fillStyle = inks.ink;
    for (const [x, y] of day.depots.map((point) => this.#camera.toScreen(point))) pen.fillRect(x - 6, y - 6, 12, 12);
    for (const route of day.routes) this.#drawVehicle(route, route === chosen || day.routes.length <= MOST_NAMED);
    this.#drawScale();
  }

  /** @param {Route} route @param {number} width */
  #drawLegs(route, width) {
    const pen = this.#pen;
    for (const isOver of [true, false]) {
      pen.beginPath();
      for (const leg of route.legs.filter((leg) => leg.isOver === isOver)) {
        for (const [index, point] of leg.points.entries())
          pen[index ? "lineTo" : "moveTo"](...this.#camera.toScreen(point));
      }
      pen.strokeStyle = isOver ? this.#inks.past : route.colour;
      pen.lineWidth = isOver ? width * 0.6 : width;
      pen.lineJoin = "round";
      pen.stroke();
    }
  }

  /** @param {Route} route @param {number} radius */
  #drawStops(route, radius) {
    const inks = this.#inks;
    const inState = (/** @type {Stop["state"]} */ state) => route.stops.filter((stop) => stop.state === state);
    this.#dots(
      route.stops.filter((stop) => stop.lateBy && !stop.isOver),
      radius + 4,
      "transparent",
      inks.alarm,
    );
    this.#dots(inState("done"), radius * 0.7, inks.past, inks.past);
    this.#dots(inState("failed"), radius * 0.7, inks.ink, inks.ink);
    this.#dots(inState("committed"), radius, route.colour, route.colour);
    this.#dots(inState("free"), radius, inks.paper, route.colour);
  }

  /** @param {{point?: Point}[]} places @param {number} radius @param {string} inside @param {string} edge */
  #dots(places, radius, inside, edge) {
    if (places.length === 0) return;
    const pen = this.#pen;
    pen.beginPath();
    for (const { point } of places) {
      if (!point || !this.#camera.sees(point)) continue;
      const [x, y] = this.#camera.toScreen(point);
      pen.moveTo(x + radius, y);
      pen.arc(x, y, radius, 0, 2 * Math.PI);
    }
    Object.assign(pen, { fillStyle: inside, strokeStyle: edge, lineWidth: Math.min(2, radius / 2) });
    pen.fill();
    pen.stroke();
  }

  /** @param {Route} route @param {boolean} isNamed */
  #drawVehicle(route, isNamed) {
    if (!route.position || !(isNamed || route.isBroken)) return;
    const pen = this.#pen;
    const [x, y] = this.#camera.toScreen(route.position);
    const name = [...route.label].slice(0, 20).join("") + (route.isBroken ? " broken down" : "");
    const half = pen.measureText(name).width / 2 + 6;
    const isInView = this.#camera.sees(route.position);
    const left = isInView ? Math.max(0, Math.min(x - half, this.#camera.width - 2 * half)) : x - half;
    pen.fillStyle = route.isBroken ? this.#inks.alarm : route.colour;
    pen.beginPath();
    pen.roundRect(left, y - 25, 2 * half, 18, 4);
    pen.moveTo(x - 5, y - 8);
    pen.lineTo(x + 5, y - 8);
    pen.lineTo(x, y);
    pen.fill();
    pen.fillStyle = "#fff";
    pen.fillText(name, left + 6, y - 15.5);
  }

  #drawScale() {
    const { metersPerPixel, height } = this.#camera;
    const power = 10 ** Math.floor(Math.log10(metersPerPixel * 120));
    const meters = power * ([5, 2].find((times) => times * power <= metersPerPixel * 120) ?? 1);
    this.#pen.fillStyle = this.#inks.ink;
    this.#pen.fillRect(12, height - 12, meters / metersPerPixel, 2);
    this.#pen.fillText(meters < 1000 ? `${meters} m` : `${meters / 1000} km`, 12, height - 22);
  }
}
