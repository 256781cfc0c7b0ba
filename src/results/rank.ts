/** Upstream's rule: the position, from 0, of a percentile (0 to 100) among `count` ascending values. */
export function rankOf(count: number, percent: number): number {
  // Upstream multiplies by 0.999, which is not the same double as 99.9 / 100.
  const share = Number((percent / 100).toPrecision(15));
  return Math.max(0, Math.min(Math.floor(count * share), count - 1));
}

/** Below this length, sorting a stretch is quicker than dividing it further. */
const SORT_LENGTH = 2048;

/** Puts the element of a rank in its sorted place, with none greater before it and none less after it. */
function select(values: Float64Array, rank: number, from: number, to: number): void {
  let low = from;
  let high = to - 1;
  // The limit on rounds keeps an unlucky order of values from taking quadratic time.
  for (let round = 0; high - low > SORT_LENGTH && round < 64; round++) {
    const [a, b, c] = [values[low], values[(low + high) >>> 1], values[high]] as [number, number, number];
    const pivot = Math.max(Math.min(a, b), Math.min(Math.max(a, b), c));
    let left = low;
    let right = high;
    while (left <= right) {
      while ((values[left] as number) < pivot) left++;
      while ((values[right] as number) > pivot) right--;
      if (left > right) break;
      const held = values[left] as number;
      values[left++] = values[right] as number;
      values[right--] = held;
    }
    if (rank <= right) high = right;
    else if (rank >= left) low = left;
    else return;
  }
  values.subarray(low, high + 1).sort();
}

/** Gives the element of any rank, in linear time. It reorders `values`, as far as the ranks asked for need. */
export function selector(values: Float64Array): (rank: number) => number {
  if (values.length <= SORT_LENGTH) {
    values.sort();
    return (rank) => values[rank] as number;
  }
  const placed = [-1, values.length];
  return (rank) => {
    const above = placed.findIndex((other) => other >= rank);
    if (placed[above] !== rank) {
      select(values, rank, (placed[above - 1] as number) + 1, placed[above] as number);
      placed.splice(above, 0, rank);
    }
    return values[rank] as number;
  };
}
