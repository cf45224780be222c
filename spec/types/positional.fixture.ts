/** What the compiler takes and refuses of `fromClass`, `fromFunction`, `logFields` and `operands`. */
import { all, application, bean, builtins, command, constant, defineModule, fromClass } from 'runnerbean'
import { fromFunction, optional, provider, runner, scopeInput, token } from 'runnerbean'
import type { Logger, Provider, Token } from 'runnerbean'
import { buildBean } from 'runnerbean/testing'

class Db {
  query = (): string[] => []
}
class Mailer {
  send(): void {}
}
const Audit = token('audit').of<{ note(): void }>()
class Users {
  constructor(
    readonly db: Db,
    readonly mailer: Mailer,
    readonly audit?: { note(): void },
  ) {}
}
const db = bean({ name: 'db', ...fromClass(Db) })
const mailer = bean({ name: 'mailer', ...fromClass(Mailer) })
const users = bean({ name: 'users', ...fromClass(Users, db, mailer, optional(Audit)), destroy: (it) => it.db.query() })
bean({ name: 'fewer', ...fromClass(Users, db, mailer) })

const makeReport = async (db: Provider<Db>, audits: readonly object[], log: Logger) => ({ db, audits, log, close() {} })
const report = bean({
  name: 'report',
  ...fromFunction(makeReport, provider(db), all(Audit), builtins.logger),
  destroy: (it) => it.close(),
})
const joined = bean({ name: 'joined', ...fromFunction((...parts: Db[]) => parts.length, db, db) })
const Store = token('store').of<{ query(): string[] }>()
const store = bean({ name: 'store', provides: Store, ...fromClass(Db) })

const whole = defineModule({ name: 'whole', beans: [db, mailer, users, report, joined, store] })
const context = await application('shop').strict().use(whole).start()
export const values: [Users, Logger, number] = [context.get(users), context.get(report).log, context.get(joined)]
export const parts = fromClass(Users, db, mailer)
await buildBean(users, { db: new Db(), mailer: new Mailer() })

// @ts-expect-error The arguments are swapped.
fromClass(Users, mailer, db)
// @ts-expect-error One is missing.
fromClass(Users, db)
// @ts-expect-error There is one too many.
fromClass(Db, mailer)
// @ts-expect-error The parameter cannot do without it.
fromClass(Users, optional(db), mailer)
// @ts-expect-error A class is no key.
fromClass(Users, Db, mailer)
// @ts-expect-error A function is no class.
fromClass(() => 1)
// @ts-expect-error The function wants a provider.
fromFunction(makeReport, db, all(Audit), builtins.logger)
// @ts-expect-error It does not fit its token.
bean({ name: 'wrong', provides: Store, ...fromClass(Mailer) })

const lacking = application('shop').use(defineModule({ name: 'lacking', beans: [db, users] }))
// @ts-expect-error Nothing provides the mailer.
await lacking.start()
const Nameless: Token<Db> = token('nameless').of<Db>()
const unchecked = bean({ name: 'unchecked', ...fromClass(Users, Nameless, mailer) })
const vague = application('shop').use(defineModule({ name: 'vague', beans: [mailer, unchecked] }))
// @ts-expect-error A key has lost its name.
vague.strict()

const requestId = scopeInput('requestId').of<string>()
const logged = application('shop').logFields({ requestId })
await logged.use(defineModule({ name: 'ids', beans: [requestId, constant({ name: 'one', value: 1 })] })).start()
// @ts-expect-error Nothing provides the field.
await logged.use(whole).start()

runner({ name: 'cat', operands: '<file>', run: ({ operands, command }) => [operands[0], command?.length] })
command({ name: 'cat', operands: '<file>', strict: true, run: ({ operands }) => operands })
// @ts-expect-error A plain runner has only the non-options.
runner({ name: 'cat', run: ({ operands }) => operands })
