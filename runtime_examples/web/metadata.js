// onnxruntime-web does not expose a model's metadata, so read it from the protobuf itself.

/** Each field of a protobuf message as [number, value]: a number, or bytes. */
function* fields(bytes) {
  let at = 0;
  const varint = () => {
    for (let value = 0, scale = 1; at < bytes.length; scale *= 128) {
      value += (bytes[at] & 127) * scale;
      if (bytes[at++] < 128) return value;
    }
    throw new Error("it is truncated");
  };
  while (at < bytes.length) {
    const key = varint();
    const length = { 0: () => null, 1: () => 8, 2: varint, 5: () => 4 }[key % 8]?.();
    if (length === undefined || !(at + length <= bytes.length)) {
      throw new Error("it is not an ONNX file, or it is truncated");
    }
    yield [Math.floor(key / 8), length === null ? varint() : bytes.subarray(at, (at += length))];
  }
}

function* all(bytes, number) {
  for (const [found, value] of fields(bytes)) if (found === number) yield value;
}

const first = (bytes, ...path) => path.reduce((b, number) => all(b, number).next().value, bytes);
const text = (bytes) => new TextDecoder().decode(bytes);

/** Its metadata, as a Map from key to text. */
export function metadataOf(bytes) {
  return new Map([...all(bytes, 14)].map((entry) => [text(first(entry, 1)), text(first(entry, 2))]));
}

const isSpan = (span) => Array.isArray(span) && span.length === 2 && span.every(Number.isFinite) && span[0] <= span[1];

/** One of a live model's inputs of data. A stripped model has none of its own, and starts low. */
function dataInput({ name, shape, meaning, usual, at, signal }, entries) {
  const length = shape?.[1];
  if (!(Number.isInteger(length) && length > 0 && length <= 1e6 && isSpan(usual))) throw new Error("its list of inputs is damaged");
  const stored = entries.get(`lrnr.data.${name}`)?.split(" ").map(Number);
  const fallback = /capacity|green/.test(name) ? usual[1] : Math.min(Math.max(0, usual[0]), usual[1]);
  const timing = [signal?.cycle, signal?.green, signal?.offset];
  return {
    name: String(name),
    meaning: String(meaning).slice(0, 200),
    usual,
    at: Number.isFinite(at) ? at : null,
    signal: timing.every(Number.isFinite) && signal.cycle > 0 ? signal : null,
    own: stored?.length === length && stored.every(Number.isFinite) ? Float64Array.from(stored) : new Float64Array(length).fill(fallback),
    hasOwn: Boolean(stored),
  };
}

/** What the page needs to know of a model. Everything in it is untrusted. */
export function describe(bytes) {
  const entries = metadataOf(bytes);
  if (!entries.has("lrnr.format")) throw new Error("it was not written by lrnr-export");
  if (!["1", "2", "3"].includes(entries.get("lrnr.format"))) throw new Error("its format is newer than this page");
  const json = (key) => JSON.parse(entries.get(key) ?? "{}");
  const usage = json("lrnr.usage");
  const [start, end] = usage.domain;
  if (![start, end, usage.final_time].every(Number.isFinite) || start >= end || usage.final_time <= 0) {
    throw new Error("its domain or final time is damaged");
  }
  const inputs = [...all(first(bytes, 7), 11)]; // ModelProto.graph.input
  const outputs = [...all(first(bytes, 7), 12)]; // ModelProto.graph.output
  const names = inputs.map((input) => text(first(input, 1)));
  if (names.includes("gamma")) throw new Error("it takes coefficients, not time");
  const data = (usage.inputs ?? []).filter(({ name }) => !["x", "t"].includes(name)).map((input) => dataInput(input, entries));
  const axes = [...all(first(outputs[0], 2, 1, 2), 1)].length; // .type.tensor_type.shape.dim
  const problem = json("lrnr.problem") ?? {};
  const places = (parts, key) => (Array.isArray(parts) ? parts.map((part) => part?.[key]) : []).filter(Number.isFinite);
  const given = json("lrnr.wording")?.labels;
  const label = (name) => [name, (typeof given?.[name] === "string" && given[name].slice(0, 60)) || name];
  return {
    domain: [start, end],
    finalTime: usage.final_time,
    atTime: names.includes("t") ? null : Number(usage.at_time),
    form: String(usage.form),
    perTime: Math.max(1, usage.units_per_time) || 1,
    perPoint: Math.max(1, usage.units_per_point) || 1,
    dtype: first(inputs[0], 2, 1, 1) === 11 ? "float64" : "float32", // .type.tensor_type.elem_type
    outputs: outputs.map((output) => text(first(output, 1))),
    pairs: axes === (data.length ? 2 : 1),
    data,
    periodic: usage.periodic === true,
    freeSpeeds: Array.isArray(usage.free_speeds) ? usage.free_speeds : null,
    problem: { ...problem, flux: json("lrnr.wording")?.flux ?? problem.flux },
    labels: Object.fromEntries(["x", "t", "u", "flux", "count"].map(label)),
    gates: [...new Set([...places(problem.gates, "at"), ...places(data.filter(({ name }) => name.startsWith("gate")), "at")])],
    sections: places(problem.sections, "start"),
    order: json("lrnr.network").order,
  };
}
