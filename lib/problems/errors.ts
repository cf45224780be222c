/// <reference lib="es2021.promise" preserve="true" />
import type { Problem, Problems, Subject } from './problem.js'
import { renderProblems } from './render.js'

function causeOf(problems: readonly Problem[]): ErrorOptions | undefined {
  const [first] = problems
  return first !== undefined && 'cause' in first ? { cause: first.cause } : undefined
}

/**
 * An application could not be planned or started, or a bean could not be built. `message` is the report for a
 * person and `problems` is the same as data. If user code threw first, `cause` is what it threw, untouched.
 */
export class StartupError extends Error {
  /** Every fault found, the one that ended the start first. */
  declare readonly problems: Problems

  /** @param headline - The report's first words, such as "shop failed to start". */
  constructor(headline: string, problems: Problems) {
    super(renderProblems(headline, problems), causeOf(problems))
    Object.defineProperty(this, 'problems', { value: problems })
  }

  override get name(): string {
    return 'StartupError'
  }
}

/** Clean-up ran to its end, but some of it failed. `errors` holds what each hook threw, in order. */
export class ShutdownError extends AggregateError {
  /** What each failed hook threw; for one that timed out, an error that says so. */
  declare readonly errors: unknown[]
  /** The same failures, each with its bean, module and hook. */
  declare readonly problems: Problems

  /** @param headline - The report's first words, such as "shop did not close cleanly". */
  constructor(headline: string, problems: Problems) {
    const errors = problems.map((problem) =>
      problem._tag === 'HookFailed' ? problem.cause : new Error(renderProblems(headline, [problem])),
    )
    super(errors, renderProblems(headline, problems), causeOf(problems))
    Object.defineProperty(this, 'problems', { value: problems })
  }

  override get name(): string {
    return 'ShutdownError'
  }
}

/** Carries a problem up through plain loops to the boundary that knows the headline. Users never see one. */
export class Fault {
  constructor(readonly problems: Problems) {}
}

export const fault = (problem: Problem): Fault => new Fault([problem])

/** @param reason - Reads on from the subject's name. */
export const invalidDefinition = ({ name, module }: Subject, reason: string): Fault =>
  fault({ _tag: 'InvalidDefinition', bean: name, module, reason })

export const badConfig = (origin: string, reason: string): Fault => fault({ _tag: 'BadConfig', origin, reason })

/** The problems behind something caught inside the library. Anything else is a defect, and is thrown on. */
export function problemsOf(caught: unknown): Problems {
  if (caught instanceof Fault || caught instanceof StartupError) return caught.problems
  throw caught
}

export const failedToStart = (name: string, problems: Problems): StartupError =>
  new StartupError(`${name} failed to start`, problems)

const advising = new WeakSet<object>()

/** Marks an add-on's error whose message gives the cause and the remedy, so that a report leaves its stack out. */
export function withAdvice(error: Error): Error {
  advising.add(error)
  return error
}

export const givesAdvice = (error: Error): boolean => advising.has(error)
