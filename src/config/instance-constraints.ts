import type { DistributedSystemDescription, ServiceSpec } from "../schema/generated.js";
import { globSegments } from "./glob.js";
import { dimensionsOf, gridOf, instancesOf } from "./instances.js";
import { byName } from "./names.js";

/** Matches axis by axis, so that a glob for each row of a large grid does not visit the whole grid each time. */
function namesMatching(service: ServiceSpec, axes: readonly ((text: string) => boolean)[]): string[] {
  if (axes.length !== dimensionsOf(service)) return [];
  return axes.reduce(
    (prefixes, matches, axis) => {
      const coordinates = Array.from({ length: gridOf(service)[axis] ?? 0 }, (_, at) => String(at)).filter(matches);
      return coordinates.flatMap((coordinate) => prefixes.map((prefix) => `${prefix}/${coordinate}`));
    },
    [service.name ?? ""],
  );
}

/** The instances that each key of service_constraints names. A key with a "*" in it is a glob. */
export function constraintMatches(test: DistributedSystemDescription): Map<string, string[]> {
  const keys = Object.keys(test.service_constraints);
  if (keys.length === 0) return new Map();
  const services = byName(test.services);
  const instances = new Set(instancesOf(test).map(({ name }) => name));

  function matches(key: string): string[] {
    if (!key.includes("*")) return instances.has(key) ? [key] : [];
    const [first, ...axes] = globSegments(key);
    const head = key.split("/", 1)[0] as string;
    const named = /[*?[\\]/.test(head) ? test.services.filter(({ name = "" }) => first?.(name)) : [services.get(head)];
    return named.flatMap((service) => (service === undefined ? [] : namesMatching(service, axes)));
  }
  return new Map(keys.map((key) => [key, matches(key)]));
}

/** The key of service_constraints that governs each constrained instance: its own name, else the longest glob. */
export function constraintKeys(matches: ReadonlyMap<string, readonly string[]>): Map<string, string> {
  const keys = new Map<string, string>();
  const weakestFirst = [...matches].sort(
    ([a], [b]) => Number(b.includes("*")) - Number(a.includes("*")) || a.length - b.length || (a < b ? -1 : 1),
  );
  for (const [key, names] of weakestFirst) for (const name of names) keys.set(name, key);
  return keys;
}
