// The page: load a model, and keep the three charts in step with the time, the place, the output
// and, for a live model, its data.
import { drawCurve, drawHistory, drawProfile, fractionsAt, pictureOf, short } from "./charts.js";
import { showControls } from "./controls.js";
import { meanDelay } from "./delay.js";
import { openModel } from "./model.js";
import { ARROWS, clamp, spaced } from "./numbers.js";
import { tracksOf } from "./tracks.js";

const [POINTS, COLUMNS, ROWS, MOMENTS, SECONDS_TO_PLAY] = [1001, 560, 330, 1200, 7];
const [DRAFT_POINTS, DRAFT_UNITS, AT_REST_MS] = [16000, 4e6, 200];
const $ = (id) => document.getElementById(id);

let shown = null; // The model on show, with all that is drawn of it.
let [fraction, playing, updating, loads] = [0, false, false, 0];

function report(message) {
  $("error").textContent = message ?? "";
  $("error").hidden = !message;
  if (!message) document.body.classList.remove("unanswered");
}

function failed(error) {
  play(false);
  report(`The model failed to run: ${error.message ?? error}`);
}

const pause = (milliseconds) => new Promise((resolve) => setTimeout(resolve, milliseconds));
const unitOf = (label) => label.match(/\(([^()]*)\)$/)?.[1] ?? "";

function draw() {
  if (!shown) return;
  const view = { ...shown, output: $("output").value, showTracks: $("tracks").checked };
  view.range = shown.ranges[view.output];
  drawProfile($("profile"), view);
  drawCurve($("curve"), view);
  drawHistory($("history"), view);
  $("clock").textContent = `t = ${short(Number(shown.time.toPrecision(4)))}`;
  $("place").textContent = `x = ${short(shown.place)}`;
  $("delay").textContent = shown.delay === undefined ? "" : `mean delay ${shown.delay.toPrecision(3)} ${unitOf(shown.model.labels.t)}`.trim();
}

async function profileAt({ model, data }, time) {
  const x = spaced(model.domain, POINTS);
  return { x, ...(await model.evaluate(x, [time], data)) };
}

/** Bring the profile up to the wanted time, skipping any times that went by meanwhile. */
async function update() {
  if (updating) return;
  updating = true;
  const wanted = () => shown.model.atTime ?? fraction * shown.model.finalTime;
  try {
    while (shown && shown.time !== wanted()) {
      const [state, time] = [shown, wanted()];
      Object.assign(state, { profile: await profileAt(state, time), time });
      draw();
    }
  } catch (error) {
    failed(error);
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

/** Every output on a grid, a few rows at a time so that the page stays alive.
 * It gives null if the model or its data has been changed meanwhile. */
async function inPieces(state, x, times, onPiece = () => {}) {
  const { model, data } = state;
  const results = Object.fromEntries(model.outputs.map((name) => [name, new Float64Array(x.length * times.length).fill(NaN)]));
  const rows = Math.min(model.rowsAtOnce(x.length), Math.ceil(DRAFT_POINTS / x.length));
  const isWanted = () => state === shown && data === state.data;
  for (let done = 0; done < times.length && isWanted(); done += rows) {
    const piece = await model.evaluate(x, times.slice(done, done + rows), data);
    for (const name of model.outputs) results[name].set(piece[name], done * x.length);
    widen(state, piece);
    onPiece(results);
    await pause(0);
  }
  return isWanted() ? results : null;
}

/** A driven problem may begin empty, so the scales grow with what has been seen. */
function widen({ ranges, model }, results) {
  for (const name of model.outputs) {
    let [low, high] = ranges[name] ?? [Infinity, -Infinity];
    for (const value of results[name]) {
      if (value < low) low = value;
      if (value > high) high = value;
    }
    ranges[name] = [low, high];
  }
}

function recolour(state) {
  const output = $("output").value;
  if (state.field) state.picture = pictureOf(state.field[output], state.columns, state.ranges[output]);
  draw();
}

function showField(state, field, columns) {
  Object.assign(state, { field, columns, tracks: field.count && tracksOf(field.count, columns) });
  if (state === shown) recolour(state);
}

/** Fill in the space-time picture from the bottom up; or over a draft, all at once. */
async function paint(state) {
  const { domain, finalTime, data: inputs } = state.model;
  const field = await inPieces(state, spaced(domain, COLUMNS), spaced([0, finalTime], ROWS), (partial) => {
    if (inputs.length || state !== shown) return;
    recolour(Object.assign(state, { field: partial, columns: COLUMNS }));
  });
  if (field) showField(state, field, COLUMNS);
}

async function pick(state, place) {
  state.place = place;
  if (state.model.atTime !== null) return draw();
  const times = spaced([0, state.model.finalTime], state.model.rowsAtOnce(1) > 100 ? MOMENTS : ROWS);
  const values = await inPieces(state, [place], times);
  if (values && state.place === place) state.curve = { times, values };
  draw();
}

/** All three charts from one coarse call, with the chosen time as one more row and the place as one more column. */
async function draft(state) {
  const { model, data, time, place } = state;
  const side = Math.max(Math.sqrt(Math.min(DRAFT_POINTS, DRAFT_UNITS / model.perPoint)), 16);
  const [x, times] = [spaced(model.domain, Math.round(1.2 * side)), spaced([0, model.finalTime], Math.round(side / 1.2))];
  const grid = await model.evaluate([...x, place], [...times, time], data);
  if (Number.isNaN(grid[model.outputs[0]][0])) {
    report("No state in the model's range carries the flow that this data asks for. Change it back, or reset.");
    document.body.classList.add("unanswered");
    delete state.delay;
    draw();
    return false;
  }
  const each = (part) => Object.fromEntries(model.outputs.map((name) => [name, part(grid[name])]));
  const width = x.length + 1;
  const row = (i) => ({ x, ...each((values) => values.subarray(i * width, i * width + x.length)) });
  if (model.freeSpeeds && grid.count) state.delay = await meanDelay(model, (...at) => model.evaluate(...at, data));
  delete state.ranges.count;
  widen(state, grid);
  const curve = { times, values: each((values) => times.map((_, i) => values[i * width + x.length])) };
  Object.assign(state, { initial: row(0), profile: row(times.length), time, curve });
  report(null);
  showField(state, each((values) => values.filter((_, i) => i % width < x.length && i < times.length * width)), x.length);
  return true;
}

/** Draft the newest data, skipping any that went by meanwhile. Once it rests, draw it finely. */
async function follow(state) {
  if (state.drafting) return;
  document.body.ariaBusy = state.drafting = true;
  let [data, isAnswered] = [null, false];
  try {
    while (state === shown && data !== state.data) {
      ({ data } = state);
      isAnswered = await draft(state);
      document.dispatchEvent(new Event("drafted"));
      await pause(0);
    }
  } finally {
    state.drafting = false;
  }
  update();
  const isCurrent = () => state === shown && data === state.data;
  const stages = [
    () => pause(AT_REST_MS),
    async () => {
      const { time } = state;
      const [initial, profile] = [await profileAt(state, 0), await profileAt(state, time)];
      if (isCurrent()) Object.assign(state, { initial }, time === state.time && { profile });
    },
    () => pick(state, state.place),
    () => paint(state),
  ];
  for (const stage of stages) if (isAnswered && isCurrent()) await stage();
  if (isCurrent()) document.body.ariaBusy = false;
}

function resetControls(state) {
  state.data = showControls($("controls"), state.model, (name, values) => {
    state.data = { ...state.data, [name]: values };
    follow(state).catch(failed);
  });
}

function summary(name, size, { problem, form, dtype, order, atTime }) {
  const flux = typeof problem?.flux === "string" ? `flux ${problem.flux.slice(0, 200)}` : null;
  const kind = order === 2 ? "second-order readout" : form === "live" ? "live: a min-plus network, not an LRNR" : `${form.slice(0, 20)} form`;
  const only = atTime === null ? null : "one time only";
  return [name, flux, kind, only, dtype, `${Math.ceil(size / 1000)} kB`].filter(Boolean).join("  ·  ");
}

async function load(name, read) {
  const mine = ++loads;
  document.body.ariaBusy = true;
  try {
    const bytes = new Uint8Array(await read());
    const model = await openModel(bytes);
    const [[start, end], time, isLive] = [model.domain, model.atTime ?? 0, model.data.length > 0];
    const initial = await profileAt({ model, data: model.own }, time);
    if (mine !== loads) return model.close();
    const previous = shown;
    play(false);
    const state = (shown = { model, initial, profile: initial, time, ranges: {}, place: (start + end) / 2 });
    resetControls(state);
    $("reset").hidden = !isLive;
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
    previous?.model.close();
    if (isLive) return await follow(state);
    if (model.atTime === null) await paint(state);
    await pick(state, state.place);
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

function pickAt(share) {
  const [start, end] = shown.model.domain;
  pick(shown, start + (end - start) * (Math.round(share * 1000) / 1000)).catch(failed);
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
  if (shown) pickAt(fractionsAt(event.target, event).across);
};
$("history").onkeydown = (event) => {
  const [across, up] = ARROWS[event.key] ?? [];
  if (!shown || across === undefined) return;
  event.preventDefault();
  const [start, end] = shown.model.domain;
  up ? scrub(clamp(fraction + up / 100)) : pickAt(clamp((shown.place - start) / (end - start) + across / 100));
};
$("reset").onclick = () => {
  resetControls(shown);
  follow(shown).catch(failed);
};
$("output").onchange = $("tracks").onchange = () => shown && recolour(shown);
$("save").onclick = () => {
  const { outputs } = shown.model;
  const rows = shown.profile.x.map((x, i) => `${[shown.time, x, ...outputs.map((name) => shown.profile[name][i])]}\n`);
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
