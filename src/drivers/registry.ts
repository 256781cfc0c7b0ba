// Turns a plan into a driver.
import { type DriverPlan, moduleNeeded } from "../schema/driver-plan.js";
import { DistbenchError } from "../schema/errors.js";
import { stringSetting } from "../schema/settings.js";
import type { Driver, DriverContext, DriverFactory } from "./driver.js";
import { doubleBarrel } from "./wrappers/double-barrel.js";
import { rpcCounter } from "./wrappers/rpc-counter.js";

export { loadDriverModules } from "./modules.js";

// Imported on first use: every engine thread would otherwise pay for loading grpc-js.
const BUILT_IN: ReadonlyMap<string, () => Promise<DriverFactory>> = new Map([]);

export async function createDriver(
  plan: DriverPlan,
  context: Omit<DriverContext, "options">,
  custom: ReadonlyMap<string, DriverFactory>,
): Promise<Driver> {
  const name = plan.options.protocol_name ?? "";
  if (plan.inner === undefined) {
    const factory = (await BUILT_IN.get(name)?.()) ?? custom.get(name);
    if (factory === undefined) throw new DistbenchError(moduleNeeded(name));
    return factory({ ...context, options: plan.options });
  }
  const first = await createDriver(plan.inner, context, custom);
  if (name === "composable_rpc_counter") return rpcCounter(first);
  try {
    // The first copy has given the same warnings.
    return doubleBarrel(first, await createDriver(plan.inner, { ...context, warn: () => {} }, custom));
  } catch (error) {
    await first.close();
    throw error;
  }
}

/** Names the stack that produced a result, such as "grpc (polling, inline)". */
export function describeDriver({ options, inner }: DriverPlan): string {
  const name = options.protocol_name ?? "";
  if (inner !== undefined) return `${name} over ${describeDriver(inner)}`;
  if (!BUILT_IN.has(name)) return `${name} (module)`;
  const details: string[] = [];
  if (name === "grpc") {
    details.push(
      stringSetting(options.client_settings, "client_type") ?? "polling",
      stringSetting(options.server_settings, "server_type") ?? "inline",
    );
  }
  return details.length === 0 ? name : `${name} (${details.join(", ")})`;
}
