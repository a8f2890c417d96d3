
const data = JSON.parse($("data").textContent), prefersDark = matchMedia("(prefers-color-scheme: dark)");
const drawAll = () => Plot.all.forEach((plot) => plot.draw());

function setTheme(dark) {
  document.documentElement.classList.toggle("dark", dark);
  drawAll();
}

if (data.signal) {
  const choice = data.signal.slots.length ? new Choice(data.signal) : null, pickTime = (time) => choice?.chooseNear(time);
  showSpectra(data.signal, pickTime);
  if (data.signal.modulations.length) showModulation(data.signal);
  showTrends(data.signal, pickTime);
}
if (data.curves) showCurves(data.curves);
setTheme(prefersDark.matches);
prefersDark.onchange = () => setTheme(prefersDark.matches);
$("theme").onclick = () => setTheme(!document.documentElement.classList.contains("dark"));
let drawnWidth = document.body.clientWidth;
new ResizeObserver(() => {
  if (drawnWidth != document.body.clientWidth) requestAnimationFrame(drawAll);
  drawnWidth = document.body.clientWidth;
}).observe(document.body);
document.body.dataset.ready = "true";
