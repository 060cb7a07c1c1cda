// The ranges that an axis of the plot can have.

import type { Range } from "./report";

/** Numbers of larger magnitude are not drawn, because the arithmetic that maps them to pixels could overflow. */
export const LARGEST = 1e307;
export const SMALLEST_WIDTH = 1e-290;
/** A range must be this wide relative to its ends, so that it holds enough distinct doubles to sample and to label. */
const SMALLEST_RELATIVE_WIDTH = 1e-10;

export function isDrawable([low, high]: Range): boolean {
  const magnitude = Math.max(Math.abs(low), Math.abs(high));
  return magnitude <= LARGEST && high - low >= Math.max(SMALLEST_WIDTH, magnitude * SMALLEST_RELATIVE_WIDTH);
}

export function contains([low, high]: Range, value: number): boolean {
  return low <= value && value <= high;
}

/**
 * Returns the x range to show until the user chooses one. The range is centred on `value`, reaches zero,
 * and scales with the value: 1e-6 gives -3e-6 to 5e-6, 1 gives -3 to 5, and 50 gives 0 to 100.
 */
export function rangeAround(value: number): Range {
  const magnitude = Math.abs(value) < SMALLEST_WIDTH ? 1 : Math.abs(value);
  const radius = magnitude < 1 ? 4 * magnitude : Math.max(4, magnitude);
  return [value - radius, value + radius];
}
