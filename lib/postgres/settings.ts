import * as t from 'io-ts'
import { type Bean, duration, type Secret, secret, settings } from '../index.js'

export interface PostgresSettings {
  readonly url: Secret
  readonly poolSize: number
  /** 0 is no limit. */
  readonly connectTimeout: number
}

export const PGLITE = 'pglite:'

/**
 * Given anything else, even empty text, pg would guess at a server. An unescaped `/`, `?` or `#` in a password ends the
 * address early, and errors would then quote pieces of the password as the host, the port and the database.
 */
function isDatabaseUrl(url: string): boolean {
  if (url.startsWith(PGLITE)) return !url.includes('://')
  const [, address, rest] = /^postgres(?:ql)?:\/\/([^/?#]*)(.*)$/.exec(url) ?? []
  if (address === undefined || rest === undefined || address + rest === '') return false
  return !rest.replace(/[?&]\w+=[^&#]*/g, '').includes('@') && URL.canParse(`postgres://${address.replace(/@$/, '')}`)
}

const codec = t.type({
  url: t.refinement(
    secret,
    (url) => isDatabaseUrl(url.reveal()),
    'URL such as postgres://user@host/database, with any password percent-encoded, or pglite: or pglite:./folder',
  ),
  poolSize: t.refinement(t.number, (size) => Number.isInteger(size) && size > 0, 'whole number above 0'),
  connectTimeout: t.refinement(duration, (time) => time >= 0, 'duration of 0 or more, such as 10s'),
})

export const postgresSettings = (name: string, prefix: string): Bean<PostgresSettings> =>
  settings({ name: `${name}.settings`, prefix, codec, defaults: { poolSize: 10, connectTimeout: '10s' } })
