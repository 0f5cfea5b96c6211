// The mean delay on a road, from its count.
import { spaced } from "./numbers.js";

const [MOMENTS, PLACES] = [241, 17];
const RESOLVED = 1e-3; // Of the time spent: a smaller delay is the error of so few samples.
const INSET = 4e-6; // Of the largest x: some thirty roundings of float32.

/** The time spent on the road, less what the distance driven would take at the free speed, for each
 * vehicle. Those that wait to enter are not counted. `evaluate(x, t)` gives { count }. */
export async function meanDelay({ freeSpeeds, gates, periodic, data, domain: [start, end], finalTime }, evaluate) {
  // The count jumps at a gate by what joined or left, so each stretch is read just inside its ends.
  const cuts = [...new Set([start, end, ...gates, ...freeSpeeds.map((part) => part.start)])].sort((a, b) => a - b);
  const inset = INSET * Math.max(Math.abs(start), Math.abs(end));
  const stretches = cuts.slice(1).map((to, i) => [cuts[i] + inset, to - inset]);
  const x = stretches.flatMap((ends) => spaced(ends, PLACES));
  const { count } = await evaluate(x, spaced([0, finalTime], MOMENTS));
  const mean = (n, value) => Array.from({ length: n - 1 }, (_, i) => value(i) + value(i + 1)).reduce((a, b) => a + b) / 2 / (n - 1);

  const isLeftward = freeSpeeds[0].speed < 0;
  let [delay, spent, vehicles, arriving] = [0, 0, 0, 0];
  for (const k of isLeftward ? [...stretches.keys()].reverse() : stretches.keys()) {
    const [from, to] = stretches[k];
    const at = (moment, place) => count[moment * x.length + k * PLACES + place];
    const held = (moment) => at(moment, 0) - at(moment, PLACES - 1);
    const passed = (place) => Math.abs(at(MOMENTS - 1, place) - at(0, place));
    const { speed } = freeSpeeds.findLast((part) => part.start <= from);
    spent += finalTime * mean(MOMENTS, held);
    delay += finalTime * mean(MOMENTS, held) - ((to - from) * mean(PLACES, passed)) / Math.abs(speed);
    const [entered, left] = isLeftward ? [passed(PLACES - 1), passed(0)] : [passed(0), passed(PLACES - 1)];
    vehicles += held(0) + (periodic ? 0 : Math.max(entered - arriving, 0));
    arriving = left;
  }
  // On a road that the data has emptied, the counts are the rounding of what that data could bring.
  const extent = (name) => (/initial|state/.test(name) ? end - start : /flow/.test(name) ? finalTime : 0);
  const few = 1e-4 * Math.max(...data.map(({ name, usual }) => (usual[1] - usual[0]) * extent(name)));
  return vehicles > few && delay > RESOLVED * spent ? delay / vehicles : 0;
}
