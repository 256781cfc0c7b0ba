// Bundles and service constraints, as far as they can be judged without a cluster.
import { instanceNamesByService, nodeIdOf } from "../bundles.js";
import { constraintKeys, constraintMatches } from "../instance-constraints.js";
import { dimensionsOf } from "../instances.js";
import { checkConstraintList } from "./constraint-lists.js";
import type { Context } from "./context.js";
import { quote, type Report } from "./report.js";

interface Names {
  readonly byService: ReadonlyMap<string, readonly string[]>;
  /** Those of instances and those of services. */
  readonly all: ReadonlySet<string>;
}

/** For a name or glob that matches no instance. */
function cureFor(name: string, { byService, all }: Names, report: Report): string {
  const service = name.split("/", 1)[0] as string;
  const instances = byService.get(service) ?? [];
  if (instances.length === 0) return report.cure(name, all, 'Instances have names such as "leaf/0".');
  if (instances.length === 1) return `The only instance of ${quote(service)} is ${quote(instances[0])}.`;
  return `The instances of ${quote(service)} are ${quote(instances[0])} to ${quote(instances.at(-1))}.`;
}

/** Returns the alias of each bundled instance. */
function checkBundles({ test }: Context, names: Names | undefined, report: Report): Map<string, string> {
  const homes = new Map<string, string>();
  const wholeServices = new Map<string, string>();
  for (const [alias, { services }] of Object.entries(test.node_service_bundles)) {
    const path = ["node_service_bundles", alias];
    const label = `the bundle for ${quote(alias)}`;
    if (nodeIdOf(alias) === undefined) {
      report.error(
        path,
        `${label} names no node: aliases are "node0", "node1" and so on. To choose a node by its attributes, use service_constraints.`,
      );
    }
    if (names === undefined) continue;
    for (const [position, name] of services.entries()) {
      const at = [...path, "services", position];
      if (!names.all.has(name)) {
        report.error(at, `${label} lists the unknown instance ${quote(name)}. ${cureFor(name, names, report)}`);
        continue;
      }
      const instances = names.byService.get(name) ?? [name];
      const taken = wholeServices.has(name) ? instances[0] : instances.find((instance) => homes.has(instance));
      if (taken !== undefined) {
        report.error(
          at,
          `${label} lists ${quote(taken)}, which is already on ${quote(homes.get(taken))}. List each instance once.`,
        );
      }
      if (wholeServices.has(name)) continue;
      if (names.byService.has(name)) wholeServices.set(name, alias);
      for (const instance of instances) homes.set(instance, homes.get(instance) ?? alias);
    }
  }
  return homes;
}

function unmatchedKeyCure(key: string, { services }: Context, names: Names, report: Report): string {
  const [head = "", ...coordinates] = key.split("/");
  const service = services.get(head) ?? services.get(head.replace(/\*$/, ""));
  const glob = (name: string, dimensions: number): string => name + "/*".repeat(dimensions);
  if (service === undefined && key.includes("*")) {
    const globs = services.all.map(({ name, spec }) => glob(name, dimensionsOf(spec)));
    return report.cure(key, new Set(globs), 'A "*" never matches a "/": write one for each part, as in "*/*".');
  }
  if (service === undefined || coordinates.length === dimensionsOf(service.spec)) return cureFor(key, names, report);
  return `Did you mean ${quote(glob(service.name, dimensionsOf(service.spec)))}?`;
}

/** Without `listable` the instances have no sound names, and only what does not depend on them is checked. */
export function checkPlacement(context: Context, listable: boolean, report: Report): void {
  const { test } = context;
  const constraints = Object.entries(test.service_constraints);
  if (constraints.length + Object.keys(test.node_service_bundles).length === 0) return;
  const byService = listable ? instanceNamesByService(test) : undefined;
  const names = byService && { byService, all: new Set([...byService.values(), [...byService.keys()]].flat()) };
  const homes = checkBundles(context, names, report);

  const matches = listable ? constraintMatches(test) : new Map<string, string[]>();
  const governed = [...constraintKeys(matches)];
  const inForce = new Set(governed.filter(([instance]) => !homes.has(instance)).map(([, key]) => key));
  const overruled = new Map(
    governed.filter(([instance]) => homes.has(instance)).map(([instance, key]) => [key, instance]),
  );
  for (const [key, list] of constraints) {
    const [owner, path] = [`service_constraints ${quote(key)}`, ["service_constraints", key]];
    checkConstraintList(list, { owner, path, needed: inForce.has(key) }, report);
    if (names && matches.get(key)?.length === 0) {
      report.warning(
        path,
        `${owner} matches no instance, so it is ignored. ${unmatchedKeyCure(key, context, names, report)}`,
      );
    } else if (overruled.has(key)) {
      report.warning(
        path,
        `${owner} is ignored for ${quote(overruled.get(key))}, because a bundle places that instance.`,
      );
    }
  }
}
