// Turns a command's arguments into flags and operands, with Abseil's spellings as well as the usual ones.
import { readFileSync } from "node:fs";
import yargs, { type Argv } from "yargs";
import { DistbenchError, messageOf } from "../schema/errors.js";
import { didYouMean } from "../schema/nearest.js";
import type { Command, Flags, FlagTable } from "./command.js";

const MAX_FLAGFILE_DEPTH = 10;

function readFlagfile(path: string): string[] {
  try {
    const lines = readFileSync(path, "utf8").split("\n");
    return lines.map((line) => line.trim()).filter((line) => line !== "" && !line.startsWith("#"));
  } catch (error) {
    throw new DistbenchError(`--flagfile: cannot read ${path}: ${messageOf(error)}`);
  }
}

function expandFlagfiles(args: readonly string[], depth = 0): string[] {
  if (depth > MAX_FLAGFILE_DEPTH) throw new DistbenchError("--flagfile: the files include each other without end.");
  const expanded: string[] = [];
  for (let at = 0; at < args.length; at++) {
    const arg = args[at] as string;
    const match = /^--?flagfile(?:=(.*))?$/s.exec(arg);
    if (match === null) expanded.push(arg);
    else expanded.push(...expandFlagfiles((match[1] ?? args[++at] ?? "").split(",").flatMap(readFlagfile), depth + 1));
  }
  return expanded;
}

function booleanValue(name: string, text: string): boolean {
  if (/^(true|t|yes|y|1)$/i.test(text)) return true;
  if (/^(false|f|no|n|0)$/i.test(text)) return false;
  throw new DistbenchError(`--${name} takes true or false, not ${JSON.stringify(text)}.`);
}

/** Gives every flag the form --snake_case=value, so that no value is mistaken for a flag or an operand. */
function normalise(args: readonly string[], table: FlagTable): { flags: string[]; operands: string[] } {
  const flags: string[] = [];
  const operands: string[] = [];
  for (let at = 0; at < args.length; at++) {
    const arg = args[at] as string;
    if (arg === "--") return { flags, operands: [...operands, ...args.slice(at + 1)] };
    const match = /^--?([A-Za-z][\w-]*)(?:=(.*))?$/s.exec(arg);
    if (match === null) {
      operands.push(arg);
      continue;
    }
    const name = (match[1] as string).replaceAll("-", "_");
    const negated = name.replace(/^no_?/, "");
    const flag = Object.hasOwn(table, name) ? table[name] : undefined;
    if (flag?.type === "boolean") {
      flags.push(`--${name}=${booleanValue(name, match[2] ?? "true")}`);
    } else if (flag !== undefined) {
      const value = match[2] ?? args[++at];
      if (value === undefined) throw new DistbenchError(`--${name} needs a value.`);
      if (flag.type === "number" && (value.trim() === "" || !Number.isFinite(Number(value)))) {
        throw new DistbenchError(`--${name} takes a number, not ${JSON.stringify(value)}.`);
      }
      flags.push(`--${name}=${value}`);
    } else if (table[negated]?.type === "boolean" && match[2] === undefined) {
      flags.push(`--${negated}=false`);
    } else {
      const known = Object.keys(table).map((other) => `--${other}`);
      throw new DistbenchError(`Unknown flag --${name}.${didYouMean(`--${name}`, known)}`);
    }
  }
  return { flags, operands };
}

function parser(name: string, command: Command): Argv {
  return yargs()
    .scriptName("distbench")
    .usage(`Usage: distbench ${name} ${command.operands ? `${command.operands.usage} ` : ""}[flags]`)
    .options(command.flags)
    .parserConfiguration({ "camel-case-expansion": false, "dot-notation": false, "boolean-negation": false })
    .detectLocale(false)
    .help(false)
    .version(false)
    .wrap(Math.min(120, process.stdout.columns || 120))
    .fail((message) => {
      throw new DistbenchError(message);
    });
}

export async function commandHelp(name: string, summary: string, command: Command): Promise<string> {
  const help = await parser(name, command).getHelp();
  return [summary, help, ...(command.epilogue === undefined ? [] : [command.epilogue])].join("\n\n");
}

export function parseArguments(
  name: string,
  command: Command,
  args: readonly string[],
): { flags: Flags<FlagTable>; operands: string[] } {
  const { flags, operands } = normalise(expandFlagfiles(args), command.flags);
  const { usage = "", min = 0, max = 0 } = command.operands ?? {};
  const hint = `See "distbench ${name} --help".`;
  if (operands.length < min) throw new DistbenchError(`${name} needs ${usage}. ${hint}`);
  if (operands.length > max) throw new DistbenchError(`Unexpected argument ${JSON.stringify(operands[max])}. ${hint}`);

  // When a flag that takes one value is given twice, the later one wins.
  const nameOf = (flag: string): string => flag.slice(2, flag.indexOf("="));
  const latest = flags.filter(
    (flag, at) => command.flags[nameOf(flag)]?.array || flags.findLastIndex((f) => nameOf(f) === nameOf(flag)) === at,
  );
  // yargs takes a pair of quotes off each value, so text gets a pair to lose.
  const quoted = latest.map((flag) =>
    command.flags[nameOf(flag)]?.type === "string" ? `${flag.replace("=", '="')}"` : flag,
  );
  return { flags: parser(name, command).parseSync(quoted), operands };
}
