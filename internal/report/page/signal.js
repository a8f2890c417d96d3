
// The plots of a whole recording.

const kindColours = { "PSSCH": "c0", "PSCCH": "c2", "S-SSB": "c1", "PSFCH": "c3" };
const pointRange = 1.6;
const dBFS = (level) => level / 1.6 - 150;
const glow = gradient([8, 10, 28], [46, 24, 96], [128, 40, 120], [214, 72, 82], [250, 158, 52], [252, 246, 180]);

// levelRange spans from just under the noise to the strongest, but no more than some dB.
function levelRange(lists, most) {
  const counts = new Array(256).fill(0);
  let total = 0, sum = 0;
  for (const levels of lists) for (const v of levels) { counts[v]++; total++; }
  const high = dBFS(Math.max(counts.findLastIndex((n) => n > 0), 0)), floor = dBFS(counts.findIndex((n) => (sum += n) >= total / 8));
  return [Math.min(Math.max(floor - 2, high - most), high - 10), high];
}

function timeAxis(signal) {
  const scale = signal.seconds > 2 ? 1 : 1000;
  return { label: "Time", unit: scale == 1 ? "s" : "ms", range: [0, (signal.seconds || 1e-3) * scale], scale };
}

function showSpectra(signal, pickTime) {
  const o = signal.overview, bins = o.mean.length, centre = signal.centre / 1e6, rate = signal.rate / 1e6;
  const frequency = { label: centre ? "Frequency" : "From the centre", unit: "MHz", range: [centre - rate / 2, centre + rate / 2] };
  const across = (values) => values.map((v, i) => [centre + (i / bins - 0.5) * rate, v]);
  new Plot($("spectra"), 250, (p) => {
    const top = Math.max(...o.peak) + 5;
    p.title("Spectrum", [["peak", "c1"], ["mean", "c0"], [`in ${fixed(o.resolution / 1e3, 0)} kHz`]]);
    if (!o.power.length) return p.empty("There are too few samples.");
    p.axes(frequency, { label: "Power", unit: "dBFS", range: [Math.max(Math.min(...o.mean) - 5, top - 130), top] });
    p.line(across(o.peak), "c1", 1);
    p.line(across(o.mean), "c0");
  });
  const levels = bytes(o.spectrogram), columns = levels.length / bins, range = levelRange([levels], 70), time = timeAxis(signal);
  const plot = new Plot($("spectra"), 250, (p) => {
    p.title("Spectrogram", o.peaks ? [["each column holds its peak"]] : []);
    if (!columns) return p.empty("There are too few samples.");
    p.axes(time, frequency, { right: 72 });
    const b = p.box, width = p.x(columns * o.column * time.scale) - b.left;
    p.heat(columns, bins, (i, j) => glow((dBFS(levels[i * bins + j]) - range[0]) / (range[1] - range[0])), b.left, b.top, Math.min(width, b.right - b.left), b.bottom - b.top, true);
    p.scaleBar(range, "Power (dBFS)", b.top, b.bottom, glow);
  });
  plot.onPick((px) => plot.box && pickTime(plot.valueX(px) / time.scale));
}

function constellationAxes(p) {
  const range = [-pointRange, pointRange], marks = [[-1, "−1"], [0, "0"], [1, "1"]];
  p.axes({ label: "I", range, ticks: marks }, { label: "Q", range, ticks: marks }, { square: true });
}

const evmAxis = (values) => ({ label: "EVM", unit: "%", range: [0, Math.max(1, 1.15 * values.reduce((most, v) => Math.max(most, v || 0), 0))] });
const symbolAxis = (symbols) => ({ label: "Symbol", range: [-0.5, symbols - 0.5], whole: true });

function showModulation(signal) {
  for (const cloud of signal.modulations) {
    const density = bytes(cloud.density), cells = Math.sqrt(density.length);
    new Plot($("clouds"), (width) => Math.min(width - 13, 270), (p) => {
      const ink = [1, 3, 5].map((i) => parseInt(colour(kindColours[cloud.name.slice(0, 5)]).slice(i, i + 2), 16));
      p.title(cloud.name, [[`EVM ${fixed(cloud.evm, 2)} %`]]);
      constellationAxes(p);
      // Without noise a point fills a single cell, too small to see.
      const grow = cloud.evm < 1.5 ? 1 : 0, b = p.box;
      p.heat(cells, cells, (i, j) => {
        let most = 0;
        for (let x = i - grow; x <= i + grow; x++) for (let y = j - grow; y <= j + grow; y++) most = Math.max(most, density[y * cells + x] || 0);
        return [...ink, most && 40 + most * 0.85];
      }, b.left, b.top, b.right - b.left, b.bottom - b.top, true);
    });
  }
  const several = signal.evm.some((e) => e.carrier > 0);
  const series = signal.evm.map((e, i) => ({ ...e, name: several ? `${e.kind}, carrier ${e.carrier}` : e.kind, key: several ? "c" + i % 8 : kindColours[e.kind] }));
  const legend = series.map((s) => [s.name, s.key]), indexed = (values) => values.map((v, i) => [i, v]);
  new Plot($("errors"), 190, (p) => {
    p.title("EVM by symbol", legend);
    p.axes(symbolAxis(14), evmAxis(series.flatMap((s) => s.bySymbol)));
    for (const s of series) { p.line(indexed(s.bySymbol), s.key); p.dots(indexed(s.bySymbol), s.key); }
  });
  new Plot($("errors"), 190, (p) => {
    p.title("EVM by subcarrier", legend);
    p.axes({ label: "Subcarrier", range: [0, Math.max(...series.map((s) => s.bySubcarrier.length))], whole: true }, evmAxis(series.flatMap((s) => s.bySubcarrier)));
    for (const s of series) p.line(indexed(s.bySubcarrier), s.key, 1);
  });
}

function showTrends(signal, pickTime) {
  const time = timeAxis(signal), o = signal.overview, total = o.power.map((v, i) => [(i + 0.5) * o.column * time.scale, v]);
  const figures = [
    ["power", "Power", "dBFS", 6, ""],
    ["frequency", "Frequency error", "Hz", 200, ", against the recording's clock"],
    ["late", "Timing error", "ns", 100, ", against the receiver's slots"],
    ["evm", "EVM", "%", 1, ""],
  ];
  for (const [key, label, unit, least, against] of signal.trends.length ? figures : figures.slice(0, 1)) {
    const series = signal.trends.map((t) => ({ kind: t.kind, points: t[key].map(([low, mean, high], i) => [t.times[i] * time.scale, mean, low, high]) }))
      .filter((s) => s.points.some((point) => known(point[1])));
    const plot = new Plot($("trends"), 190, (p) => {
      const values = series.flatMap((s) => s.points.flatMap((point) => known(point[1]) ? point.slice(1) : []));
      const legend = series.map((s) => [s.kind, kindColours[s.kind]]);
      if (key == "power") {
        const top = Math.max(...total.map(([, v]) => v));
        values.push(...total.map(([, v]) => Math.max(v, top - 60)));
        legend.unshift(["all samples", "trace"]);
      }
      p.title(label + against, legend);
      p.axes(time, key == "evm" ? evmAxis(values) : { label, unit, range: extent(values, least) });
      if (key == "power") p.line(total, "trace", 1);
      for (const s of series) p.dots(s.points, kindColours[s.kind], s.points.length > 150 ? 1.5 : 2.4);
    });
    plot.onPick((px) => pickTime(plot.valueX(px) / time.scale));
  }
}
