import { totalmem } from "node:os";
import type { RUsage, RUsageStats } from "../schema/generated.js";

/** The most that one sample costs any process on its way from the call to the file. */
export const PEAK_BYTES_PER_SAMPLE = 150;

function rusageOf(value: (field: keyof NodeJS.ResourceUsage) => number): RUsage {
  const count = (field: keyof NodeJS.ResourceUsage): bigint => BigInt(value(field));
  return {
    user_cpu_time_seconds: value("userCPUTime") / 1e6,
    system_cpu_time_seconds: value("systemCPUTime") / 1e6,
    max_resident_set_size: count("maxRSS"),
    integral_shared_memory_size: count("sharedMemorySize"),
    integral_unshared_data_size: count("unsharedDataSize"),
    integral_unshared_stack_size: count("unsharedStackSize"),
    page_reclaims_soft_page_faults: count("minorPageFault"),
    page_faults_hard_page_faults: count("majorPageFault"),
    swaps: count("swappedOut"),
    block_input_operations: count("fsRead"),
    block_output_operations: count("fsWrite"),
    ipc_messages_sent: count("ipcSent"),
    ipc_messages_received: count("ipcReceived"),
    signals_received: count("signalsCount"),
    voluntary_context_switches: count("voluntaryContextSwitches"),
    involuntary_context_switches: count("involuntaryContextSwitches"),
  };
}

/** Takes the opening reading of the whole process. The function that it returns takes the closing one. */
export function measureUsage(): () => RUsageStats {
  const start = process.resourceUsage();
  return () => {
    const end = process.resourceUsage();
    return {
      rusage_start: rusageOf((field) => start[field]),
      rusage_diff: rusageOf((field) => end[field] - start[field]),
    };
  };
}

/** How many samples fit in half of the memory that this process may use. */
export function samplesThatFit(): number {
  const memory = Math.min(totalmem(), process.constrainedMemory() || Number.POSITIVE_INFINITY);
  return Math.floor(memory / 2 / PEAK_BYTES_PER_SAMPLE);
}
