/** The servers of `servers.mjs` for Jest, each stopped when its file's tests have ended. */
import { runInThisContext } from 'node:vm'

// Jest's own `require` cannot load an ES module, and Node's can.
const { createRequire } = runInThisContext('process').getBuiltinModule('node:module')
const servers = createRequire(__filename)('./servers.mjs')

const started: { stop(): unknown }[] = []
afterAll(async () => {
  for (const server of started.splice(0).reverse()) await server.stop()
})

const stoppedAtEnd =
  (name: string) =>
  async (...args: unknown[]) => {
    const server = await servers[name](...args)
    started.push(server)
    return server
  }

export const startPostgres = stoppedAtEnd('startPostgres')
export const startStandby = stoppedAtEnd('startStandby')
export const startPgBouncer = stoppedAtEnd('startPgBouncer')
export const startMovableAddress = stoppedAtEnd('startMovableAddress')

export const rejection = (promise: Promise<unknown>) =>
  promise.then<never, Error & { code?: string }>(
    () => Promise.reject(new Error('It resolved.')),
    (error) => error,
  )
