import { once } from 'node:events'
import { healthCheck, httpServer, probeServer } from 'runnerbean/http'
import { worker } from 'runnerbean/workers'
import { get, hello, LOOPBACK, startModule } from './serving.js'

const local = { host: LOOPBACK, port: 0 }
const probes = probeServer({ name: 'probes' })
const answerAt = (port, path, options?) => get(port, path, options).then(({ status, body }) => `${status} ${body}`)

it('answers the probes with their checks, and 404 to the rest', async () => {
  const check = healthCheck({ name: 'queueUp', check: () => false })
  const { context } = await startModule({ beans: [probes, check] }, { properties: { probes: local } })
  const { port } = context.get(probes)

  expect(await answerAt(port, '/livez')).toBe('200 live\n')
  expect(await answerAt(port, '/readyz')).toBe('503 failing: queueUp\n')
  expect(await answerAt(port, '/orders')).toBe('404 Not Found\n')
  expect(await answerAt(port, '/livez', { method: 'POST' })).toBe('404 Not Found\n')
  expect(context.environment.get('local.probes.port')).toBe(String(port))
})

it.each([
  [{ name: 'workerProbes' }, 'worker-probes'],
  [{ name: 'probes', prefix: 'admin' }, 'admin'],
])('%j reads its settings under %s, where the port has no default', async (spec, prefix) => {
  const described = probeServer(spec)
  await expect(startModule({ beans: [described] })).rejects.toThrow(`${prefix}.port`)

  const properties = { [prefix]: { ...local, 'liveness-path': '/up' } }
  const { context } = await startModule({ beans: [described] }, { properties })
  expect(await answerAt(context.get(described).port, '/up')).toBe('200 live\n')
})

it('goes on answering while a worker finishes, beside a server that has drained', async () => {
  const seen: string[] = []
  const web = httpServer({ name: 'web', handler: () => hello })
  const consumer = worker({
    name: 'consumer',
    async run(_, { signal }) {
      await once(signal, 'abort')
      seen.push(await answerAt(port, '/livez'), await answerAt(port, '/readyz'))
    },
  })
  const { context } = await startModule({ beans: [consumer, probes, web] }, { properties: { probes: local } })
  const { port } = context.get(probes)
  await get(port)
  await context.close()
  expect(seen).toEqual(['200 live\n', '503 refusing\n'])
  await expect(get(port)).rejects.toThrow('ECONNREFUSED')
})

it('refuses a handler, and a missing name', () => {
  expect(() => probeServer({ name: 'probes', handler: hello })).toThrow(
    "probeServer 'probes': there is no field 'handler'",
  )
  expect(() => probeServer({})).toThrow('name is missing')
})
