// The map between a picture's pixels, whose centres have whole coordinates, and the screen.

const MOST_ZOOM = 80;
// The share of the canvas that a fitted picture fills.
const FILLED = 0.96;

export class View {
  width = 0;
  height = 0;
  zoom = 1;
  centre = [0, 0];
  size = [1, 1];
  /** Until the user zooms or pans, the picture follows the size of the canvas. */
  fitted = true;

  toScreen(x, y) {
    return [(x - this.centre[0]) * this.zoom + this.width / 2, (y - this.centre[1]) * this.zoom + this.height / 2];
  }

  toPixel(x, y) {
    return [(x - this.width / 2) / this.zoom + this.centre[0], (y - this.height / 2) / this.zoom + this.centre[1]];
  }

  get fittingZoom() {
    return FILLED * Math.min(this.width / this.size[0], this.height / this.size[1]) || 1;
  }

  fit() {
    this.zoom = this.fittingZoom;
    this.centre = this.size.map((side) => (side - 1) / 2);
    this.fitted = true;
  }

  /** The pixel under this point of the screen stays there. */
  zoomTo(zoom, x = this.width / 2, y = this.height / 2) {
    const held = this.toPixel(x, y);
    this.zoom = Math.min(Math.max(zoom, Math.min(this.fittingZoom / 2, 1)), MOST_ZOOM);
    const moved = this.toPixel(x, y);
    this.centreOn(this.centre[0] + held[0] - moved[0], this.centre[1] + held[1] - moved[1]);
  }

  pan(x, y) {
    this.centreOn(this.centre[0] - x / this.zoom, this.centre[1] - y / this.zoom);
  }

  centreOn(...point) {
    this.centre = point.map((at, axis) => Math.min(Math.max(at, 0), this.size[axis]));
    this.fitted = false;
  }

  shows(x, y) {
    return x >= 0 && y >= 0 && x <= this.width && y <= this.height;
  }
}
