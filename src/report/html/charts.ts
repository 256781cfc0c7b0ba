// The percentile curve, and the charts over time.
import type { Distribution, Interval, RpcAnalysis, TestAnalysis } from "../../results/analysis.js";
import { calledRpcs } from "../called.js";
import { type Axis, brief, formatTime, type Line, PALETTE_SIZE } from "./figures.js";
import { type Content, card, figure, note } from "./markup.js";
import { chartedRpcs } from "./subject.js";

const STEPS_PER_NINE = 10;
/** A last interval that traffic filled less of than this holds mostly stragglers, which would pass for a collapse. */
const LEAST_FILL = 0.4;

export const LATENCY_AXIS: Axis = { title: "latency", unit: "ns", log: true };

/** Ends at the greatest value, which is the last percentile that so many calls can tell. */
function percentileCurve(times: Distribution): Line["points"] {
  const end = Math.log10(times.count);
  const nines = Array.from({ length: Math.ceil(end * STEPS_PER_NINE) }, (_, step) => step / STEPS_PER_NINE);
  const points = nines.map((x) => [x, brief(times.percentile(100 - 100 / 10 ** x))] as const);
  return [...points, [Number(end.toFixed(3)), brief(times.max)]];
}

/** An RPC past the palette's end borrows a colour that none of the other charted ones has. */
function colourOf({ index }: RpcAnalysis, charted: readonly RpcAnalysis[]): number {
  const indexes = charted.map((rpc) => rpc.index);
  const free = [...Array(PALETTE_SIZE).keys()].filter((colour) => !indexes.includes(colour));
  return free[indexes.filter((other) => other >= PALETTE_SIZE).indexOf(index)] ?? index;
}

export function percentileCard(test: TestAnalysis): Content {
  const rpcs = chartedRpcs(test);
  const lines = rpcs.flatMap((rpc): Line[] => {
    const { name, latency, latencyFromSchedule: waited } = rpc;
    const colour = colourOf(rpc, rpcs);
    return [
      ...(latency ? [{ name, colour, points: percentileCurve(latency) }] : []),
      ...(waited ? [{ name: `${name} from the schedule`, colour, dashed: true, points: percentileCurve(waited) }] : []),
    ];
  });
  if (lines.length === 0) return null;
  const title = "Latency by percentile";
  const x: Axis = { title: "percentile", unit: "nines" };
  const fewer = rpcs.length < calledRpcs(test).length && note(`Charts show the ${rpcs.length} busiest RPCs.`);
  return card(title, [figure(title, { kind: "lines", x, y: LATENCY_AXIS, lines }), fewer], "half");
}

/** The part of an interval in which there was traffic. */
function filledNs({ startNs, widthNs }: Interval, test: TestAnalysis): number {
  const untilEnd = (test.durationNs ?? 0) - startNs;
  const isLast = startNs === test.total.series.at(-1)?.startNs;
  return isLast && untilEnd > 0 ? Math.min(widthNs, untilEnd) : widthNs;
}

export function timeCards(test: TestAnalysis): Content[] {
  const rpcs = chartedRpcs(test).filter((rpc) => rpc.series.length > 0);
  if (rpcs.length === 0) return [];
  const line = (rpc: RpcAnalysis, name: string, valueIn: (interval: Interval) => number | null): Line => ({
    name,
    colour: colourOf(rpc, rpcs),
    points: rpc.series.map((one) => [brief((one.startNs + filledNs(one, test) / 2) / 1e9) ?? 0, brief(valueIn(one))]),
  });
  const bands = test.phases.map(({ name, startNs, durationNs }) => ({
    name,
    from: startNs / 1e9,
    to: (startNs + durationNs) / 1e9,
  }));
  const last = test.total.series.at(-1);
  const endNs = last ? last.startNs + filledNs(last, test) : 0;
  const x: Axis = {
    title: test.total.warmup > 0 ? "time, warm-up included" : "time",
    unit: "seconds",
    end: endNs / 1e9,
  };
  const chart = (title: string, y: Axis, lines: Line[]): Content =>
    card(title, figure(title, { kind: "lines", x, y, lines, bands }), "half");

  const ifFilled = (one: Interval, value: number | null): number | null =>
    one.startNs === 0 || filledNs(one, test) >= LEAST_FILL * one.widthNs ? value : null;
  const latencies = rpcs
    .filter((rpc) => rpc.ok + rpc.warmup > 0)
    .flatMap((rpc) => [
      line(rpc, `${rpc.name} p99`, (one) => ifFilled(one, one.percentile(99))),
      { ...line(rpc, `${rpc.name} p50`, (one) => ifFilled(one, one.percentile(50))), dashed: true },
    ]);
  const rates = rpcs.map((rpc) => line(rpc, rpc.name, (one) => ifFilled(one, (one.ok * 1e9) / filledNs(one, test))));
  const failures = rpcs.filter((rpc) => rpc.failed > 0).map((rpc) => line(rpc, rpc.name, (one) => one.failed));
  const width = rpcs.every((rpc) => rpc.series[0]?.widthNs === test.total.series[0]?.widthNs)
    ? formatTime(test.total.series[0]?.widthNs).replace(/\.0+ /, " ")
    : "interval";
  return [
    test.total.ok + test.total.warmup > 0 && chart("Latency over time", LATENCY_AXIS, latencies),
    chart("Rate over time", { title: "successful calls", unit: "rate" }, rates),
    failures.length > 0 &&
      chart("Failures over time", { title: `failed calls in each ${width}`, unit: "count" }, failures),
  ];
}
