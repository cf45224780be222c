/** What the errors of pg and of the server mean, and the advice that follows from each. */
import { fieldOf, formatMilliseconds, messageOf, quote, withAdvice } from '../for-add-ons.js'
import type { Setup } from './settings.js'

export const codeOf = (error: unknown): string => String(fieldOf(error, 'code'))

export const isFromServer = (error: unknown): boolean => fieldOf(error, 'severity') !== undefined

/**
 * Whether the server has refused a statement, and goes on with the session. The severity may be translated, so the
 * codes of a broken connection, a shutdown, an idle session's time-out and an internal error are known by number.
 * PgBouncer ends a session with `08P01`, which Postgres gives for a wrong number of values, so there the severity decides.
 */
export const isRefusal = (error: unknown): boolean =>
  isFromServer(error) &&
  !/^(?:FATAL|PANIC)$/.test(String(fieldOf(error, 'severity'))) &&
  !/^(?:08(?!P01)|57P|25P0[34]|XX)/.test(codeOf(error))

/** A serialization failure or a deadlock, after which the same transaction may well succeed. */
export const isConflict = (error: unknown): boolean => /^40(?:001|P01)$/.test(codeOf(error))

/**
 * Whether a connection might give this error again where a new one would not: its session is read-only, as on a primary
 * that was demoted, or a statement that it has prepared no longer fits the tables.
 */
export function mayBeUnfit(error: unknown, isPrepared: boolean): boolean {
  const code = codeOf(error)
  return /^(?:25006|0A000|26000|42P05)$/.test(code) || (isPrepared && /^(?:22|42)/.test(code))
}

/** The server's answer, or PgBouncer's, when it has no room for one more connection. */
export const isFull = (error: unknown): boolean =>
  codeOf(error) === '53300' || messageOf(error).startsWith('no more connections allowed')

export const IN_FAILED_TRANSACTION = '25P02'
export const OUTCOME_UNKNOWN = '08007'

/** An exception of a connection, which a proxy may report in the server's place, or a completion that is unknown. */
export const isInDoubt = (error: unknown): boolean => /^(?:08|40003)/.test(codeOf(error))

/** @param subject - What may or may not have been stored. */
export function outcomeUnknown(subject: string, cause: unknown): Error {
  const fault = `It is unknown whether ${subject} has committed, as the answer was lost: ${messageOf(cause)}`
  const error = new Error(`${fault}\nLook at the data before you repeat the work.`, { cause })
  return Object.assign(error, { code: OUTCOME_UNKNOWN })
}

/** The stack of a server's error leads only to the socket that it came through, and PGlite's hint is for a server. */
export function explained(error: unknown, { isEmbedded }: Setup): unknown {
  if (!isRefusal(error)) return error
  const refusal = error as Error
  if (isEmbedded && /^extension ".*" is not available$/.test(refusal.message)) {
    refusal.message += '\nOn PGlite, only the common extensions of contrib are. For others, use a Postgres server.'
  }
  Error.captureStackTrace(refusal, explained)
  return refusal
}

/** A connection could not be made, as a function in the user's options failed or did not end. */
export class OptionFailure extends Error {
  constructor(
    readonly field: string,
    cause: unknown,
  ) {
    super(`its ${field} function did not succeed: ${messageOf(cause)}`, { cause })
  }
}

/** A host with several addresses fails with an AggregateError, and the pool wraps the error of a time-out. */
function innermost(error: unknown): unknown {
  const cause = fieldOf(error, 'cause')
  return cause instanceof OptionFailure ? cause : ((error as Partial<AggregateError> | undefined)?.errors?.[0] ?? error)
}

/** Whether an attempt to connect got no answer from a server. */
export function isUnreachable(failure: unknown): boolean {
  const error = innermost(failure)
  if (error instanceof OptionFailure || isFromServer(error)) return false
  return (
    /^(?:connect|getaddrinfo)$/.test(String(fieldOf(error, 'syscall'))) ||
    /^(?:ECONNRESET|EPIPE|ETIMEDOUT)$/.test(codeOf(error)) ||
    /^(?:timeout ex|Connection terminated)/.test(messageOf(error))
  )
}

export const connectTimeoutOf = ({ prefix, settings }: Setup): string =>
  `${prefix}.connect-timeout (${formatMilliseconds(settings.connectTimeout)})`

function remedyFor(error: unknown, setup: Setup): string {
  const { prefix, settings } = setup
  const place = settings.url === undefined ? 'its options' : `${prefix}.url`
  const [code, message] = [codeOf(error), messageOf(error)]
  if (error instanceof OptionFailure) return `It must succeed within ${connectTimeoutOf(setup)}.`
  if (code === '57P03') return `To wait until it takes connections, set ${prefix}.wait-for-server.`
  if (isFull(error)) return `Lower ${prefix}.pool-size or the number of replicas, or raise the server's limit.`
  if (isFromServer(error) && /no encryption|SSL (?:off|required)/.test(message)) {
    return `Add ?sslmode=verify-full to ${prefix}.url, and check that pg_hba.conf admits this user and address.`
  }
  if (isFromServer(error)) return `Check the user, the password and the database in ${place}, and the server's log.`
  if (fieldOf(error, 'syscall') === 'getaddrinfo') return `Check the name of the host in ${place}.`
  if (isUnreachable(error) && !message.includes('TLS')) {
    return `Check that the server is running at the host and port in ${place}, and answers within ${connectTimeoutOf(setup)}.`
  }
  if (/^(?:open|read)$/.test(String(fieldOf(error, 'syscall')))) {
    return `Check the files that sslrootcert, sslcert and sslkey name in ${prefix}.url.`
  }
  if (message.includes('not support SSL')) return `Switch TLS on in the server, or ask for none in ${place}.`
  if (code === 'ERR_TLS_CERT_ALTNAME_INVALID') {
    return "Connect by a name that the server's certificate has, or give that name as ssl.servername in the options."
  }
  if (/^CERT_(?:HAS_EXPIRED|NOT_YET_VALID)$/.test(code))
    return "Check the certificate's dates, and this machine's clock."
  if (/SELF_SIGNED|^UNABLE_TO_/.test(code)) {
    return `If a private CA has signed the certificate, name its file as sslrootcert in ${prefix}.url, or give ssl.ca in the options.`
  }
  if (/SSL|TLS|CERT/i.test(code + message)) return `Check the TLS settings in ${place} and in the server, and its log.`
  if (/SASL|password/i.test(message))
    return `The server asks for a password. Give one in ${prefix}.url or in the options.`
  return `Check ${place}, and the server's log.`
}

export function cannotConnect(setup: Setup, cause: unknown): Error {
  const error = innermost(cause)
  const fault = `The database ${quote(setup.name)} cannot connect to Postgres: ${messageOf(error)}`
  return withAdvice(new Error(`${fault}\n${remedyFor(error, setup)}`, { cause }))
}
