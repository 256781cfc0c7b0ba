// The Sentry projects that requests are for: made up from their numbers, unless the parameters list real ones.
import { type Complain, list, type Reader, record, token } from "./parameters.js";

export interface Project {
  readonly project_id: string;
  readonly project_key: string;
  readonly access_token: string;
  readonly project_slug: string;
  readonly organization_slug: string;
}

export const projectList: Reader<readonly Project[]> = list(
  record(
    { project_id: token, project_key: token, access_token: token, project_slug: token, organization_slug: token },
    (project, complain) => {
      for (const name of ["project_id", "project_key"] as const) {
        if (project[name] === "") complain(name, "is missing. Each project needs its id and its key.");
      }
    },
  ),
  1_000_000,
);

export function checkEnoughProjects(
  projects: readonly Project[],
  needed: number,
  complain: Complain<{ projects: unknown }>,
): void {
  if (projects.length === 0 || projects.length >= needed) return;
  complain("projects", `lists ${projects.length}, and the test uses ${needed}. List more, or lower "numProjects".`);
}

/** `index` counts from 0, and made-up ids from 1. */
export function projectAt(projects: readonly Project[], index: number): Project {
  const listed = projects[index];
  const id = listed?.project_id ?? String(index + 1);
  return {
    project_id: id,
    project_key: listed?.project_key ?? id.padStart(32, "a"),
    access_token: listed?.access_token ?? "",
    project_slug: listed?.project_slug || `project-${id}`,
    organization_slug: listed?.organization_slug || `organization-${id}`,
  };
}
