/** Stops and starts a Postgres cluster of its own. It runs with the other tests that need Postgres, if one is installed. */
import { execFile } from 'node:child_process'
import { existsSync, readFileSync, statSync } from 'node:fs'
import { dirname, join } from 'node:path'
import { promisify } from 'node:util'
import { Pool } from 'pg'
import { bean } from 'runnerbean'
import { healthCheck } from 'runnerbean/http'
import { launch } from '../support/child.js'
import { repository } from '../support/project.js'
import { get, hello, serve } from './serving.js'

const withCluster = process.env.TEST_DATABASE_URL && existsSync('/usr/lib/postgresql') ? it : it.skip

/** The cluster lasts until the script's input ends. */
async function ownCluster() {
  const script = launch('bash', [join(repository, '.ci/with-postgres'), 'bash', '-c', 'echo "$TEST_DATABASE_URL"; cat'])
  const [, url] = await script.printed(/^(postgres:.*)\n/m)
  return { url, [Symbol.asyncDispose]: async () => void (script.child.stdin.end(), await script.ended) }
}

function pgCtl(data: string, ...args: string[]) {
  const [server] = readFileSync(join(data, 'postmaster.opts'), 'utf8').split(' ')
  const { uid, gid } = statSync(data)
  const options = { cwd: dirname(data), uid, gid, env: { LC_ALL: 'C' } }
  return promisify(execFile)(join(dirname(server), 'pg_ctl'), [...args, '--pgdata=data', '--wait'], options)
}

withCluster(
  'every probe of two pollers follows a database that stops and starts',
  async () => {
    await using cluster = await ownCluster()
    const pool = bean({
      name: 'pool',
      factory: () => new Pool({ connectionString: cluster.url }).on('error', () => undefined),
      destroy: (pool) => pool.end(),
    })
    const db = healthCheck({ name: 'db', deps: { pool }, timeout: '20s', check: ({ pool }) => pool.query('select 1') })
    const { context, port, logged } = await serve(hello, {
      beans: [pool, db, healthCheck({ name: 'disk', check() {} })],
    })
    async function poll() {
      const bodies = []
      while (bodies.length < 15) bodies.push((await get(port, '/readyz')).body)
      return bodies
    }
    const answers = async () => [...new Set((await Promise.all([poll(), poll()])).flat())]
    const data = (await context.get(pool).query('show data_directory')).rows[0].data_directory

    expect(await answers()).toEqual(['accepting\n'])
    await pgCtl(data, 'stop', '--mode=fast')
    expect(await answers()).toEqual(['failing: db\n'])
    expect((await get(port, '/livez')).status).toBe(200)
    // Unlike `start`, it takes the options of the last run, and so its port.
    await pgCtl(data, 'restart', '--log=log')
    expect(await answers()).toEqual(['accepting\n'])
    expect(logged.map(([, message]) => message)).toEqual(["The health check 'db' fails"])
    await context.close()
  },
  120_000,
)
