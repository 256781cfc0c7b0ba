import { parse } from "csv-parse/sync";
import { describe, expect, test } from "vitest";
import { csvReport } from "../../src/report/csv.js";
import { formatFor, REPORT_FORMATS } from "../../src/report/formats.js";
import { prometheusReport } from "../../src/report/prometheus.js";
import { create } from "../../src/schema/binary.js";
import { paced, resultOf } from "../results/support.js";
import { HOSTILE, mesh, named, rendered, sweepOf } from "./examples.js";

const rowsOf = (...results) => parse(rendered(csvReport, ...results), { columns: true });
const steady = () =>
  resultOf({ "c/0": paced(2000).map((call, i) => ({ ...call, failureCause: i === 5 ? "reset" : undefined })) });

test("a file's ending picks the format", () => {
  const endings = {
    "r.json": "json",
    "r.trace.json": "trace",
    "R.HTML": "html",
    "r.csv": "csv",
    "r.prom": "prometheus",
  };
  for (const [file, name] of Object.entries(endings)) expect(formatFor(undefined, file)).toBe(REPORT_FORMATS[name]);
});

test.each(Object.keys(REPORT_FORMATS))("%s takes empty results, and prints nothing that steers a terminal", (name) => {
  const { render } = REPORT_FORMATS[name];
  const bare = { message: create("TestResult", {}), blocks: [] };
  const failing = mesh({ each: () => ({ failureCause: "reset" }) });
  for (const results of [
    [],
    [bare],
    [bare, failing],
    [mesh({ clients: 1, servers: 1, rounds: 1 })],
    [named(HOSTILE)],
  ]) {
    const text = rendered(render, ...results).replace(/<script>.*<\/script>/s, "");
    expect(text).not.toMatch(/NaN|Infinity|undefined|\[object|[^\P{Cc}\n]|\u202e/u);
  }
});

describe("CSV", () => {
  test("has a row for each RPC, with empty cells for what is not known", () => {
    expect(rowsOf(steady())).toMatchObject([
      {
        test: "trial",
        phase: "",
        name: "ask",
        ok: "1999",
        failed: "1",
        asked_rate: "1000",
        latency_p99_ns: "100000",
        from_schedule_max_ns: "120000",
      },
      { name: "Tell", ok: "0", rate: "", latency_p50_ns: "" },
    ]);
  });

  test("has rows for phases, and names a sweep's parameter", () => {
    expect(rowsOf(named("x")).map(({ phase, ok, labels }) => [phase, ok, labels])).toEqual([
      ["", "42", "x=x"],
      ["x", "42", "x=x"],
    ]);
    expect(rowsOf(...sweepOf([8, 16]))).toMatchObject(
      [8, 16].map((value) => ({ parameter: "request_size", value: `${value}` })),
    );
  });

  test.each([HOSTILE, "+1", "-1+1", "@SUM(A1)", "\t=1", "\r=1", "  =1", "＝1+1", "a;=1", "a,=1"])(
    "%j is no formula",
    (name) => {
      const [header, ...rows] = parse(rendered(csvReport, named(name)), { delimiter: [",", ";"] });
      expect(rows.map((row) => row.length)).toEqual([header.length, header.length]);
      for (const cell of rows.flat()) expect(cell).not.toMatch(/^\s*[=+\-@＝]/);
    },
  );
});

describe("Prometheus", () => {
  test("gives counters, and summaries in seconds", () => {
    const labels = 'test="trial",test_index="0",rpc="ask"';
    expect(rendered(prometheusReport, steady()).split("\n")).toEqual(
      expect.arrayContaining([
        `distbench_calls_total{${labels},outcome="ok"} 1999`,
        `distbench_failures_total{${labels},cause="reset"} 1`,
        `distbench_asked_rate{${labels}} 1000`,
        "# TYPE distbench_latency_seconds summary",
        `distbench_latency_seconds{${labels},quantile="0.999"} 0.0001`,
        `distbench_latency_seconds_sum{${labels}} 0.1999`,
        `distbench_latency_seconds_count{${labels}} 1999`,
      ]),
    );
  });

  test("keeps each family together and each series unique, whatever the names", () => {
    const families = rendered(prometheusReport, named(HOSTILE), named(HOSTILE)).split("# HELP ").slice(1);
    const all = families.flatMap((family) => {
      const [help, , ...samples] = family.trimEnd().split("\n");
      const shape = new RegExp(
        `^${help.split(" ")[0]}(_sum|_count)?\\{(\\w+="([^"\\\\]|\\\\["\\\\n])*",?)+\\} [\\d.e+-]+$`,
      );
      for (const sample of samples) expect(sample).toMatch(shape);
      return [help, ...samples.map((sample) => sample.replace(/ \S+$/, ""))];
    });
    expect(new Set(all).size).toBe(all.length);
    expect(all.filter((series) => series.startsWith("distbench_phase_calls_total{"))).toHaveLength(6);
  });
});
