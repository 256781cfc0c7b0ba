// How long action lists take by their own limits, delays and sleeps, if calls and computing took no time.
import type {
  Action,
  ActionList,
  DistributedSystemDescription,
  Iterations,
  RpcReplayTrace,
} from "../schema/generated.js";
import { parseActivity } from "./activities.js";
import { extentOf } from "./distributions.js";
import { byName } from "./names.js";
import { mergedRecords } from "./replay.js";

/** Lists further down a chain of calls than this count as instant, which bounds the recursion. */
const MAX_DEPTH = 200;

/** The time limit of an action, if it has one. */
export function durationLimitNs({ max_duration_us, max_duration_s }: Iterations): number | undefined {
  if (max_duration_s !== undefined) return Number(max_duration_s) * 1e9;
  return max_duration_us === undefined ? undefined : max_duration_us * 1000;
}

function loopNs(iterations: Iterations, eachNs: number, lanes: number): number {
  const limit = durationLimitNs(iterations) ?? Infinity;
  const count = iterations.max_iteration_count;
  if (count === undefined) return Math.max(limit, eachNs);
  if (iterations.open_loop_interval_ns !== undefined) {
    return Math.min(limit, (count - 1) * Number(iterations.open_loop_interval_ns)) + eachNs;
  }
  if (eachNs === 0) return limit === Infinity ? 0 : limit;
  return Math.max(eachNs, Math.min(limit, Math.ceil(count / lanes) * eachNs));
}

function traceNs(trace: RpcReplayTrace): number {
  const times: { start: number; end: number }[] = [];
  let last = 0;
  for (const [index, record] of mergedRecords(trace).entries()) {
    const edge = record.timing_mode === "RELATIVE_TO_PRIOR_RPC_START" ? "start" : "end";
    const ready = record.prior_rpc_distances.reduce(
      (at, back) => Math.max(at, times[index - 1 - back]?.[edge] ?? 0),
      0,
    );
    const start = ready + Number(record.timing_ns ?? 0);
    const end = start + Number(record.server_processing_time_ns ?? 0);
    times.push({ start, end });
    last = Math.max(last, end);
  }
  return last;
}

/**
 * For a checked test: a function from a list to its planned duration in ns, which is Infinity if only a cancellation
 * from elsewhere ends it. Each random delay counts with its `delays` value.
 */
export function listDurations(
  test: DistributedSystemDescription,
  delays: "mean" | "max",
): (list: ActionList) => number {
  const actions = byName(test.actions);
  const lists = byName(test.action_lists);
  const measure = <Entry extends { name?: string }>(
    entries: Entry[],
    ns: (entry: Entry) => number,
  ): Map<string | undefined, number> => new Map(entries.map((entry) => [entry.name ?? "", ns(entry)]));
  const delayNs = measure(test.delay_distribution_configs, (config) => extentOf(config, "action_delay_ns")[delays]);
  const replayNs = measure(test.rpc_replay_traces, traceNs);
  const activityNs = measure(test.activity_configs, (config) => {
    const activity = parseActivity(config);
    return "durationNs" in activity ? activity.durationNs : 0;
  });
  const known = new Map<ActionList, number>();

  function actionNs(action: Action, depth: number): number {
    const callee = action.rpc_name ?? action.action_list_name;
    const inner = callee === undefined ? undefined : lists.get(callee);
    const eachNs = inner
      ? listNs(inner, depth + 1)
      : (activityNs.get(action.activity_config_name) ?? replayNs.get(action.rpc_replay_trace_name) ?? 0);
    const lanes =
      action.activity_config_name === undefined ? Number(action.iterations?.max_parallel_iterations ?? 1) : 1;
    const workNs = action.iterations ? loopNs(action.iterations, eachNs, lanes) : eachNs;
    return (delayNs.get(action.delay_distribution_name) ?? 0) + workNs;
  }

  function listNs(list: ActionList, depth: number): number {
    if (known.has(list) || depth > MAX_DEPTH) return known.get(list) ?? 0;
    known.set(list, 0); // What a handler that comes round to itself will find.
    const ends = new Map<string, number>();
    let [last, cancelled] = [0, Infinity];
    for (const name of list.action_names) {
      const action = actions.get(name);
      if (action === undefined) continue;
      const end =
        action.dependencies.reduce((at, other) => Math.max(at, ends.get(other) ?? 0), 0) + actionNs(action, depth);
      ends.set(name, end);
      last = Math.max(last, end);
      if (action.cancel_traffic_when_done) cancelled = Math.min(cancelled, end);
    }
    known.set(list, Math.min(last, cancelled));
    return Math.min(last, cancelled);
  }
  return (list) => listNs(list, 0);
}
