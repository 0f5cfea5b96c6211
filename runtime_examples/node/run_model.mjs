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

// A live model's other inputs are its data: here a batch of one. Each value fills an equal part.
const [metadata, given] = [metadataOf(bytes), new Map(rest.slice(4).map((text) => `${text}=`.split("=")))];
for (const [name, { shape: [, length] }] of inputs) {
  if (name in feeds) continue;
  const values = (given.get(name) ?? metadata.get(`lrnr.data.${name}`) ?? "").split(/[ ,]/).map((v) => Number(v || NaN));
  if (values.length > length || !values.every(Number.isFinite)) stop(`Give ${name}, with at most ${length} numbers.`);
  const spread = Numbers.from({ length }, (_, i) => values[Math.floor((i * values.length) / length)]);
  feeds[name] = new ort.Tensor(type, spread, [1, length]);
  given.delete(name);
}
if (given.size) stop(`The model takes no data called ${[...given.keys()]}. Its inputs: ${[...inputs.keys()]}.`);

const outputs = await session.run(feeds);
const names = session.outputNames;
console.log(["x", ...names].join());
x.forEach((point, i) => console.log([point, ...names.map((name) => outputs[name].data[i])].join()));
