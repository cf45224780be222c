/** The example's parts in this process. Those on a database need a server: `.ci/with-postgres npm test`. */
import * as TE from 'fp-ts/lib/TaskEither.js'
import { StartupError } from 'runnerbean'
import type { Postgres } from 'runnerbean/postgres'
import { fake, startTest } from 'runnerbean/testing'
import { runNow } from 'runnerbean/workers'
import { inventory } from '../../docs/examples/inventory/application'
import { type Catalogue, catalogue } from '../../docs/examples/inventory/catalogue'
import { db } from '../../docs/examples/inventory/database'
import { prune } from '../../docs/examples/inventory/prune'
import { api } from '../../docs/examples/inventory/web'
import { freshSchema, withServer } from '../postgres/support'
import { rejection } from '../support/wiring'
import { example, get, SAMPLE_COUNTS, sampleLockfile } from './support'

describe('the report, with no database', () => {
  const report = (countByLicence: Catalogue['countByLicence']) =>
    startTest(
      inventory
        // The migrations are this one call, which gives the number that it has applied.
        .override(db, fake<Postgres>({ exclusive: jest.fn().mockResolvedValue(0) }))
        .override(catalogue, fake<Catalogue>({ isNew: () => TE.right(false), countByLicence })),
      { runners: true, cwd: example, argv: ['report', '--format=json'], leaks: true },
    )

  test('prints the counts, and loads nothing into a catalogue that is filled', async () => {
    const log = jest.spyOn(console, 'log').mockImplementation(() => undefined)
    try {
      await (await report(() => TE.right(SAMPLE_COUNTS))).close()
      expect(log.mock.calls).toEqual([[JSON.stringify(SAMPLE_COUNTS)]])
    } finally {
      log.mockRestore()
    }
  })

  test('fails with the Left of the catalogue', async () => {
    const left = { _tag: 'DbError', cause: new Error('connection refused') } as const
    const error = await rejection(report(() => TE.left(left)))
    expect(error).toBeInstanceOf(StartupError)
    expect(error.message).toMatch(/'report'.*DbError.*connection refused/)
    expect(error.cause).toBe(left)
  })
})

withServer('on Postgres', () => {
  async function start(...argv: string[]) {
    const { url, admin } = await freshSchema()
    const app = inventory.properties({ 'db.url': url, 'server.port': 0, 'probes.port': 0 })
    return { admin, context: await startTest(app, { runners: true, cwd: example, argv, leaks: true }) }
  }

  test('the worker prunes old loads but for the last, and leaves no handle open', async () => {
    const { admin, context } = await start('worker')
    await admin.query(
      `insert into loads (digest, loaded_at) values ('old', '2000-01-01'), ('recent', now()), ('last', '2001-01-01')`,
    )
    await runNow(context.get(prune))
    await context.close()
    const { rows } = await admin.query('select digest from loads order by id')
    expect(rows).toEqual([{ digest: 'recent' }, { digest: 'last' }])
  })

  test('the API serves what it has loaded, and leaves no handle open', async () => {
    const { context } = await start('serve', '-f', sampleLockfile())
    const answer = await get(context.get(api).port, '/licences')
    await context.close()
    expect(answer).toEqual({ status: 200, body: SAMPLE_COUNTS })
  })
})
