import * as t from 'io-ts'
import { type Bean, duration, type Logger, type Secret, secret, settings } from '../index.js'
import { isDatabaseUrl } from './url.js'

export interface PostgresSettings {
  /** Only a bean with `options` may lack it. */
  readonly url?: Secret | undefined
  readonly poolSize: number
  /** 0 is no limit. */
  readonly connectTimeout: number
  readonly waitForServer: number
}

/** What all the parts of one `postgres` bean know. */
export interface Setup {
  readonly name: string
  readonly prefix: string
  readonly settings: PostgresSettings
  /** Whether the database is PGlite. */
  readonly isEmbedded: boolean
  readonly log: Logger
}

const url = t.refinement(
  secret,
  (given) => isDatabaseUrl(given.reveal()),
  'URL such as postgres://user@host/database, with any password percent-encoded, or pglite: or pglite:./folder, ' +
    'or ${DATABASE_URL} to take that variable',
)

const time = t.refinement(duration, (milliseconds) => milliseconds >= 0, 'duration of 0 or more, such as 10s')

const limits = {
  poolSize: t.refinement(t.number, (size) => Number.isInteger(size) && size > 0, 'whole number above 0'),
  connectTimeout: time,
  waitForServer: time,
}

export const postgresSettings = (name: string, prefix: string, needsUrl: boolean): Bean<PostgresSettings> =>
  settings({
    name: `${name}.settings`,
    prefix,
    codec: needsUrl ? t.type({ url, ...limits }) : t.intersection([t.partial({ url }), t.type(limits)]),
    defaults: { poolSize: 10, connectTimeout: '10s', waitForServer: 0 },
  })
