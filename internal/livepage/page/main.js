// The page asks for the state again only once it has drawn the last, so a slow browser just sees less.
// All text enters through textContent.
import { drawConstellation, drawGrid, drawMargins, gridKey, marginKey } from "./charts.js";
import { fixed } from "./plot.js";
import { Waterfall } from "./waterfall.js";

const $ = id => document.getElementById(id);
const sum = counts => Object.values(counts).reduce((a, b) => a + b, 0);
const mostPeers = 400;
let state, waterfall = new Waterfall(), held = false;

// set and fill touch only what has changed, so that text can be selected.
function set(node, text, className) {
  if (node.textContent !== String(text)) node.textContent = text;
  if (className !== undefined) node.className = className;
}

function fill(parent, tag, items, show) {
  while (parent.children.length > items.length) parent.lastChild.remove();
  items.forEach((item, i) => show(parent.children[i] ?? parent.appendChild(document.createElement(tag)), item));
}

const table = (body, rows) => fill(body, "tr", rows, (row, cells) => fill(row, "td", cells, (cell, [text, className = ""]) => set(cell, text, className)));
const count = (n, className = "") => [n.toLocaleString("en"), n ? className : "dim"];

function showUEs() {
  table($("ues"), state.ues.map(u => [
    [u.name ? `${u.name} (${u.role})` : u.role, "text"],
    [`● ${u.syncText}`, `text ${{ searching: "warn", off: "dim" }[u.sync] ?? "good"}`],
    count(u.sent.ssb), count(u.sent.pssch), count(u.sent.psfch),
    count(u.received.ssb), count(u.received.pssch), count(u.crcFailures, "warn"), count(u.received.psfch),
    count(u.harq.ack, "good"), count(u.harq.nack, "warn"), count(u.harq.none, "warn"), count(u.harq.conflict, "warn"),
    count(u.packets.arrived), count(u.packets.completed), count(u.packets.given_up, "bad"), count(u.drops, "warn"), count(sum(u.faults), "bad"),
  ]));
}

function showPeers() {
  const several = state.ues.length > 1, sender = p => ({ ssb: `S-SSB ${p.id}`, pssch: `PSSCH ${p.name ?? p.id}`, psfch: "PSFCH, any" })[p.channel];
  $("heard-by").hidden = !several;
  set($("rsrp-unit"), state.ues.some(u => u.peers.some(p => "rsrpDbm" in p)) ? "dBm" : "dBFS");
  const chosen = $("receiver").value, all = state.ues.filter(u => !chosen || u.name === chosen).flatMap(u => u.peers.map(p => [u, p]));
  set($("peers-note"), all.length > mostPeers ? `the first ${mostPeers} of ${all.length}` : "BLER over the last 64 blocks");
  table($("peers"), all.slice(0, mostPeers).map(([u, p]) => [
    ...several ? [[u.name, "text"]] : [], [sender(p), "text"], [fixed(p.rsrpDbm ?? p.rsrpDbfs, 1)], [fixed(p.snrDb, 1)],
    p.blocks ? [fixed(100 * p.bler, 1), p.bler > 0.1 ? "warn" : ""] : ["–", "dim"], count(p.heard), [fixed(p.ageSeconds, p.ageSeconds < 10 ? 2 : 0), "dim"],
  ]));
}

function showLogs() {
  const log = (list, lines, tidy) => fill(list, "li", lines.toReversed(), (item, line) => set(item, tidy(line.text), line.bad ? "bad" : ""));
  log($("events"), state.events, text => text);
  log($("notices"), state.notices, text => text.trim().replace(/ +/g, " "));
  set($("events-note"), "newest first" + (state.eventsLost ? `; ${state.eventsLost} were missed` : ""));
  const kinds = Object.keys(state.ues[0].faults).map(kind => [kind, sum(state.ues.map(u => u.faults[kind]))]).filter(([, n]) => n);
  set($("faults"), kinds.map(([kind, n]) => `${n} ${kind}`).join(", ") || "no radio fault", kinds.length ? "bad" : "");
}

function showConstellation() {
  const c = state.constellation, choice = $("receiver");
  choice.hidden = state.ues.length < 2;
  fill(choice, "option", ["", ...state.ues.map(u => u.name)], (option, name) => {
    if (option.getAttribute("value") !== name) option.value = name;
    set(option, name ? `at ${name}` : "at any UE");
  });
  drawConstellation($("constellation"), c);
  set($("constellation-note"), !c ? "" : `From ${c.sender ?? `source ${c.sourceId}`}${c.ue ? `, at ${c.ue}` : ""}, in slot ${c.slot}: ${c.crcOk ? "CRC ok" : "CRC failed"}\n` +
    `${c.order === 2 ? "QPSK" : `${2 ** c.order}QAM`}, MCS ${c.mcs}, SNR ${fixed(c.snrDb, 1)} dB, EVM ${fixed(c.evmPercent, 1)} %`);
}

function showMargins() {
  const d = state.deadlines;
  $("margins-panel").hidden = !d;
  $("no-margins").hidden = Boolean(d);
  if (!d) return;
  set($("margins-note"), d.bursts ? `${d.missed} of ${d.bursts} missed; mean ${fixed(d.meanUs)} µs, least ${fixed(d.leastUs)} µs` : "", d.missed ? "bad" : "");
  drawMargins($("margins"), d);
}

function show() {
  if (!state) return;
  document.title = `slphy ${state.name}`;
  set($("name"), state.name);
  set($("description"), state.description);
  set($("carrier"), `${state.carrier}, at ${Number((state.rateHz / 1e6).toFixed(3))} Msps`);
  const pace = state.speed < 1 ? `, ${Number((1 / state.speed).toPrecision(3))}× slowed` : state.speed > 1 ? `, up to ${state.speed}× real time` : "";
  set($("clock"), `${fixed(state.seconds, state.speed < 1 || state.ended ? 3 : 1)}${state.durationSeconds ? ` of ${state.durationSeconds}` : ""} s${pace}`);
  set($("waterfall-note"), Waterfall.note(state));
  showUEs();
  showPeers();
  showLogs();
  showConstellation();
  showMargins();
  waterfall.draw($("waterfall"), state);
  drawGrid($("grid"), state.grid);
}

const status = (text, className) => set($("status"), text, `pill ${className}`);

// update returns how many milliseconds to wait before the next.
async function update() {
  let next;
  try {
    const response = await fetch(`state?${new URLSearchParams({ row: waterfall.end, ue: $("receiver").value })}`, { signal: AbortSignal.timeout(15000) });
    next = await response.json();
  } catch {
    status(state?.ended ? "ended" : "no connection", state?.ended ? "dim" : "bad");
    return 1500;
  }
  if (held) return 100;
  // Another run may have taken the address, or a recording's rows have been merged.
  if (state && (next.run !== state.run || next.waterfall.rowSeconds !== state.waterfall.rowSeconds)) {
    if (next.run !== state.run) $("receiver").value = "";
    [state, waterfall] = [undefined, new Waterfall()];
    return 0;
  }
  state = next;
  waterfall.add(state.waterfall);
  show();
  status(state.ended ? "ended" : "running", state.ended ? "dim" : "good");
  return state.ended ? 500 : 100;
}

for (const [id, key] of [["grid-key", gridKey], ["margins-key", marginKey]]) {
  for (const [name, style] of Object.values(key)) {
    const swatch = document.createElement("i");
    swatch.style.background = style;
    $(id).append(swatch, name);
  }
}
$("hold").addEventListener("click", () => {
  $("hold").ariaPressed = held = !held;
  if (held) status("held", "warn");
});
addEventListener("resize", show);
(async function poll() { setTimeout(poll, held || (document.hidden && state) ? 200 : await update()); })();
