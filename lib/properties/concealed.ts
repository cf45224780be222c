import type { Lookup } from './lookup.js'
import { maskOf } from './masking.js'

/** A text without the secrets that have been read. */
export const masked = (text: string, lookup: Lookup): string => maskOf(lookup)(text)

/** Masks the message and stack of an error that runnerbean made, for a caller who will print it. */
export function concealed<Failure extends Error>(error: Failure, lookup: Lookup | undefined): Failure {
  if (lookup === undefined) return error
  const message = masked(error.message, lookup)
  return message === error.message ? error : Object.assign(error, { stack: masked(error.stack ?? '', lookup), message })
}
