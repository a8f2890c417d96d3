
// The error rates of a sweep.

function showCurves(curves) {
  const key = (i) => "c" + i % 8, log = (rate) => rate > 0 ? Math.log10(rate) : null;
  // A plot has a colour for each of its curves.
  for (let from = 0; from < curves.length; from += 8) {
    const some = curves.slice(from, from + 8), limits = some.filter((c) => c.limit.Rate).map((c) => c.limit), points = some.flatMap((c) => c.points);
    new Plot($("curves"), 400, (p) => {
      const lowest = Math.floor(Math.min(-1, ...points.map((q) => log(q.Errors ? q.Low : q.High)), ...limits.map((l) => log(l.Rate) - 0.1)));
      const decades = Array.from({ length: 1 - lowest }, (_, i) => [-i, (100 / 10 ** i).toFixed(Math.max(i - 2, 0))]);
      const notes = [["bars: 95 % interval"], ["▽ no errors, so at most this"], ["× 3GPP's limit"]].slice(0, limits.length ? 3 : 2);
      p.title("Error rate", [...some.map((c, i) => [`${c.name}: ${c.description}`, key(i)]), ...notes]);
      p.axes({ label: "Es/N0 per resource element and antenna", unit: "dB", range: extent([...points, ...limits].map((q) => q.SNR), 2) },
        { label: "Error rate", unit: "%", range: [lowest, 0], ticks: decades, say: (v) => (100 * 10 ** v).toPrecision(2) + " %" });
      some.forEach((c, i) => {
        const rates = c.points.toSorted((a, b) => a.SNR - b.SNR).map((q) => [q.SNR, log(q.Rate), log(q.Low), log(q.High)]);
        p.line(rates, key(i), 1.7);
        p.dots(rates, key(i), 3);
        for (const q of c.points) if (!q.Errors) p.text("▽", p.x(q.SNR), p.y(log(q.High)), "center", colour(key(i)), 12);
        if (c.limit.Rate) p.text("×", p.x(c.limit.SNR), p.y(log(c.limit.Rate)), "center", colour(key(i)), 24, 600);
      });
    });
  }
}
