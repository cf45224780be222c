import { all, bean, builtins, constant, createContext, defineModule, fromClass, fromFunction } from 'runnerbean'
import { optional, plan, provider, token } from 'runnerbean'
import { buildBean } from 'runnerbean/testing'
import { rejection, rightOf } from '../environment/support'

class Users {
  given: unknown[]
  constructor(...given: unknown[]) {
    this.given = given
  }
}
const value = (name: string) => constant({ name, value: `the ${name}` })
const [db, mailer] = [value('db'), value('mailer')]
const Audit = token('audit').of<string>()
const moduleOf = (...beans) => defineModule({ name: 'shop', beans })

test('a class gets its beans in order, whatever kind of key leads to them', async () => {
  const users = bean({ name: 'users', ...fromClass(Users, mailer, db, optional(Audit), all(Audit), builtins.args) })
  const context = await createContext(moduleOf(db, mailer, users))
  expect(context.get(users)).toBeInstanceOf(Users)
  expect(context.get(users).given).toEqual(['the mailer', 'the db', undefined, [], context.args])
})

test('a function is awaited and gets nothing but its beans, and the hooks get them by their names', async () => {
  const destroy = jest.fn()
  const report = bean({ name: 'report', ...fromFunction(async (...given) => given, db, mailer), destroy })
  const context = await createContext(moduleOf(db, mailer, report))
  expect(context.get(report)).toEqual(['the db', 'the mailer'])
  await context.close()
  expect(destroy.mock.calls[0][1]).toEqual({ db: 'the db', mailer: 'the mailer' })
})

test('the order holds for a key that is given twice, and for names that an object would treat specially', async () => {
  const odd = ['2', '1', '__proto__', 'db_'].map(value)
  const users = bean({ name: 'users', scope: 'prototype', ...fromClass(Users, db, db, provider(db), ...odd) })
  const context = await createContext(moduleOf(db, ...odd, users))
  // A prototype that is asked for often is built by generated code.
  for (let round = 0; round < 2000; round++) context.get(users)
  const [first, second, later, ...rest] = context.get(users).given
  expect([first, second, later.get(), ...rest]).toEqual(
    ['db', 'db', 'db', 2, 1, '__proto__', 'db_'].map((name) => `the ${name}`),
  )
})

test('the plan, its problems and buildBean name the keys', async () => {
  const users = bean({ name: 'users', ...fromClass(Users, db, mailer) })
  expect(rightOf(plan(moduleOf(db, mailer, users))).beans.at(-1).dependencies).toEqual(['db', 'mailer'])
  expect((await rejection(createContext(moduleOf(db, users)))).message).toContain('users (module shop) -> mailer')
  await expect(buildBean(users, { db: 1 })).rejects.toThrow("no fake is given for 'mailer'")
  expect((await buildBean(users, { mailer: 2, db: 1 })).instance.given).toEqual([1, 2])
})

class HTTPClient {}
const TO_A_BEAN =
  "the class HTTPClient. Make it a bean, and use that here: const httpClient = bean({ name: 'httpClient', ...fromClass(HTTPClient"

test.each([
  [() => fromClass(undefined), /first argument must be a class, but is undefined.*circular import/],
  [() => fromClass(() => 1), 'it cannot be called with new. Use fromFunction.'],
  [() => fromFunction(Users), "fromFunction 'Users': it is a class. Use fromClass."],
  [() => fromFunction(db), "must be a function, but is the bean 'db'"],
  [() => fromClass(Users, db, undefined), /fromClass 'Users': the key for parameter 2 .*circular import/],
  [() => fromClass(Users, HTTPClient), TO_A_BEAN],
  [() => bean({ name: 'users', deps: { client: HTTPClient }, factory: () => 1 }), TO_A_BEAN],
  [() => optional(HTTPClient), TO_A_BEAN],
  [() => moduleOf(HTTPClient), TO_A_BEAN],
])('a mistake is refused with its remedy: %#', (call, message) => expect(call).toThrow(message))
