import { bean, command, constant, defineModule, lifecycle, listener, plan } from 'runnerbean'
import { healthCheck } from 'runnerbean/http'

const db = bean({ name: 'db', factory: () => 1 })
const reportOf = (parts: object) =>
  plan(defineModule({ name: 'shop', imports: [defineModule({ name: 'data', beans: [db] })], ...parts })).left.message

test.each([
  ['health check', { beans: [healthCheck({ name: 'db', deps: { db }, check() {} })] }],
  ['constant', { beans: [constant({ name: 'db', value: 2 })] }],
  ['command', { runners: [command({ name: 'db' })] }],
  ['listener', { listeners: [listener({ name: 'db', on: lifecycle.ready, handle() {} })] }],
])('a clash of names says that the other is a %s', (kind, parts) => {
  expect(reportOf(parts)).toContain(`the bean in module data and the ${kind} in module shop both have it`)
})

test('a health check is not told to take the place of its bean', () => {
  expect(reportOf({ beans: [healthCheck({ name: 'db', check() {} })] })).not.toMatch(/overrid/)
})
