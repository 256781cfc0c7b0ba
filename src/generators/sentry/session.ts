import { below, between, byWeight, hexId } from "./draws.js";
import { envelopeRequest, rfc3339 } from "./envelope.js";
import { type SentryKind, sentryKind } from "./kind.js";
import { durationMs, record, variety, weight } from "./parameters.js";
import { checkEnoughProjects, projectAt, projectList } from "./projects.js";

const STATUSES = ["ok", "exited", "errored", "crashed", "abnormal"] as const;

const PARAMETERS = record(
  {
    numProjects: variety,
    startedRange: durationMs,
    durationRange: durationMs,
    numReleases: variety,
    numEnvironments: variety,
    numUsers: variety,
    okWeight: weight,
    exitedWeight: weight,
    erroredWeight: weight,
    crashedWeight: weight,
    abnormalWeight: weight,
    projects: projectList,
  },
  ({ projects, numProjects }, complain) => checkEnoughProjects(projects, numProjects, complain),
);

export const SESSION: SentryKind = sentryKind(PARAMETERS, (job, { now, random }) => {
  const drawStatus = byWeight(STATUSES.map((status) => job[`${status}Weight`]));
  return () => {
    const nowMs = now();
    const status = STATUSES[drawStatus(random)];
    const payload = {
      sid: hexId(32, random),
      did: `u-${below(job.numUsers, random)}`,
      init: status === "ok",
      seq: status === "ok" ? 0 : below(5, random),
      started: rfc3339(nowMs - below(job.startedRange, random)),
      timestamp: rfc3339(nowMs),
      duration: below(job.durationRange, random) / 1000,
      status,
      errors: status === "errored" ? between(1, 19, random) : 0,
      attrs: {
        release: `r-1.0.${below(job.numReleases, random)}`,
        environment: `environment-${below(job.numEnvironments, random)}`,
      },
    };
    const project = projectAt(job.projects, below(job.numProjects, random));
    return envelopeRequest({ project, nowMs, eventId: hexId(32, random), type: "session", payload });
  };
});
