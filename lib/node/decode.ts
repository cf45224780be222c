/** The characters of bytes 0x80 to 0x9f. Node 20's own decoder gives control codes for them, as Latin-1 does. */
const WINDOWS_1252 = '€\x81‚ƒ„…†‡ˆ‰Š‹Œ\x8dŽ\x8f\x90‘’“”•–—˜™š›œ\x9džŸ'

function unicodeOf(bytes: Buffer): 'utf-8' | 'utf-16le' | 'utf-16be' {
  const [first, second] = bytes
  const isEven = bytes.length % 2 === 0
  // Without a mark, UTF-16 still shows by the zero half of its first character.
  if ((first === 0xff && second === 0xfe) || (isEven && first !== 0 && second === 0)) return 'utf-16le'
  if ((first === 0xfe && second === 0xff) || (isEven && first === 0 && second !== 0)) return 'utf-16be'
  return 'utf-8'
}

/** The text of UTF-32 that has a byte-order mark. Node has no decoder for it. */
function fromUtf32(bytes: Buffer): string | undefined {
  const mark = bytes.length % 4 === 0 ? bytes.toString('hex', 0, 4) : ''
  if (mark !== 'fffe0000' && mark !== '0000feff') return undefined
  const unitAt = (at: number): number => (mark === 'fffe0000' ? bytes.readUInt32LE(at) : bytes.readUInt32BE(at))
  return Array.from({ length: bytes.length / 4 }, (_, index) => String.fromCodePoint(unitAt(index * 4))).join('')
}

/** UTF-8, or what the byte-order mark says; otherwise Windows-1252. `undefined` if the bytes are no text. */
export function decodeText(bytes: Buffer): { text: string; isLegacy: boolean } | undefined {
  const encoding = unicodeOf(bytes)
  // Jest's jsdom has no global decoder.
  const decoder = new (process.getBuiltinModule('node:util').TextDecoder)(encoding, { fatal: true })
  try {
    const decoded = fromUtf32(bytes) ?? decoder.decode(bytes)
    // A tool that takes the mark for text saves it behind a second one.
    const text = decoded.replace(/^\ufeff+/, '')
    return text.includes('\0') ? undefined : { text, isLegacy: false }
  } catch {
    if (encoding !== 'utf-8' || bytes.includes(0)) return undefined
    const latin1 = bytes.toString('latin1').replace(/^\xef\xbb\xbf/, '')
    return { text: latin1.replace(/[\x80-\x9f]/g, (code) => WINDOWS_1252[code.charCodeAt(0) - 0x80]!), isLegacy: true }
  }
}
