// Arithmetic on traces, for drawing them and for snapping to an onset. Times are in samples.

/** The median of the finite values; NaN if there is none. @param {ArrayLike<number>} values */
export function median(values, share = 0.5) {
  const sorted = new Float64Array(values).filter(Number.isFinite).sort();
  return sorted[Math.min(sorted.length - 1, Math.floor(share * sorted.length))] ?? NaN;
}

/** The least and the greatest value, passing over NaN. @param {Iterable<number>} values */
export function range(values) {
  let [low, high] = [Infinity, -Infinity];
  for (const value of values) {
    if (value < low) low = value;
    if (value > high) high = value;
  }
  return [low, high];
}

export const clamp = (/** @type {number} */ value, /** @type {number} */ low, /** @type {number} */ high) =>
  Math.max(low, Math.min(high, value));

/**
 * The item of least cost; undefined if none has a finite one.
 * @template T
 * @param {Iterable<T>} items
 * @param {(item: T) => number} cost
 */
export function least(items, cost) {
  let [best, lowest] = [/** @type {T | undefined} */ (undefined), Infinity];
  for (const item of items) {
    const own = cost(item);
    if (own < lowest) [best, lowest] = [item, own];
  }
  return best;
}

/**
 * A fourth-order Butterworth filter, in place. It is causal, and so puts nothing ahead of an onset.
 * @param {Float32Array} trace
 * @param {number} corner In cycles a sample. One that is not between 0 and a half does nothing.
 * @param {boolean} isLowCut
 */
export function butterworth(trace, corner, isLowCut) {
  if (!(corner > 0 && corner < 0.5)) return;
  const k = Math.tan(Math.PI * corner);
  for (const damping of [1, 3].map((pole) => 2 * Math.sin((pole * Math.PI) / 8))) {
    const norm = 1 / (1 + damping * k + k * k);
    const b0 = isLowCut ? norm : k * k * norm;
    const b1 = isLowCut ? -2 * b0 : 2 * b0;
    const [a1, a2] = [2 * (k * k - 1) * norm, (1 - damping * k + k * k) * norm];
    // As if the first value had always held.
    const steady = isLowCut ? 0 : trace[0];
    let second = b0 * trace[0] - a2 * steady;
    let first = steady - b0 * trace[0];
    for (let at = 0; at < trace.length; at++) {
      const value = trace[at];
      const out = b0 * value + first;
      first = b1 * value - a1 * out + second;
      second = b0 * value - a2 * out;
      trace[at] = out;
    }
  }
}

/** Twice the lag of the first trough in the autocorrelation; NaN if there is none. @param {Float32Array} wave */
export function period(wave) {
  let before = Infinity;
  for (let lag = 0; lag < wave.length / 2; lag++) {
    let sum = 0;
    for (let at = lag; at < wave.length; at++) sum += wave[at] * wave[at - lag];
    if (before < 0 && sum > before) return 2 * (lag - 1);
    before = sum;
  }
  return NaN;
}

/**
 * The onset near a time: the k of least k ln var(before) + (n − k) ln var(after), which is Akaike's
 * criterion. It is the time itself if the trace grows no louder there.
 * @param {Float32Array} trace
 * @param {number} near
 * @param {number} cycle The dominant period.
 */
export function onset(trace, near, cycle) {
  const [start, end] = [near - cycle, near + 0.45 * cycle + 2].map((at) => clamp(Math.round(at), 0, trace.length));
  const [sums, squares] = [[0], [0]];
  let peak = 0;
  for (const value of trace.subarray(start, end)) {
    sums.push(sums[sums.length - 1] + value);
    squares.push(squares[squares.length - 1] + value * value);
    peak = Math.max(peak, Math.abs(value));
  }
  // Motion too small to see is not yet the onset.
  const floor = (0.015 * peak) ** 2;
  const length = end - start;
  const criterion = (/** @type {number} */ k) => {
    const level = sums[k] / k;
    const before = squares[k] / k - level * level + floor;
    const after =
      (squares[length] - squares[k] - 2 * level * (sums[length] - sums[k])) / (length - k) + level * level + floor;
    const isNear = Math.abs(start + k - near) <= 0.4 * cycle;
    return isNear && after > 2 * before ? k * Math.log(before) + (length - k) * Math.log(after) : Infinity;
  };
  const split = least(
    Array.from({ length: Math.max(0, length - 3) }, (_, at) => at + 2),
    criterion,
  );
  // A lobe starts gently, and shows a little after its onset.
  return split === undefined ? near : start + split - 0.5 - 0.03 * cycle;
}
