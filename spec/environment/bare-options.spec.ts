import * as t from 'io-ts'
import { application, defineModule, settings } from 'runnerbean'
import { startTest } from 'runnerbean/testing'

const db = settings({ name: 'db', prefix: 'db', codec: t.partial({ host: t.string, ssl: t.boolean }) })
const app = application('shop').use(defineModule({ name: 'shop', beans: [db] }))

async function warningsOf(...argv) {
  await using context = await startTest(app, { argv })
  return context.plan.warnings
}

test.each(['db.host', 'app.profiles.active'])('--%s with a space before its value is warned of', async (key) => {
  expect(await warningsOf(`--${key}`, 'prod')).toEqual([expect.stringContaining(`Write --${key}=value, with no space`)])
})

test('a switch, and a value that is empty on purpose, are not', async () => {
  expect(await warningsOf('--db.ssl', '--db.host=', '--app.profiles.active=')).toEqual([])
})
