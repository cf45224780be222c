import type { NeedsOf, Unchecked } from '../descriptors/wiring.js'
import { addOnBean, addOnChecker, aFunction, required } from '../for-add-ons.js'
import { type Bean, type Dependencies, type Injected, type NoDependencies, type Token, type When } from '../index.js'
import type { IfProvides, Transactional } from './contract.js'
import { LibraryDriver } from './library-driver.js'
import { TransactionManager } from './manager.js'
import { honourRollBack, MANAGER_USES, servicesOf } from './manager-bean.js'

const checkFields = addOnChecker('transactional', ['provides', 'deps'], {
  client: required(aFunction),
  begin: required(aFunction),
  savepoint: aFunction,
  verify: aFunction,
})

/**
 * Describes a bean that runs functions in the transactions of a database library. A transaction has the client's type,
 * unless the `work` of `begin` is annotated with another. For pg, Drizzle and Kysely, `postgres` is the usual way.
 *
 * @example
 * ```ts
 * import { transactional } from 'runnerbean/transactions'
 *
 * interface Orm { transaction(work: (tx: Orm) => Promise<unknown>): Promise<unknown> }
 * declare const orm: Orm
 *
 * const db = transactional({ name: 'db', client: () => orm, begin: (client, work) => client.transaction(work) })
 * ```
 */
export function transactional<
  const Name extends string,
  Client,
  D extends Dependencies = NoDependencies,
  Tx = Client,
  Options = NoDependencies,
  Provided = unknown,
  ProvidedName extends string = never,
  Guards extends string = never,
>(spec: {
  /** The bean's name. */
  readonly name: Name
  /** What `client` is given. */
  readonly deps?: D
  /** What `current()` gives outside a transaction. It is called once, and a promise is not awaited. */
  readonly client: (deps: Injected<NoInfer<D>>) => Client
  /** Calls `work` in a new transaction. `options` is what `run` was given, less the fields of `RunOptions`. */
  readonly begin: (
    client: NoInfer<Client>,
    work: (tx: Tx) => Promise<unknown>,
    options: Options,
  ) => PromiseLike<unknown>
  /** Calls `work` in a savepoint of `tx`. Nested runs and a test's `rollBack` need it. */
  readonly savepoint?: (tx: NoInfer<Tx>, work: (tx: NoInfer<Tx>) => Promise<unknown>) => PromiseLike<unknown>
  /** Runs before a commit or a savepoint's release, and prevents it by throwing. On Postgres, send `select 1`. */
  readonly verify?: (tx: NoInfer<Tx>) => unknown
  /** A token that the bean also goes by. */
  readonly provides?: Token<Provided, ProvidedName>
  /** The conditions under which the bean exists. */
  readonly when?: When<Guards>
}): NoInfer<
  // The client's type is not yet known when `provides` is checked, so a mismatch shows in the result.
  IfProvides<
    Transactional<Client, Tx, Options>,
    Provided,
    Bean<Transactional<Client, Tx, Options>, Name, Name | ProvidedName, NeedsOf<D, Guards>> & Unchecked<D, Guards>
  >
>
export function transactional(spec: {
  readonly name: string
  readonly deps?: Dependencies
  readonly client: (deps: Injected<Dependencies>) => unknown
  readonly begin: (client: unknown, work: (tx: unknown) => Promise<unknown>, options: unknown) => PromiseLike<unknown>
  readonly provides?: Token
  readonly when?: When
}): Bean {
  checkFields(spec)
  const described: Bean = addOnBean(spec, {
    uses: MANAGER_USES,
    async factory(uses, deps, tools): Promise<Transactional<unknown>> {
      const services = servicesOf(spec.name, 'runnerbean.transactions', uses)
      const client = spec.client(deps)
      const driver = new LibraryDriver(client, spec, services)
      const manager = new TransactionManager(driver, services)
      await honourRollBack(manager, [described, spec.provides], uses, tools)
      return {
        run: (work, options) => manager.run(work, options),
        afterCommit: (callback) => manager.afterCommit(callback),
        current() {
          const level = manager.current() ?? manager.testLevel
          if (level === undefined) return client
          driver.noteUse(level)
          return level.tx
        },
      }
    },
  })
  return described
}
