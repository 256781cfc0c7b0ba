export const ExitCode = {
  done: 0,
  couldNotBeDone: 1,
  /** The work was done, and an assertion or a comparison failed. */
  failed: 2,
  interrupted: 130,
} as const;
