// Axes and scales for the canvases.

export const colour = { text: "#dde5ee", dim: "#8e9cab", line: "#27323e", back: "#0b0f14", accent: "#5cc8f0", good: "#5fd38d", warn: "#f2c14e", bad: "#ff7a70" };

// fixed writes a number with a true minus sign, and never as minus zero.
export const fixed = (v, digits = 0) => (Number(v.toFixed(digits)) + 0).toFixed(digits).replace("-", "−");

// bytes decodes base64.
export const bytes = text => Uint8Array.from(atob(text), c => c.charCodeAt(0));

// begin clears a canvas, fits it to the screen's pixels, and returns its context and size.
export function begin(canvas) {
  const width = canvas.clientWidth, height = canvas.clientHeight, ratio = devicePixelRatio;
  canvas.width = Math.round(width * ratio);
  canvas.height = Math.round(height * ratio);
  const g = canvas.getContext("2d");
  g.scale(ratio, ratio);
  g.font = "11px system-ui, sans-serif";
  return { g, width, height };
}

// ticks returns round values from low to high, about count of them, each with its label.
export function ticks(low, high, count) {
  const rough = Math.abs(high - low) / Math.max(count, 1), power = 10 ** Math.floor(Math.log10(rough));
  const step = power * [1, 2, 5, 10].find(m => m * power >= rough), all = [];
  for (let n = Math.ceil(low / step - 1e-9); n * step <= high + step * 1e-9 && all.length < 100; n++) {
    all.push([n * step, fixed(n * step, Math.max(0, -Math.floor(Math.log10(step))))]);
  }
  return all;
}

// Plot is a rectangle with a scale along each side: x from left to right, and y from bottom to top.
export class Plot {
  constructor(g, left, top, width, height, xRange, yRange) {
    Object.assign(this, { g, left, top, width, height, xRange, yRange, right: left + width, bottom: top + height });
    g.fillStyle = colour.back;
    g.fillRect(left, top, width, height);
  }

  x(v) { return this.left + (v - this.xRange[0]) / (this.xRange[1] - this.xRange[0]) * this.width; }
  y(v) { return this.bottom - (v - this.yRange[0]) / (this.yRange[1] - this.yRange[0]) * this.height; }

  line(x0, y0, x1, y1, style = colour.line) {
    this.g.fillStyle = style;
    this.g.fillRect(Math.round(x0), Math.round(y0), Math.max(Math.round(x1 - x0), 1), Math.max(Math.round(y1 - y0), 1));
  }

  text(text, x, y, align = "center", style = colour.dim) {
    Object.assign(this.g, { fillStyle: style, textAlign: align, textBaseline: "middle" });
    this.g.fillText(text, x, y);
  }

  upright(text, x, y = this.top + this.height / 2, style = colour.dim) {
    this.g.save();
    this.g.translate(x, y);
    this.g.rotate(-Math.PI / 2);
    this.text(text, 0, 0, "center", style);
    this.g.restore();
  }

  // xAxis draws grid lines. With a title it labels them too.
  xAxis(title, marks = ticks(...this.xRange, this.width / 70)) {
    for (const [v, label] of marks) {
      this.line(this.x(v), this.top, this.x(v), this.bottom + (title ? 4 : 0));
      if (title) this.text(label, this.x(v), this.bottom + 12);
    }
    if (title) this.text(title, this.left + this.width / 2, this.bottom + 27);
  }

  yAxis(title, marks = ticks(Math.min(...this.yRange), Math.max(...this.yRange), this.height / 32)) {
    for (const [v, label] of marks) {
      this.line(this.left - 4, this.y(v), this.right, this.y(v));
      this.text(label, this.left - 7, this.y(v), "right");
    }
    this.upright(title, this.left - 44);
  }

  // inside runs draw with all else masked.
  inside(draw) {
    this.g.save();
    this.g.beginPath();
    this.g.rect(this.left, this.top, this.width, this.height);
    this.g.clip();
    draw();
    this.g.restore();
  }

  empty(text) { this.text(text, this.left + this.width / 2, this.top + this.height * 0.42, "center", colour.text); }
}
