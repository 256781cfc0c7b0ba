import { statSync } from "node:fs";
import { formatFor, REPORT_FORMATS } from "../../report/formats.js";
import { analyse } from "../../results/analysis.js";
import { writeOutput } from "../../results/files/output.js";
import { readResultFile } from "../../results/files/read.js";
import { DistbenchError } from "../../schema/errors.js";
import { type Command, defineCommand } from "../command.js";
import { ExitCode } from "../exit-codes.js";

const FLAGS = {
  format: {
    type: "string",
    describe: `One of ${Object.keys(REPORT_FORMATS).join(", ")} (default: by the ending of --outfile, or else text)`,
  },
  outfile: { type: "string", default: "/dev/stdout", describe: "Where the report goes" },
} as const;

function sameFile(a: string, b: string): boolean {
  try {
    const [first, second] = [statSync(a), statSync(b)];
    return first.isFile() && first.dev === second.dev && first.ino === second.ino;
  } catch {
    return false;
  }
}

export const command: Command<typeof FLAGS> = defineCommand({
  operands: { usage: "FILE", min: 1, max: 1 },
  flags: FLAGS,
  epilogue: 'FILE holds results as text, binary or JSON, gzipped or not; "-" is standard input.',
  async run({ format: name, outfile }, [file = ""]): Promise<number> {
    const format = formatFor(name, outfile);
    if (sameFile(file, outfile)) {
      throw new DistbenchError(`--outfile would replace the results in ${file} with their report. Name another file.`);
    }
    const results = await readResultFile(file);
    await writeOutput(outfile, format.render(results.map(analyse), results));
    return ExitCode.done;
  },
});
