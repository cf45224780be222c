import * as E from 'fp-ts/lib/Either.js'
import { flow, pipe } from 'fp-ts/lib/function.js'
import * as TE from 'fp-ts/lib/TaskEither.js'
import { createContext, defineModule } from 'runnerbean'
import { transact } from 'runnerbean/fp'
import { transactional } from 'runnerbean/transactions'
import { freshSchema, key, note, notesIn, startOn, withServer } from '../postgres/support'

const refused = { _tag: 'Refused' }

withServer('on Postgres', () => {
  async function open() {
    const { url, admin } = await freshSchema()
    const { db } = await startOn(url)
    const write = (text: string) => TE.tryCatch(() => note(db, text), E.toError)
    const writeThen = (text: string, next: TE.TaskEither<unknown, unknown>) => TE.flatMap(write(text), () => next)
    return { db, write, writeThen, stored: () => notesIn(admin) }
  }

  test('a Right commits, and nothing happens until the task is run', async () => {
    const { db, writeThen, stored } = await open()
    const task = pipe(writeThen('a', TE.right(7)), transact(db))
    expect(await stored()).toEqual([])
    expect(await task()).toEqual(E.right(7))
    expect(await stored()).toEqual(['a'])
  })

  test.each([refused, 'refused', undefined, new Error('refused')])(
    'a Left of %p rolls back, and comes out as it was',
    async (left) => {
      const { db, writeThen, stored } = await open()
      const outcome = await pipe(writeThen('a', TE.left(left)), transact(db))()
      expect(E.isLeft(outcome) ? outcome.left : 'a Right').toBe(left)
      expect(await stored()).toEqual([])
    },
  )

  test('a throw rolls back, and is a Left of an Error', async () => {
    const { db, writeThen, stored } = await open()
    const outcome = await pipe(
      writeThen('a', () => Promise.reject('thrown')),
      transact(db),
    )()
    expect(outcome).toEqual(E.left(new Error('thrown', { cause: 'thrown' })))
    expect(await stored()).toEqual([])
  })

  test('a commit that fails is a Left', async () => {
    const { db } = await open()
    await db.query('create table seats (id int unique deferrable initially deferred)')
    const book = TE.tryCatch(() => db.query('insert into seats values (1), (1)'), String)
    expect(await transact(db)(book)()).toMatchObject({ _tag: 'Left', left: { code: '23505' } })
  })

  test('an inner Left dooms the whole even if it is handled, unless it is nested', async () => {
    const { db, write, writeThen, stored } = await open()
    const carryOn = (options) =>
      pipe(
        writeThen('inner', TE.left(refused)),
        transact(db, options),
        TE.orElseW(() => write('outer')),
        transact(db),
      )()
    expect(await carryOn({})).toMatchObject({ left: { message: expect.stringContaining('nested'), cause: refused } })
    expect(await stored()).toEqual([])
    expect(E.isRight(await carryOn({ nested: true }))).toBe(true)
    expect(await stored()).toEqual(['outer'])
  })

  test('runs of one task at the same time keep their own outcomes, and a reader goes through flow', async () => {
    const { db, writeThen, stored } = await open()
    let turn = 0
    const program = ({ prefix }) => {
      return () => writeThen(`${prefix}${++turn}`, turn === 1 ? TE.left(refused) : TE.right('kept'))()
    }
    const task = flow(program, transact(db))({ prefix: 'turn ' })
    expect(await Promise.all([task(), task()])).toEqual(expect.arrayContaining([E.left(refused), E.right('kept')]))
    expect(await stored()).toEqual(['turn 2'])
  })
})

test("any transactional serves: it gets the options, and the last of a library's attempts counts", async () => {
  const given: unknown[] = []
  const orm = transactional({
    name: 'orm',
    client: () => ({}),
    begin: (client, work, options) => (given.push(options), work(client).catch(() => work(client))),
  })
  const context = await createContext(defineModule({ name: 'shop', beans: [orm] }))
  const outcomes = [E.left('first'), E.right('second')]
  const task = transact(context.get(orm), { lock: 'row', separate: true })(async () => outcomes.shift()!)
  expect(await task()).toEqual(E.right('second'))
  expect(given).toEqual([{ lock: 'row' }])
  await context.close()
})

test('a key in place of its value, and a promise in place of a task, are refused', async () => {
  const db = { run: (work) => work() }
  expect(() => transact(key as never)).toThrow(/must be the value of a postgres .* but is the bean 'db'/)
  expect(() => transact(db)(Promise.reject(new Error('late')) as never)).toThrow('but got a promise. Make one with')
  expect(await transact(db)((async () => 7) as never)()).toEqual(E.left(expect.any(TypeError)))
})
