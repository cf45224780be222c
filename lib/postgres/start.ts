/** Makes the connections of a `postgres` bean, and the first of them, so that a wrong URL fails the start. */
import { detached, fieldOf, formatMilliseconds, messageOf, now, quote, sleep, whenAborted } from '../for-add-ons.js'
import type { BuildTools, Environment } from '../index.js'
import { Connections } from './connections.js'
import type { PostgresOptions } from './contract.js'
import { codeOf, isUnreachable } from './errors.js'
import { ignoredSettings } from './ignored.js'
import { embeddedTarget, serverTarget, type Target } from './options.js'
import { loadPg, type PgModule, versionWarnings } from './peers.js'
import { startPGlite } from './pglite.js'
import type { Setup } from './settings.js'
import { PGLITE } from './url.js'

const CANNOT_CONNECT_NOW = '57P03'
const LONGEST_PAUSE = 1000

async function waitForServer(connections: Connections, signal: AbortSignal): Promise<void> {
  const { name, prefix, settings, log } = connections.setup
  const deadline = now() + settings.waitForServer
  const aborted = whenAborted(signal)
  for (let attempt = 0; ; attempt++) {
    try {
      const connecting = connections.acquire().then((connection) => connections.release(connection))
      await Promise.race([connecting, aborted])
      return signal.throwIfAborted()
    } catch (error) {
      const cause = fieldOf(error, 'cause')
      const mayComeUp = isUnreachable(cause) || codeOf(cause) === CANNOT_CONNECT_NOW
      if (!mayComeUp || now() >= deadline) throw error
      if (attempt === 0) {
        const limit = `${prefix}.wait-for-server (${formatMilliseconds(settings.waitForServer)})`
        log.info(`Waiting up to ${limit} for the server of ${quote(name)}. ${messageOf(error).split('\n')[0]}`)
      }
    }
    await sleep(Math.min(100 * 2 ** attempt, LONGEST_PAUSE, deadline - now()), signal)
    signal.throwIfAborted()
  }
}

async function targetOf(pg: PgModule, setup: Setup, options: PostgresOptions, { defer }: BuildTools): Promise<Target> {
  if (!setup.isEmbedded) return serverTarget(pg, setup, options)
  const connect = await detached(() => startPGlite(setup.settings.url!.reveal().slice(PGLITE.length), defer))
  return embeddedTarget(connect, options)
}

export async function startConnections(
  setup: Setup,
  options: PostgresOptions,
  environment: Environment,
  tools: BuildTools,
): Promise<Connections> {
  const ignored = setup.isEmbedded ? [] : ignoredSettings(setup, options, environment)
  for (const warning of [...versionWarnings(setup.isEmbedded), ...ignored]) setup.log.warn(warning)
  const pg = await loadPg()
  const connections = new Connections(pg, await targetOf(pg, setup, options, tools), setup)
  tools.defer(() => connections.close())
  await waitForServer(connections, tools.signal)
  return connections
}
