import { MAX_MESSAGE_BYTES } from "../../schema/traffic-message.js";
import type { Context } from "./context.js";
import { unknownDistribution } from "./distributions.js";
import { outOfRange, type Report } from "./report.js";

export function checkPayloads(context: Context, report: Report): void {
  const { payloads, sizes, used } = context;
  payloads.refuseRepeats(report);
  for (const payload of payloads.all) {
    const { path, label } = payload;
    const { size, size_distribution_name: distribution } = payload.spec;
    if (distribution !== undefined) {
      if (sizes.get(distribution) === undefined) {
        report.error(
          [...path, "size_distribution_name"],
          `${label} names ${unknownDistribution(context, sizes, distribution, report)}`,
        );
      }
      if (size !== undefined) {
        report.warning([...path, "size"], `${label} has a size_distribution_name, so its size is ignored. Remove one.`);
      }
    } else if (size === undefined) {
      report.warning(
        path,
        `${label} has no size, so a request has 16 bytes and a reply 32. Give it size or size_distribution_name.`,
      );
    } else {
      const fault = outOfRange("size", size, 0, MAX_MESSAGE_BYTES);
      if (fault) report.errorIf(used.has(payload), [...path, "size"], `${label} has ${fault}`);
    }
  }
}
