/**
 * What happened in one play. A stamp is `{ order, time }`: its place among all happenings, and the virtual time.
 * The rules read only this.
 */
import { now } from './clock.mjs'

export class Journal {
  /** The application and its children, once launched. */
  sites = []
  /** One for each call of a factory. */
  instances = []
  /** The library's calls of the user's functions. */
  calls = []
  /** The user's calls of the library. */
  requests = []
  scopes = []
  /** The calls of `db.run`, and the rows that have been committed. */
  runs = []
  stored = []
  logs = []
  /** Unhandled rejections, uncaught errors and process warnings. */
  escaped = []
  /** How many of the user's functions are taking their time. While none is, the library has nothing to wait for. */
  busy = 0
  #order = 0

  constructor(scenario) {
    this.scenario = scenario
  }

  stamp() {
    return { order: ++this.#order, time: now() }
  }

  /** Records a request and its answer, and gives a promise of the record that never rejects. */
  request(site, what, details, ask) {
    const request = { site, what, ...details, began: this.stamp(), ended: undefined, failed: false }
    this.requests.push(request)
    const answered = (value) => Object.assign(request, { ended: this.stamp(), value })
    const refused = (error) => Object.assign(request, { ended: this.stamp(), failed: true, error })
    try {
      const answer = ask(request)
      return answer instanceof Promise ? answer.then(answered, refused) : Promise.resolve(answered(answer))
    } catch (error) {
      return Promise.resolve(refused(error))
    }
  }

  logger() {
    const at =
      (level) =>
      (...parts) =>
        void this.logs.push({ level, parts, at: this.stamp() })
    const [info, warn, error, fatal] = ['info', 'warn', 'error', 'fatal'].map(at)
    const logger = { trace() {}, debug() {}, info, warn, error, fatal, child: () => logger }
    return logger
  }
}
