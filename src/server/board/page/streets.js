// The streets of the daemon's own map, as a background.

import { project } from "./camera.js";
import { ask } from "./daemon.js";
import { decode } from "./model.js";

/** @import { Streets as Answer } from "./answers.js" */
/** @import { Camera, Point } from "./camera.js" */

/** A square is drawn from this many pixels wide to twice as many. Its lines are in such pixels. */
const SQUARE_PIXELS = 384;
const DEEPEST_ZOOM = 16;
const MOST_KEPT = 120;
/** By rank, main roads first. */
const WIDTHS = [3, 2, 1, 0.6];

export class Streets {
  /** In order of last use. @type {Map<string, {lines: Path2D[], names: {text: string, point: Point}[]}>} */
  #squares = new Map();
  #loaded;
  isShown = false;

  /** @param {() => void} loaded */
  constructor(loaded) {
    this.#loaded = loaded;
  }

  /** @param {CanvasRenderingContext2D} pen @param {Camera} camera @param {{past: string, ink: string}} inks */
  draw(pen, camera, inks) {
    if (!this.isShown) return;
    const zoom = Math.max(0, Math.min(DEEPEST_ZOOM, Math.floor(Math.log2(camera.scale / SQUARE_PIXELS))));
    const size = camera.scale / 2 ** zoom;
    const [left, top] = camera.toScreen([0, 0]);
    /** @type {Map<string, Point>} */
    const named = new Map();
    Object.assign(pen, { strokeStyle: inks.past, fillStyle: inks.ink, font: "10px system-ui, sans-serif" });
    for (let x = Math.max(0, Math.floor(-left / size)); x < 2 ** zoom && left + x * size < camera.width; x++) {
      for (let y = Math.max(0, Math.floor(-top / size)); y < 2 ** zoom && top + y * size < camera.height; y++) {
        const { lines, names } = this.#square(zoom, x, y);
        pen.save();
        pen.transform(size / SQUARE_PIXELS, 0, 0, size / SQUARE_PIXELS, left + x * size, top + y * size);
        for (const [rank, path] of lines.entries()) {
          pen.lineWidth = (WIDTHS[rank] * SQUARE_PIXELS) / size;
          pen.stroke(path);
        }
        pen.restore();
        for (const { text, point } of names) if (camera.sees(point)) named.set(text, camera.toScreen(point));
      }
    }
    for (const [text, [x, y]] of named) pen.fillText(text, x - pen.measureText(text).width / 2, y);
  }

  /** Empty until it has come. @param {number} zoom @param {number} x @param {number} y */
  #square(zoom, x, y) {
    const path = `board/streets?zoom=${zoom}&x=${x}&y=${y}`;
    const known = this.#squares.get(path);
    const square = known ?? { lines: [], names: [] };
    this.#squares.delete(path);
    this.#squares.set(path, square);
    const [oldest] = this.#squares.keys();
    if (this.#squares.size > MOST_KEPT) this.#squares.delete(oldest);
    if (known) return known;
    const toPath = (/** @type {string[]} */ lines) => {
      const made = new Path2D();
      for (const line of lines) {
        for (const [index, [east, south]] of decode(line).entries())
          made[index ? "lineTo" : "moveTo"](
            (east * 2 ** zoom - x) * SQUARE_PIXELS,
            (south * 2 ** zoom - y) * SQUARE_PIXELS,
          );
      }
      return made;
    };
    const fill = (/** @type {Answer} */ { lines, names }) => {
      square.lines = lines.map(toPath);
      square.names = names.map(([text, at]) => ({ text, point: project(...at) }));
      this.#loaded();
    };
    ask(path).then(fill, () => this.#squares.delete(path));
    return square;
  }
}
