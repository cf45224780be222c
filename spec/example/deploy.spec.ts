import { once } from 'node:events'
import { readFileSync } from 'node:fs'
import { type AddressInfo, connect, createServer, type Socket } from 'node:net'
import { join } from 'node:path'
import { bean, defineModule, listener, runner } from 'runnerbean'
import { webServerInitialized } from 'runnerbean/http'
import { parse, parseAllDocuments } from 'yaml'
import { inventory } from '../../docs/examples/inventory/application'
import { db } from '../../docs/examples/inventory/database'
import { LockfileError } from '../../docs/examples/inventory/lockfile/error'
import { DEFAULT_PORT } from '../../lib/http/settings'
import { launch } from '../support/child'
import { gate, never, rejection } from '../support/wiring'
import { followDockerfile } from './dockerfile'
import { example, get, portOf, SAMPLE_COUNTS, sampleLockfile, SLOW, SQL_IN_A_LICENCE, untilReady } from './support'

jest.setTimeout(SLOW)

function manifests(name: string) {
  const documents = parseAllDocuments(readFileSync(join(example, 'deploy', name), 'utf8'))
  return documents.map((document) => {
    if (document.errors.length > 0) throw document.errors[0]
    return document.toJS()
  })
}

const [deployment, service] = manifests('deployment.yml')
const [worker] = manifests('worker.yml')
const [job] = manifests('job.yml')
const podOf = (workload) => workload.spec.template.spec
const containerOf = (workload) => podOf(workload).containers[0]
const plainEnvOf = (workload) =>
  Object.fromEntries(containerOf(workload).env.flatMap(({ name, value }) => (value ? [[name, value]] : [])))

describe('the image, made without Docker', () => {
  let image: Awaited<ReturnType<typeof followDockerfile>>
  beforeAll(async () => void (image = await followDockerfile(join(example, 'deploy', 'Dockerfile'))))

  function runAs(workload, args: string[], env = {}) {
    const [command, ...rest] = [...image.entrypoint, ...(containerOf(workload).args ?? []), ...args]
    const loopback = { SERVER_HOST: '127.0.0.1', SERVER_PORT: '0', PROBES_HOST: '127.0.0.1', PROBES_PORT: '0' }
    return launch(command, rest, {
      cwd: image.cwd,
      env: { ...image.env, ...plainEnvOf(workload), ...loopback, ...env },
    })
  }

  test('starts node directly, and agrees with the Deployment and the Service on the default port', () => {
    const web = containerOf(deployment)
    const [{ name, containerPort }] = web.ports
    expect(image.entrypoint[0]).toBe('node')
    expect([image.ports[0], containerPort]).toEqual([DEFAULT_PORT, DEFAULT_PORT])
    for (const probe of [web.startupProbe, web.livenessProbe, web.readinessProbe]) expect(probe.httpGet.port).toBe(name)
    expect(service.spec.ports[0].targetPort).toBe(name)
    expect(service.spec.selector).toEqual(deployment.spec.template.metadata.labels)
    expect(deployment.spec.selector.matchLabels).toEqual(deployment.spec.template.metadata.labels)
  })

  test("serves its data with the Deployment's variables, answers its probes, and drains on SIGTERM", async () => {
    const web = containerOf(deployment)
    const server = runAs(deployment, ['-f', sampleLockfile()])
    const port = await portOf(server)
    const probe = async () => {
      const probes = [web.startupProbe, web.livenessProbe, web.readinessProbe]
      return (await Promise.all(probes.map(({ httpGet }) => get(port, httpGet.path)))).map(({ status }) => status)
    }
    await untilReady(port)
    expect(await probe()).toEqual([200, 200, 200])
    expect(await get(port, '/licences')).toEqual({ status: 200, body: SAMPLE_COUNTS })
    expect((await get(port, '/packages')).body.map(({ name }) => name)).toEqual(['a', 'b', 'c', 'd'])
    expect((await get(port, `/packages?licence=${encodeURIComponent(SQL_IN_A_LICENCE)}`)).body).toEqual([
      { name: 'c', version: '3.0.0', licence: SQL_IN_A_LICENCE, dev: false },
    ])
    expect(await get(port, '/packages?licence=%00')).toEqual({ status: 200, body: [] })
    expect([(await get(port, '/')).status, (await get(port, '/packages', 'POST')).status]).toEqual([404, 405])

    server.child.kill('SIGTERM')
    await server.printed(/Closing inventory on SIGTERM/)
    const [probes, licences] = await Promise.all([probe(), get(port, '/licences')])
    expect([...probes, licences.status]).toEqual([200, 200, 503, 200])
    const { code, stdout, stderr } = await server.ended
    expect({ code, stdout }).toEqual({ code: 0, stdout: '' })
    const lines = stderr
      .trimEnd()
      .split('\n')
      .map((line) => JSON.parse(line))
    expect(lines.at(-1)).toMatchObject({ msg: 'Answered', url: '/licences' })
  })

  test("answers the worker's probes, whose port is the configured one, and is not behind the Service", async () => {
    const { ports, startupProbe, livenessProbe, readinessProbe } = containerOf(worker)
    const { probes } = parse(readFileSync(join(example, 'application.yml'), 'utf8'))
    expect([ports[0].containerPort, image.ports[1]]).toEqual([probes.port, probes.port])
    expect(worker.spec.selector.matchLabels).toEqual(worker.spec.template.metadata.labels)
    expect(worker.spec.template.metadata.labels).not.toEqual(service.spec.selector)

    const program = runAs(worker, [])
    const port = await portOf(program)
    await untilReady(port)
    for (const { httpGet } of [startupProbe, livenessProbe, readinessProbe]) {
      expect([httpGet.port, (await get(port, httpGet.path)).status]).toEqual([ports[0].name, 200])
    }
    program.child.kill('SIGTERM')
    expect((await program.ended).code).toBe(0)
  })

  test("accepts the Job's arguments and variables, and has pg in its bundle", async () => {
    const { name } = containerOf(job).env.find(({ valueFrom }) => valueFrom)
    const server = createServer((socket) => socket.destroy()).listen(0, '127.0.0.1')
    await once(server, 'listening')
    const env = { [name]: `postgres://127.0.0.1:${(server.address() as AddressInfo).port}/shop` }
    const { code, stderr } = await runAs(job, [], env).ended.finally(() => server.close())
    expect({ code, stderr }).toEqual({ code: 1, stderr: expect.stringContaining('cannot connect to Postgres') })
  })

  test('the Job gives up on the exit codes of a bad command line and a bad lock file', async () => {
    const { code } = await runAs(job, ['--lockfile']).ended
    expect(job.spec.podFailurePolicy.rules[0].onExitCodes.values).toEqual([code, new LockfileError().exitCode])
  })
})

describe('the grace period', () => {
  /** Aborts a start in which a runner, a request and a destroy hook all hang, and gives the hooks that timed out. */
  async function waitsOfWorstShutdown(workload) {
    const running = gate()
    const pool = bean({ name: 'pool', factory: () => ({}), destroy: never })
    const hang = runner({ name: 'hang', order: 0, deps: { pool }, run: () => (running.open(), never()) })
    let socket: Socket | undefined
    const slowClient = listener({
      name: 'slowClient',
      on: webServerInitialized,
      async handle({ port, server }) {
        socket = connect(port, '127.0.0.1').on('error', () => undefined)
        socket.write('GET /licences HTTP/1.1\r\n')
        await once(server, 'connection')
      },
    })
    const controller = new AbortController()
    const env = { ...plainEnvOf(workload), SERVER_PORT: '0', LOGGING_LEVEL_ROOT: 'off' }
    const start = inventory
      .use(defineModule({ name: 'hanging', beans: [pool], runners: [hang], listeners: [slowClient] }))
      .override(db, {})
      // Each wait would outlast the test, but for the limit on their sum.
      .properties({
        app: { lifecycle: { stopTimeout: '1h', shutdownTimeout: '1s' } },
        server: { shutdownDelay: '50ms' },
      })
      .start({ argv: containerOf(workload).args, env, signal: controller.signal })
    await Promise.race([running.promise, start])
    controller.abort()
    const { problems } = await rejection(start)
    socket?.destroy()
    return problems.filter(({ _tag }) => _tag === 'Timeout').map(({ bean, hook }) => `${bean} ${hook}`)
  }

  test.each([
    ['Deployment', deployment, ['hang run', 'api stop', 'pool destroy']],
    ['Job', job, ['hang run', 'pool destroy']],
  ])('of the %s is 5 s more than shutdown-timeout, which ends its slowest shutdown', async (_, workload, waits) => {
    expect(await waitsOfWorstShutdown(workload)).toEqual(waits)
    const config = parse(readFileSync(join(example, 'application.yml'), 'utf8'))
    expect(config['app.lifecycle.shutdown-timeout']).toBe(`${podOf(workload).terminationGracePeriodSeconds - 5}s`)
  })
})
