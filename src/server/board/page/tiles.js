// The optional background of the map.

/** @import { Camera } from "./camera.js" */

const TILE_PIXELS = 256;
const DEEPEST_ZOOM = 19;
const MOST_KEPT = 400;

export class Tiles {
  /** In order of last use. @type {Map<string, HTMLImageElement>} */
  #images = new Map();
  #loaded;
  /** An address with {z}, {x} and {y} in it; empty for no background. */
  template = "";

  /** @param {() => void} loaded */
  constructor(loaded) {
    this.#loaded = loaded;
  }

  /** @param {CanvasRenderingContext2D} pen @param {Camera} camera */
  draw(pen, camera) {
    if (!this.template) return;
    const zoom = Math.max(0, Math.min(DEEPEST_ZOOM, Math.round(Math.log2(camera.scale / TILE_PIXELS))));
    const count = 2 ** zoom;
    const size = camera.scale / count;
    const [left, top] = camera.toScreen([0, 0]);
    for (let x = Math.max(0, Math.floor(-left / size)); x < count && left + x * size < camera.width; x++) {
      for (let y = Math.max(0, Math.floor(-top / size)); y < count && top + y * size < camera.height; y++) {
        const image = this.#image(
          this.template.replace("{z}", `${zoom}`).replace("{x}", `${x}`).replace("{y}", `${y}`),
        );
        if (image.naturalWidth) pen.drawImage(image, left + x * size, top + y * size, size, size);
      }
    }
  }

  /** @param {string} address */
  #image(address) {
    const image = this.#images.get(address) ?? Object.assign(new Image(), { onload: this.#loaded, src: address });
    this.#images.delete(address);
    this.#images.set(address, image);
    const [oldest] = this.#images.keys();
    if (this.#images.size > MOST_KEPT) this.#images.delete(oldest);
    return image;
  }
}
