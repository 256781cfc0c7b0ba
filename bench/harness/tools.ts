// Finds the outside programs that we are measured beside.
import { accessSync, constants, statSync } from "node:fs";
import { delimiter, join } from "node:path";

export function isProgram(path: string): boolean {
  try {
    accessSync(path, constants.X_OK);
    return statSync(path).isFile();
  } catch {
    return false;
  }
}

/** Debian puts nginx in /usr/sbin, which is not on a user's PATH. */
export function findTool(name: string, note: (text: string) => void): string | undefined {
  const directories = [...(process.env.PATH ?? "").split(delimiter), "/usr/sbin"];
  const found = directories.map((directory) => join(directory, name)).find(isProgram);
  if (found === undefined) note(`${name} is not on PATH, so the rows that need it are left out.`);
  return found;
}
