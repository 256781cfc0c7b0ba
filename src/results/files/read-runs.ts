import { readdir, stat } from "node:fs/promises";
import { join } from "node:path";
import { DistbenchError } from "../../schema/errors.js";
import type { Result } from "../result.js";
import { readResultFile } from "./read.js";

const RESULT_NAME = /^[^.].*\.(pb|binpb|bin|json|textproto|txtpb|pbtxt)(\.gz)?$/i;

/** The results in a file, or in each of a directory's files that has a result file's ending, in order of name. */
export async function* readResultsAt(path: string): AsyncGenerator<Result> {
  if (!(await stat(path).catch(() => undefined))?.isDirectory()) return yield* await readResultFile(path);
  const names = (await readdir(path)).filter((name) => RESULT_NAME.test(name)).sort();
  if (names.length === 0) throw new DistbenchError(`${path} has no file that ends in .pb, .json or .textproto.`);
  for (const name of names) yield* await readResultFile(join(path, name));
}
