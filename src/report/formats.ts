import type { TestAnalysis } from "../results/analysis.js";
import type { Result } from "../results/result.js";
import { jsonReport } from "./json.js";
import { textReport } from "./text.js";

export interface ReportFormat {
  /** An --outfile with this ending gets the format unless another is named. */
  readonly extension: string;
  /** The report, whole or in pieces. `tests[i]` is the analysis of `results[i]`. */
  render(tests: readonly TestAnalysis[], results: readonly Result[]): string | Iterable<string>;
}

export const REPORT_FORMATS: Readonly<Record<string, ReportFormat>> = {
  text: { extension: ".txt", render: textReport },
  json: { extension: ".json", render: jsonReport },
};
