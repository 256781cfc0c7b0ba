import { pipeline } from "node:stream";
import { constants, createGzip } from "node:zlib";
import type { Result } from "../result.js";
import { encodeResults } from "./encode.js";
import { type Content, inChunks, openOutput } from "./output.js";
import { printResults } from "./print.js";

export interface ResultFile {
  /** Takes all results so far. A file is replaced; a pipe gets those that it has not had. */
  save(results: readonly Result[]): Promise<void>;
  /** Lets go of the path. Whatever was there before, or has been saved since, stays. */
  discard(): Promise<void>;
}

function formOf(path: string): "text" | "binary" | "json" {
  if (/\.(pb|binpb|bin)(\.gz)?$/i.test(path)) return "binary";
  return /\.json(\.gz)?$/i.test(path) ? "json" : "text";
}

/** The fastest level, because the default takes several times as long over gigabytes of samples. */
function gzip(content: Content): Content {
  // An error in either stream comes out of the iteration.
  return pipeline(inChunks(content), createGzip({ level: constants.Z_BEST_SPEED, chunkSize: 1 << 18 }), () => {});
}

/** Proves that `path` can be written. Without `form` its ending picks one, and a last ".gz" always compresses. */
export async function openResultFile(path: string, form?: "text" | "binary"): Promise<ResultFile> {
  const output = await openOutput(path);
  const chosen = form ?? formOf(path);
  let sent = 0;
  let turn: Promise<unknown> = Promise.resolve();
  function inTurn(task: () => Promise<void>): Promise<void> {
    const done = turn.then(task);
    turn = done.catch(() => {});
    return done;
  }
  async function write(all: readonly Result[]): Promise<void> {
    const results = all.slice(sent);
    if (sent > 0 && results.length === 0) return;
    if (output.appends) sent = all.length;
    const content = chosen === "binary" ? encodeResults(results) : printResults(results, chosen);
    await output.write(/\.gz$/i.test(path) ? gzip(content) : content);
  }
  return {
    save(results: readonly Result[]): Promise<void> {
      const asTheyAreNow = [...results];
      return inTurn(() => write(asTheyAreNow));
    },
    discard: (): Promise<void> => inTurn(output.close),
  };
}
