import { application, bean, defineModule, token } from 'runnerbean'
import { startTest } from 'runnerbean/testing'
import { fail, memoryBean, turn } from '../transactions/support.js'

function shop(fields = {}) {
  const { key, stored } = memoryBean('db', fields)
  const seed = bean({
    name: 'seed',
    deps: { key },
    factory: ({ key }) => key.current().write('start'),
    destroy: (_, { key }) => key.run((tx) => tx.write('close')),
  })
  return { key, seed, stored, app: application('shop').use(defineModule({ name: 'shop', beans: [seed, key] })) }
}

test('rollBack holds all work from the start to the close, with a savepoint for each run', async () => {
  const { app, key, stored } = shop()
  const context = await startTest(app, { rollBack: key })
  const db = context.get(key)
  const step = (row: string) =>
    db.run(async (tx) => {
      tx.write(row)
      db.afterCommit(() => db.run((tx) => tx.write(`after ${row}`)))
      await turn()
      if (row === 'b') fail('no')
    })
  await Promise.allSettled(['a', 'b', 'c'].map(step))
  expect([...db.current().rows].sort()).toEqual(['a', 'after a', 'after c', 'c', 'start'])
  await context.close()
  expect(stored).toEqual([])
  expect(() => db.current()).toThrow('has ended')
})

test('rollBack warns when a failed run has undone a write beside it', async () => {
  const { app, key } = shop()
  await using context = await startTest(app, { rollBack: key })
  const failing = context.get(key).run(() => turn().then(() => fail('no')))
  context.get(key).current().write('beside')
  await expect(failing).rejects.toThrow('no')
  expect(context.logs.at(-1)).toMatchObject({ level: 'warn', message: expect.stringContaining('Put such writes in') })
})

test('rollBack takes a token, and works with only', async () => {
  const Db = token('Db').of<{ afterCommit(callback: () => unknown): void }>()
  const { app, seed, stored } = shop({ provides: Db })
  await (await startTest(app, { rollBack: Db, only: [seed] })).close()
  expect(stored).toEqual([])
})

test('rollBack fails the start, before any write, if it cannot do its job', async () => {
  const plain = shop({ savepoint: undefined })
  await expect(startTest(plain.app, { rollBack: plain.key })).rejects.toThrow('rollBack needs savepoints')
  const { app, key, stored } = shop()
  const other = bean({ name: 'other', factory: () => ({ afterCommit() {} }) })
  await expect(startTest(app, { rollBack: other })).rejects.toThrow(/other/)
  const withOther = app.use(defineModule({ name: 'other', beans: [other] }))
  await expect(startTest(withOther, { rollBack: other })).rejects.toThrow("rollBack cannot undo the work of 'other'")
  await expect(startTest(app, { rollBack: key.name as never })).rejects.toThrow('rollBack must be a token or a bean')
  expect([plain.stored, stored]).toEqual([[], []])
})
