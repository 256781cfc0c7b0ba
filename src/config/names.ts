/** Entries by name. Of two with one name, a reference gets the last. */
export function byName<Entry extends { readonly name?: string }>(entries: readonly Entry[]): Map<string, Entry> {
  return new Map(entries.map((entry) => [entry.name ?? "", entry]));
}

/** The position of the first entry of each name: that is how a service finds its main list. */
export function firstPositions(entries: readonly { readonly name?: string }[]): Map<string, number> {
  const positions = new Map<string, number>();
  entries.forEach(({ name = "" }, position) => {
    if (!positions.has(name)) positions.set(name, position);
  });
  return positions;
}
