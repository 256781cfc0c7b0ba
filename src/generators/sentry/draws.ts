// Random choices, all from the sender's own source.

export type Random = () => number;

/** From 0 to `count` - 1, or 0 when the count is 0. */
export function below(count: number, random: Random): number {
  return Math.floor(random() * count);
}

/** Both ends are included. */
export function between(least: number, most: number, random: Random): number {
  return least + below(most - least + 1, random);
}

export function oneOf<Item>(items: readonly Item[], random: Random): Item | undefined {
  return items[below(items.length, random)];
}

/** A function that draws a position by its weight. If all the weights are 0, it draws the first. */
export function byWeight(weights: readonly number[]): (random: Random) => number {
  let total = 0;
  const running = weights.map((weight) => {
    total += weight;
    return total;
  });
  return (random) => {
    const chance = random() * total;
    return Math.max(
      0,
      running.findIndex((upTo) => upTo > chance),
    );
  };
}

/** `digits` is a multiple of 8. */
export function hexId(digits: number, random: Random): string {
  let id = "";
  while (id.length < digits)
    id += below(2 ** 32, random)
      .toString(16)
      .padStart(8, "0");
  return id;
}
