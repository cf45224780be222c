import * as t from 'io-ts'
import { bean, condition, createContext, defineModule, event, listener, secret, settings } from 'runnerbean'
import { gate, moduleOf, named, refused, rejection } from '../support/wiring'

const PASSWORD = 'Tr0ub4dor-xyz'
const properties = { 'db.password': PASSWORD }
const login = settings({ name: 'login', prefix: 'db', codec: t.type({ password: secret }) })
function leak(): never {
  throw new Error(`Cannot connect as shop/${PASSWORD}`)
}

test('the error of a bare context masks a secret', async () => {
  const error = await rejection(createContext(moduleOf(login, bean({ name: 'pool', factory: leak })), { properties }))
  expect(error.message).toContain('Cannot connect as shop/******')
  expect(error.stack).not.toContain(PASSWORD)
})

test('so does that of its plan', () => {
  const { message } = refused(moduleOf(login, named('pool', { when: condition('leaks', leak) })), { properties })
  expect(message).toContain('Cannot connect as shop/******')
})

test('and so does what it logs', async () => {
  const logged = gate<unknown[]>()
  const quiet = () => undefined
  const error = (...line) => logged.open(line)
  const logger = { trace: quiet, debug: quiet, info: quiet, warn: quiet, error, fatal: quiet, child: () => logger }
  const Sold = event('sold').of<void>()
  const listeners = [listener({ name: 'mail', on: Sold, background: true, handle: leak })]
  const context = await createContext(defineModule({ name: 'shop', beans: [login], listeners }), { properties, logger })
  await context.publish(Sold)
  const [{ err }, message] = (await logged.promise) as [{ err: Error }, string]
  await context.close()
  expect([err.message, message]).toEqual(Array(2).fill(expect.stringContaining('shop/******')))
})
