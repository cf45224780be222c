import { Unresolvable } from './placeholders.js'
import { Source } from './source.js'

const PREFIX = 'random.'

const randomHex = (): string =>
  Array.from(crypto.getRandomValues(new Uint8Array(16)), (byte) => byte.toString(16).padStart(2, '0')).join('')

/** `range` is empty, or one or two bounds between any two bracket characters. */
function randomInteger(key: string, bits: bigint, range: string): string {
  const half = 1n << (bits - 1n)
  const bounds = /^.\s*(?:([+-]?\d+)\s*,\s*)?([+-]?\d+)\s*.$/.exec(range)
  const [low, high] = bounds === null ? [-half, half] : [BigInt(bounds[1] ?? 0), BigInt(bounds[2] ?? 0)]
  if ((bounds === null && range !== '') || low >= high || low < -half || high > half) {
    throw new Unresolvable(`uses ${key}, whose range is empty or malformed. Write it as in random.int[5,10]`)
  }
  // 128 random bits against a range of at most 64 leave no bias worth the name.
  return String(low + (BigInt(`0x${randomHex()}`) % (high - low)))
}

function draw(key: string): string | undefined {
  if (!key.startsWith(PREFIX)) return undefined
  const kind = key.slice(PREFIX.length)
  if (kind === 'uuid') return crypto.randomUUID()
  const [, width, range = ''] = /^(int|long)(\W.*)?$/.exec(kind) ?? []
  return width === undefined ? randomHex() : randomInteger(key, width === 'int' ? 32n : 64n, range)
}

export const randomSource = (): Source => new Source('random', [], { generate: draw })
