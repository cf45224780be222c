import { application, defineModule } from 'runnerbean'
import { startTest } from 'runnerbean/testing'

export const appOf = (beans, fields = {}) => application('shop').use(defineModule({ name: 'app', beans, ...fields }))

export const startWorkers = (beans, properties = {}) =>
  startTest(appOf(beans).properties(properties), { workers: true })

export const aborted = (signal: AbortSignal) => new Promise((resolve) => signal.addEventListener('abort', resolve))

/** What the workers have logged. */
export const linesOf = ({ logs }) =>
  logs.filter(({ name }) => name === 'runnerbean.workers').map(({ level, message }) => `${level} ${message}`)

export const pass = (milliseconds) => jest.advanceTimersByTimeAsync(milliseconds)
