// Which part of the world a canvas shows, and the gestures that change it.

/** Web Mercator, from 0 to 1 eastwards and southwards. @typedef {[number, number]} Point */

const EQUATOR_METERS = 40_075_017;
/** Pixels for the whole world. */
const [LEAST_SCALE, MOST_SCALE] = [256, 256 * 2 ** 20];
const MARGIN_PIXELS = 34;
/** A press that moves less than this is a click. */
const DRAG_PIXELS = 4;

/** @param {number} latitude @param {number} longitude @returns {Point} */
export function project(latitude, longitude) {
  const north = (Math.max(-85, Math.min(85, latitude)) * Math.PI) / 180;
  return [longitude / 360 + 0.5, 0.5 - Math.atanh(Math.sin(north)) / (2 * Math.PI)];
}

export class Camera {
  /** @type {Point} */
  centre = [0.5, 0.5];
  scale = LEAST_SCALE;
  width = 1;
  height = 1;
  /** Once someone has moved the view, new plans leave it alone. */
  isMoved = false;
  #changed;

  /** @param {HTMLCanvasElement} canvas @param {() => void} changed @param {(event: MouseEvent) => void} clicked */
  constructor(canvas, changed, clicked) {
    this.#changed = changed;
    /** @type {{x: number, y: number, centre: Point, isDrag: boolean} | undefined} */
    let press;
    canvas.addEventListener("pointerdown", (event) => {
      press = { x: event.clientX, y: event.clientY, centre: this.centre, isDrag: false };
      canvas.setPointerCapture(event.pointerId);
    });
    canvas.addEventListener("pointermove", (event) => {
      if (!press) return;
      const [right, down] = [event.clientX - press.x, event.clientY - press.y];
      press.isDrag ||= Math.hypot(right, down) > DRAG_PIXELS;
      if (press.isDrag) this.moveTo([press.centre[0] - right / this.scale, press.centre[1] - down / this.scale]);
    });
    canvas.addEventListener("pointerup", (event) => {
      if (press && !press.isDrag) clicked(event);
      press = undefined;
    });
    canvas.addEventListener("pointercancel", () => (press = undefined));
    canvas.addEventListener(
      "wheel",
      (event) => {
        event.preventDefault();
        const pixels = event.deltaY * (event.deltaMode ? 30 : 1);
        this.zoom(2 ** (-pixels / 300), event.offsetX, event.offsetY);
      },
      { passive: false },
    );
  }

  /** @param {Point} point @returns {Point} */
  toScreen([x, y]) {
    return [(x - this.centre[0]) * this.scale + this.width / 2, (y - this.centre[1]) * this.scale + this.height / 2];
  }

  /** What is at a pixel. @param {number} x @param {number} y */
  toLocation(x, y) {
    const south = this.centre[1] + (y - this.height / 2) / this.scale;
    const east = this.centre[0] + (x - this.width / 2) / this.scale;
    const degrees = [(Math.atan(Math.sinh((0.5 - south) * 2 * Math.PI)) * 180) / Math.PI, (east - 0.5) * 360];
    const [latitude, longitude] = degrees.map((own) => Number(own.toFixed(6)));
    return { latitude, longitude };
  }

  /** @param {Point} point */
  sees(point) {
    const [x, y] = this.toScreen(point);
    return x >= 0 && x <= this.width && y >= 0 && y <= this.height;
  }

  get metersPerPixel() {
    return EQUATOR_METERS / Math.cosh((0.5 - this.centre[1]) * 2 * Math.PI) / this.scale;
  }

  /** @param {Point} centre */
  moveTo(centre) {
    this.centre = centre;
    this.isMoved = true;
    this.#changed();
  }

  /** Keeps what is at the pixel `x`, `y` in its place. @param {number} factor */
  zoom(factor, x = this.width / 2, y = this.height / 2) {
    const before = this.scale;
    this.scale = Math.max(LEAST_SCALE, Math.min(MOST_SCALE, before * factor));
    const shift = 1 / before - 1 / this.scale;
    this.moveTo([this.centre[0] + (x - this.width / 2) * shift, this.centre[1] + (y - this.height / 2) * shift]);
  }

  /** @param {Point[]} points */
  fit(points) {
    if (points.length === 0) return;
    let [west, north, east, south] = [1, 1, 0, 0];
    for (const [x, y] of points) {
      [west, north, east, south] = [Math.min(west, x), Math.min(north, y), Math.max(east, x), Math.max(south, y)];
    }
    const [width, height] = [this.width, this.height].map((pixels) => Math.max(1, pixels - 2 * MARGIN_PIXELS));
    this.centre = [(west + east) / 2, (north + south) / 2];
    this.scale = Math.max(LEAST_SCALE, Math.min(width / (east - west), height / (south - north), MOST_SCALE / 16));
    this.isMoved = false;
    this.#changed();
  }
}
