/** Checks pg's own options, and joins them with the URL. No message here shows a value, as it may be a password. */
import type { ConnectionOptions } from 'node:tls'
import type { ClientConfig, PoolConfig } from 'pg'
import { fieldOf, isObject, quote, withAdvice } from '../for-add-ons.js'
import type { PostgresOptions } from './contract.js'
import type { PgModule } from './peers.js'
import type { Setup } from './settings.js'
import { partsOf, withoutFinalNewline } from './url.js'

/** How to reach a server. */
export interface Target {
  /** It holds no secret, as the options of a pool are plain to see when it is logged. */
  readonly pool: PoolConfig
  /** Called for each connection, so that certificate files are read anew. */
  readonly client: () => ClientConfig
  readonly onConnect: PostgresOptions['onConnect']
}

const POOL_FIELDS = ['min', 'idleTimeoutMillis', 'maxUses', 'maxLifetimeSeconds', 'allowExitOnIdle', 'log', 'verify']

const refusal = ({ name }: Setup, complaint: string): Error =>
  withAdvice(new Error(`The options of ${quote(name)} ${complaint}`))

/** Gives the fields that are set. */
export function checkedOptions(setup: Setup, given: unknown): PostgresOptions {
  const { prefix } = setup
  if (!isObject(given)) throw refusal(setup, `must be an object, as pg's Pool takes. A URL goes in ${prefix}.url.`)
  const remedies = {
    max: `Set ${prefix}.pool-size.`,
    poolSize: `Set ${prefix}.pool-size.`,
    connectionTimeoutMillis: `Set ${prefix}.connect-timeout.`,
    connectionString: `Set ${prefix}.url.`,
    Client: 'The bean has a client class of its own. Set each connection up in onConnect.',
  }
  for (const [field, remedy] of Object.entries(remedies)) {
    if (given[field] !== undefined) throw refusal(setup, `cannot have ${field}. ${remedy}`)
  }
  const { password, onConnect, ssl } = given
  if (!['undefined', 'string', 'function'].includes(typeof password)) {
    throw refusal(setup, 'have a password that is neither text nor a function. If it is a Secret, call reveal() on it.')
  }
  if (onConnect !== undefined && typeof onConnect !== 'function') {
    throw refusal(setup, 'have an onConnect that is not a function. Give one that takes the client.')
  }
  if (typeof ssl === 'string' && ssl !== 'no-verify') {
    throw refusal(
      setup,
      'have text as their ssl. Give true, false, or the options of a TLS connection, such as { ca }.',
    )
  }
  // The options of another pool hold their password in a field that is not enumerable.
  return definedIn({ ...given, password }) as PostgresOptions
}

const definedIn = <Fields extends object>(fields: Fields): Partial<Fields> =>
  Object.fromEntries(Object.entries(fields).filter(([, value]) => value !== undefined)) as Partial<Fields>

/** 0 is a plain connection, 1 takes any certificate, 2 may take one for another name, and 3 checks both. */
function strengthOf(ssl: unknown): number {
  if (!ssl) return 0
  if (ssl === 'no-verify' || fieldOf(ssl, 'rejectUnauthorized') === false) return 1
  return fieldOf(ssl, 'checkServerIdentity') === undefined ? 3 : 2
}

/** pg hides `key` in each object that it is given, so it gets a copy. The files that the URL names fill any gaps. */
function joinedTls(fromUrl: ClientConfig['ssl'], own: ClientConfig['ssl']): ClientConfig['ssl'] {
  if (own !== true && !isObject(own)) return own ?? fromUrl
  const filesOf = (ssl: ClientConfig['ssl']): ConnectionOptions =>
    typeof ssl === 'object' && ssl !== null ? definedIn({ ca: ssl.ca, cert: ssl.cert, key: ssl.key }) : {}
  return { ...filesOf(fromUrl), ...(own === true ? {} : definedIn(own)), ...filesOf(own) }
}

/** What pg makes of a URL. It would let that outrank all other fields, so it is read apart from them. */
function readByPg(pg: PgModule, connectionString: string): ClientConfig & { readonly binary?: undefined } {
  const { connectionParameters: read } = new pg.Client({ connectionString }) as unknown as {
    connectionParameters: ClientConfig
  }
  return {
    ...read,
    password: read.password,
    // pg would crash on text, as in `?ssl=false`.
    ssl: typeof read.ssl === 'string' ? read.ssl !== 'false' : read.ssl,
    // pg reads this from a URL and never acts on it. As a field, even `false` in a URL would switch it on.
    binary: undefined,
    // pg has filled in the name of the user, which the options may change.
    database: partsOf(connectionString)?.fields.database ? read.database : undefined,
  }
}

function checkAgainstUrl(pg: PgModule, setup: Setup, url: string | undefined, options: PostgresOptions): void {
  const key = `${setup.prefix}.url`
  if (url === undefined) {
    if (options.host || options.stream) return
    throw refusal(setup, `name no host, and ${key} is not set. Give one of the two. ${key} may be \${DATABASE_URL}.`)
  }
  const { hasHost, parameters } = partsOf(url)!
  if (hasHost && options.host !== undefined) throw refusal(setup, `name a host, and so does ${key}. Remove one.`)
  const isTlsInBoth = options.ssl !== undefined && [...parameters.keys()].some((name) => name.startsWith('ssl'))
  if (isTlsInBoth && strengthOf(options.ssl) < strengthOf(readByPg(pg, url).ssl)) {
    throw refusal(setup, `have an ssl that is weaker than ${key} asks for. Remove it, or change the URL's sslmode.`)
  }
}

export function serverTarget(pg: PgModule, setup: Setup, options: PostgresOptions): Target {
  const url = setup.settings.url && withoutFinalNewline(setup.settings.url.reveal())
  checkAgainstUrl(pg, setup, url, options)
  const { onConnect, ...fields } = options
  const keepAlive = { keepAlive: true, keepAliveInitialDelayMillis: 30_000 }
  function client(): ClientConfig {
    const fromUrl = url === undefined ? {} : readByPg(pg, url)
    return { ...keepAlive, ...fromUrl, ...fields, ssl: joinedTls(fromUrl.ssl, fields.ssl) }
  }
  const pool = Object.fromEntries(Object.entries(fields).filter(([field]) => POOL_FIELDS.includes(field)))
  return { pool: { ...pool, max: setup.settings.poolSize }, client, onConnect }
}

export const embeddedTarget = (stream: ClientConfig['stream'], { onConnect, types }: PostgresOptions): Target => ({
  pool: { max: 1, idleTimeoutMillis: 0 },
  client: () => ({ stream, user: 'postgres', ssl: false, types }),
  onConnect,
})
