import type { DistributedSystemDescription } from "../schema/generated.js";
import { instancesOf } from "./instances.js";

/** The id in an alias such as "node3". */
export function nodeIdOf(alias: string): number | undefined {
  const id = Number(/^node(0|[1-9]\d*)$/.exec(alias)?.[1]);
  return id < 2 ** 31 ? id : undefined;
}

/** The names of each service's instances. */
export function instanceNamesByService(test: DistributedSystemDescription): Map<string, string[]> {
  const names = test.services.map((): string[] => []);
  for (const instance of instancesOf(test)) names[instance.service]?.push(instance.name);
  return new Map(test.services.map((service, index) => [service.name ?? "", names[index] ?? []]));
}

/** The instances that each bundle puts on its node, by alias. A service's name stands for all its instances. */
export function bundlesOf(test: DistributedSystemDescription): Map<string, string[]> {
  const bundles = Object.entries(test.node_service_bundles);
  const byService = bundles.length === 0 ? undefined : instanceNamesByService(test);
  return new Map(
    bundles.map(([alias, { services }]) => [alias, services.flatMap((name) => byService?.get(name) ?? name)]),
  );
}
