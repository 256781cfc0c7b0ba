import type { Action, Iterations } from "../../schema/generated.js";
import { durationLimitNs, isOpenLoop } from "../durations.js";
import type { Definition } from "./catalogue.js";
import { MAX_LANES, MAX_TIME_NS, MIN_INTERVAL_NS } from "./limits.js";
import { outOfRange, quote, type Report } from "./report.js";

const ARRIVALS: ReadonlySet<string> = new Set(["constant", "exponential", "sync_burst", "sync_burst_spread"]);

/** Reports on the fields of one action's iterations. */
interface Voice {
  error(field: keyof Iterations, fault: string | undefined): void;
  warning(field: keyof Iterations, fault: string): void;
}

function checkLimits(iterations: Iterations, voice: Voice): void {
  const { max_iteration_count: count, max_duration_us: us, max_duration_s: s } = iterations;
  voice.error("max_iteration_count", outOfRange("max_iteration_count", count ?? 1, 1));
  voice.error("max_duration_us", outOfRange("max_duration_us", us || 1, 1));
  voice.error("max_duration_s", outOfRange("max_duration_s", s || 1, 1, Math.floor(MAX_TIME_NS / 1e9)));
  const limitNs = durationLimitNs(iterations);
  if (us !== undefined && s !== undefined) {
    voice.error("max_duration_s", "both max_duration_s and max_duration_us. Keep one.");
  } else if (limitNs === 0 && iterations.stages.length === 0) {
    const field = s === undefined ? "max_duration_us" : "max_duration_s";
    voice.warning(field, `${field} 0, so only its first iterations run. Leave the field out for no limit.`);
  }

  for (const [field, limit = 0] of [
    ["warmup_iterations", count],
    ["warmup_ns", limitNs],
  ] as const) {
    const value = iterations[field] ?? 0n;
    if (value < 0n) voice.warning(field, `${field} ${value}, which counts as 0.`);
    else if (limit > 0 && value >= limit) {
      voice.warning(
        field,
        `${field} ${value}, which leaves nothing to measure. Warm-up counts towards the limits, so raise them.`,
      );
    }
  }
}

function checkInterval(action: Action, iterations: Iterations, interval: bigint, voice: Voice): void {
  const field = "open_loop_interval_ns";
  if (action.activity_config_name !== undefined) {
    voice.error(
      field,
      `an ${field}, but an activity cannot run in an open loop. Put the activity in a list of its own, and repeat that list.`,
    );
  } else if (interval < 1n || interval > MAX_TIME_NS) {
    voice.error(field, outOfRange(field, interval, MIN_INTERVAL_NS, MAX_TIME_NS));
  } else if (interval < MIN_INTERVAL_NS) {
    const fault = `${field} ${interval}, a rate above 10 million a second that no sender can keep. The unit is nanoseconds: 1 ms is 1000000.`;
    // With a modest count it is a way to ask for a burst.
    if ((iterations.max_iteration_count ?? Infinity) <= MAX_LANES) voice.warning(field, fault);
    else voice.error(field, fault);
  }
}

function checkClosedLoop(action: Action, iterations: Iterations, voice: Voice): void {
  const field = "max_parallel_iterations";
  const lanes = iterations[field] ?? 1n;
  if (lanes > 1n && action.activity_config_name !== undefined) {
    voice.warning(
      field,
      `${field} ${lanes}, but an activity runs one unit at a time. For more, repeat a list that holds the activity.`,
    );
  } else {
    const bounded = (iterations.max_iteration_count ?? Infinity) <= MAX_LANES;
    voice.error(field, outOfRange(field, lanes, 1, bounded ? Infinity : MAX_LANES));
  }
}

export function checkIterations({ spec, path, label }: Definition<Action>, used: boolean, report: Report): void {
  const { iterations } = spec;
  if (iterations === undefined) return;
  const voice: Voice = {
    error: (field, fault) => {
      if (fault !== undefined) report.errorIf(used, [...path, "iterations", field], `${label} has ${fault}`);
    },
    warning: (field, fault) => report.warning([...path, "iterations", field], `${label} has ${fault}`),
  };
  checkLimits(iterations, voice);
  const interval = iterations.open_loop_interval_ns;
  if (interval !== undefined) checkInterval(spec, iterations, interval, voice);
  if (!isOpenLoop(iterations)) checkClosedLoop(spec, iterations, voice);
  else if ((iterations.max_parallel_iterations ?? 1n) !== 1n) {
    voice.warning(
      "max_parallel_iterations",
      "max_parallel_iterations, which an open loop ignores. To cap one, use max_in_flight.",
    );
  }

  const field = "open_loop_interval_distribution";
  const arrivals = iterations[field] || "constant";
  if (!ARRIVALS.has(arrivals) && arrivals !== "exponential_distribution") {
    const cure = report.cure(arrivals, ARRIVALS, `Use one of ${[...ARRIVALS].join(", ")}.`);
    report.error([...path, "iterations", field], `${label} has the unknown ${field} ${quote(arrivals)}. ${cure}`);
  } else if (!isOpenLoop(iterations) && arrivals !== "constant") {
    voice.warning(field, `an ${field} and no open_loop_interval_ns, so it is a closed loop. Give the interval too.`);
  }
}
