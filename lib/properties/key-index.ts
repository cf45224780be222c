/** Up to this many sources, asking each of them costs less than an index of their keys. */
export const FEW = 32

/** The same for any two keys that can match, however they are spelt. */
export const lettersOf = (key: string): string => key.replace(/[-_.[\]]/g, '').toLowerCase()

/**
 * Gives the items that may hold a key, in their order. `keysOf` gives `undefined` for an item that has to be asked
 * about every key.
 */
export function indexByKey<Item>(
  items: readonly Item[],
  keysOf: (item: Item) => string[] | undefined,
): (key: string) => Item[] {
  const holders = new Map<string, number[]>()
  const always: number[] = []
  items.forEach((item, rank) => {
    const keys = keysOf(item)
    if (keys === undefined) always.push(rank)
    for (const letters of new Set(keys?.map(lettersOf))) {
      if (holders.get(letters)?.push(rank) === undefined) holders.set(letters, [rank])
    }
  })
  return (key) => [...(holders.get(lettersOf(key)) ?? []), ...always].sort((a, b) => a - b).map((rank) => items[rank]!)
}
