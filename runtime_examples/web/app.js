// The page: load a model, and keep the three charts in step with the time, the place and the output.
import { drawCurve, drawHistory, drawProfile, fractionsAt, pictureOf, short } from "./charts.js";
import { openModel } from "./model.js";
import { tracksOf } from "./tracks.js";

const [POINTS, COLUMNS, ROWS, MOMENTS, SECONDS_TO_PLAY] = [1001, 560, 330, 1200, 7];
const $ = (id) => document.getElementById(id);
const spaced = ([a, b], n) => Array.from({ length: n }, (_, i) => a + ((b - a) * i) / (n - 1));

let shown = null; // The model on show, with all that is drawn of it.
let [fraction, playing, updating, loads] = [0, false, false, 0];

function report(message) {
  $("error").textContent = message ?? "";
  $("error").hidden = !message;
}

function draw() {
  if (!shown) return;
  const view = { ...shown, output: $("output").value, showTracks: $("tracks").checked };
  view.range = shown.ranges[view.output];
  drawProfile($("profile"), view);
  drawCurve($("curve"), view);
  drawHistory($("history"), view);
  $("clock").textContent = `t = ${short(Number(shown.time.toPrecision(4)))}`;
  $("place").textContent = `x = ${short(shown.place)}`;
}

/** Bring the profile up to the wanted time, skipping any times that went by meanwhile. */
async function update() {
  if (updating) return;
  updating = true;
  const wanted = () => shown.model.atTime ?? fraction * shown.model.finalTime;
  try {
    while (shown && shown.time !== wanted()) {
      const [state, time] = [shown, wanted()];
      Object.assign(state, { profile: await state.model.evaluate(state.x, [time]), time });
      draw();
    }
  } catch (error) {
    play(false);
    report(`The model failed to run: ${error.message ?? error}`);
  }
  updating = false;
}

function seek(to) {
  fraction = to;
  $("time").value = to * $("time").max;
  update();
}

function play(on) {
  playing = on && { began: performance.now() - (fraction % 1) * SECONDS_TO_PLAY * 1000 };
  $("play").textContent = on ? "Pause" : "Play";
  const run = playing;
  const step = () => {
    if (!run || playing !== run) return;
    seek(Math.min((performance.now() - run.began) / 1000 / SECONDS_TO_PLAY, 1));
    fraction < 1 ? requestAnimationFrame(step) : play(false);
  };
  step();
}

/** Every output on a grid, a few rows at a time so that the page stays alive. */
async function inPieces(state, x, times, onPiece = () => {}) {
  const { model } = state;
  const results = Object.fromEntries(model.outputs.map((name) => [name, new Float64Array(x.length * times.length).fill(NaN)]));
  const rows = Math.min(model.rowsAtOnce(x.length), Math.ceil(30000 / x.length));
  for (let done = 0; done < times.length && state === shown; done += rows) {
    const piece = await model.evaluate(x, times.slice(done, done + rows));
    for (const name of model.outputs) results[name].set(piece[name], done * x.length);
    widen(state, piece);
    onPiece(results);
    await new Promise((resolve) => setTimeout(resolve));
  }
  return results;
}

/** A driven problem may begin empty, so the scales grow with what has been seen. */
function widen({ ranges }, results) {
  for (const [name, values] of Object.entries(results)) {
    ranges[name] = values.reduce(([low, high], v) => [Math.min(low, v), Math.max(high, v)], ranges[name] ?? [Infinity, -Infinity]);
  }
}

function recolour(state) {
  const output = $("output").value;
  if (state.field) state.picture = pictureOf(state.field[output], COLUMNS, state.ranges[output]);
  draw();
}

/** Fill in the space-time picture from the bottom up. */
async function paint(state) {
  const { domain, finalTime } = state.model;
  const field = await inPieces(state, spaced(domain, COLUMNS), spaced([0, finalTime], ROWS), (partial) => {
    state.field = partial;
    if (state === shown) recolour(state);
  });
  if (field.count) state.tracks = tracksOf(field.count, COLUMNS);
  draw();
}

async function pick(state, fractionOfDomain) {
  const [start, end] = state.model.domain;
  const place = (state.place = start + (end - start) * (Math.round(fractionOfDomain * 1000) / 1000));
  if (state.model.atTime !== null) return draw();
  const times = spaced([0, state.model.finalTime], state.model.rowsAtOnce(1) > 100 ? MOMENTS : ROWS);
  const values = await inPieces(state, [place], times);
  if (state.place === place) state.curve = { place, times, values };
  draw();
}

function summary(name, size, { problem, form, dtype, order, atTime }) {
  const flux = typeof problem?.flux === "string" ? `flux ${problem.flux.slice(0, 200)}` : null;
  const kind = order === 2 ? "second-order readout" : `${form.slice(0, 20)} form`;
  const only = atTime === null ? null : "one time only";
  return [name, flux, kind, only, dtype, `${Math.ceil(size / 1000)} kB`].filter(Boolean).join("  ·  ");
}

async function load(name, read) {
  const mine = ++loads;
  document.body.ariaBusy = true;
  try {
    const bytes = new Uint8Array(await read());
    const model = await openModel(bytes);
    const x = spaced(model.domain, POINTS);
    const time = model.atTime ?? 0;
    const initial = await model.evaluate(x, [time]);
    if (mine !== loads) return model.close();
    const previous = shown;
    play(false);
    const state = (shown = { model, x, initial, profile: initial, time, ranges: {}, place: model.domain[1] });
    widen(state, initial);
    $("output").replaceChildren(...model.outputs.map((output) => new Option(output)));
    $("tracks").disabled = !model.outputs.includes("count");
    seek(0);
    report(null);
    $("backend").textContent = model.backend;
    $("about").textContent = summary(name, bytes.length, model);
    $("play").disabled = $("time").disabled = model.atTime !== null;
    $("save").disabled = false;
    draw();
    if (model.atTime === null) await paint(state);
    await pick(state, 0.5);
    previous?.model.close();
  } catch (error) {
    if (mine === loads) report(`Cannot open ${name}: ${error.message ?? error}. Build it with lrnr-export.`);
  }
  if (mine === loads) document.body.ariaBusy = false;
}

function loadExample() {
  const [{ value, dataset }] = $("examples").selectedOptions;
  const name = `${value}.onnx`;
  return load(name, async () => {
    const response = await fetch(`models/${"labelled" in dataset ? "labelled_" : ""}${name}`);
    if (!response.ok) throw new Error("the server does not have it");
    return response.arrayBuffer();
  });
}

function loadFile(file) {
  if (!file) return;
  $("examples").selectedIndex = -1;
  load(file.name, () => file.arrayBuffer());
}

function scrub(to) {
  play(false);
  seek(to);
}

$("examples").onchange = loadExample;
$("file").onchange = (event) => {
  loadFile(event.target.files[0]);
  event.target.value = ""; // So that the same file, built again, can be picked again.
};
$("play").onclick = () => play(!playing);
$("time").oninput = (event) => scrub(event.target.value / event.target.max);
$("history").onpointerdown = $("history").onpointermove = (event) => {
  if (event.buttons !== 1) return;
  event.target.setPointerCapture(event.pointerId);
  scrub(fractionsAt(event.target, event).up);
};
$("history").onpointerup = $("profile").onclick = (event) => {
  if (shown) pick(shown, fractionsAt(event.target, event).across).catch((error) => report(error.message));
};
$("output").onchange = $("tracks").onchange = () => shown && recolour(shown);
$("save").onclick = () => {
  const { outputs } = shown.model;
  const rows = shown.x.map((x, i) => `${[shown.time, x, ...outputs.map((name) => shown.profile[name][i])]}\n`);
  const href = URL.createObjectURL(new Blob([`t,x,${outputs}\n`, ...rows], { type: "text/csv" }));
  Object.assign(document.createElement("a"), { href, download: "profile.csv" }).click();
  URL.revokeObjectURL(href);
};
for (const type of ["dragover", "dragleave", "drop"]) {
  addEventListener(type, (event) => {
    event.preventDefault();
    document.body.classList.toggle("dropping", type === "dragover");
    if (type === "drop") loadFile(event.dataTransfer.files[0]);
  });
}
addEventListener("resize", draw);

await loadExample();
if (shown && loads === 1 && !fraction && !matchMedia("(prefers-reduced-motion: reduce)").matches) play(true);
