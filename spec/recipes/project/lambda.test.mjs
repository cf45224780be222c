import assert from 'node:assert/strict'
import { test } from 'node:test'
import { handler } from './lambda.ts'
import { newDatabase, proxyTo } from './support.mjs'

const database = await newDatabase('create table journal (id serial, text text)')
const journal = () => database.column('select text from journal order by id')
const call = (awsRequestId, item) => handler({ item }, { awsRequestId })

test('one process, as a host uses it', async (t) => {
  const proxy = await proxyTo(t, database.url)
  process.env.DB_URL = proxy.url

  await t.test('a failed start rejects each call that waits for it', async () => {
    proxy.become('dead')
    await Promise.all(['a', 'b'].map((id) => assert.rejects(call(id, 'tea'), /failed to start/)))
  })

  await t.test('the next calls try again, share one start, and have a scope each', async () => {
    proxy.become('up')
    assert.deepEqual(await Promise.all([call('c', 'tea'), call('d', 'jam')]), ['first tea', 'first jam'])
    const expected = ['c completed', 'c orders tea', 'd completed', 'd orders jam', 'start first']
    assert.deepEqual((await journal()).sort(), expected)
  })

  await t.test('a call that fails has closed its scope, and causes no new start', async () => {
    await database.column('delete from journal')
    await assert.rejects(call('e', 'nothing'), /not for sale/)
    assert.deepEqual(await journal(), ['e failed'])
    await call('f', 'tea')
    assert.deepEqual(await journal(), ['e failed', 'f orders tea', 'f completed'])
  })
})
