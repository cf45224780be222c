/** Runs a health check so that its calls never pile up. */
import { after, fieldOf, isError, messageOf, now, quote } from '../for-add-ons.js'
import type { Logger, Tools } from '../index.js'

/**
 * A query on a connection that has gone silent may never end, and must not keep an application unready for good. So a
 * call is taken as lost this long after its timeout. The time doubles with each lost call that is still going on.
 */
const LOST_AFTER = 300_000

/** Throws if what a check has given says that it has failed. */
function judge(result: unknown): void {
  if (result === false) throw new Error('It returned false.')
  if (isError(result)) throw result
  const tag = fieldOf(result, '_tag')
  if (tag === 'Right') return judge(fieldOf(result, 'right'))
  if (tag === 'Left') {
    const left = fieldOf(result, 'left')
    throw isError(left) ? left : new Error(`It returned a Left: ${messageOf(left)}`)
  }
  if (fieldOf(result, 'ok') !== false) return
  const status = fieldOf(result, 'status')
  throw new Error(typeof status === 'number' ? `It got the status ${status}.` : 'It returned a result that is not ok.')
}

/** The runs of one health check. Probes share a run, and each change of state is logged. */
export class CheckRuns {
  /** That of the run which probes are waiting for. It never rejects. */
  verdict: Promise<boolean> | undefined
  private wasPassing = true
  /** How many calls of the check have not ended, those that have timed out included. */
  private unfinished = 0
  /** The latest call, until it ends. */
  private latest: { readonly lostAt: number } | undefined

  constructor(
    private readonly name: string,
    private readonly check: (tools: Tools) => unknown,
    private readonly timeout: number,
    private readonly logger: Logger,
  ) {}

  passes(): Promise<boolean> {
    if (this.verdict === undefined && this.isStuck()) return Promise.resolve(false)
    return (this.verdict ??= this.run().then(
      () => this.conclude(true),
      (error: unknown) => this.conclude(false, error),
    ))
  }

  /** A call that has timed out may still hold a connection, and each further call would hold another. */
  private isStuck(): boolean {
    return this.latest !== undefined && now() < this.latest.lostAt
  }

  /** Rejects with the reason why the check has not passed. */
  private run(): Promise<void> {
    const controller = new AbortController()
    const call = (this.latest = { lostAt: now() + this.timeout + LOST_AFTER * 2 ** this.unfinished++ })
    return new Promise((resolve, reject) => {
      const timer = after(this.timeout, () => {
        const error = new Error(`It took longer than its timeout of ${this.timeout} ms.`)
        reject(error)
        controller.abort(Object.assign(error, { name: 'AbortError' }))
      })
      new Promise((settle) => settle(this.check({ signal: controller.signal })))
        .finally(() => {
          clearTimeout(timer)
          this.unfinished--
          if (this.latest === call) this.latest = undefined
        })
        .then(judge)
        .then(resolve, reject)
    })
  }

  private conclude(isPassing: boolean, err?: unknown): boolean {
    this.verdict = undefined
    if (isPassing && !this.wasPassing) this.logger.info(`The health check ${quote(this.name)} passes again`)
    if (!isPassing && this.wasPassing) this.logger.warn({ err }, `The health check ${quote(this.name)} fails`)
    return (this.wasPassing = isPassing)
  }
}
