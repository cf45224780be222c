import assert from 'node:assert/strict'
import { test } from 'node:test'
import { setTimeout as sleep } from 'node:timers/promises'
import { db } from './db.ts'
import { newDatabase, until } from './support.mjs'

export const database = await newDatabase('create table users (email text primary key)')

/** What both queues' recipes must do. `startWith(t, send)` starts the application with that mailer. */
export function testQueue({ startWith, signUp, countDone }) {
  test('a close waits for the job in hand, which can use the database and is marked as done', async (t) => {
    let closed
    const context = await startWith(t, async () => {
      closed = context.close()
      await sleep(300)
      await context.get(db).run((tx) => tx.query(`update users set email = 'mailed@shop' where email = 'bob@shop'`))
    })
    const before = await countDone()
    await context.get(signUp)('bob@shop')
    await until(() => closed !== undefined)
    await closed
    assert.ok((await database.column('select email from users')).includes('mailed@shop'))
    assert.equal(await countDone(), before + 1)
  })

  test('the consumer goes on after stop() and start()', async (t) => {
    const sent = []
    const context = await startWith(t, async (email) => void sent.push(email))
    await context.stop()
    await context.get(signUp)('cy@shop')
    await context.start()
    await until(() => sent.length > 0)
    assert.deepEqual(sent, ['cy@shop'])
  })
}
