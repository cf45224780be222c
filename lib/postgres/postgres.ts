import {
  aBoolean,
  aString,
  describeBean,
  detached,
  fieldChecker,
  partOf,
  PLACEMENT_FIELDS,
  seal,
  withRole,
} from '../for-add-ons.js'
import { healthCheck } from '../http/health-check.js'
import { type Bean, bean, type BuildTools, constant, type Token, type When } from '../index.js'
import type { IfProvides } from '../transactions/contract.js'
import type { Services } from '../transactions/manager.js'
import { honourRollBack, MANAGER_DEPS, servicesOf } from '../transactions/manager-bean.js'
import { Connections } from './connections.js'
import type { Postgres } from './contract.js'
import { Database } from './database.js'
import { ifPgIsInstalled, loadPg } from './peers.js'
import { startPGlite } from './pglite.js'
import { PGLITE, type PostgresSettings, postgresSettings } from './settings.js'

/** How the health check reaches the connections. A test's fake of the bean lacks it, and passes. */
const PING = Symbol('runnerbean.ping')
type Checked = Postgres & { readonly [PING]?: (signal: AbortSignal) => unknown }

const { name: aName, provides: aToken, when: someConditions } = PLACEMENT_FIELDS
const checkFields = fieldChecker('postgres', {
  name: aName,
  provides: aToken,
  when: someConditions,
  prefix: aString,
  healthCheck: aBoolean,
})

/** Connects once, so that a wrong URL fails the start. */
async function connect(
  { name, log }: Services,
  prefix: string,
  settings: PostgresSettings,
  { defer }: BuildTools,
): Promise<Connections> {
  const pg = await loadPg()
  const url = settings.url.reveal()
  const embedded = url.startsWith(PGLITE) ? await detached(() => startPGlite(url.slice(PGLITE.length))) : undefined
  if (embedded !== undefined) defer(embedded.close)
  const connections = new Connections(pg, { name, prefix, settings, embedded, log })
  defer(() => connections.close())
  connections.release(await connections.acquire())
  return connections
}

function publicFace(database: Database, connections: Connections): Checked {
  const isEmbedded = connections.setup.embedded !== undefined
  return {
    run: (work, options) => database.run(work, options),
    current: () => database.current(),
    afterCommit: (callback) => database.manager.afterCommit(callback),
    query: (query, values, callback?: never) => database.query(query, values, callback),
    exclusive: (name, work, options) => database.exclusive(name, work, options),
    once: (name, at, work) => database.once(name, at, work),
    ...(isEmbedded ? {} : { pool: connections.pool }),
    // PGlite is in this process, and its one connection, like that of a test's transaction, is often taken.
    [PING]: (signal) => isEmbedded || database.manager.testLevel !== undefined || connections.ping(signal),
  }
}

/** Describes a bean for a Postgres database, with its settings, its pool and its health check. It needs `pg`. */
export function postgres<const Name extends string, Provided = unknown, ProvidedName extends string = never>(spec: {
  readonly name: Name
  /** The prefix of its settings. Defaults to its name. */
  readonly prefix?: string
  /** `false` leaves the database out of the readiness probe. */
  readonly healthCheck?: boolean
  readonly provides?: Token<Provided, ProvidedName> & NoInfer<IfProvides<Postgres, Provided, unknown>>
  readonly when?: When
}): NoInfer<Bean<Postgres, Name, Name | ProvidedName, never>> {
  checkFields(spec)
  const { name, when } = spec
  const provides = spec.provides as Token | undefined
  const prefix = spec.prefix ?? name.replace(/([a-z\d])([A-Z])/g, '$1-$2').toLowerCase()
  const settings = partOf(name, postgresSettings(name, prefix))
  // It is there only if pg is, so that the plan reports a missing package.
  const driver = constant({ name: `${name}.driver`, value: 'pg', when: ifPgIsInstalled() })
  const described = bean({
    name,
    ...(provides && { provides }),
    when,
    deps: { settings, driver, ...MANAGER_DEPS },
    async factory(deps, tools): Promise<Checked> {
      const services = servicesOf(name, 'runnerbean.postgres', deps)
      const connections = await connect(services, prefix, deps.settings, tools)
      const database = new Database(connections, services)
      await honourRollBack(database.manager, [self, provides], deps, tools)
      return publicFace(database, connections)
    },
  })
  // The check depends on the bean that brings it, so it joins the list once that exists.
  const companions: Bean[] = [settings, driver]
  const self: Bean<Checked, Name, Name | ProvidedName, never> = seal(
    withRole('database', describeBean(described, undefined, companions), ['factory']),
  )
  if (spec.healthCheck !== false) {
    const health = healthCheck({
      name: `${name}.health`,
      deps: { db: self },
      check: ({ db }, { signal }) => db[PING]?.(signal),
    })
    companions.push(partOf(name, health))
  }
  return self
}
