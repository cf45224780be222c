import { join } from 'node:path'
import { setTimeout as sleep } from 'node:timers/promises'
import type { PostgresRunOptions } from 'runnerbean/postgres'
import { launchNode } from '../support/child.js'
import { gate } from '../transactions/support.js'
import { freshSchema, note, notesIn, startOn, until, withServer } from './support.js'

withServer('exclusive', () => {
  test.each<[string, PostgresRunOptions]>([
    ['no options', {}],
    ['a signal', { signal: new AbortController().signal }],
    ['repeatable read', { isolation: 'repeatable read' }],
  ])("with %s sees the last holder's writes, whatever the server's default isolation", async (_, options) => {
    const { url, name, admin } = await freshSchema('-c default_transaction_isolation=serializable')
    const replicas = [await startOn(url), await startOn(url)]
    const count = (n: number) => {
      const { db } = replicas[n % 2]!
      const work = async () => note(db, `${await notesIn(db).then(({ length }) => sleep(5, length))}`)
      return db.exclusive(name, work, options)
    }
    await Promise.all([0, 1, 2, 3, 4, 5].map(count))
    expect(await notesIn(admin)).toEqual(['0', '1', '2', '3', '4', '5'])
    const held = `select from pg_locks join pg_stat_activity using (pid) where locktype = 'advisory' and application_name = $1`
    expect((await admin.query(held, [name])).rowCount).toBe(0)
    const { db } = replicas[0]!
    await expect(db.run(() => db.exclusive(name, () => 1))).rejects.toThrow('would not see what the last holder wrote')
  })

  test('says that it waits, until its signal aborts', async () => {
    const { url, name } = await freshSchema()
    const { db, context } = await startOn(url)
    const [held, released, controller, work] = [gate(), gate(), new AbortController(), jest.fn()]
    const holding = db.exclusive(name, () => (held.open(), released.opened))
    await held.opened
    const waiting = db.exclusive(name, work, { signal: controller.signal })
    await until(() => context.logs.at(-1)?.message === `Waiting for the lock '${name}'`)
    controller.abort('enough')
    await expect(waiting).rejects.toBe('enough')
    expect(await db.exclusive(`${name} other`, () => 1)).toBe(1)
    released.open()
    await holding
    expect(work).not.toHaveBeenCalled()
  })
})

withServer('once', () => {
  test('skips at once for a time that is running, even the very first, and does not lose a later time', async () => {
    const { db } = await startOn((await freshSchema()).url)
    const [running, released] = [gate(), gate()]
    const first = db.once('digest', new Date(1), () => (running.open(), released.opened))
    await running.opened
    expect(await db.once('digest', new Date(1), () => undefined)).toBe(false)
    const later = db.once('digest', new Date(2), () => undefined)
    await sleep(50)
    released.open()
    expect([await first, await later]).toEqual([true, true])
  })

  test('runs each time exactly once among three replicas, also when one is killed in its run', async () => {
    const { url, admin } = await freshSchema()
    let calls = 0
    async function replica() {
      const program = launchNode([join(__dirname, 'replica.mjs')], { env: { DB_URL: url } })
      await program.printed(/ready/)
      async function call(line: string) {
        const id = ++calls
        program.child.stdin.write(`${id} ${line}\n`)
        return (await program.printed(new RegExp(`^${id}: (\\w+)\n`, 'm')))[1]
      }
      return { ...program, call }
    }
    const replicas = await Promise.all([replica(), replica(), replica()])
    const times = Array.from({ length: 40 }, (_, index) => 1000 + index)
    for (const time of times) {
      if (time % 15 === 0) {
        const victim = replicas.shift()!
        expect(await victim.call(`${time} hang`)).toBe('running')
        expect(await Promise.all(replicas.map(({ call }) => call(`${time}`)))).toEqual(['false', 'false'])
        victim.child.kill('SIGKILL')
        replicas.push(await replica())
        // The server rolls back once it has noticed the death.
        await admin.query('begin; lock runnerbean_runs; commit')
      }
      const answers = await Promise.all(replicas.map(({ call }) => call(`${time}`)))
      expect(answers.sort()).toEqual(['false', 'false', 'true'])
    }
    expect((await notesIn(admin)).map((text) => parseInt(text as string))).toEqual(times)
    for (const { child } of replicas) child.stdin.end()
    for (const { ended } of replicas) expect(await ended).toMatchObject({ code: 0, stderr: '' })
  }, 180_000)
})
