import type { DistributedSystemDescription } from "../../schema/generated.js";
import { type Catalogue, catalogueOf, type Definition } from "./catalogue.js";
import { type Runs, runsOf } from "./runs.js";

/** What every check may know about a test, which may be full of mistakes. */
export interface Context extends Catalogue {
  readonly runs: Runs;
  /** The actions that some list names, and their replay traces. Their references must lead somewhere, run or not. */
  readonly listed: ReadonlySet<Definition<unknown>>;
  /** The definitions that running the test comes to. */
  readonly used: ReadonlySet<Definition<unknown>>;
}

function usedDefinitions(catalogue: Catalogue, runs: Runs): Set<Definition<unknown>> {
  const { actions, rpcs, payloads, activities, traces, delays, joints, sizes } = catalogue;
  const used = new Set<Definition<unknown>>(runs.all.map((run) => run.list));
  const use = (...definitions: (Definition<unknown> | undefined)[]): void => {
    for (const definition of definitions) if (definition) used.add(definition);
  };
  const usedOf = <Spec>(all: readonly Definition<Spec>[]): Spec[] =>
    all.filter((definition) => used.has(definition)).map(({ spec }) => spec);

  for (const { action } of runs.steps) used.add(action);
  for (const action of usedOf(actions.all)) {
    use(rpcs.get(action.rpc_name), activities.get(action.activity_config_name));
    use(traces.get(action.rpc_replay_trace_name), delays.get(action.delay_distribution_name));
    use(payloads.get(action.request_payload_override), payloads.get(action.response_payload_override));
  }
  for (const rpc of usedOf(rpcs.all)) {
    if (rpc.distribution_config_name !== undefined) use(joints.get(rpc.distribution_config_name));
    else use(payloads.get(rpc.request_payload_name), payloads.get(rpc.response_payload_name));
  }
  for (const payload of usedOf(payloads.all)) use(sizes.get(payload.size_distribution_name));
  return used;
}

export function contextOf(test: DistributedSystemDescription): Context {
  const catalogue = catalogueOf(test);
  const runs = runsOf(catalogue);
  const names = new Set(test.action_lists.flatMap((list) => list.action_names));
  const actions = [...names].flatMap((name) => catalogue.actions.get(name) ?? []);
  const traces = actions.flatMap(({ spec }) => catalogue.traces.get(spec.rpc_replay_trace_name) ?? []);
  return { ...catalogue, runs, listed: new Set([...actions, ...traces]), used: usedDefinitions(catalogue, runs) };
}
