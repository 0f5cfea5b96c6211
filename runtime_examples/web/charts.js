// Drawing on canvases. Nothing here knows of ONNX.
import { clamp, roundedUp } from "./numbers.js";

const MARGIN = { left: 54, right: 20, top: 24, bottom: 36 };
const COLOURS = [[49, 54, 149], [69, 117, 180], [171, 217, 233], [255, 250, 215], [253, 174, 97], [215, 48, 39], [140, 0, 38]];

export const short = (value) => String(Number(value.toPrecision(6)));

/** The colour of a fraction of the range of u. */
function colour(fraction) {
  const place = Math.min(Math.max(fraction || 0, 0), 0.9999) * (COLOURS.length - 1);
  const [below, above] = COLOURS.slice(Math.floor(place));
  return below.map((channel, i) => channel + (above[i] - channel) * (place % 1));
}

const SHADES = 512;
const PALETTE = new Uint32Array(Uint8ClampedArray.from({ length: 4 * SHADES }, (_, i) => colour((i >> 2) / (SHADES - 1))[i % 4] ?? 255).buffer);

const widened = ([low, high]) => (high > low ? [low, high] : [low - 1, low + 1]);

/** A grid of values, row after row from the bottom. What is not there yet stays clear. */
export function pictureOf(values, columns, range) {
  const [[low, high], rows] = [widened(range), values.length / columns];
  const image = new ImageData(columns, rows);
  const pixels = new Uint32Array(image.data.buffer);
  values.forEach((value, i) => {
    const shade = Math.round(Math.min(Math.max((value - low) / (high - low), 0), 1) * (SHADES - 1));
    pixels[(rows - 1 - Math.floor(i / columns)) * columns + (i % columns)] = PALETTE[shade] ?? 0;
  });
  const picture = Object.assign(document.createElement("canvas"), { width: columns, height: rows });
  picture.getContext("2d").putImageData(image, 0, 0);
  return picture;
}

function ticks([low, high]) {
  const step = roundedUp((high - low) / 7);
  const values = Array.from({ length: 9 }, (_, i) => (Math.ceil(low / step) + i) * step);
  return values.filter((value) => value <= high + step / 1e6);
}

/** Clear a canvas, draw its axes, and return the maps from data to pixels. */
function axes(canvas, xRange, yRange, xLabel, yLabel) {
  const [width, height] = [canvas.clientWidth, canvas.clientHeight];
  [canvas.width, canvas.height] = [width * devicePixelRatio, height * devicePixelRatio];
  const pen = canvas.getContext("2d");
  pen.scale(devicePixelRatio, devicePixelRatio);
  const [left, right, top, bottom] = [MARGIN.left, width - MARGIN.right, MARGIN.top, height - MARGIN.bottom];
  const along = ([low, high], from, to) => (v) => from + ((v - low) / (high - low)) * (to - from);
  const [px, py] = [along(xRange, left, right), along(yRange, bottom, top)];
  pen.font = "12px system-ui, sans-serif";
  pen.fillStyle = pen.strokeStyle = getComputedStyle(canvas).color;
  pen.textAlign = "center";
  for (const x of ticks(xRange)) pen.fillText(short(x), px(x), bottom + 17);
  pen.fillText(xLabel, (left + right) / 2, bottom + 33);
  pen.textAlign = "right";
  pen.fillText(yLabel, Math.max(left - 7, pen.measureText(yLabel).width + 4), top - 10);
  for (const y of ticks(yRange)) {
    pen.fillText(short(y), left - 7, py(y) + 4);
    pen.globalAlpha = 0.15;
    pen.fillRect(left, py(y), right - left, 1);
    pen.globalAlpha = 1;
  }
  return { pen, px, py, left, right, top, bottom };
}

/** Dotted lines at a model's gates, and dashed ones where its sections begin. */
function markLayout({ pen, px, top, bottom }, { gates, sections }) {
  pen.save();
  pen.lineWidth = 1;
  for (const [places, dashes] of [[gates, [2, 3]], [sections, [8, 4]]]) {
    pen.setLineDash(dashes);
    for (const x of places) pen.stroke(new Path2D(`M ${px(x)} ${top} V ${bottom}`));
  }
  pen.restore();
}

export function drawProfile(canvas, { model, initial, profile, output, range, place }) {
  const [low, high] = widened(range);
  const room = (high - low) * 0.06;
  const frame = axes(canvas, model.domain, [low - room, high + room], model.labels.x, model.labels[output] ?? output);
  const { pen, px, py, left, right, bottom } = frame;
  markLayout(frame, model);
  const curve = ({ x, [output]: values }) => {
    const path = new Path2D();
    x.forEach((point, i) => path.lineTo(px(point), py(values[i])));
    return path;
  };
  // The area under the curve is the colour scale of the picture beside it.
  const scale = pen.createLinearGradient(0, py(low), 0, py(high));
  COLOURS.forEach((rgb, i) => scale.addColorStop(i / (COLOURS.length - 1), `rgb(${rgb} , 0.8)`));
  const area = curve(profile);
  area.lineTo(right, bottom);
  area.lineTo(left, bottom);
  pen.fillStyle = scale;
  pen.fill(area);
  pen.setLineDash([4, 4]);
  pen.stroke(curve(initial));
  pen.setLineDash([]);
  pen.lineWidth = 2.2;
  pen.lineJoin = "round";
  pen.strokeStyle = getComputedStyle(document.body).color;
  pen.stroke(curve(profile));
  marker(frame, px(place));
}

export function drawCurve(canvas, { model, curve, output, range, time }) {
  const [low, high] = widened(range);
  const room = (high - low) * 0.06;
  const frame = axes(canvas, [0, model.finalTime], [low - room, high + room], model.labels.t, model.labels[output] ?? output);
  if (!curve) return;
  const { pen, px, py } = frame;
  const path = new Path2D();
  curve.times.forEach((t, i) => path.lineTo(px(t), py(curve.values[output][i])));
  pen.lineWidth = 1.8;
  pen.strokeStyle = getComputedStyle(document.body).color;
  pen.stroke(path);
  marker(frame, px(time));
}

/** An upright line that shows on any colour. */
function marker({ pen, top, bottom }, at) {
  pen.fillStyle = "#fff";
  pen.fillRect(at - 1.5, top, 3, bottom - top);
  pen.fillStyle = "#1f6fb2";
  pen.fillRect(at - 0.75, top, 1.5, bottom - top);
}

/** A red bar for each time in which a live signal is mostly red. */
function markReds({ pen, px, py }, { data: inputs, finalTime }, data) {
  for (const { name, at } of inputs.filter((input) => input.name.endsWith("_green"))) {
    const step = finalTime / data[name].length;
    for (const [fill, half] of [["#fff", 3.5], ["#e0281e", 2.5]]) {
      const bars = new Path2D();
      data[name].forEach((green, i) => green < 0.5 && bars.rect(px(at) - half, py((i + 1) * step), 2 * half, py(0) - py(step)));
      pen.fillStyle = fill;
      pen.fill(bars);
    }
  }
}

export function drawHistory(canvas, { picture, model, data, time, place, tracks, showTracks }) {
  const frame = axes(canvas, model.domain, [0, model.finalTime], model.labels.x, model.labels.t);
  const { pen, px, py, left, right, top, bottom } = frame;
  if (picture) pen.drawImage(picture, left, top, right - left, bottom - top);
  if (tracks && showTracks) {
    pen.fillText(`tracks, ${short(tracks.spacing)} apart`, right, top - 10);
    const placed = new Path2D();
    placed.addPath(tracks.path, new DOMMatrix([right - left, 0, 0, top - bottom, left, bottom]));
    pen.save();
    Object.assign(pen, { lineWidth: 0.6, strokeStyle: "#000" });
    pen.stroke(placed);
    pen.restore();
  }
  marker(frame, px(place));
  markLayout(frame, model);
  markReds(frame, model, data);
  pen.fillStyle = "#fff";
  pen.fillRect(left, py(time) - 2, right - left, 4);
  pen.fillStyle = "#111";
  pen.fillRect(left, py(time) - 1, right - left, 2);
}

/** How far a pointer is across a chart and up it, each from 0 to 1. */
export function fractionsAt(canvas, { offsetX, offsetY }) {
  return {
    across: clamp((offsetX - MARGIN.left) / (canvas.clientWidth - MARGIN.left - MARGIN.right)),
    up: clamp(1 - (offsetY - MARGIN.top) / (canvas.clientHeight - MARGIN.top - MARGIN.bottom)),
  };
}
