import { application, bean, builtins, defineModule, event, listener, onProfile, token } from 'runnerbean'
import { startTest } from 'runnerbean/testing'
import { type Transactional, transactional } from 'runnerbean/transactions'
import { fail, gate, memoryBean, startMemory, turn } from './support.js'

describe('run', () => {
  test('resolves with the result once the writes are stored, and passes on only the options of the library', async () => {
    const { db, write, stored, begun } = await startMemory()
    const options = { mode: 'strict', separate: true, signal: new AbortController().signal }
    expect(await db.run((tx) => (write('a'), [tx === db.current(), [...stored]]), options)).toEqual([true, []])
    expect(stored).toEqual(['a'])
    expect(begun).toEqual([{ mode: 'strict' }])
  })

  test('starts a lazy query that the work returns inside the transaction', async () => {
    const { db } = await startMemory()
    const lazy = (tx: unknown) => ({ then: (resolve: (isInside: boolean) => void) => resolve(db.current() === tx) })
    expect(await db.run(lazy)).toBe(true)
    expect(await db.run(() => db.run(lazy, { separate: true }))).toBe(true)
  })

  test('keeps concurrent runs apart', async () => {
    const { db, write, stored } = await startMemory()
    const work = (row: string) => db.run(async () => (await turn(), write(row), row === 'b' && fail('no')))
    await Promise.allSettled(['a', 'b', 'c'].map(work))
    expect(stored).toEqual(['a', 'c'])
  })

  test.each([
    ['wraps', (error: unknown) => Promise.reject(new Error('wrapped', { cause: error }))],
    ['swallows', () => undefined],
  ])("rejects with the work's own error when the library %s it", async (_, handle) => {
    const { db } = await startMemory({ begin: (client, work) => work(client).catch(handle) })
    const own = new Error('own')
    await expect(db.run(() => Promise.reject(own))).rejects.toBe(own)
  })

  test('rejects when the commit fails, and calls nothing', async () => {
    const { db } = await startMemory({ begin: (client, work) => work(client).then(() => fail('disk full')) })
    const callback = jest.fn()
    await expect(db.run(() => db.afterCommit(callback))).rejects.toThrow('disk full')
    expect(callback).not.toHaveBeenCalled()
  })

  test.each([
    ['never calls the work', async () => undefined],
    ['does not await the work', async (client: unknown, work: (tx: unknown) => unknown) => void work(client)],
  ])('rejects when begin %s', async (_, begin) => {
    const { db } = await startMemory({ begin })
    await expect(db.run(turn)).rejects.toThrow(/ended before its work had. Its begin and savepoint must/)
  })

  test('counts only the last try of a library that retries', async () => {
    const { db } = await startMemory({ begin: (client, work) => work(client).catch(() => work(client)) })
    const called: number[] = []
    let tries = 0
    const work = () => {
      const own = ++tries
      db.afterCommit(() => called.push(own))
      return own === 1 ? fail('conflict') : own
    }
    expect([await db.run(work), called]).toEqual([2, [2]])
  })

  test('does not commit when verify throws', async () => {
    const { db, write, stored } = await startMemory({ verify: () => fail('transaction is aborted') })
    await expect(db.run(() => write('a'))).rejects.toThrow(/verify failed: transaction is aborted\n.*nested: true/)
    expect(stored).toEqual([])
  })

  test('rolls back if the signal has aborted when the work ends, and does not begin if it had before', async () => {
    const { db, write, stored, begun } = await startMemory()
    const controller = new AbortController()
    const work = () => (write('a'), controller.abort('gone'))
    await expect(db.run(work, { signal: controller.signal })).rejects.toBe('gone')
    await expect(db.run(work, { signal: controller.signal })).rejects.toBe('gone')
    expect([stored, begun.length]).toEqual([[], 1])
  })

  test.each([
    [[undefined], 'takes a function, but got undefined'],
    [[turn, 'serializable'], 'takes an object as its options'],
    [[turn, { nested: true, separate: true }], 'cannot be both nested and separate'],
    [[turn, { signal: new AbortController() }], 'takes an AbortSignal'],
  ])('refuses %p', async (args, message) => {
    const { db } = await startMemory()
    await expect(Reflect.apply(db.run, db, args)).rejects.toThrow(`db.run() ${message}`)
  })
})

describe('a run inside another', () => {
  test('joins it, and is waited for even if nobody awaits it', async () => {
    const { db, write, stored, begun } = await startMemory()
    await db.run(() => void db.run(() => turn().then(() => void db.run(() => turn().then(() => write('late'))))))
    expect([stored, begun.length]).toEqual([['late'], 1])
  })

  test('rolls back the whole when it fails, even if its error is caught', async () => {
    const { db, write, stored } = await startMemory()
    const cause = new Error('no stock')
    const running = db.run(async () => {
      write('a')
      await db.run(() => Promise.reject(cause)).catch(() => write('b'))
    })
    await expect(running).rejects.toMatchObject({ cause, message: expect.stringMatching(/joined.*no stock\n.*nested/) })
    expect(stored).toEqual([])
  })

  test('cannot outlive it: the rest of a failed Promise.all is refused', async () => {
    const { db, write, stored } = await startMemory()
    const { open, opened } = gate()
    let rest!: Promise<unknown>[]
    const work = () => {
      rest = [opened.then(() => write('a')), opened.then(() => db.run(() => write('b')))]
      return Promise.all([...rest, Promise.reject(new Error('first'))])
    }
    await expect(db.run(work)).rejects.toThrow('first')
    open()
    for (const each of rest) await expect(each).rejects.toThrow("The transaction of 'db' that this code belongs to has")
    expect(stored).toEqual([])
  })

  test('with separate, commits by itself', async () => {
    const { db, write, stored } = await startMemory()
    const work = async () => (write('a'), await db.run(() => write('audit'), { separate: true }), fail('no'))
    await expect(db.run(work)).rejects.toThrow('no')
    expect(stored).toEqual(['audit'])
  })

  test("with nested, undoes only its own writes and never a sibling's", async () => {
    const { db, write, stored } = await startMemory()
    const step = (row: string) =>
      db.run(async () => (write(row), await turn(), await db.run(() => row === 'b' && fail('no'))), { nested: true })
    await db.run(async () => (write('first'), await Promise.allSettled(['a', 'b', 'c'].map(step)), write('last')))
    expect(stored).toEqual(['first', 'a', 'c', 'last'])
  })

  test.each(['current', 'a joined run'])('with nested, does not silently undo a write beside it by %s', async (way) => {
    const { db, write, stored } = await startMemory()
    const work = () =>
      Promise.all([
        db.run(() => turn().then(() => fail('no')), { nested: true }).catch(() => undefined),
        way === 'current' ? write('beside') : db.run((tx) => tx.write('beside')),
      ])
    await expect(db.run(() => (write('first'), work()))).rejects.toThrow('used during a nested run that then failed')
    expect(stored).toEqual([])
  })

  test('with nested, is refused without savepoints, and is a plain run outside any', async () => {
    const { db } = await startMemory({ savepoint: undefined })
    expect(await db.run(() => 1, { nested: true })).toBe(1)
    await expect(db.run(() => db.run(turn, { nested: true }))).rejects.toThrow('Add savepoint(tx, work)')
  })
})

describe('afterCommit', () => {
  test('is awaited in order, outside the transaction, and a failure is only logged', async () => {
    const { db, write, stored, context } = await startMemory()
    await db.run(async () => {
      db.afterCommit(() => turn().then(() => write('one')))
      await db.run(() => db.afterCommit(() => fail('no mail')))
      await db.run(() => db.afterCommit(() => db.run(() => write('two'))), { nested: true })
      write('row')
    })
    expect(stored).toEqual(['row', 'one', 'two'])
    expect(context.logs.at(-1)).toMatchObject({ level: 'error', message: "An afterCommit call of 'db' has failed" })
  })

  test('is called at once outside a transaction', async () => {
    const { db, write, stored } = await startMemory()
    db.afterCommit(() => write('now'))
    expect(stored).toEqual(['now'])
  })

  test("is never called after a rollback, a savepoint's included", async () => {
    const { db } = await startMemory()
    const callback = jest.fn()
    const { open, opened } = gate()
    const doomed = async () => {
      void opened.then(() => db.afterCommit(callback))
      await db.run(() => db.afterCommit(callback), { nested: true })
      fail('no')
    }
    await expect(db.run(doomed)).rejects.toThrow('no')
    await db.run(() => db.run(doomed, { nested: true }).catch(() => undefined))
    open()
    await turn()
    expect(callback).not.toHaveBeenCalled()
  })
})

describe('in a context', () => {
  test('a close waits for a run and its afterCommit calls before it destroys any bean', async () => {
    const steps: string[] = []
    const { key } = memoryBean('db')
    const mail = bean({ name: 'mail', factory: () => 0, destroy: () => steps.push('destroy') })
    const context = await startTest(application('shop').use(defineModule({ name: 'shop', beans: [key, mail] })))
    const db = context.get(key)
    const pause = () => new Promise((resolve) => setTimeout(resolve, 30))
    const running = db.run(() => pause().then(() => db.afterCommit(() => pause().then(() => steps.push('mail')))))
    await context.close()
    await running
    expect(steps).toEqual(['mail', 'destroy'])
  })

  test('an awaited listener is in the transaction; a background one and a lazy singleton are not', async () => {
    const { key, stored } = memoryBean('db')
    const placed = event('placed').of<void>()
    const writer = (name: string, background: boolean) =>
      listener({ name, on: placed, background, deps: { key }, handle: (_, { key }) => key.current().write(name) })
    const lazy = bean({ name: 'lazy', lazy: true, deps: { key }, factory: ({ key }) => key.current().write('lazy') })
    const listeners = [writer('awaited', false), writer('background', true)]
    const context = await startTest(application('a').use(defineModule({ name: 'a', beans: [key, lazy], listeners })))
    const work = async () => (await context.get(builtins.events).publish(placed), context.get(lazy), fail('no'))
    await expect(context.get(key).run(work)).rejects.toThrow('no')
    await context.close()
    expect(stored.sort()).toEqual(['background', 'lazy'])
  })

  test('two beans know nothing of each other', async () => {
    const [one, two] = [memoryBean('one'), memoryBean('two')]
    const context = await startTest(application('a').use(defineModule({ name: 'a', beans: [one.key, two.key] })))
    const [first, second] = [context.get(one.key), context.get(two.key)]
    const inner = () => {
      second.current().write('b')
      second.afterCommit(() => first.current().write('still in the first'))
    }
    await expect(first.run(() => second.run(inner).then(() => fail('no')))).rejects.toThrow('no')
    expect([one.stored, two.stored]).toEqual([[], ['b']])
  })

  test('the bean takes deps, provides and when', async () => {
    const Db = token('Db').of<Transactional<{ url: string }>>()
    const url = bean({ name: 'url', factory: () => 'here' })
    const describe = (name: string, profile: string) =>
      transactional({
        name,
        provides: Db,
        when: onProfile(profile),
        deps: { url },
        client: (deps) => deps,
        begin: (client, work) => work(client),
      })
    const beans = [url, describe('on', 'default'), describe('off', 'prod')]
    const context = await startTest(application('a').use(defineModule({ name: 'a', beans })))
    expect(context.get(Db).current()).toEqual({ url: 'here' })
    expect(() => transactional({ name: 'db', client: () => 0 } as never)).toThrow(
      "transactional 'db': begin is missing",
    )
  })
})
