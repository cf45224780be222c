import { failureAnalyzer } from 'runnerbean'

/** A lock file that cannot be used. The message says why. */
export class LockfileError extends Error {
  readonly _tag = 'LockfileError'
  /** `main()` exits with it. By the convention of sysexits.h it means bad input, so a retry cannot help. */
  readonly exitCode = 65
}

/** The fault is in the input and not in the code, so the user gets advice in place of a stack trace. */
export const badLockfile = failureAnalyzer({
  name: 'badLockfile',
  analyze: (error) =>
    error instanceof LockfileError
      ? {
          description: 'No packages were loaded.',
          action: 'Name a package-lock.json with --lockfile=<path>. "npm install --package-lock-only" writes one.',
        }
      : undefined,
})
