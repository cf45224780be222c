/** Random choices that depend on the seed alone. */
export function diceFor(seed) {
  let state = Math.imul(seed, 0x9e3779b1)
  function fraction() {
    state = (state + 0x9e3779b9) | 0
    let mixed = Math.imul(state ^ (state >>> 16), 0x85ebca6b)
    mixed = Math.imul(mixed ^ (mixed >>> 13), 0xc2b2ae35)
    return ((mixed ^ (mixed >>> 16) ^ Math.imul(seed, 0x27d4eb2f)) >>> 0) / 2 ** 32
  }
  const between = (least, most) => least + Math.floor(fraction() * (most - least + 1))
  const pick = (choices) => choices[between(0, choices.length - 1)]
  function several(least, most, make) {
    const made = []
    for (let count = between(least, most); made.length < count;) made.push(make(made.length))
    return made
  }
  return {
    between,
    pick,
    several,
    /** What `make` gives, or `true`, with this probability. Otherwise `undefined`. */
    maybe: (probability, make = () => true) => (fraction() < probability ? make() : undefined),
    /** Up to `most` different choices. */
    some: (choices, most) => (choices.length === 0 ? [] : [...new Set(several(0, most, () => pick(choices)))]),
  }
}
