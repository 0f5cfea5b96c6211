// The tracks of vehicles, or of parcels of water or solute: the contours of the count.
import { roundedUp } from "./numbers.js";

const [MOST_TRACKS, BETWEEN] = [50, 0.4871];

/** `count` is a grid, row after row. Gives the spacing, and a path over [0, 1] x [0, 1]. */
export function tracksOf(count, columns) {
  const rows = count.length / columns;
  const [low, high] = count.reduce(([a, b], v) => [Math.min(a, v), Math.max(b, v)], [Infinity, -Infinity]);
  const rough = (high - low) / MOST_TRACKS;
  if (!(rough > 0)) return null;
  const spacing = roundedUp(rough);
  const path = new Path2D();
  // Marching squares. The levels lie between whole multiples, clear of an empty road's own count.
  const band = count.map((value) => Math.ceil(value / spacing - BETWEEN));
  for (let row = 0; row + 1 < rows; row++) {
    for (let column = 0; column + 1 < columns; column++) {
      const k = row * columns + column;
      if (band[k] === band[k + 1] && band[k] === band[k + columns] && band[k] === band[k + columns + 1]) continue;
      const corners = [[0, 0], [1, 0], [1, 1], [0, 1]].map(([i, j]) => ({
        x: (column + i) / (columns - 1),
        y: (row + j) / (rows - 1),
        level: count[(row + j) * columns + column + i] / spacing - BETWEEN,
      }));
      const levels = corners.map((corner) => corner.level);
      for (let level = Math.ceil(Math.min(...levels)); level < Math.max(...levels); level++) {
        let drawing = false;
        corners.forEach((from, i) => {
          const to = corners[(i + 1) % 4];
          if (from.level <= level === to.level <= level) return;
          const part = (level - from.level) / (to.level - from.level);
          path[drawing ? "lineTo" : "moveTo"](from.x + part * (to.x - from.x), from.y + part * (to.y - from.y));
          drawing = !drawing;
        });
      }
    }
  }
  return { spacing, path };
}
