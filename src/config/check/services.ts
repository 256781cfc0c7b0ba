import type { ServiceSpec } from "../../schema/generated.js";
import { isExternal } from "../external/address.js";
import { instanceCount } from "../instances.js";
import { type Definition, soundCount } from "./catalogue.js";
import type { Context } from "./context.js";
import { MAX_INSTANCES } from "./limits.js";
import { outOfRange, type Report } from "./report.js";

function checkName({ name, path, label }: Definition<ServiceSpec>, report: Report): void {
  if (name === "") report.error([...path, "name"], 'a service has no name. Give it one, as in name: "client".');
  if (name.includes("/")) {
    report.error(
      [...path, "name"],
      `${label} has a "/" in its name, which instance names such as "leaf/0" reserve. Rename it.`,
    );
  }
}

/** Says why `soundCount` has no count for the service. */
function explainSize({ spec, path, label }: Definition<ServiceSpec>, report: Report): void {
  const before = report.problems.length;
  for (const field of ["count", "x_size", "y_size", "z_size"] as const) {
    const fault = outOfRange(field, spec[field] ?? 1, 1);
    // Canonical form copies count to x_size, and one mistake is one message.
    const copied = field === "x_size" && spec.x_size === spec.count;
    if (fault && !copied) report.error([...path, field], `${label} has ${fault}`);
  }
  if (spec.y_size !== undefined && spec.x_size === undefined) {
    report.error([...path, "y_size"], `${label} has y_size but no x_size. Give x_size too.`);
  } else if (spec.z_size !== undefined && spec.y_size === undefined) {
    report.error([...path, "z_size"], `${label} has z_size but no y_size. Give x_size and y_size too.`);
  }
  if (report.problems.length > before) return;

  const product = instanceCount(spec);
  if ((spec.count ?? product) !== product) {
    report.error(
      [...path, "count"],
      `${label} has count ${spec.count}, but its sizes multiply to ${product}. Leave count out.`,
    );
  } else {
    report.error(
      [...path, spec.count === undefined ? "x_size" : "count"],
      `${label} has ${product} instances. A test can have at most ${MAX_INSTANCES}.`,
    );
  }
}

/** Returns whether the test's instances can be listed, for the checks that need their names. */
export function checkServices({ services, runs }: Context, report: Report): boolean {
  const before = report.problems.length;
  if (services.all.length === 0) report.error([], "No services defined. Add a services { } block to the test.");
  else if (services.all.every(({ spec }) => isExternal(spec))) {
    report.error(["services", 0], 'every service is external. Add one to call them, as in name: "client" count: 1.');
  }
  services.refuseRepeats(report);
  let total = 0;
  for (const service of services.all) {
    checkName(service, report);
    const count = soundCount(service.spec);
    if (count === undefined) explainSize(service, report);
    else if (total <= MAX_INSTANCES && total + count > MAX_INSTANCES) {
      report.error(
        [...service.path, "count"],
        `${service.label} takes the test to ${total + count} instances. A test can have at most ${MAX_INSTANCES}.`,
      );
    }
    total += count ?? 0;
  }
  const listable = report.problems.length === before;

  const called = new Map(runs.steps.flatMap(({ call }) => (call ? [[call.server, call.rpc] as const] : [])));
  for (const service of services.all.filter(({ spec }) => soundCount(spec) === 0)) {
    const [rpc, path] = [called.get(service), [...service.path, "count"]];
    const cure = "Give it a count of 1 or more.";
    if (rpc) report.error(path, `${service.label} has no instances to answer ${rpc.label}. ${cure}`);
    else if (listable && total === 0)
      report.error(path, `${service.label} has no instances, so the test has none. ${cure}`);
    else report.warning(path, `${service.label} has no instances, so it does nothing. ${cure}`);
  }
  return listable;
}
