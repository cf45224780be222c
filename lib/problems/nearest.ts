/** Edits between two words, counting a swap of neighbours as one. Gives up once past `limit`. */
function editDistance(from: string, to: string, limit: number): number {
  if (Math.abs(from.length - to.length) > limit) return Infinity
  let twoBack: number[] = []
  let previous = Array.from({ length: to.length + 1 }, (_, column) => column)
  for (let row = 1; row <= from.length; row++) {
    const current = [row]
    let least = row
    for (let column = 1; column <= to.length; column++) {
      const substitution = previous[column - 1]! + (from[row - 1] === to[column - 1] ? 0 : 1)
      const swapped = row > 1 && column > 1 && from[row - 1] === to[column - 2] && from[row - 2] === to[column - 1]
      const swap = swapped ? twoBack[column - 2]! + 1 : Infinity
      current[column] = Math.min(previous[column]! + 1, current[column - 1]! + 1, substitution, swap)
      least = Math.min(least, current[column]!)
    }
    if (least > limit) return Infinity
    twoBack = previous
    previous = current
  }
  return previous[to.length]!
}

/** The known name that `name` is most likely a misspelling of, if any is close. */
export function nearest(name: string, known: Iterable<string>, mostEdits = 4): string | undefined {
  const wanted = name.toLowerCase()
  let best: string | undefined
  let limit = Math.min(mostEdits, Math.max(1, Math.ceil(name.length / 4)))
  for (const candidate of known) {
    const distance = candidate === name ? Infinity : editDistance(wanted, candidate.toLowerCase(), limit)
    if (distance <= limit) {
      best = candidate
      limit = distance - 1
    }
  }
  return best
}

/** Each search reads every known name, so only this many faults of one report get a suggestion. */
export const MAX_SUGGESTIONS = 50
