import type { NeedsOf, Unchecked } from '../descriptors/wiring.js'
import { aBoolean, addOnBean, addOnChecker, aFunction, aString } from '../for-add-ons.js'
import { healthCheck } from '../http/health-check.js'
import {
  type Bean,
  constant,
  type Dependencies,
  type Injected,
  type NoDependencies,
  type Token,
  type When,
} from '../index.js'
import type { IfProvides } from '../transactions/contract.js'
import { honourRollBack, MANAGER_USES, servicesOf } from '../transactions/manager-bean.js'
import type { Postgres, PostgresOptions } from './contract.js'
import { DATABASE, Database } from './database.js'
import { Locks } from './locks.js'
import { checkedOptions } from './options.js'
import { ifPgIsInstalled } from './peers.js'
import { checkReach } from './readiness.js'
import { postgresSettings, type Setup } from './settings.js'
import { startConnections } from './start.js'
import { PGLITE } from './url.js'

type Value = Postgres & { readonly [DATABASE]?: Database }

const checkFields = addOnChecker('postgres', ['provides', 'deps'], {
  prefix: aString,
  healthCheck: aBoolean,
  options: aFunction,
})

function publicFace(database: Database): Value {
  const { connections } = database
  const locks = new Locks(database)
  return {
    run: (work, options) => database.run(work, options),
    current: () => database.current(),
    afterCommit: (callback) => database.manager.afterCommit(callback),
    query: (query, values, callback?: never) => database.query(query, values, callback),
    exclusive: (name, work, options) => locks.exclusive(name, work, options),
    once: (name, at, work, options) => locks.once(name, at, work, options),
    ...(connections.setup.isEmbedded ? {} : { pool: connections.pool }),
    [DATABASE]: database,
  }
}

const healthCheckOf = (db: Bean<Value>): Bean =>
  healthCheck({
    name: `${db.name}.health`,
    deps: { db },
    async check({ db: { [DATABASE]: database } }, { signal }) {
      // A fake passes. So does PGlite, which is in this process, and a test's transaction, which holds its connection.
      if (database === undefined || database.connections.setup.isEmbedded || database.manager.testLevel) return
      await checkReach(database.connections, signal)
    },
  })

/**
 * Describes a bean for a Postgres database, with its settings, its pool and its health check. It needs `pg`.
 *
 * @example
 * ```ts
 * import { bean } from 'runnerbean'
 * import { postgres } from 'runnerbean/postgres'
 *
 * const db = postgres({ name: 'db' }) // Reads db.url.
 * const notes = bean({
 *   name: 'notes',
 *   deps: { db },
 *   factory: ({ db }) => ({ add: (text: string) => db.run(() => db.query('insert into notes values ($1)', [text])) }),
 * })
 * ```
 */
export function postgres<
  const Name extends string,
  Provided = unknown,
  ProvidedName extends string = never,
  D extends Dependencies = NoDependencies,
>(spec: {
  /** The bean's name. */
  readonly name: Name
  /** The prefix of its settings. Defaults to its name. */
  readonly prefix?: string
  /** `false` leaves the database out of the readiness probe. */
  readonly healthCheck?: boolean
  /** What `options` is given. */
  readonly deps?: D
  /** Gives pg's own options, which outrank the URL. With it the URL may be unset, if they name a host. */
  readonly options?: (deps: Injected<NoInfer<D>>) => PostgresOptions | PromiseLike<PostgresOptions>
  /** A token that the bean also goes by. */
  readonly provides?: Token<Provided, ProvidedName> & NoInfer<IfProvides<Postgres, Provided, unknown>>
  /** The conditions under which the bean exists. */
  readonly when?: When
}): NoInfer<Bean<Postgres, Name, Name | ProvidedName, NeedsOf<D>> & Unchecked<D>> {
  checkFields(spec)
  const { name, options } = spec
  const provides = spec.provides as Token | undefined
  const prefix = spec.prefix ?? name.replace(/([a-z\d])([A-Z])/g, '$1-$2').toLowerCase()
  const settings = postgresSettings(name, prefix, options === undefined)
  // It is there only if pg is, so that the plan reports a missing package.
  const driver = constant({ name: `${name}.driver`, value: 'pg', when: ifPgIsInstalled() })
  const self: Bean = addOnBean(
    { ...spec, provides },
    {
      role: 'database',
      roleHooks: ['factory'],
      uses: { settings, driver, ...MANAGER_USES },
      parts: (db: Bean<Value>) => (spec.healthCheck === false ? [settings] : [settings, healthCheckOf(db)]),
      brings: [driver],
      async factory(uses, deps: Injected<D>, tools): Promise<Value> {
        const services = servicesOf(name, 'runnerbean.postgres', uses)
        const isEmbedded = uses.settings.url?.reveal().startsWith(PGLITE) === true
        const setup: Setup = { name, prefix, settings: uses.settings, isEmbedded, log: services.log }
        const given = checkedOptions(setup, options === undefined ? {} : await options(deps))
        const database = new Database(await startConnections(setup, given, uses.environment, tools), services)
        await honourRollBack(database.manager, [self, provides], uses, tools)
        database.connections.ofTest = database.manager.testLevel?.tx.connection
        return publicFace(database)
      },
    },
  )
  return self as never
}
