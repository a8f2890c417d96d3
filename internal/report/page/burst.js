
// The burst that the reader has chosen, and the list to choose from.

function content(burst) {
  const e = lastEvent(burst);
  switch (burst.kind) {
    case "S-SSB": return `SLSS ID ${e.slssId}, MIB ${e.mib}`;
    case "PSFCH": return `${shortLabel(burst)} on PRB ${e.prbs.join(" ")}, m0 ${e.m0}` + (burst.question ? `, for ${burst.question.slot.name}` : "");
    case "PSCCH": return `sub-channel ${e.subchannel}, MCS ${e.mcs}, no second-stage SCI`;
  }
  return `${e.cast} ${shortLabel(burst)}, MCS ${e.mcs}, ${e.tbs / 8} bytes, RV ${e.rv}` + (e.crcOk ? "" : ", CRC failed");
}

class Choice {
  constructor(signal) {
    this.bursts = signal.slots.flatMap((slot) => slot.bursts.map((burst) => Object.assign(burst, { slot })));
    const byID = new Map(this.bursts.map((burst) => [burst.id, burst]));
    for (const burst of this.bursts) burst.question = byID.get(burst.answers);
    this.links = this.bursts.filter((burst) => burst.question).map((to) => ({ from: to.question, to }));
    this.burst = this.bursts.find((b) => b.kind == "PSSCH" && b.bySymbol) || this.bursts[0];
    const before = Plot.all.length;
    new Slots(signal, this);
    this.addPlots();
    this.plots = Plot.all.slice(before);
    this.addList();
    this.addControls();
    this.showFields();
  }

  choose(burst, reveal) {
    if (!burst) return;
    this.burst.row.className = "";
    this.burst = burst;
    this.showFields();
    for (const plot of this.plots) plot.draw();
    if (reveal) $("slots").scrollIntoView({ block: "start" });
  }

  chooseNear(time) { this.choose(this.bursts.reduce((a, b) => Math.abs(b.time - time) < Math.abs(a.time - time) ? b : a), true); }

  addControls() {
    const index = () => this.bursts.indexOf(this.burst), failing = this.bursts.filter((b) => b.fails);
    $("place").max = this.bursts.length - 1;
    $("place").oninput = () => this.choose(this.bursts[$("place").value]);
    $("previous").onclick = () => this.choose(this.bursts[index() - 1]);
    $("next").onclick = () => this.choose(this.bursts[index() + 1]);
    $("failure").disabled = !failing.length;
    $("failure").onclick = () => this.choose(failing.find((b) => b.id > this.burst.id) || failing[0]);
    for (const row of document.querySelectorAll("#checks tr.fail")) {
      const burst = failing.find((b) => b.fails.includes(row.dataset.check));
      if (burst) element(row.querySelector(".detail"), "button", "Show").onclick = () => this.choose(burst, true);
    }
  }

  addList() {
    for (const burst of this.bursts) {
      const row = burst.row = element($("bursts").tBodies[0], "tr");
      for (const text of [fixed(1000 * burst.time, 3), burst.slot.name]) element(row, "td", text, "number");
      for (const text of [burst.kind, content(burst)]) element(row, "td", text);
      for (const text of [fixed(burst.power, 1), fixed(burst.frequency, 0), fixed(burst.late, 0), fixed(burst.evm, 2)]) element(row, "td", text, "number");
      element(row, "td", (burst.fails || []).join(", "), "fails");
      row.onclick = () => this.choose(burst, true);
    }
  }

  showFields() {
    const b = this.burst, add = (list, name, value, className) => {
      const pair = element(list, "div", "", className);
      element(pair, "dt", name);
      element(pair, "dd", value);
    };
    b.row.className = "chosen";
    $("place").value = this.bursts.indexOf(b);
    $("chosen").textContent = `${b.kind} in slot ${b.slot.name}: ${content(b)}`;
    $("measured").replaceChildren();
    if (b.fails) add($("measured"), "Fails", b.fails.join(", "), "fails");
    for (const [name, value, decimals, unit] of [["Power", b.power, 1, "dBFS"], ["Frequency error", b.frequency, 0, "Hz"], ["Timing error", b.late, 0, "ns"], ["EVM", b.evm, 2, "%"]]) {
      if (known(value)) add($("measured"), name, `${fixed(value, decimals)} ${unit}`);
    }
    $("fields").replaceChildren();
    const shown = new Set(["type", "dir", "dfn", "slot"]);
    for (const e of b.events) {
      element($("fields"), "h3", { ssb: "S-SSB and MIB", pscch: "PSCCH: SCI 1-A", pssch: "PSSCH: SCI 2 and data", psfch: "PSFCH" }[e.type]);
      const list = element($("fields"), "dl", "", "fields");
      const fields = Object.entries(e).map(([name, value]) => [name, typeof value == "string" ? value : JSON.stringify(value)]), long = (text) => text.length > 18;
      for (const [name, text] of fields.sort((x, y) => long(x[1]) - long(y[1]))) {
        if (!text || shown.has(name) || shown.has(name + text)) continue;
        shown.add(name + text);
        add(list, name, text + (name == "data" && text.length < e.tbs / 4 ? "…" : ""), long(text) ? "long" : "");
      }
    }
  }

  addPlots() {
    const plot = (title, field, paint) => new Plot($("burst"), 225, (p) => {
      const b = this.burst;
      p.title(title);
      if (b[field] || field == "points" && b.pilots) return paint(p, b, kindColours[b.kind]);
      p.empty(b.power === null ? "The burst's samples are cut off." : b.kind == "PSFCH" ? "A PSFCH is a single symbol." : "The data could not be rebuilt.");
    });
    const across = (b, values) => values.map((v, i) => [b.low + (i + 0.5) * b.step - 0.5, v]);
    const subcarriers = (b) => ({ label: "Subcarrier", range: [b.low - 0.5, b.low + b.gain.length * b.step - 0.5], whole: true });
    plot("Constellation", "points", (p, b, key) => {
      const points = (text) => {
        const v = Array.from(bytes(text), (cell) => ((cell + 0.5) / 128 - 1) * pointRange);
        return Array.from({ length: v.length / 2 }, (_, i) => [v[2 * i], v[2 * i + 1]]);
      };
      p.title("Constellation", b.pilots ? [["data", key], [b.kind == "S-SSB" ? "S-PSS, S-SSS" : "SCI, DM-RS", "c2"]].slice(b.points ? 0 : 1) : []);
      constellationAxes(p);
      p.dots(points(b.pilots), "c2", 1.4);
      p.dots(points(b.points), key, b.kind == "PSFCH" ? 2.4 : 1.4);
    });
    plot("EVM by symbol", "bySymbol", (p, b, key) => {
      const points = b.bySymbol.map((v, l) => [l, v]);
      p.axes(symbolAxis(b.slot.symbols), evmAxis(b.bySymbol));
      p.line(points, key);
      p.dots(points, key);
    });
    plot("EVM by subcarrier", "bySubcarrier", (p, b, key) => {
      p.axes(subcarriers(b), evmAxis(b.bySubcarrier));
      p.line(across(b, b.bySubcarrier), key);
    });
    plot("Channel: gain", "gain", (p, b, key) => {
      p.axes(subcarriers(b), { label: "From the mean", unit: "dB", range: extent(b.gain, 2) });
      p.line(across(b, b.gain), key);
    });
    plot("Channel: phase", "phase", (p, b, key) => {
      p.axes(subcarriers(b), { label: "Without the delay", unit: "°", range: extent(b.phase, 10) });
      p.dots(across(b, b.phase), key, 1.7);
    });
    plot("Power by symbol", "areas", (p, b, key) => {
      const { levels, symbols, prbs } = b.slot, [area] = b.areas;
      const points = Array.from({ length: symbols }, (_, l) => {
        let sum = 0;
        for (const [from, to] of area.prbs) for (let prb = from; prb < to; prb++) sum += 12 * 10 ** (dBFS(levels[l * prbs + prb]) / 10);
        return [l, 10 * Math.log10(sum)];
      });
      const top = Math.max(...points.map(([, v]) => v)), range = [Math.max(Math.min(top - 10, ...points.map(([, v]) => v - 4)), top - 60), top + 4];
      p.axes(symbolAxis(symbols), { label: "In the burst's PRBs", unit: "dBFS", range });
      for (const [l, v] of points) {
        const y = Math.min(p.y(v), p.box.bottom - 1);
        p.g.fillStyle = colour(l >= area.first && l < area.end ? key : "dim");
        p.g.fillRect(p.x(l - 0.35), y, p.x(0.7) - p.x(0), p.box.bottom - y);
      }
    });
  }
}
