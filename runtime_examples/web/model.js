// Running a model: on WebGPU where that works, otherwise on WebAssembly.
import { describe } from "./metadata.js";

const UNITS_AT_ONCE = 2e6;
let queue = Promise.resolve(); // onnxruntime-web does one thing at a time.
const inTurn = (work) => (queue = queue.then(work, work));

async function start(bytes, dtype) {
  const wanted = new URLSearchParams(location.search).get("backend") !== "wasm";
  const adapter = wanted && dtype === "float32" && (await navigator.gpu?.requestAdapter());
  if (adapter) {
    try {
      const ort = await import("./ort/ort.webgpu.min.mjs");
      const session = await ort.InferenceSession.create(bytes, { executionProviders: ["webgpu"] });
      const software = adapter.info?.isFallbackAdapter || adapter.info?.architecture === "swiftshader";
      return { ort, session, backend: software ? "WebGPU (software adapter)" : "WebGPU" };
    } catch (error) {
      console.warn("WebGPU did not start:", error);
    }
  }
  const ort = await import("./ort/ort.wasm.min.mjs");
  const session = await ort.InferenceSession.create(bytes, { executionProviders: ["wasm"] });
  return { ort, session, backend: "WASM" };
}

export async function openModel(bytes) {
  const info = describe(bytes);
  const { ort, session, backend } = await inTurn(() => start(bytes, info.dtype));
  const Numbers = info.dtype === "float64" ? Float64Array : Float32Array;
  const tensor = (values, shape) => new ort.Tensor(info.dtype, Numbers.from(values), shape);

  /** Every output at every time and point, row after row, as { u, flux, count }. */
  async function evaluate(x, t) {
    const results = Object.fromEntries(info.outputs.map((name) => [name, new Float64Array(x.length * t.length)]));
    const width = Math.ceil(UNITS_AT_ONCE / info.perPoint);
    for (let from = 0; from < x.length; from += width) {
      const part = x.slice(from, from + width);
      const n = part.length;
      const outputs = await inTurn(() => session.run(feeds(part, t)));
      for (const [name, values] of Object.entries(results)) {
        const { data } = outputs[name];
        t.forEach((_, row) => values.set(data.subarray(row * n, (row + 1) * n), row * x.length + from));
      }
    }
    return results;
  }

  function feeds(x, t) {
    if (info.atTime !== null) return { x: tensor(x, [x.length, 1]) };
    if (info.pairs) [x, t] = [t.flatMap(() => x), t.flatMap((time) => x.map(() => time))];
    return { x: tensor(x, [x.length]), t: tensor(t, [t.length]) };
  }

  return {
    ...info,
    backend,
    evaluate,
    rowsAtOnce: (points) => Math.ceil(UNITS_AT_ONCE / Math.max(info.perTime, info.perPoint * points)),
    close: () => inTurn(() => session.release()),
  };
}
