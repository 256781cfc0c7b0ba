import type { FieldPath, Locate, Problem } from "../../schema/problem.js";

/** For a sequence that came from no file: `tests[0].actions[2].rpc_name`. */
function describePath(path: FieldPath): string {
  const steps = path.map((step) =>
    typeof step === "string" && /^\w+$/.test(step) ? `.${step}` : `[${JSON.stringify(step)}]`,
  );
  return steps.join("").replace(/^\./, "") || "the test sequence";
}

/** Users' names stand in the messages, and must not move the cursor or start a line of their own. */
function printable(text: string): string {
  return text.replace(/[\p{Cc}\p{Cf}\p{Zl}\p{Zp}]/gu, (character) => {
    return `\\u${(character.codePointAt(0) as number).toString(16).padStart(4, "0")}`;
  });
}

/** A line for each problem, in file order. Without `locate`, a line begins with the test's position and the field. */
export function formatProblems(problems: readonly Problem[], locate: Locate = describePath): string {
  return problems
    .map(({ severity, path, message }) => {
      const place = locate(path);
      const [, line = 0, column = 0] = /:(\d+):(\d+)$/.exec(place) ?? [];
      const text = printable(`${place}: ${severity === "warning" ? "warning: " : ""}${message}`);
      return { line: Number(line), column: Number(column), text };
    })
    .sort((a, b) => a.line - b.line || a.column - b.column)
    .map(({ text }) => text)
    .join("\n");
}
