// Running a model: on WebGPU where that works, otherwise on WebAssembly.
import { describe } from "./metadata.js";

const UNITS_AT_ONCE = 2e6;
let queue = Promise.resolve(); // onnxruntime-web does one thing at a time.
const inTurn = (work) => (queue = queue.then(work, work));

/** A live model's loop is quicker in WebAssembly, so WebGPU has to be asked for. */
async function* runtimes({ dtype, data }) {
  const asked = new URLSearchParams(location.search).get("backend") ?? (data.length ? "wasm" : "webgpu");
  const adapter = asked === "webgpu" && dtype === "float32" && (await navigator.gpu?.requestAdapter());
  if (adapter) {
    const software = adapter.info?.isFallbackAdapter || adapter.info?.architecture === "swiftshader";
    yield { provider: "webgpu", backend: software ? "WebGPU (software adapter)" : "WebGPU" };
  }
  yield { provider: "wasm", backend: "WASM" };
}

export async function openModel(bytes) {
  const info = describe(bytes);
  const own = Object.fromEntries(info.data.map((input) => [input.name, input.own]));
  for await (const { provider, backend } of runtimes(info)) {
    let model;
    try {
      const ort = await import(`./ort/ort.${provider}.min.mjs`);
      const session = await inTurn(() => ort.InferenceSession.create(bytes, { executionProviders: [provider] }));
      model = { ...info, backend, own, ...running(ort, session, info) };
      // A shader may fail only when it is first run.
      await model.evaluate(info.domain, [0], own);
      return model;
    } catch (error) {
      model?.close();
      if (provider === "wasm") throw error;
      console.warn("WebGPU did not start:", error);
    }
  }
}

function running(ort, session, info) {
  const Numbers = info.dtype === "float64" ? Float64Array : Float32Array;
  const tensor = (values, shape) => new ort.Tensor(info.dtype, Numbers.from(values), shape);

  /** Every output at every time and point, row after row, as { u, flux, count }.
   * `given` is a live model's data by the names of its inputs: a batch of one. */
  async function evaluate(x, t, given = {}) {
    const data = Object.fromEntries(Object.entries(given).map(([name, values]) => [name, tensor(values, [1, values.length])]));
    const results = Object.fromEntries(info.outputs.map((name) => [name, new Float64Array(x.length * t.length)]));
    const width = Math.ceil(UNITS_AT_ONCE / info.perPoint);
    for (let from = 0; from < x.length; from += width) {
      const part = x.slice(from, from + width);
      const n = part.length;
      const outputs = await inTurn(() => session.run({ ...feeds(part, t), ...data }));
      for (const [name, values] of Object.entries(results)) {
        const found = outputs[name].data;
        t.forEach((_, row) => values.set(found.subarray(row * n, (row + 1) * n), row * x.length + from));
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
    evaluate,
    rowsAtOnce: (points) => Math.ceil(UNITS_AT_ONCE / Math.max(info.perTime, info.perPoint * points)),
    close: () => inTurn(() => session.release()),
  };
}
