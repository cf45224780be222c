/** What happens around the end of a transaction. */
import * as E from 'fp-ts/lib/Either.js'
import * as TE from 'fp-ts/lib/TaskEither.js'
import { application, bean, defineModule } from 'runnerbean'
import { fromTaskEither } from 'runnerbean/fp'
import { startTest } from 'runnerbean/testing'
import { fail, gate, memoryBean, startMemory } from './support.js'

test('work that gives a Left or a task commits as ever, with one warning for each place', async () => {
  const { db, write, stored, context } = await startMemory()
  for (const row of ['a', 'b']) {
    expect(await db.run(async () => (write(row), E.left('no')))).toEqual(E.left('no'))
    await db.run(() => db.run(() => TE.right(1)).then(() => E.right(1)))
  }
  expect(stored).toEqual(['a', 'b'])
  expect(context.logs.filter(({ level }) => level === 'warn').map(({ message }) => message)).toEqual([
    expect.stringMatching(/transaction of 'db' gave a Left.*transact\(\) of runnerbean\/fp/),
    expect.stringMatching(/transaction of 'db' returned a function.*transact\(\)/),
  ])
})

test('an afterCommit call that gives a Left or a task gets one warning, and fromTaskEither runs it', async () => {
  const { db, context } = await startMemory()
  const mailed = []
  const mail = (to) => TE.fromIO(() => mailed.push(to))
  for (const to of ['ada', 'bob']) {
    await db.run(() => {
      db.afterCommit(async () => E.left({ _tag: 'MailError' }))
      db.afterCommit(() => mail(`${to}, never`))
      db.afterCommit(fromTaskEither(() => mail(to)))
    })
  }
  expect(mailed).toEqual(['ada', 'bob'])
  const warnings = context.logs.filter(({ level }) => level === 'warn')
  expect(warnings.map(({ message }) => message)).toEqual([
    expect.stringMatching(/afterCommit call of 'db' gave a Left.*fromTaskEither\(\)/),
    expect.stringMatching(/afterCommit call of 'db' returned a function.*fromTaskEither\(\)/),
  ])
  expect(warnings[0].fields.err).toEqual({ _tag: 'MailError' })
})

test("a scoped bean's clean-up is in the transaction that built it only while that one is open", async () => {
  const { key, stored } = memoryBean('db')
  const audit = bean({
    name: 'audit',
    scope: 'scoped',
    deps: { key },
    factory: () => 0,
    destroy: (_, { key }) => key.current().write('audit'),
  })
  const context = await startTest(application('shop').use(defineModule({ name: 'shop', beans: [key, audit] })))
  const db = context.get(key)
  const request = (options = {}) => context.withScope([], (scope) => db.run(() => scope.get(audit), options))
  await request()
  expect(stored).toEqual(['audit'])
  await expect(
    db.run(() =>
      request()
        .then(() => request({ nested: true }))
        .then(() => fail('no')),
    ),
  ).rejects.toThrow(/^no$/)
  expect(stored).toEqual(['audit'])
})

test('a close that gives up on an afterCommit call names that, and not the transaction', async () => {
  const { key } = memoryBean('db')
  const app = application('shop').use(defineModule({ name: 'shop', beans: [key] }))
  const context = await startTest(app.properties({ 'app.lifecycle.stop-timeout': '100ms' }))
  const [db, called, released] = [context.get(key), gate(), gate()]
  const running = db.run(() => db.afterCommit(() => (called.open(), released.opened)))
  await called.opened
  const { message } = await context.close().then(
    () => new Error(),
    (error) => error,
  )
  expect(message).toContain("An afterCommit call of 'db'")
  expect(message).not.toContain('A transaction of')
  released.open()
  await running
})
