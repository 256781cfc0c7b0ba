import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { openResultFile } from "../../src/results/files/write.js";
import { paced, resultOf } from "../results/support.js";
import { distbench, scratch } from "../support/cli.js";

async function saved(name) {
  const cwd = scratch();
  const calls = paced(100).map((call, i) => ({ ...call, warmup: i < 10 }));
  await (await openResultFile(join(cwd, name))).save([resultOf({ "c/0": calls })]);
  return { cwd };
}

describe("report", () => {
  test("prints a table, or writes the format that --outfile's ending names", async () => {
    const place = await saved("r.pb.gz");
    const text = await distbench(["report", "r.pb.gz"], place);
    expect(text).toMatchObject({ code: 0, stdout: expect.stringMatching(/^ask +90 +0 +1.00k\/s/m) });
    expect(await distbench(["report", "r.pb.gz", "--outfile=out.json"], place)).toMatchObject({ code: 0, stdout: "" });
    const { tests } = JSON.parse(readFileSync(join(place.cwd, "out.json"), "utf8"));
    expect(tests[0].rpcs[0]).toMatchObject({ ok: 90, latency_from_schedule_ns: { p99: 120_000 } });
  });

  test("takes a directory's results in the order of their numbers", async () => {
    const cwd = scratch();
    for (const count of [10, 5])
      await (await openResultFile(join(cwd, `n${count}.pb.gz`))).save([resultOf({ "c/0": paced(count) })]);
    writeFileSync(join(cwd, "n5.config"), "tests {}");
    expect((await distbench(["report", cwd])).stdout).toMatch(/^ask +5 .*^ask +10 /ms);
  });

  test.each([
    [[".", "--outfile=r.json"], /would replace the results/],
    [["r.json", "--format=constructor"], /--format is one of text, json/],
    [["missing.pb"], /missing\.pb/],
    [["r.json", "--outfile=./r.json"], /would replace the results/],
  ])("refuses %j", async (args, complaint) => {
    const { code, stdout, stderr } = await distbench(["report", ...args], await saved("r.json"));
    expect({ code, stdout, stderr }).toEqual({ code: 1, stdout: "", stderr: expect.stringMatching(complaint) });
  });
});

describe("results_conversion", () => {
  test("counts each sample once, and takes shortened flags and the documented spellings", async () => {
    const place = await saved("r.textproto");
    const args = ["results_conversion", "--in", "r.textproto", "--output_dir=out"];
    const plain = await distbench(args, place);
    expect(plain).toMatchObject({
      code: 0,
      stdout: "Total samples:  100\nWarmup samples:  10\nSkipped samples:  10\n",
    });
    const all = await distbench([...args, "--include_warmups", "--supress"], place);
    expect(all).toMatchObject({ code: 0, stdout: "Total samples:  100\nWarmup samples:  10\n" });
    const rows = readFileSync(join(place.cwd, "out/test_0/c/0/server/0/ask.txt"), "utf8");
    expect(rows).toBe("100             100000\n".repeat(100));
  });

  test.each([
    [["--input_file=r.pb"], 2, /output_directory/],
    [["--input_file=r.pb", "--output=out"], 2, /Unknown flag --output/],
    [["--input_file=r.pb", "--output_directory=out", "--output_format=csv"], 1, /Output format csv not supported/],
    [["--input_file=cut.pb", "--output_directory=out"], 1, /cut\.pb/],
    [["--input_file=r.pb", "--output_directory=r.pb/out"], 1, /Cannot write r\.pb\/out/],
  ])("refuses %j", async (args, code, complaint) => {
    const place = await saved("r.pb");
    writeFileSync(join(place.cwd, "cut.pb"), readFileSync(join(place.cwd, "r.pb")).subarray(0, 500));
    const outcome = await distbench(["results_conversion", ...args], place);
    expect(outcome).toMatchObject({ code, stdout: "", stderr: expect.stringMatching(complaint) });
    expect(readdirSync(place.cwd).sort()).toEqual(["cut.pb", "r.pb"]);
  });
});
