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
const { u } = await session.run({
  x: new ort.Tensor(type, x, [points]),
  t: new ort.Tensor(type, Numbers.of(time), [1]),
});

console.log("x,u");
x.forEach((point, i) => console.log(`${point},${u.data[i]}`));
