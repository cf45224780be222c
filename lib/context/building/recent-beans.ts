import type { Key } from '../../descriptors/keys.js'

const SIZE = 256

/** A singleton that `get` has handed out, and the key that it was asked for by. */
interface Recent {
  readonly key: Key | undefined
  readonly value: unknown
}

/**
 * The singletons handed out lately, placed by their key's serial number, so that asking for one again takes a single
 * array read. Of two keys with one place the later stays, and the other takes the ordinary way.
 */
export type RecentBeans = Recent[]

const VACANT: Recent = { key: undefined, value: undefined }
const ALL_VACANT: readonly Recent[] = Array.from({ length: SIZE }, () => VACANT)

export const noRecentBeans = (): RecentBeans => ALL_VACANT.slice()

export const placeOf = (key: Key): number => key.id & (SIZE - 1)

export const forgetAll = (recent: RecentBeans): void => void recent.fill(VACANT)
