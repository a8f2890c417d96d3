import { Plot, begin, bytes, colour, ticks } from "./plot.js";

export const gridKey = {
  ssb: ["S-SSB", "#b58cf0"], pscch: ["PSCCH", "#d8eefc"], pssch: ["PSSCH", "#2f78b8"], failed: ["bad CRC", "#d9453c"],
  ack: ["ACK", colour.good], nack: ["NACK", "#ff9f43"], conflict: ["conflict", "#f5ec6e"],
};

export function drawGrid(canvas, grid) {
  const { g, width, height } = begin(canvas), rows = grid.prbs.reduce((a, b) => a + b);
  const p = new Plot(g, 54, 6, width - 54 - 16, height - 6 - 34, [0, grid.slots], [0, rows]);
  const every = [2, 5, 10, 20].find(n => n * p.width / grid.slots > 56) ?? 20, slots = [], prbs = [];
  for (let i = 0; i < grid.slots; i++) {
    const slot = (grid.firstSlot + i) % (1024 * grid.slotsPerFrame);
    p.line(p.x(i), p.top, p.x(i), p.bottom, "#151c25");
    if (slot % every === 0) slots.push([i, `${Math.floor(slot / grid.slotsPerFrame)}.${slot % grid.slotsPerFrame}`]);
  }
  let first = 0;
  for (const [carrier, count] of grid.prbs.entries()) {
    prbs.push(...ticks(0, count - 1, p.height * count / rows / 30).map(([v, label]) => [first + v, label]));
    if (grid.prbs.length > 1) p.text(`carrier ${carrier}`, p.left + 5, p.y(first + count) + 9, "left");
    first += count;
  }
  p.xAxis("DFN.slot", slots);
  p.yAxis("PRB", prbs);
  if (!grid.marks.length) return p.empty("No signal yet");
  p.inside(() => {
    for (const m of grid.marks) drawMark(p, m);
    labelMarks(p, grid.marks.filter(m => m.kind === "ssb" || m.kind === "pssch"));
  });
}

function drawMark(p, m) {
  const g = p.g, isFeedback = ["ack", "nack", "conflict"].includes(m.kind), least = isFeedback ? 5 : 1;
  const wide = Math.max(p.x(m.length) - p.left, least), x = p.x(m.from + m.length) - wide;
  g.fillStyle = g.strokeStyle = gridKey[m.kind][1];
  for (const [first, count] of m.rows) {
    const tall = Math.max(p.bottom - p.y(count), m.rows.length > 1 ? 1 : least), y = p.y(first + count / 2) - tall / 2;
    if (m.kind === "failed") g.fillRect(x + wide * 0.4, y, wide * 0.6, tall);
    else g.fillRect(x, y, wide, tall);
  }
  if (m.answers && m.rows.length) { // a thread back to the slot of the PSSCH
    const y = Math.round(p.y(m.rows[0][0] + 0.5)) + 0.5, from = p.x(Math.floor(m.from) - m.answers + 0.5);
    g.setLineDash([2, 2]);
    g.stroke(new Path2D(`M${from} ${y - 4}v8m0 -4H${x}`));
    g.setLineDash([]);
  }
}

// labelMarks names the senders, newest first: above a mark where there is room, and else within or beside it.
function labelMarks(p, marks) {
  const boxes = marks.map(m => ({ left: p.x(m.from), right: p.x(m.from + m.length), top: p.y(m.rows.at(-1)[0] + m.rows.at(-1)[1]), bottom: p.y(m.rows[0][0]) }));
  const labels = [], meets = (a, others) => others.some(b => a.left < b.right - 0.5 && a.right > b.left + 0.5 && a.top < b.bottom - 0.5 && a.bottom > b.top + 0.5);
  for (let i = marks.length - 1; i >= 0; i--) {
    const box = boxes[i], { left, right, top, bottom } = box, { label, rows } = marks[i], wide = p.g.measureText(label).width;
    const [above, ...sides] = [[(left + right - wide) / 2, top - 13], [left - wide - 3, top + 1], [right + 3, top + 1]]
      .map(([x, y]) => ({ left: x - 2, right: x + wide + 2, top: y, bottom: y + 12 }))
      .map(b => b.left >= p.left && b.right <= p.right && b.top >= p.top && !meets(b, boxes) && !meets(b, labels) && b);
    const beside = above || sides.find(Boolean);
    if (meets(box, labels)) continue; // in a collision, the latest sender is named
    if (!above && rows.length === 1 && right - left >= 10 && bottom - top >= wide + 4) {
      p.upright(label, right - Math.min(5.5, (right - left) / 2.5), (top + bottom) / 2, marks[i].kind === "ssb" ? colour.back : "#fff");
      labels.push(box);
    } else if (beside) {
      p.text(label, beside.left + 2, beside.top + 6, "left", colour.text);
      labels.push(beside);
    }
  }
}

export function drawConstellation(canvas, c) {
  const { g, width, height } = begin(canvas), side = Math.min(width - 70, height - 40), reach = [-1.75, 1.75];
  const p = new Plot(g, Math.max(Math.round((width - side) / 2) + 14, 54), 6, side, side, reach, reach), marks = ticks(...reach, 7);
  p.xAxis("In-phase (RMS = 1)", marks);
  p.yAxis("Quadrature", marks);
  if (!c) return p.empty("No PSSCH received yet");
  p.inside(() => {
    const points = new Int16Array(bytes(c.points).buffer), levels = 2 ** (c.order / 2), unit = Math.sqrt(1.5 / (levels * levels - 1));
    const arm = Math.min(3, (p.x(unit) - p.x(0)) / 5);
    g.globalAlpha = 0.6;
    g.fillStyle = colour.accent;
    for (let i = 0; i < points.length; i += 2) g.fillRect(p.x(points[i] / c.scale) - 1, p.y(points[i + 1] / c.scale) - 1, 2, 2);
    g.globalAlpha = 1;
    for (let i = 0; i < levels * levels; i++) {
      const [x, y] = [p.x(unit * (2 * (i % levels) + 1 - levels)), p.y(unit * (2 * Math.floor(i / levels) + 1 - levels))].map(Math.round);
      p.line(x - Math.floor(arm), y, x + Math.floor(arm) + 1, y, colour.warn);
      p.line(x, y - Math.floor(arm), x, y + Math.floor(arm) + 1, colour.warn);
    }
  });
}

export const marginKey = { left: ["margin", colour.good], missed: ["missed by", colour.bad], compute: ["computing", "#3d6f9c"], transport: ["transport", "#7d6a9e"] };

// drawMargins stacks what took each burst's budget on what was left of it.
export function drawMargins(canvas, { latest }) {
  const { g, width, height } = begin(canvas), count = Math.max(latest.length, 50), left = latest.map(([budget, compute, transport]) => budget - compute - transport);
  const high = 1.1 * Math.max(100, ...latest.map(m => m[0])), low = Math.max(1.1 * Math.min(-high / 10, ...left), -high);
  const [unit, scale] = high > 5000 ? ["ms", 1e-3] : ["µs", 1];
  const p = new Plot(g, 54, 6, width - 54 - 16, height - 6 - 34, [count - 0.5, -0.5], [low * scale, high * scale]);
  p.xAxis("Bursts ago", ticks(0, count - 1, p.width / 90));
  p.yAxis(`Time (${unit})`, ticks(...p.yRange, 6));
  if (!latest.length) return p.empty("No burst sent yet");
  p.inside(() => latest.forEach(([budget, compute], i) => {
    const x = p.x(latest.length - 1 - i + 0.4), bar = (from, to, [, style]) => to > from && p.line(x, p.y(to * scale), x + 0.8 * p.width / count, p.y(from * scale), style);
    bar(Math.max(left[i], 0), budget - compute, marginKey.transport);
    bar(Math.max(budget - compute, 0), budget, marginKey.compute);
    bar(0, left[i], marginKey.left);
    bar(left[i], 0, marginKey.missed);
  }));
  p.line(p.left, p.y(0), p.right, p.y(0), colour.text);
}
