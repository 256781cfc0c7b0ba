import type { Submission } from "../../client/submit.js";
import { describePatterns } from "../../patterns/index.js";
import { openResultFile } from "../../results/files/write.js";
import type { Result } from "../../results/result.js";
import { CLUSTER_FLAGS, withCluster } from "../cluster-flags.js";
import { type Command, defineCommand } from "../command.js";
import { ExitCode } from "../exit-codes.js";
import { loadSource } from "../load-source.js";
import { SEED_FLAG, withSeed } from "../shared-flags.js";
import { submitAndSave } from "../submit.js";

function wasOverloaded({ message }: Result): boolean {
  return message.measurements?.engine_errors.some(({ message: text }) => text?.includes("RESOURCE_EXHAUSTED")) ?? false;
}

export const command: Command = defineCommand({
  operands: { usage: "FILE|PATTERN[:key=value...]", min: 1, max: 1 },
  flags: {
    outfile: {
      type: "string",
      describe: "Save the results: .pb is binary, .json is JSON, others are text; add .gz to compress",
    },
    keep_going: { type: "boolean", describe: "Run the remaining tests after one has failed" },
    ...SEED_FLAG,
    ...CLUSTER_FLAGS,
  },
  epilogue: describePatterns(),
  run: (flags, [source = ""]) =>
    withCluster(
      flags,
      async (drivers) => ({
        sequence: withSeed(await loadSource(source, drivers), flags.seed),
        file: flags.outfile ? await openResultFile(flags.outfile) : undefined,
      }),
      async ({ sequence, file }, { cluster, known, whenBusy, signal }) => {
        const submission: Submission = {
          whenBusy,
          signal,
          keepsGoing: flags.keep_going,
          onEnded({ result }) {
            if (result !== undefined) console.log(result.message.log_summary.join("\n"));
          },
        };
        const { results, hasFailed } = await submitAndSave(cluster, known, sequence, file, submission);
        return hasFailed || results.some(wasOverloaded) ? ExitCode.couldNotBeDone : ExitCode.done;
      },
    ),
});
