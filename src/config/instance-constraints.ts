import type { DistributedSystemDescription } from "../schema/generated.js";
import { instanceNamesByService } from "./bundles.js";
import { globSegments } from "./glob.js";

/** The instances that each key of service_constraints names. A key with a "*" in it is a glob. */
export function constraintMatches(test: DistributedSystemDescription): Map<string, string[]> {
  const keys = Object.keys(test.service_constraints);
  if (keys.length === 0) return new Map();
  const byService = instanceNamesByService(test);
  const instances = new Set([...byService.values()].flat());

  function matches(key: string): string[] {
    if (!key.includes("*")) return instances.has(key) ? [key] : [];
    const [first, ...rest] = globSegments(key);
    const head = key.split("/", 1)[0] as string;
    const services = /[*?[\\]/.test(head) ? [...byService.keys()].filter((name) => first?.(name)) : [head];
    return services.flatMap((service) =>
      (byService.get(service) ?? []).filter((name) => {
        const coordinates = name.slice(service.length + 1).split("/");
        return coordinates.length === rest.length && coordinates.every((text, axis) => rest[axis]?.(text));
      }),
    );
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
