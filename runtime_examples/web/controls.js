// The controls of a live model: one card for each input that `lrnr.usage` lists.
import { short } from "./charts.js";
import { ARROWS, clamp } from "./numbers.js";

const PARTS = 20; // Of a curve, for the arrow keys; and the presses from its least value to its greatest.
const rounded = (value) => short(Number(value.toPrecision(3)));

function element(tag, properties, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

/** A labelled slider. `set` shows another value on it. */
function slider(card, label, [min, max], step, onInput) {
  const input = element("input", { type: "range", min: Number(min.toPrecision(12)), max: Number(max.toPrecision(12)), step, ariaLabel: `${card}: ${label}` });
  const output = element("output");
  const set = (value) => ([input.value, output.textContent] = [value, rounded(value)]);
  input.oninput = () => onInput(Number(input.value));
  return { row: element("label", {}, label, input, output), set };
}

const roundStep = (span) => 10 ** Math.floor(Math.log10(span / 50)) || 1;

/** The share of each step that is green. */
function greens({ cycle, green, offset }, length, finalTime) {
  const greenUntil = (t) => Math.floor((t - offset) / cycle) * green + Math.min(t - offset - Math.floor((t - offset) / cycle) * cycle, green);
  const step = finalTime / length;
  return Float64Array.from({ length }, (_, i) => clamp((greenUntil((i + 1) * step) - greenUntil(i * step)) / step, 0, 1));
}

function signalCard(input, title, model, onChange) {
  const { cycle } = input.signal;
  const signal = { cycle, green: input.signal.green, offset: ((input.signal.offset % cycle) + cycle) % cycle };
  const sliders = ["offset", "green"].map((key) => {
    const made = slider(title, key, [0, cycle], roundStep(cycle), (value) => {
      made.set((signal[key] = value));
      onChange(greens(signal, input.own.length, model.finalTime));
    });
    made.set(signal[key]);
    return made.row;
  });
  const note = element("span", { className: "quiet" }, `in a cycle of ${rounded(cycle)}`);
  return { parts: [...sliders, note], values: input.hasOwn ? input.own : greens(signal, input.own.length, model.finalTime) };
}

/** A curve to draw on, by pointer or by the arrow keys, and a slider that raises all of it. */
function curveCard(input, title, onChange) {
  const [[low, high], { length }] = [input.usual, input.own];
  let [values, drawn, part, last] = [input.own, input.own, 0, null];
  const parts = Math.min(PARTS, length);
  const span = () => [Math.floor((part * length) / parts), Math.floor(((part + 1) * length) / parts)];
  const canvas = element("canvas", { className: "sketch", tabIndex: 0, role: "slider" });
  canvas.ariaLabel = `${title}: left and right choose a part, up and down change it`;
  const mean = slider(title, "mean", [low, high], roundStep(high - low), (wanted) => {
    // The curve as it was last drawn, shifted. What is held at a bound is made up by the rest.
    let [below, above] = [low - high, high - low];
    const shifted = () => drawn.map((value) => clamp(value + (below + above) / 2, low, high));
    for (let i = 0; i < 40; i++) meanOf(shifted()) < wanted ? (below = (below + above) / 2) : (above = (below + above) / 2);
    change(shifted(), drawn);
  });
  const meanOf = (curve) => curve.reduce((a, b) => a + b) / length;

  function draw() {
    const [width, height] = [canvas.clientWidth, canvas.clientHeight].map((size) => size * devicePixelRatio);
    Object.assign(canvas, { width, height, ariaValueMin: low, ariaValueMax: high, ariaValueNow: values[span()[0]] });
    const pen = canvas.getContext("2d");
    const area = new Path2D(`M 0 ${height}`);
    values.forEach((value, i) => [i, i + 1].forEach((edge) => area.lineTo((edge * width) / length, (height - 2) * (1 - (value - low) / (high - low || 1)))));
    area.lineTo(width, height);
    pen.fillStyle = getComputedStyle(canvas).color;
    pen.fill(area);
    pen.globalAlpha = 0.25;
    if (canvas.matches(":focus-visible")) pen.fillRect((part * width) / parts, 0, width / parts, height);
    mean.set(Number(meanOf(values).toFixed(Math.max(0, 4 - Math.floor(Math.log10(high - low || 1))))));
  }

  function change(to, shape = to) {
    drawn = shape;
    onChange((values = to));
    draw();
  }

  canvas.onpointerdown = canvas.onpointermove = (event) => {
    if (event.buttons !== 1) return;
    canvas.setPointerCapture(event.pointerId);
    const here = clamp(Math.floor((event.offsetX / canvas.clientWidth) * length), 0, length - 1);
    const from = event.type === "pointerdown" ? here : (last ?? here);
    const value = high - (high - low) * clamp(event.offsetY / canvas.clientHeight, 0, 1);
    change(values.slice().fill(value, Math.min(from, here), Math.max(from, here) + 1));
    last = here;
  };
  canvas.onkeydown = (event) => {
    const [across, up] = ARROWS[event.key] ?? [];
    if (across === undefined) return;
    event.preventDefault();
    part = clamp(part + across, 0, parts - 1);
    if (!up) return draw();
    change(values.slice().fill(clamp(values[span()[0]] + (up * (high - low)) / PARTS, low, high), ...span()));
  };
  canvas.onfocus = canvas.onblur = draw;
  new ResizeObserver(draw).observe(canvas);
  const note = element("span", { className: "quiet" }, `draw it: ${rounded(low)} to ${rounded(high)}, over ${input.name === "initial" ? "x" : "t"}`);
  return { parts: [canvas, mean.row, note], values };
}

function titleOf({ name, at }) {
  if (name === "initial") return "Starting profile";
  const [place, ...key] = name.split("_");
  const what = { green: "Signal", flow: "Flow", state: "State", capacity: "Capacity", inflow: "Inflow", share_leaving: "Share leaving" }[key.join("_")];
  return what && at !== null ? `${what} at ${place.startsWith("gate") ? short(at) : `the ${place} end`}` : name.slice(0, 60);
}

/** Fill the container, and return the data that the controls start from. */
export function showControls(container, model, onChange) {
  const data = {};
  const cards = model.data.map((input) => {
    const [title, changed] = [titleOf(input), (values) => onChange(input.name, values)];
    const { parts, values } = input.signal ? signalCard(input, title, model, changed) : curveCard(input, title, changed);
    data[input.name] = values;
    return element("fieldset", { name: input.name, title: input.meaning }, element("legend", {}, title), ...parts);
  });
  container.replaceChildren(...cards);
  return data;
}
