/** The bank's database: on the test server or on one that can fail over, and directly or behind PgBouncer. */
import { randomUUID } from 'node:crypto'
import { setTimeout as sleep } from 'node:timers/promises'
import pg from 'pg'
import { startMovableAddress, startPgBouncer, startPostgres, startStandby } from '../servers.mjs'

const named = (url, name) => Object.assign(new URL(url), { pathname: name }).href

async function ask(url, text) {
  const client = new pg.Client(url)
  await client.connect()
  return client.query(text).finally(() => client.end())
}

async function untilFound(url, text) {
  while ((await ask(url, text)).rowCount === 0) await sleep(20)
}

export async function openDatabase({ pgbouncer, failOver }) {
  const name = `trial_${randomUUID().replaceAll('-', '')}`
  let primary = failOver
    ? await startPostgres({ settings: ['synchronous_commit=remote_apply'] })
    : { url: process.env.TEST_DATABASE_URL }
  const address = failOver ? await startMovableAddress(primary.url) : undefined
  const pooler = pgbouncer ? await startPgBouncer((address ?? primary).url) : undefined
  await ask(primary.url, `create database ${name}`)
  const newAdmin = () => new pg.Pool({ connectionString: named(primary.url, name), application_name: 'trial' })
  let admin = newAdmin()
  let standby
  await admin.query('create table ledger (id int, amount int, primary key (id, amount))')

  const banks = `from pg_stat_activity
    where datname = '${name}' and backend_type = 'client backend' and application_name <> 'trial'`

  return {
    url: named((pooler ?? address ?? primary).url, name),
    query: (text) => admin.query(text),
    /** Selects `what` for each of the bank's sessions, and gives their number. */
    sessions: async (what, rest = '') => (await admin.query(`select ${what} ${banks} ${rest}`)).rowCount,

    async addStandby() {
      standby = await startStandby(primary)
      await admin.query(`alter system set synchronous_standby_names = '*'`)
      await admin.query('select pg_reload_conf()')
      await untilFound(primary.url, `select from pg_stat_replication where sync_state = 'sync'`)
    },

    /**
     * Crashes the primary at the worst moment, when the standby holds a commit that has not been answered. The address
     * leads to the standby before that is promoted, so some writes meet a read-only server.
     */
    async failOver(whileReadOnly) {
      await admin.end()
      await ask(standby.url, 'select pg_wal_replay_pause()')
      await untilFound(standby.url, `select where pg_get_wal_replay_pause_state() = 'paused'`)
      await untilFound(primary.url, `select ${banks} and wait_event = 'SyncRep'`)
      await primary.stop()
      primary = standby
      address.moveTo(primary.url)
      await whileReadOnly()
      await primary.promote()
      admin = newAdmin()
    },

    async close() {
      await Promise.all([admin.end(), pooler?.stop(), address?.stop()])
      await (failOver ? primary.stop() : ask(primary.url, `drop database ${name} with (force)`))
    },
  }
}
