// Print a model's solution at one time as CSV.
import ort from "onnxruntime-node";

const [path, ...rest] = process.argv.slice(2);
const [start, end, points, time] = rest.map(Number);
if (![start, end, time].every(Number.isFinite) || !Number.isInteger(points) || points < 2) {
  console.error("usage: node run_model.mjs MODEL.onnx X_START X_END POINTS TIME");
  process.exit(2);
}

const session = await ort.InferenceSession.create(path);
const type = session.inputMetadata[0].type; // "float32" or "float64"
const Numbers = type === "float64" ? Float64Array : Float32Array;

const x = Numbers.from({ length: points }, (_, i) => start + ((end - start) * i) / (points - 1));
// A grid model takes each time once. A pairs model, whose outputs are flat, takes one for each x.
const pairs = session.outputMetadata[0].shape.length === 1;
const t = new Numbers(pairs ? points : 1).fill(time);
const outputs = await session.run({
  x: new ort.Tensor(type, x, [points]),
  t: new ort.Tensor(type, t, [t.length]),
});

const names = session.outputNames;
console.log(["x", ...names].join());
x.forEach((point, i) => console.log([point, ...names.map((name) => outputs[name].data[i])].join()));
