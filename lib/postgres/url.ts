/** What the starter needs to know of a database URL. pg reads it again for each connection. */

export const PGLITE = 'pglite:'

const SERVER_URL = /^postgres(?:ql)?:\/\/([^/?#]*)(.*)$/

/** A secret that was made with `echo` ends in one. */
export const withoutFinalNewline = (url: string): string => url.replace(/[\r\n]+$/, '')

export interface UrlParts {
  readonly hasHost: boolean
  /** By the names of pg's options, and still percent-encoded. */
  readonly fields: Readonly<Record<string, string>>
  readonly parameters: URLSearchParams
}

/**
 * `undefined` unless it is a server's URL. Given anything else, even empty text, pg would guess at a server. An
 * unescaped `/`, `?` or `#` in a password ends the address early, and errors would then quote pieces of the password as
 * the host, the port and the database.
 */
export function partsOf(url: string): UrlParts | undefined {
  const [, address, rest] = SERVER_URL.exec(withoutFinalNewline(url)) ?? []
  if (address === undefined || rest === undefined || address + rest === '') return undefined
  // The URL of a Unix socket has a user and no host, which URL takes for a mistake.
  const withHost = `postgres://${address.replace(/@$/, '@socket')}${rest}`
  if (rest.replace(/[?&]\w+=[^&#]*/g, '').includes('@') || !URL.canParse(withHost)) return undefined
  const { hostname, port, username, password, pathname, searchParams } = new URL(withHost)
  return {
    hasHost: /[^@]$/.test(address) || searchParams.has('host'),
    fields: { host: hostname, port: port || '5432', user: username, password, database: pathname.slice(1) },
    parameters: searchParams,
  }
}

export const isDatabaseUrl = (url: string): boolean =>
  url.startsWith(PGLITE) ? !url.includes('://') : partsOf(url) !== undefined
