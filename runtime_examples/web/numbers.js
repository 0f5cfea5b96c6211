// What the charts and the controls share.

export const clamp = (value, low = 0, high = 1) => Math.min(Math.max(value, low), high);

/** n numbers, evenly from a to b. */
export const spaced = ([a, b], n) => Array.from({ length: n }, (_, i) => a + ((b - a) * i) / (n - 1));

/** The next number up that is 1, 2 or 5 times a power of ten. */
export function roundedUp(rough) {
  const power = 10 ** Math.floor(Math.log10(rough));
  return power * [1, 2, 5, 10].find((m) => m * power >= rough);
}

/** The steps across and up that each arrow key takes. */
export const ARROWS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, 1], ArrowDown: [0, -1] };
