/**
 * Under a test's `rollBack` a run is a savepoint, and what `set local` has set in it would last until the test ends.
 * Postgres does not list custom settings, so their names are read from the statements and the functions that set them.
 */
import type { Connection } from './connection.js'
import type { QueryConfig } from './contract.js'

const SET_LOCAL = /\bset\s+local\s+(time\s+zone|session\s+authorization|[\w."]+)/gi

/** A call whose last argument is not `false`. The name is a string or a parameter. */
const SET_CONFIG = /\bset_config\s*\(\s*(?:'([\w.]+)'|\$(\d+))(?![^()]*,\s*false\s*\))/gi

/** What `set` calls by another name. */
const SPELLINGS: Readonly<Record<string, string>> = {
  'time zone': 'timezone',
  'session authorization': 'session_authorization',
  schema: 'search_path',
}

/** Objects below that number came with Postgres. */
const OWN_FUNCTIONS = String.raw`select prosrc from pg_proc where oid >= 16384 and prosrc ~* 'set_config|set\s+local'`

const READ = 'select name, current_setting(name, true) as value from unnest($1::text[]) as name'
const WRITE = `select set_config(name, value, true) from unnest($1::text[], $2::text[]) as settings (name, value)
where current_setting(name, true) is distinct from value`

function namesIn(text: string, values: readonly unknown[] = []): string[] {
  const spelt = [...text.matchAll(SET_LOCAL)].map(([, name]) => name!.replaceAll('"', '').replace(/\s+/, ' '))
  const called = [...text.matchAll(SET_CONFIG)].map(([, name, position]) => name ?? values[Number(position) - 1])
  const names = [...spelt, ...called].filter((name) => typeof name === 'string').map((name) => name.toLowerCase())
  return names.map((name) => SPELLINGS[name] ?? name).filter((name) => !name.startsWith('transaction'))
}

export class LocalSettings {
  readonly #connection: Connection
  /** The value that each setting had before the run could change it. */
  readonly #before = new Map<string, string | null>()

  constructor(connection: Connection) {
    this.#connection = connection
  }

  /** Call it as the run begins. */
  async noteFunctions(): Promise<void> {
    const { rows } = await this.#connection.send<{ prosrc: string }>(OWN_FUNCTIONS)
    await this.note(rows.map(({ prosrc }) => prosrc).join(';'))
  }

  /** Call it before a query is sent. */
  async note(query: string | QueryConfig, values?: readonly unknown[]): Promise<void> {
    const config = typeof query === 'string' ? { text: query } : query
    const names = namesIn(config.text, values ?? config.values).filter((name) => !this.#before.has(name))
    if (names.length === 0) return
    const { rows } = await this.#connection.send<{ name: string; value: string | null }>(READ, [names])
    // A name with no dot and no value is no setting.
    for (const { name, value } of rows) if (value !== null || name.includes('.')) this.#before.set(name, value)
  }

  /** The latest goes first, as a role that was set may not change what was set before it. */
  async restore(): Promise<void> {
    if (this.#before.size === 0) return
    const [names, values] = [[...this.#before.keys()].reverse(), [...this.#before.values()].reverse()]
    await this.#connection.send('savepoint restoring')
    // A function may have set what its caller may not, and that is no reason to fail the run.
    await this.#connection.send(WRITE, [names, values]).catch(() => this.#connection.send('rollback to restoring'))
  }
}
