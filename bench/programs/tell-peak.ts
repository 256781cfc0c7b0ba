// Loaded ahead of a command, whose peak memory can no longer be looked up once it has ended.
import { writeSync } from "node:fs";

process.on("exit", () => writeSync(2, `\npeak_bytes=${process.resourceUsage().maxRSS * 1024}\n`));
