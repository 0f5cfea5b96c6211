// The page: load a model, and keep the two charts in step with the time.
import { colour, drawHistory, drawProfile, fractionAt, short } from "./charts.js";
import { openModel } from "./model.js";

const [POINTS, COLUMNS, ROWS, SECONDS_TO_PLAY] = [1001, 560, 330, 7];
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
  drawProfile($("profile"), shown);
  drawHistory($("history"), shown);
  $("clock").textContent = `t = ${short(Number(shown.time.toPrecision(4)))}`;
}

/** Bring the profile up to the wanted time, skipping any times that went by meanwhile. */
async function update() {
  if (updating) return;
  updating = true;
  const wanted = () => shown.model.atTime ?? fraction * shown.model.finalTime;
  try {
    while (shown && shown.time !== wanted()) {
      const [state, time] = [shown, wanted()];
      Object.assign(state, { u: await state.model.evaluate(state.x, [time]), time });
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

/** Fill in the space-time picture from the bottom up, a few rows at a time. */
async function paint(state) {
  const { model, picture, range: [low, high] } = state;
  const [x, times] = [spaced(model.domain, COLUMNS), spaced([0, model.finalTime], ROWS)];
  const rows = Math.min(model.rowsAtOnce(COLUMNS), 55);
  for (let done = 0; done < ROWS && state === shown; done += rows) {
    const t = times.slice(done, done + rows).reverse();
    const u = await model.evaluate(x, t);
    const strip = new ImageData(COLUMNS, t.length);
    u.forEach((value, i) => strip.data.set([...colour((value - low) / (high - low)), 255], 4 * i));
    picture.getContext("2d").putImageData(strip, 0, ROWS - done - t.length);
    draw();
    await new Promise((resolve) => setTimeout(resolve));
  }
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
    const seen = [...initial];
    // A driven problem may begin and end empty. The times follow the golden ratio, so as to fall
    // on every phase of a signal.
    const later = model.driven ? Array.from({ length: 24 }, (_, i) => ((i + 1) * 0.618034) % 1) : [];
    for (const part of [1, 0.01, ...later]) seen.push(...(await model.evaluate(x, [model.atTime ?? part * model.finalTime])));
    if (mine !== loads) return model.close();
    const [low, high] = [Math.min(...seen), Math.max(...seen)];
    const picture = Object.assign(document.createElement("canvas"), { width: COLUMNS, height: ROWS });
    const range = high > low ? [low, high] : [low - 1, low + 1];
    const previous = shown;
    play(false);
    shown = { model, x, initial, u: initial, time, range, picture };
    seek(0);
    report(null);
    $("backend").textContent = model.backend;
    $("about").textContent = summary(name, bytes.length, model);
    $("play").disabled = $("time").disabled = model.atTime !== null;
    $("save").disabled = false;
    draw();
    if (model.atTime === null) await paint(shown);
    previous?.model.close();
  } catch (error) {
    if (mine === loads) report(`Cannot open ${name}: ${error.message ?? error}. Build it with lrnr-export.`);
  }
  if (mine === loads) document.body.ariaBusy = false;
}

function loadExample() {
  const name = `${$("examples").value}.onnx`;
  return load(name, async () => {
    const response = await fetch(`models/${name}`);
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
  scrub(fractionAt(event.target, event.offsetY));
};
$("save").onclick = () => {
  const rows = shown.x.map((x, i) => `${shown.time},${x},${shown.u[i]}\n`);
  const href = URL.createObjectURL(new Blob(["t,x,u\n", ...rows], { type: "text/csv" }));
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
