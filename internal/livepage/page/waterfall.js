import { Plot, begin, bytes, colour, fixed, ticks } from "./plot.js";

// The palette rises evenly in lightness, so that it reads without colour too.
const stops = [[8, 10, 28], [44, 28, 104], [122, 40, 128], [204, 68, 96], [250, 140, 70], [252, 246, 176]];
function shade(share) {
  const at = Math.min(Math.max(share, 0), 0.9999) * (stops.length - 1), i = Math.floor(at);
  return stops[i].map((v, k) => Math.round(v + (stops[i + 1][k] - v) * (at - i)));
}

// Waterfall keeps the rows that have come, newest first.
export class Waterfall {
  rows = [];
  end = 0;
  image = document.createElement("canvas");

  add(w) {
    const levels = bytes(w.levels);
    for (let at = 0; at < levels.length; at += w.bins) this.rows.unshift(levels.subarray(at, at + w.bins));
    this.rows.length = Math.min(this.rows.length, w.depth);
    this.end = w.end;
  }

  // ranges returns the levels that the colours span, from the noise up, and those of the spectrum, which
  // has room for every peak. They go in steps, so that they seldom move.
  ranges(w) {
    const counts = new Uint32Array(256);
    for (const row of this.rows) for (const v of row) counts[v]++;
    counts[0] = 0;
    const total = counts.reduce((a, b) => a + b);
    if (!total) return [[-100, -20], [-100, -20]];
    const level = (share, round) => {
      let left = share * total;
      return 5 * round((w.floorDbfs + w.stepDb * counts.findIndex(n => (left -= n) <= 0)) / 5);
    };
    const low = level(0.1, Math.floor), high = Math.max(level(0.999, Math.ceil), low + 15);
    return [[low, high], [low - 5, Math.max(level(1, Math.ceil), high)]];
  }

  draw(canvas, state) {
    const { g, width, height } = begin(canvas), w = state.waterfall, [range, whole] = this.ranges(w);
    const left = 54, across = width - left - 70, band = [-1, 1].map(side => (state.centreHz + side * state.rateHz / 2) / 1e6);
    this.drawSpectrum(new Plot(g, left, 6, across, 78, band, whole), w);

    const span = w.depth * w.rowSeconds, [unit, scale] = span < 2 ? ["ms", 1e3] : ["s", 1];
    const p = new Plot(g, left, 102, across, height - 102 - 34, band, [span * scale, 0]);
    p.xAxis("Frequency (MHz)");
    p.yAxis(`Age (${unit})`);
    this.paint(w, range);
    g.imageSmoothingEnabled = across * devicePixelRatio < w.bins; // else a narrow signal could fall between pixels
    g.drawImage(this.image, p.left, p.top, p.width, p.height);

    const bar = new Plot(g, p.right + 10, p.top, 10, p.height, [0, 1], range);
    for (let y = 0; y < bar.height; y++) bar.line(bar.left, bar.top + y, bar.right, 0, `rgb(${shade(1 - y / bar.height)})`);
    for (const [v, label] of ticks(...range, 6)) bar.text(label, bar.right + 4, bar.y(v), "left");
    bar.upright("Level (dBFS)", bar.right + 43);
  }

  drawSpectrum(p, w) {
    p.xAxis();
    p.yAxis("dBFS", ticks(...p.yRange, 4));
    p.inside(() => {
      for (const [rows, style] of [[this.rows, colour.warn], [this.rows.slice(0, 1), colour.accent]]) {
        p.g.beginPath();
        for (let k = 0; k < w.bins && rows.length; k++) {
          p.g.lineTo(p.left + k / w.bins * p.width, p.y(w.floorDbfs + w.stepDb * rows.reduce((most, row) => Math.max(most, row[k]), 0)));
        }
        p.g.strokeStyle = style;
        p.g.stroke();
      }
    });
    p.text("peak", p.right + 10, p.top + 8, "left", colour.warn);
    p.text("latest", p.right + 10, p.top + 22, "left", colour.accent);
  }

  paint(w, [low, high]) {
    Object.assign(this.image, { width: w.bins, height: w.depth });
    const pixels = new ImageData(w.bins, w.depth), words = new Uint32Array(pixels.data.buffer), palette = new Uint8Array(4 * 256);
    for (let v = 1; v < 256; v++) palette.set([...shade((w.floorDbfs + v * w.stepDb - low) / (high - low)), 255], 4 * v);
    const colours = new Uint32Array(palette.buffer);
    this.rows.forEach((row, y) => row.forEach((v, k) => { words[y * w.bins + k] = colours[v]; }));
    this.image.getContext("2d").putImageData(pixels, 0, 0);
  }

  static note({ waterfall: w, rateHz }) {
    const hannBins = 1.5;
    return `RBW ${fixed(hannBins * rateHz / w.bins / 1e3)} kHz, peak over ${Number((w.rowSeconds * 1e3).toPrecision(2))} ms a row`;
  }
}
