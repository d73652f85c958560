// A canvas with two axes, and the marks that the panels share.

import { colours, font } from "./colours.js";
import { typed } from "./dom.js";
import { redraw } from "./state.js";

/** About `count` round values between two limits. @param {number[]} limits @param {number} count */
function ticks(limits, count) {
  const [low, high] = [Math.min(...limits), Math.max(...limits)];
  const rough = (high - low) / Math.max(2, count);
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = power * ([1, 2, 5].find((factor) => 1.3 * factor * power >= rough) ?? 10);
  const first = Math.ceil(low / step);
  const length = Math.floor(high / step) - first + 1;
  return Array.from({ length: length < 100 ? length : 0 }, (_, at) => Number(((first + at) * step).toPrecision(12)));
}

export class Plot {
  /** The values at the left and right edges, and at the top and bottom. */
  xs = [0, 1];
  ys = [0, 1];
  /** The frame, in CSS pixels. */
  left = 56;
  top = 0;
  width = 1;
  height = 1;
  ratio = 1;

  /** @param {string} id @param {{top: number, right: number}} margin */
  constructor(id, margin) {
    this.canvas = typed(id, HTMLCanvasElement);
    this.pen = /** @type {CanvasRenderingContext2D} */ (this.canvas.getContext("2d"));
    this.margin = margin;
    new ResizeObserver(redraw).observe(this.canvas);
  }

  /** Takes the canvas's present size, and returns it. */
  measure() {
    const { clientWidth, clientHeight } = this.canvas;
    [this.top, this.ratio] = [this.margin.top, devicePixelRatio];
    this.width = Math.max(1, clientWidth - this.left - this.margin.right);
    this.height = Math.max(1, clientHeight - this.top - 38);
    return `${clientWidth} ${clientHeight} ${this.ratio}`;
  }

  clear() {
    const { canvas, pen, ratio } = this;
    [canvas.width, canvas.height] = [canvas.clientWidth, canvas.clientHeight].map((size) => Math.round(size * ratio));
    pen.scale(ratio, ratio);
    pen.font = font;
    pen.lineJoin = "round";
  }

  x = (/** @type {number} */ value) => this.left + ((value - this.xs[0]) / (this.xs[1] - this.xs[0])) * this.width;
  y = (/** @type {number} */ value) => this.top + ((value - this.ys[0]) / (this.ys[1] - this.ys[0])) * this.height;
  xAt = (/** @type {number} */ pixel) => this.xs[0] + ((pixel - this.left) / this.width) * (this.xs[1] - this.xs[0]);
  yAt = (/** @type {number} */ pixel) => this.ys[0] + ((pixel - this.top) / this.height) * (this.ys[1] - this.ys[0]);

  /** Where the pointer is on the canvas. @param {MouseEvent} event */
  pointer(event) {
    const box = this.canvas.getBoundingClientRect();
    return [event.clientX - box.left, event.clientY - box.top];
  }

  /** Blank pixels that fill the frame, at the screen's resolution. */
  raster() {
    return new ImageData(Math.ceil(this.width * this.ratio), Math.ceil(this.height * this.ratio));
  }

  /** @param {ImageData} raster */
  put(raster) {
    this.pen.putImageData(raster, Math.round(this.left * this.ratio), Math.round(this.top * this.ratio));
  }

  /** Draws inside the frame. @param {() => void} draw */
  clipped(draw) {
    this.pen.save();
    this.pen.beginPath();
    this.pen.rect(this.left, this.top, this.width, this.height);
    this.pen.clip();
    draw();
    this.pen.restore();
  }

  /** A line through pixels, broken at NaN. @param {number[][]} points @param {string} colour */
  line(points, colour, width = 1) {
    const { pen } = this;
    let isDown = false;
    pen.beginPath();
    for (const [x, y] of points) {
      if (isDown) pen.lineTo(x, y);
      else pen.moveTo(x, y);
      isDown = Number.isFinite(x + y);
    }
    [pen.strokeStyle, pen.lineWidth] = [colour, width];
    pen.stroke();
  }

  /** @param {number} x @param {number} y @param {number} radius @param {string} colour */
  ring(x, y, radius, colour, width = 2) {
    this.pen.beginPath();
    this.pen.arc(x, y, radius, 0, 2 * Math.PI);
    [this.pen.strokeStyle, this.pen.lineWidth] = [colour, width];
    this.pen.stroke();
  }

  /** A dot, a square for a person's pick, or a cross. @param {import("./picks.js").Pick} pick @param {number} x @param {number} y @param {number} size */
  marker(pick, x, y, size) {
    const { pen } = this;
    if (!pick.valid) {
      const cross = [
        [x - size, y - size],
        [x + size, y + size],
        [NaN, NaN],
        [x + size, y - size],
        [x - size, y + size],
      ];
      this.line(cross, "white", size + 0.5);
      return this.line(cross, pick.manual ? colours.manual : colours.unused, size / 2);
    }
    pen.beginPath();
    if (pick.manual) pen.rect(x - size, y - size, 2 * size, 2 * size);
    else pen.arc(x, y, size, 0, 2 * Math.PI);
    [pen.fillStyle, pen.strokeStyle, pen.lineWidth] = [
      pick.manual ? colours.manual : colours.automatic,
      "white",
      size / 2,
    ];
    pen.stroke();
    pen.fill();
  }

  /** A triangle that points down at a pixel. @param {number} x @param {number} y @param {string} colour */
  source(x, y, colour, size = 5) {
    this.pen.beginPath();
    [
      [0, 0],
      [-1, -1.7],
      [1, -1.7],
    ].forEach(([across, down]) => this.pen.lineTo(x + across * size, y + down * size));
    this.pen.fillStyle = colour;
    this.pen.fill();
  }

  /** @param {string} text @param {number} x @param {number} y @param {CanvasTextAlign} [align] */
  label(text, x, y, align = "center", isUpright = false) {
    const { pen } = this;
    pen.save();
    pen.translate(x, y);
    pen.rotate(isUpright ? -Math.PI / 2 : 0);
    [pen.fillStyle, pen.textAlign, pen.textBaseline] = [colours.soft, align, "middle"];
    pen.fillText(text, 0, 0);
    pen.restore();
  }

  /** @param {string} across @param {string} down @param {number} [scale] What the vertical values are multiplied by. */
  axes(across, down, scale = 1) {
    const { left, top, width, height } = this;
    const [bottom, show] = [top + height, (/** @type {number} */ value) => String(value).replace("-", "−")];
    for (const value of ticks(this.xs, width / 80)) {
      const x = Math.round(this.x(value)) + 0.5;
      this.line(
        [
          [x, bottom],
          [x, bottom + 4],
        ],
        colours.soft,
      );
      this.label(show(value), x, bottom + 13);
    }
    for (const value of ticks(
      this.ys.map((value) => value * scale),
      height / 50,
    )) {
      const y = Math.round(this.y(value / scale)) + 0.5;
      this.line(
        [
          [left - 4, y],
          [left, y],
        ],
        colours.soft,
      );
      this.label(show(value), left - 7, y, "right");
    }
    [this.pen.strokeStyle, this.pen.lineWidth] = [colours.others, 1];
    this.pen.strokeRect(left - 0.5, top - 0.5, width + 1, height + 1);
    this.label(across, left + width / 2, bottom + 28);
    this.label(down, 13, top + height / 2, "center", true);
  }
}
