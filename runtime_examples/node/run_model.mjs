// Print a model's solution at one time as CSV.
import { readFile } from "node:fs/promises";
import ort from "onnxruntime-node";
import { metadataOf } from "../web/metadata.js";

function stop(message) {
  console.error(`${message}\nusage: node run_model.mjs MODEL.onnx X_START X_END POINTS TIME [NAME=V[,V...]]...`);
  process.exit(2);
}

const [path, ...rest] = process.argv.slice(2);
const [start, end, points, time] = rest.map(Number);
if (![start, end, time].every(Number.isFinite) || !Number.isInteger(points) || points < 2) stop("Give four numbers.");

const bytes = await readFile(path);
const session = await ort.InferenceSession.create(bytes);
const inputs = new Map(session.inputMetadata.map((input) => [input.name, input]));
const { type } = inputs.get("x"); // "float32" or "float64"
const Numbers = type === "float64" ? Float64Array : Float32Array;

const x = Numbers.from({ length: points }, (_, i) => start + ((end - start) * i) / (points - 1));
// A grid model takes each time once. A pairs model has a time for each point.
const pairs = inputs.get("t").shape[0] === inputs.get("x").shape[0];
const t = new Numbers(pairs ? points : 1).fill(time);
const feeds = { x: new ort.Tensor(type, x, [points]), t: new ort.Tensor(type, t, [t.length]) };

const metadata = metadataOf(bytes);
const finalTime = JSON.parse(metadata.get("lrnr.usage")).final_time;
if (time < 0 || time > finalTime) stop(`The model holds for times from 0 to ${finalTime}.`);

/** Each value holds for an equal part of the whole, and each of so many steps takes their mean. */
function averaged(values, length) {
  if (values.length === length) return values;
  const [totals, part] = [[0], values.length / length];
  values.forEach((value, i) => totals.push(totals[i] + value));
  const upTo = (at) => totals[Math.floor(at)] + (at % 1) * (values[Math.floor(at)] ?? 0);
  return Array.from({ length }, (_, i) => (upTo((i + 1) * part) - upTo(i * part)) / part);
}

// A live model's other inputs are its data: here a batch of one.
const given = new Map(rest.slice(4).map((text) => `${text}=`.split("=")));
const wanted = [...inputs.keys()].filter((name) => !(name in feeds));
for (const name of given.keys()) {
  if (!wanted.includes(name)) stop(`The model takes no data called ${name}. It takes: ${wanted.join(", ") || "none"}.`);
}
for (const name of wanted) {
  const values = (given.get(name) ?? metadata.get(`lrnr.data.${name}`) ?? "").split(/[ ,]/).map((v) => Number(v || NaN));
  if (!values.every(Number.isFinite)) stop(`Give ${name} as numbers between commas.`);
  const [, length] = inputs.get(name).shape;
  feeds[name] = new ort.Tensor(type, Numbers.from(averaged(values, length)), [1, length]);
}

const outputs = await session.run(feeds);
const names = session.outputNames;
if (outputs[names[0]].data.some(Number.isNaN)) stop("No state carries these flows. Lower them, or build the model with a wider range.");
console.log(["x", ...names].join());
x.forEach((point, i) => console.log([point, ...names.map((name) => outputs[name].data[i])].join()));
