// Samples a function densely enough to draw its true shape.
//
// The function is first evaluated on a dense grid. Bisection then takes a closer look at three kinds of
// feature: peaks, the edges of the function's domain, and steep segments. That separates a narrow finite
// peak, which must fit on the y axis, from a pole, which cannot. It also separates a steep slope, which
// is drawn, from a jump, which is not.

import { contains, isDrawable, LARGEST, SMALLEST_WIDTH } from "./range";
import type { Curve, Point, Range } from "./report";

const GRID_SIZE = 4000;
/** Oscillation is measured in this many strips of equal width. A strip is about four pixels wide. */
const STRIPS = 100;
/** A curve that changes direction this often within one strip cannot be resolved on the screen. */
const TOO_MANY_TURNS = 4;
const MAX_BISECTIONS = 36;
/** A difference below this fraction of a value is treated as rounding error. */
const NOISE = 1e-12;
/** A difference below this fraction of the y axis is about one pixel. */
const PIXEL = 0.01;

/** Evaluates the function. The point's y is NaN where the function is undefined, and infinite where it is too large to draw. */
type Probe = (x: number) => Point;

/** The result of looking closely at a peak or at an edge of the domain. */
interface Feature {
  /** The points to add to the curve. */
  points: Point[];
  /** If the function grows without bound here, this is a narrow interval that contains the pole. */
  pole?: Range;
}

const isFinitePoint = (point: Point): boolean => Number.isFinite(point.y);
const rise = (from: Point, to: Point): number => Math.abs(to.y - from.y);
const byX = (left: Point, right: Point): number => left.x - right.x;

/** Returns the curve of `compute` over `range`, or undefined if no sample is finite. `chosenX` is the value in the variable's field. */
export function sample(compute: (x: number) => number, range: Range, chosenX: number): Curve | undefined {
  const probe: Probe = (x) => {
    const y = compute(x);
    return { x, y: Math.abs(y) > LARGEST / 4 ? y * Infinity : y };
  };
  const width = range[1] - range[0];
  const samples = grid(range, chosenX).map(probe);
  if (!samples.some(isFinitePoint)) return undefined;

  const stripOf = (point: Point) => Math.floor(((point.x - range[0]) / width) * STRIPS);
  const turns = findTurns(samples);
  const turnCounts = new Map<number, number>();
  for (const [, point] of turns) turnCounts.set(stripOf(point), (turnCounts.get(stripOf(point)) ?? 0) + 1);
  const isInFastStrip = (point: Point) => (turnCounts.get(stripOf(point)) ?? 0) >= TOO_MANY_TURNS;

  const features = turns.filter(([, point]) => !isInFastStrip(point)).map((turn) => examineTurn(turn, probe));
  const poles = features.flatMap(({ pole }) => (pole ? [pole] : []));
  const points = [...samples, ...features.flatMap((feature) => feature.points)].sort(byX);
  const chosen = samples.find((point) => point.x === chosenX && isFinitePoint(point));
  const yRange = chooseYRange(points, poles, width, chosen);

  const pixel = PIXEL * (yRange[1] - yRange[0]);
  const isBroken = (left: Point, right: Point) => {
    if (poles.some(([low, high]) => low < right.x && left.x < high)) return true;
    return rise(left, right) > pixel && !isInFastStrip(left) && isJump(left, right, probe);
  };
  // Bisection can leave stray points inside a pole. They belong to neither branch of the curve.
  const isInsidePole = (point: Point) => poles.some(([x]) => Math.abs(point.x - x) < width * 1e-9);
  const pieces = splitIntoPieces(points, isBroken).filter((piece) => !piece.every(isInsidePole));
  // A fast ripple that is much smaller than a pixel does not change the picture, so it is not reported.
  const isVisibleTurn = ([before, point]: Turn) => !isFinitePoint(before) || rise(before, point) > pixel / 10;
  const isTooFast = turns.some((turn) => isInFastStrip(turn[1]) && isVisibleTurn(turn));
  return { pieces, range: yRange, chosen, isTooFast };
}

/** Returns the x values to evaluate first, in increasing order. */
function grid(range: Range, chosenX: number): number[] {
  const [low, high] = range;
  const spacing = (high - low) / GRID_SIZE;
  const xs = [low, high, chosenX];
  // Evenly spaced samples would make a fast wave look like a slow one (aliasing). Each sample is
  // therefore placed at a pseudo-random offset in its cell. The seed is fixed, so the plot is repeatable.
  let random = 1;
  for (let cell = 0; cell < GRID_SIZE; cell++) {
    random = (random * 48271) % 2147483647;
    xs.push(low + (cell + random / 2147483647) * spacing);
  }
  // Extra samples crowd around the chosen value, so that a very narrow feature there is not missed.
  for (let offset = spacing / 2; offset > spacing / 1e6; offset /= 2) xs.push(chosenX - offset, chosenX + offset);
  // Some formulas, such as `x & 3` and `x == 2`, do something special only at integers.
  if (high - low <= STRIPS) xs.push(...Array.from({ length: STRIPS + 1 }, (_, index) => Math.ceil(low) + index));
  return [...new Set(xs)].filter((x) => contains(range, x)).sort((left, right) => left - right);
}

/** A finite sample between its two neighbours. The sample is a local maximum or minimum, or one neighbour is not finite. */
type Turn = [before: Point, point: Point, after: Point];

function findTurns(samples: Point[]): Turn[] {
  const turns: Turn[] = [];
  let direction = 0;
  for (const [index, point] of samples.entries()) {
    if (!isFinitePoint(point)) continue;
    const before = samples[index - 1] ?? point;
    const after = samples[index + 1] ?? point;
    if (!isFinitePoint(before) || !isFinitePoint(after)) {
      turns.push([before, point, after]);
      direction = 0;
    } else if (rise(point, after) > NOISE * Math.abs(point.y)) {
      const nextDirection = Math.sign(after.y - point.y);
      if (nextDirection === -direction) turns.push([before, point, after]);
      direction = nextDirection;
    }
  }
  return turns;
}

function examineTurn(turn: Turn, probe: Probe): Feature {
  const [before, point, after] = turn;
  const outside = [before, after].find((neighbour) => !isFinitePoint(neighbour));
  return outside ? examineEdge(point, outside, probe) : examinePeak(turn, probe);
}

/** Bisects between a finite sample and a sample that is not finite, to find where the curve ends. */
function examineEdge(inside: Point, outside: Point, probe: Probe): Feature {
  const heights = [inside.y];
  for (let count = 0; count < MAX_BISECTIONS; count++) {
    const middle = probe((inside.x + outside.x) / 2);
    if (middle.x === inside.x || middle.x === outside.x) break;
    if (isFinitePoint(middle)) inside = middle;
    else outside = middle;
    heights.push(inside.y);
  }
  const interval: Range = [Math.min(inside.x, outside.x), Math.max(inside.x, outside.x)];
  return { points: [inside], pole: diverges(heights) ? interval : undefined };
}

/** Narrows the three points of a local maximum or minimum until they enclose its exact position. */
function examinePeak([left, peak, right]: Turn, probe: Probe): Feature {
  const sign = Math.sign(peak.y - right.y);
  const height = (point: Point) => sign * point.y;
  // The test for a pole follows the higher of the two outer points. The middle point would not do,
  // because it stops rising if it happens to land next to the pole, as in tan(x) at x = pi/2.
  const heights = [Math.max(height(left), height(right))];
  for (let count = 0; count < MAX_BISECTIONS; count++) {
    const innerLeft = probe((left.x + peak.x) / 2);
    const innerRight = probe((peak.x + right.x) / 2);
    if (new Set([left.x, innerLeft.x, peak.x, innerRight.x, right.x]).size < 5) break;
    if (height(innerLeft) > Math.max(height(peak), height(innerRight))) [peak, right] = [innerLeft, peak];
    else if (height(innerRight) > height(peak)) [left, peak] = [peak, innerRight];
    else [left, right] = [innerLeft, innerRight];
    heights.push(Math.max(height(left), height(right)));
  }
  const isPole = !isFinitePoint(peak) || diverges(heights);
  return isPole ? { points: [left, right], pole: [left.x, right.x] } : { points: [peak] };
}

/**
 * Reports whether the heights from a bisection grow without bound. Heights that approach a finite limit
 * hardly change during the last third of the bisection. At a pole they keep changing, even at a pole as weak as ln(x).
 */
function diverges(heights: number[]): boolean {
  const last = heights.at(-1) ?? 0;
  const totalChange = Math.abs(last - (heights[0] ?? 0));
  const lateChange = Math.abs(last - (heights[Math.floor((heights.length * 2) / 3)] ?? 0));
  return lateChange > totalChange / 10 && lateChange > 1e-3 * Math.abs(last);
}

/** Reports whether the function is discontinuous between two points. The rise of a continuous function shrinks as the interval is halved. */
function isJump(left: Point, right: Point, probe: Probe): boolean {
  const initialRise = rise(left, right);
  for (let count = 0; count < MAX_BISECTIONS; count++) {
    const middle = probe((left.x + right.x) / 2);
    if (!isFinitePoint(middle)) return true;
    if (rise(left, middle) > rise(middle, right)) right = middle;
    else left = middle;
    if (rise(left, right) < initialRise / 10) return false;
  }
  return true;
}

/** Returns a y range that holds the chosen point and every finite point, except the points that are close to a pole. */
function chooseYRange(points: Point[], poles: Range[], width: number, chosen?: Point): Range {
  const poleRadius = width * Math.min(0.02, 0.2 / poles.length);
  const isNearPole = (point: Point) => poles.some(([x]) => Math.abs(point.x - x) < poleRadius);
  const finite = points.filter(isFinitePoint);
  const awayFromPoles = finite.filter((point) => !isNearPole(point));
  const heights = (awayFromPoles.length ? awayFromPoles : finite).concat(chosen ?? []).map((point) => point.y);
  const low = Math.min(...heights);
  const high = Math.max(...heights);
  if (isDrawable([low, high])) return [low - (high - low) / 16, high + (high - low) / 16];
  // The curve is flat, so it is drawn in the middle of the axis.
  const margin = Math.abs(high) > SMALLEST_WIDTH ? Math.abs(high) / 10 : 1;
  return [low - margin, high + margin];
}

function splitIntoPieces(points: Point[], isBroken: (left: Point, right: Point) => boolean): Point[][] {
  const pieces: Point[][] = [];
  for (const [index, point] of points.entries()) {
    if (!isFinitePoint(point)) continue;
    const previous = points[index - 1];
    const continuesPiece = previous && isFinitePoint(previous) && !isBroken(previous, point);
    if (continuesPiece) pieces.at(-1)?.push(point);
    else pieces.push([point]);
  }
  return pieces;
}
