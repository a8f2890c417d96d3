
// The resource grid and the timeline, side by side for the slots that hold bursts.

// The outlines lie on the grid's dark cells in either theme.
const outlines = { "PSSCH": "#5db0ff", "PSCCH": "#45d6a8", "S-SSB": "#ffab4d", "PSFCH": "#ff8ae6" };
const slate = gradient([10, 13, 20], [42, 52, 70], [128, 142, 165]);
const lastEvent = (burst) => burst.events.at(-1);
const destination = (e) => e.cast == "broadcast" ? "all" : e.destId;

function shortLabel(burst) {
  const e = lastEvent(burst);
  if (burst.kind == "S-SSB") return "ID " + e.slssId;
  if (burst.kind == "PSFCH") return e.value == "conflict" ? e.value : e.value.toUpperCase();
  return burst.kind == "PSCCH" ? "no SCI 2" : `${e.sourceId}→${destination(e)}`;
}

class Slots {
  static left = 66;
  static right = 72;
  static gap = 34;

  constructor(signal, choice) {
    Object.assign(this, { slots: signal.slots, choice, first: 0, columns: [], hits: [] });
    for (const slot of this.slots) slot.levels = bytes(slot.grid);
    this.range = levelRange(this.slots.map((slot) => slot.levels), 45);
    this.several = this.slots.some((slot) => slot.carrier > 0);
    this.grid = new Plot($("slots"), 350, (p) => this.paintGrid(p)).onPick((px, py) => this.pick(this.grid, px, py));
    this.timeline = new Plot($("slots"), () => 34 + 27 * this.lanes().length, (p) => this.paintTimeline(p)).onPick((px, py) => this.pick(this.timeline, px, py));
  }

  pick(plot, px, py) {
    const distance = (h) => Math.hypot(Math.max(h.left - px, px - h.right, 0), Math.max(h.top - py, py - h.bottom, 0));
    const near = plot.hits.filter((h) => distance(h) < 30).sort((a, b) => distance(a) - distance(b));
    if (near.length) this.choice.choose(near[0].burst);
  }

  // skipped is how many slots lie between one and the one before it.
  skipped(i) { return i ? Math.max(Math.round((this.slots[i].time - this.slots[i - 1].time) / this.slots[i].length) - 1, 0) : 0; }

  // arrange fits as many slots as are legible, with the chosen one among them.
  arrange(width) {
    const room = width - Slots.left - Slots.right, count = Math.min(Math.max(Math.floor(room / 132), 1), this.slots.length);
    const chosen = this.slots.indexOf(this.choice.burst.slot);
    if (chosen < this.first || chosen >= this.first + count) this.first = chosen - Math.floor(count / 2);
    this.first = Math.min(Math.max(this.first, 0), this.slots.length - count);
    const shown = this.slots.slice(this.first, this.first + count).map((slot, i) => ({ slot, skipped: i && this.skipped(this.first + i) }));
    const each = (room - Slots.gap * shown.filter((c) => c.skipped).length) / count;
    let left = Slots.left - each;
    this.columns = shown.map((c) => {
      const from = left += each + (c.skipped ? Slots.gap : 0);
      return { ...c, left: from, width: each, x: (symbol) => from + symbol / c.slot.symbols * each };
    });
  }

  paintGrid(p) {
    this.arrange(p.width);
    const g = p.g, top = 7, bottom = p.height - 46, prbs = Math.max(...this.columns.map((c) => c.slot.prbs));
    const y = (prb) => bottom - prb / prbs * (bottom - top), [low, high] = this.range;
    p.title("Resource grid", Object.entries(outlines));
    p.box = { left: Slots.left, right: p.width - Slots.right, top, bottom };
    p.hits = [];
    p.tell = (px, py) => {
      const c = this.columns.find((one) => px >= one.left && px < one.left + one.width);
      if (!c) return "";
      const l = Math.floor((px - c.left) / c.width * c.slot.symbols), prb = Math.floor((bottom - py) / (bottom - top) * prbs);
      return prb < c.slot.prbs ? `slot ${c.slot.name}, symbol ${l}, PRB ${prb}: ${fixed(dBFS(c.slot.levels[l * c.slot.prbs + prb]), 0)} dBFS` : "";
    };
    for (const [prb, label] of ticks([0, prbs - 1], 8, true)) p.text(label, Slots.left - 7, y(prb + 0.5), "right");
    p.upright("PRB", 22, (top + bottom) / 2);
    p.text("Symbol", Slots.left - 9, bottom + 10, "right");
    p.text("Slot", Slots.left - 9, bottom + 24, "right");
    p.scaleBar(this.range, "Power in an element (dBFS)", top, bottom, slate);
    for (const { slot, left, width, x, skipped } of this.columns) {
      p.heat(slot.symbols, slot.prbs, (l, prb) => slate((dBFS(slot.levels[l * slot.prbs + prb]) - low) / (high - low)), left, y(slot.prbs), width, bottom - y(slot.prbs), false);
      p.rule(left, top, left, bottom + 5, colour("dim"));
      for (let l = 0; l < slot.symbols; l += width > 260 ? 1 : 4) p.text(l, x(l + 0.5) + (l ? 0 : 2), bottom + 10, "center", undefined, 10);
      p.text(slot.name + (this.several ? `, carrier ${slot.carrier}` : ""), left + width / 2, bottom + 24, "center", colour("ink"), 11, 600);
      p.text(fixed(1000 * slot.time, 2) + " ms", left + width / 2, bottom + 38, "center", undefined, 10);
      if (skipped) p.upright(`${skipped} slot${skipped > 1 ? "s" : ""} between`, left - Slots.gap / 2, (top + bottom) / 2);
    }
    const labels = [];
    for (const { slot, x } of this.columns) for (const burst of slot.bursts) for (const area of burst.areas || []) {
      const left = x(area.first), right = x(area.end), chosen = burst == this.choice.burst;
      // A PSFCH's common interlace is dashed, and has no label.
      const common = area.channel == "common";
      Object.assign(g, { strokeStyle: outlines[common ? "PSFCH" : area.channel], lineWidth: chosen && !common ? 2.6 : 1.3 });
      g.setLineDash(common ? [2, 2] : []);
      for (const [from, to] of area.prbs) {
        g.strokeRect(left + 0.6, y(to), right - left - 1.2, y(from) - y(to));
        p.hits.push({ burst, left, right, top: y(to), bottom: y(from) });
      }
      const [from, to] = area.prbs.length > 2 ? [area.prbs[0][0], area.prbs.at(-1)[1]] : area.prbs[0];
      g.setLineDash([]);
      if (!common) labels.push({ burst, area, left, right, middle: y((from + to) / 2), height: y(from) - y(to), x });
    }
    const taken = [];
    for (const label of labels) this.label(p, label, taken, top, bottom);
  }

  // label names an area on a dark tag, moved aside if another is in the way.
  label(p, { burst, area, left, right, middle, height, x }, taken, top, bottom) {
    const g = p.g, ink = outlines[area.channel];
    g.font = font(10, 600);
    g.fillStyle = "#0a0d14d0";
    if (area.channel == "PSCCH") {
      const centre = (left + right) / 2, flat = right - left > 44, at = flat ? middle : Math.min(Math.max(middle, top + 20), bottom - 20);
      g.fillRect(...flat ? [centre - 20, at - 6, 40, 12] : [centre - 5.5, at - 18, 11, 36]);
      return flat ? p.text("PSCCH", centre, at + 0.5, "center", ink, 9, 600) : p.upright("PSCCH", centre + 0.5, at, ink, 9, 600);
    }
    const name = area.channel == "PSFCH" ? ["PSFCH " + shortLabel(burst)] : [area.channel, shortLabel(burst)];
    const lines = height < 28 ? [name.join(" ")] : name, tall = 12 * lines.length + 2, wide = Math.max(...lines.map((text) => g.measureText(text).width)) + 6;
    const centre = area.channel == "PSFCH" ? left - 3 - wide / 2 : (right + (burst.areas[1] ? x(burst.areas[1].end) : left)) / 2;
    const free = (at) => at - tall / 2 >= top && at + tall / 2 <= bottom && !taken.some((t) => Math.abs(t.centre - centre) < (t.wide + wide) / 2 && Math.abs(t.at - at) < (t.tall + tall) / 2);
    const at = [0, -4, 4, -8, 8, -14, 14, -20, 20, -28, 28].map((by) => middle + by).find(free);
    if (at === undefined) return;
    taken.push({ centre, at, wide, tall });
    g.fillRect(centre - wide / 2, at - tall / 2, wide, tall);
    lines.forEach((text, i) => p.text(text, centre, at + 12 * (i - (lines.length - 1) / 2) + 0.5, "center", ink, 10, 600));
  }

  static lane(burst) { return burst.kind == "PSSCH" ? burst.sender : burst.kind; }

  lanes() {
    const rank = (name) => name == "S-SSB" ? 0 : name == "PSFCH" ? 2 : 1;
    return [...new Set(this.columns.flatMap((c) => c.slot.bursts.map(Slots.lane)))].sort((a, b) => rank(a) - rank(b) || a.localeCompare(b, "en", { numeric: true }));
  }

  paintTimeline(p) {
    const g = p.g, lanes = this.lanes(), y = (burst) => 21 + 27 * lanes.indexOf(Slots.lane(burst)), bottom = p.height - 24, places = new Map();
    p.title("Timeline", [["an arrow leads from each PSSCH to its feedback"]]);
    p.hits = [];
    lanes.forEach((name, i) => {
      p.text(name, Slots.left - 7, 21 + 27 * i, "right", undefined, 10);
      p.rule(Slots.left, 21 + 27 * i, p.width - Slots.right, 21 + 27 * i, colour("rule"));
    });
    for (const { slot, left, width, x, skipped } of this.columns) {
      for (const edge of [left, left + width]) p.rule(edge, 4, edge, bottom, colour("edge"));
      p.text(slot.name, left + width / 2, bottom + 12);
      if (skipped) p.text("⋯", left - Slots.gap / 2, bottom + 12);
      const feedback = slot.bursts.filter((b) => b.kind == "PSFCH");
      for (const burst of slot.bursts.filter((b) => b.areas)) {
        // Several PSFCHs share their lane's height.
        const i = feedback.indexOf(burst), tall = i < 0 ? 18 : 18 / feedback.length, top = y(burst) - 9 + Math.max(i, 0) * tall;
        const place = { burst, left: x(burst.areas[0].first), right: x(burst.areas[0].end), top, bottom: top + tall };
        places.set(burst.id, place);
        p.hits.push(place);
      }
      const values = [...new Set(feedback.map(shortLabel))].map((v) => [feedback.filter((b) => shortLabel(b) == v).length, v]);
      if (values.length) p.text(values.map(([n, v]) => n > 1 ? `${n} ${v}` : v).join(", "), x(feedback[0].areas[0].first) - 9, y(feedback[0]) + 9, "right", colour("c3"), 10, 600);
    }
    for (const link of this.choice.links) this.arrow(p, places.get(link.from.id), places.get(link.to.id), link);
    for (const { burst, left, right, top, bottom: end } of places.values()) {
      const e = lastEvent(burst), ink = colour(kindColours[burst.kind]), solid = e.crcOk !== false;
      Object.assign(g, { fillStyle: solid ? ink : colour("panel"), strokeStyle: burst == this.choice.burst ? colour("ink") : ink, lineWidth: burst == this.choice.burst ? 2 : 1 });
      g.fillRect(left, top, right - left, end - top);
      g.strokeRect(left, top, right - left, end - top);
      const text = burst.kind != "PSSCH" ? shortLabel(burst) : solid ? `→${destination(e)}, RV ${e.rv}` : "CRC failed";
      if (burst.kind != "PSFCH") p.text(text, (left + right) / 2, y(burst) + 0.5, "center", solid ? colour("panel") : ink, 10, 600);
    }
  }

  // arrow links two places. One that is out of view is at the edge.
  arrow(p, from, to, link) {
    if (!from && !to) return;
    const g = p.g, middle = (place) => (place.top + place.bottom) / 2, chosen = link.from == this.choice.burst || link.to == this.choice.burst;
    const [x0, y0] = from ? [from.right, middle(from)] : [Slots.left, middle(to) - 13], [x1, y1] = to ? [to.left - 1, middle(to) - 2] : [p.width - Slots.right, y0 + 13];
    const ink = colour(link.to.fails?.some((name) => name.startsWith("psfch")) ? "fail" : chosen ? "ink" : "dim"), bend = Math.min(40, (x1 - x0) / 2);
    Object.assign(g, { strokeStyle: ink, fillStyle: ink, lineWidth: chosen ? 1.6 : 1.1 });
    g.beginPath();
    g.moveTo(x0, y0);
    g.bezierCurveTo(x0 + bend, y0 + 16, x1 - 3 * bend, y1 - 4, x1 - 5, y1);
    g.stroke();
    g.beginPath();
    for (const [dx, dy] of [[0, 0], [-7, -3.5], [-7, 3.5]]) g.lineTo(x1 + dx, y1 + dy);
    g.fill();
  }
}
