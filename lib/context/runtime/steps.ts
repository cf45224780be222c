/** Records each call of a hook once, for the observers, the debug log and the timings. */
import type { Timing } from '../../descriptors/contracts/context.js'
import type { Logger } from '../../descriptors/contracts/logger.js'
import { isThenable } from '../../descriptors/fields.js'
import { ENCLOSE, type Enclosing, type Observer, type StepEnd, type StepSequence } from '../../descriptors/observer.js'
import type { Lookup } from '../../properties/lookup.js'
import type { Problem, Subject } from '../../problems/problem.js'
import { renderProblems } from '../../problems/render.js'
import { fieldOf, quote } from '../../problems/text.js'
import { waitAtMost } from '../../async/timers.js'

/** One step. Times are in milliseconds since start-up began. */
export interface StepRecord {
  /** The bean or runner whose timing it counts towards. */
  readonly subject: Subject
  readonly hook: string
  readonly start: number
  end: number | undefined
  hasFailed: boolean
  /** The functions that observers have given for its end. */
  endings: ((end: StepEnd) => void)[] | undefined
}

const LONGEST_FLUSH = 2000

const BUILD_HOOKS = ['factory', 'value', 'beforeInit', 'init', 'afterInit']

const kindOf = (hook: string): Timing['kind'] | undefined =>
  hook === 'start' ? 'start' : hook === 'run' ? 'runner' : BUILD_HOOKS.includes(hook) ? 'bean' : undefined

const errorOf = (problem: Problem | undefined): unknown =>
  problem && (fieldOf(problem, 'cause') ?? new Error(renderProblems('A step did not finish', [problem])))

const propertiesByEnd = new WeakMap<StepEnd, Lookup>()

/** The properties of the application in which a step has failed, for an observer that has to mask their secrets. */
export const propertiesBehind = (end: StepEnd): Lookup | undefined => propertiesByEnd.get(end)

/** The one record of steps, from which observers, the debug log and the timings are all served. */
export class Steps {
  observers: readonly Enclosing[] = []
  /** The properties as far as they are known. */
  lookup: Lookup | undefined
  private records: StepRecord[] = []
  private sequence: StepSequence | undefined

  constructor(
    private readonly application: string,
    private readonly clock: { elapsed(): number },
    private readonly log: Logger,
  ) {}

  /** Gives the function that ends the sequence. */
  beginSequence(kind: StepSequence['kind']): (error: unknown) => void {
    const start = this.clock.elapsed()
    let resolve: (end: StepEnd) => void
    this.sequence = { kind, application: this.application, ended: new Promise((settle) => (resolve = settle)) }
    return (error) => {
      this.sequence = undefined
      resolve(this.endOf(this.clock.elapsed() - start, error))
    }
  }

  private endOf(duration: number, error: unknown): StepEnd {
    const end = { duration, error }
    if (error !== undefined && this.lookup !== undefined) propertiesByEnd.set(end, this.lookup)
    return end
  }

  /** Lets the observers send what they have gathered, but does not wait long for them. */
  async flush(): Promise<void> {
    const unfinished = new Set(this.observers)
    const flushed = this.observers.map(async (observer) => {
      try {
        await observer.flush?.()
      } catch (err) {
        this.log.warn({ err }, `The observer ${quote(observer.name)} failed`)
      }
      unfinished.delete(observer)
    })
    await waitAtMost(LONGEST_FLUSH, Promise.all(flushed))
    for (const { name } of unfinished) {
      this.log.warn(`The observer ${quote(name)} has not flushed in ${LONGEST_FLUSH} ms. What it still holds is lost.`)
    }
  }

  /** @param owner - Whose code it is. Observers are not told of the hook `value`, which stands for no code. */
  begin(subject: Subject, hook: string, owner = subject): StepRecord {
    const endings = this.observers.length > 0 && hook !== 'value' ? this.notify(owner, hook) : undefined
    const record = { subject, hook, start: this.clock.elapsed(), end: undefined, hasFailed: false, endings }
    if (this.sequence?.kind === 'start' || kindOf(hook) === 'bean') this.records.push(record)
    return record
  }

  /** Only the first call counts, as a step that has timed out may still finish. */
  end(record: StepRecord, problem?: Problem): void {
    if (record.end !== undefined) return
    record.end = this.clock.elapsed()
    record.hasFailed = problem !== undefined
    // A lazy bean may fail again and again while the application runs, so those records are dropped.
    if (record.hasFailed && !this.sequence) this.records = this.records.filter((it) => it.subject !== record.subject)
    if (record.endings === undefined) return
    const end = this.endOf(record.end - record.start, errorOf(problem))
    for (const ending of record.endings.splice(0)) ending(end)
  }

  /** Runs an add-on's work, which is no step, inside the observers that enclose work. It never rejects. */
  enclose({ name, module }: Subject, hook: string, work: () => Promise<unknown>): Promise<StepEnd> {
    const measured = async (): Promise<StepEnd> => {
      const start = this.clock.elapsed()
      const error = await work().then(
        () => undefined,
        (caught: unknown) => caught ?? new Error(`It threw ${String(caught)}.`),
      )
      return this.endOf(this.clock.elapsed() - start, error)
    }
    const within = (inner: typeof measured, observer: Enclosing): typeof measured =>
      observer[ENCLOSE]?.bind(observer, { name, module, hook }, inner) ?? inner
    return this.observers.reduce(within, measured)()
  }

  private notify({ name, module }: Subject, hook: string): StepRecord['endings'] {
    return this.observers.flatMap((observer) => {
      const ending = this.shield(observer, () => observer.onStep({ name, module, hook }, this.sequence))
      return typeof ending === 'function' ? (end: StepEnd) => void this.shield(observer, () => ending(end)) : []
    })
  }

  /** An observer's error is only logged. */
  private shield<Result>({ name }: Observer, work: () => Result): Result | void {
    const report = (err: unknown): void => this.log.warn({ err }, `The observer ${quote(name)} failed`)
    try {
      const result = work()
      return isThenable(result) ? void result.then(undefined, report) : result
    } catch (error) {
      report(error)
    }
  }

  /** The hooks of one build make one timing. A bean is left out unless it `isBuilt`, or has failed in start-up. */
  timings(isBuilt: (subject: Subject) => boolean): Timing[] {
    const timings = new Map<Subject | StepRecord, Timing>()
    for (const record of this.records) {
      const { subject, hook, end, hasFailed } = record
      const kind = kindOf(hook)
      if (kind === undefined || end === undefined) continue
      const key = kind === 'bean' ? subject : record
      const start = (hook === 'factory' || hook === 'value' ? undefined : timings.get(key)?.start) ?? record.start
      timings.set(key, { name: subject.name, kind, start, duration: end - start, ...(hasFailed && { failed: true }) })
    }
    const kept = [...timings].filter(([key, { failed }]) => 'hook' in key || failed || isBuilt(key))
    return kept.map(([, timing]) => timing).sort((a, b) => a.start - b.start)
  }
}
