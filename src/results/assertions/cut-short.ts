import type { TestAnalysis } from "../analysis.js";

/**
 * Why a test did not run to its end, if it did not. An overloaded instance stops its traffic, and the sequencer takes
 * that for the test's end, as upstream's does.
 */
export function whyCutShort({ partialReason, engineErrors }: TestAnalysis): string | undefined {
  const overload = engineErrors.find(({ message }) => message.includes("RESOURCE_EXHAUSTED"));
  return partialReason ?? (overload && `${overload.instance} stopped its traffic: ${overload.message}`);
}
