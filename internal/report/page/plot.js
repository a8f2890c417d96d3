"use strict";
// Plots on canvases. All text from the data is set as text, never as markup.

const $ = (id) => document.getElementById(id);
const colour = (name) => getComputedStyle(document.documentElement).getPropertyValue("--" + name).trim();
const bytes = (base64) => Uint8Array.from(atob(base64 || ""), (c) => c.charCodeAt(0));
const known = Number.isFinite;
const fixed = (x, decimals) => known(x) ? (Number(x.toFixed(decimals)) + 0).toFixed(decimals).replace("-", "−") : "";
const font = (size, weight = 400) => `${weight} ${size}px ${getComputedStyle(document.body).fontFamily}`;

function element(parent, tag, text = "", className = "") {
  const e = parent.appendChild(document.createElement(tag));
  e.textContent = text;
  if (className) e.className = className;
  return e;
}

// extent returns the range of some values with a margin, and at least a width.
function extent(values, least) {
  let low = Infinity, high = -Infinity;
  for (const v of values) if (known(v)) { low = Math.min(low, v); high = Math.max(high, v); }
  if (low > high) low = high = 0;
  const half = Math.max((high - low) * 0.56, least / 2), middle = (low + high) / 2;
  return [middle - half, middle + half];
}

// ticks returns round values in a range, about count of them, with their labels.
function ticks([low, high], count, whole) {
  const rough = (high - low) / Math.max(count, 1), power = 10 ** Math.floor(Math.log10(rough));
  const step = Math.max([1, 2, 5, 10].find((m) => m * power >= rough) * power, whole ? 1 : 0);
  const decimals = Math.max(0, -Math.floor(Math.log10(step) + 1e-9)), all = [];
  for (let i = Math.ceil(low / step - 1e-9); i * step <= high + step * 1e-9; i++) all.push([i * step, fixed(i * step, decimals)]);
  return all;
}

// Plot is a figure. Its paint function is called again when the size, the theme or the choice changes.
class Plot {
  static all = [];

  constructor(parent, height, paint) {
    this.figure = element(parent, "figure");
    this.caption = element(this.figure, "figcaption");
    this.canvas = element(this.figure, "canvas");
    this.readout = element(this.figure, "span", "", "readout");
    this.canvas.setAttribute("role", "img");
    this.g = this.canvas.getContext("2d");
    Object.assign(this, { size: height, paint });
    this.canvas.onmousemove = (e) => { this.readout.textContent = this.inside(e) ? this.tell(e.offsetX, e.offsetY) : ""; };
    this.canvas.onmouseleave = () => { this.readout.textContent = ""; };
    Plot.all.push(this);
  }

  inside(e) { return this.box && e.offsetX >= this.box.left && e.offsetX <= this.box.right && e.offsetY >= this.box.top && e.offsetY <= this.box.bottom; }

  tell(px, py) {
    const say = (axis, value) => fixed(value, Math.max(0, 2 - Math.floor(Math.log10(axis.range[1] - axis.range[0]))) * !axis.whole) + " " + (axis.unit || axis.label);
    const y = this.yAxis.say ? this.yAxis.say(this.valueY(py)) : say(this.yAxis, this.valueY(py));
    return say(this.xAxis, this.valueX(px)) + ", " + y;
  }

  onPick(pick) {
    this.canvas.className = "picks";
    this.canvas.onclick = (e) => pick(e.offsetX, e.offsetY);
    return this;
  }

  draw() {
    const scale = devicePixelRatio || 1;
    this.width = this.canvas.clientWidth;
    this.height = typeof this.size == "function" ? this.size(this.width) : this.size;
    this.canvas.style.height = this.height + "px";
    this.canvas.width = Math.round(this.width * scale);
    this.canvas.height = Math.round(this.height * scale);
    this.g.scale(scale, scale);
    this.box = null;
    this.paint(this);
  }

  // title takes the legend as pairs of a name and a colour's name.
  title(text, legend = []) {
    this.caption.replaceChildren();
    this.canvas.setAttribute("aria-label", text);
    element(this.caption, "b", text);
    for (const [name, key] of legend) {
      const entry = element(this.caption, "span", "", "legend");
      if (key) element(entry, "i").style.background = key.startsWith("#") ? key : colour(key);
      entry.append(name);
    }
  }

  text(text, x, y, align = "center", ink = colour("dim"), size = 11, weight = 400) {
    Object.assign(this.g, { font: font(size, weight), fillStyle: ink, textAlign: align, textBaseline: "middle" });
    this.g.fillText(text, x, y);
  }

  upright(text, x, y, ink, size, weight) {
    this.g.save();
    this.g.translate(x, y);
    this.g.rotate(-Math.PI / 2);
    this.text(text, 0, 0, "center", ink, size, weight);
    this.g.restore();
  }

  rule(x0, y0, x1, y1, ink) {
    Object.assign(this.g, { strokeStyle: ink, lineWidth: 1 });
    this.g.beginPath();
    this.g.moveTo(Math.round(x0) + 0.5, Math.round(y0) + 0.5);
    this.g.lineTo(Math.round(x1) + 0.5, Math.round(y1) + 0.5);
    this.g.stroke();
  }

  empty(why) { this.text(why, this.width / 2, this.height / 2); }

  // axes draws the frame. Each axis has a label and a range, and may have a unit, whole and ticks.
  axes(x, y, { right = 12, square = false } = {}) {
    const name = (axis) => axis.unit ? `${axis.label} (${axis.unit})` : axis.label;
    const box = this.box = { left: 0, right: this.width - right, top: 7, bottom: this.height - 36 };
    const yTicks = y.ticks || ticks(y.range, (box.bottom - box.top) / 24, y.whole);
    this.g.font = font(11);
    box.left = 26 + Math.ceil(Math.max(18, ...yTicks.map(([, label]) => this.g.measureText(label).width)));
    const spare = square ? Math.max(0, box.right - box.left - (box.bottom - box.top)) / 2 : 0;
    box.left += spare;
    box.right -= spare;
    const width = box.right - box.left, height = box.bottom - box.top;
    Object.assign(this, {
      xAxis: x, yAxis: y,
      x: (v) => box.left + (v - x.range[0]) / (x.range[1] - x.range[0]) * width,
      y: (v) => box.bottom - (v - y.range[0]) / (y.range[1] - y.range[0]) * height,
      valueX: (px) => x.range[0] + (px - box.left) / width * (x.range[1] - x.range[0]),
      valueY: (py) => y.range[0] + (box.bottom - py) / height * (y.range[1] - y.range[0]),
    });
    for (const [v, label] of x.ticks || ticks(x.range, width / (x.whole ? 42 : 52), x.whole)) {
      this.rule(this.x(v), box.top, this.x(v), box.bottom + 3, colour("rule"));
      this.text(label, this.x(v), box.bottom + 12);
    }
    for (const [v, label] of yTicks) {
      this.rule(box.left - 3, this.y(v), box.right, this.y(v), colour("rule"));
      this.text(label, box.left - 6, this.y(v), "right");
    }
    this.g.strokeStyle = colour("edge");
    this.g.strokeRect(Math.round(box.left) + 0.5, box.top + 0.5, Math.round(width), height);
    this.text(name(x), (box.left + box.right) / 2, this.height - 8);
    this.upright(name(y), spare + 8, (box.top + box.bottom) / 2);
  }

  clipped(paint) {
    const b = this.box;
    this.g.save();
    this.g.beginPath();
    this.g.rect(b.left, b.top - 3, b.right - b.left + 3, b.bottom - b.top + 3);
    this.g.clip();
    paint(this.g);
    this.g.restore();
  }

  // line joins points, and breaks where one is unknown. A point on its own is a dot.
  line(points, key, width = 1.4) {
    this.clipped((g) => {
      Object.assign(g, { strokeStyle: colour(key), lineWidth: width, lineJoin: "round", lineCap: "round" });
      g.beginPath();
      points.forEach(([x, y], i) => {
        if (!known(y)) return;
        if (!known(points[i - 1]?.[1])) g.moveTo(this.x(x) - 0.1, this.y(y));
        g.lineTo(this.x(x), this.y(y));
      });
      g.stroke();
    });
    this.dots(points.filter((_, i) => !known(points[i - 1]?.[1]) && !known(points[i + 1]?.[1])), key);
  }

  // dots draws points. One with four values has a bar from the third to the fourth.
  dots(points, key, radius = 2.2) {
    this.clipped((g) => {
      const ink = g.fillStyle = colour(key);
      for (const [x, y, low, high] of points) {
        if (!known(y)) continue;
        if (high > low) {
          g.globalAlpha = 0.5;
          this.rule(this.x(x) - 0.5, this.y(low), this.x(x) - 0.5, this.y(high), ink);
          g.globalAlpha = 1;
        }
        g.beginPath();
        g.arc(this.x(x), this.y(y), radius, 0, 7);
        g.fill();
      }
    });
  }

  // heat fills a rectangle with cells. pixel gives the red, green, blue and alpha of one, from the lower left.
  heat(columns, rows, pixel, left, top, width, height, smooth) {
    const canvas = Object.assign(document.createElement("canvas"), { width: columns, height: rows });
    const image = new ImageData(columns, rows);
    for (let i = 0; i < columns; i++) for (let j = 0; j < rows; j++) image.data.set(pixel(i, j), 4 * ((rows - 1 - j) * columns + i));
    canvas.getContext("2d").putImageData(image, 0, 0);
    Object.assign(this.g, { imageSmoothingEnabled: smooth, imageSmoothingQuality: "high" });
    this.g.drawImage(canvas, left, top, width, height);
  }

  // scaleBar explains a heat map's colours, at its right.
  scaleBar([low, high], label, top, bottom, shade) {
    const left = this.width - 62;
    this.heat(1, 128, (_, j) => shade(j / 127), left, top, 9, bottom - top, true);
    this.g.strokeStyle = colour("edge");
    this.g.strokeRect(left + 0.5, top + 0.5, 9, bottom - top);
    for (const [v, text] of ticks([low, high], (bottom - top) / 36)) this.text(text, left + 14, bottom - (v - low) / (high - low) * (bottom - top), "left");
    this.upright(label, this.width - 8, (top + bottom) / 2);
  }
}

// gradient returns the colour at a share of the way through some.
function gradient(...stops) {
  const table = Array.from({ length: 256 }, (_, i) => {
    const at = i / 255 * (stops.length - 1), from = Math.min(Math.floor(at), stops.length - 2);
    return [0, 1, 2].map((c) => stops[from][c] + (at - from) * (stops[from + 1][c] - stops[from][c])).concat(255);
  });
  return (share) => table[Math.round(255 * Math.min(Math.max(share, 0), 1))];
}
