// Drawing a picture from tiles, fetched as they come into view.

import { address } from "../api.js";

// 1 MB each once decoded.
const MOST_KEPT = 200;

export class Tiles {
  #kept = new Map();

  constructor(onload, onerror) {
    Object.assign(this, { onload, onerror });
  }

  forgetFailures() {
    for (const [url, image] of this.#kept) if (image.complete && !image.naturalWidth) this.#kept.delete(url);
  }

  /** `view` maps pixels to the screen. The whole picture goes underneath, coarsely, until finer tiles have come. */
  draw(pen, picture, view) {
    const coarsest = Math.max(0, Math.ceil(Math.log2(Math.max(picture.width, picture.height) / picture.tile)));
    const finest = Math.min(coarsest, Math.max(0, Math.floor(-Math.log2(view.zoom * devicePixelRatio))));
    pen.imageSmoothingEnabled = view.zoom * devicePixelRatio < 2;
    pen.imageSmoothingQuality = "high";
    for (const level of new Set([coarsest, finest])) this.#drawLevel(pen, picture, view, level);
  }

  #drawLevel(pen, picture, view, level) {
    const side = picture.tile * 2 ** level;
    const [left, top] = view.toPixel(0, 0);
    const [right, bottom] = view.toPixel(view.width, view.height);
    const snapped = (x, y) =>
      view.toScreen(x - 0.5, y - 0.5).map((at) => Math.round(at * devicePixelRatio) / devicePixelRatio);
    for (let row = Math.max(0, Math.floor(top / side)); row * side < Math.min(bottom + 1, picture.height); row++) {
      for (
        let column = Math.max(0, Math.floor(left / side));
        column * side < Math.min(right + 1, picture.width);
        column++
      ) {
        const image = this.#tile(address(`rasters/${picture.raster}/tile`, { level, column, row }));
        if (!image.naturalWidth) continue;
        const [x, y] = snapped(column * side, row * side);
        const [endX, endY] = snapped(
          Math.min((column + 1) * side, picture.width),
          Math.min((row + 1) * side, picture.height),
        );
        pen.drawImage(image, x, y, endX - x, endY - y);
      }
    }
  }

  #tile(url) {
    const image =
      this.#kept.get(url) ?? Object.assign(new Image(), { onload: this.onload, onerror: this.onerror, src: url });
    this.#kept.delete(url);
    this.#kept.set(url, image);
    if (this.#kept.size > MOST_KEPT) this.#kept.delete(this.#kept.keys().next().value);
    return image;
  }
}
