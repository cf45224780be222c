/** One part of a key. A bracketed part keeps its characters, and matches only itself. */
export interface Segment {
  readonly label: string
  readonly bracketed: boolean
}

export const plainSegment = (label: string): Segment => ({ label, bracketed: false })

/** For the position of each opening bracket in a text, the position of the bracket that closes it. */
export function pairBrackets(text: string, opening: string, closing: string): Map<number, number> {
  const pairs = new Map<number, number>()
  const open: number[] = []
  for (let at = 0; at < text.length; at++) {
    if (text[at] === opening) open.push(at)
    else if (text[at] === closing && open.length > 0) pairs.set(open.pop()!, at)
  }
  return pairs
}

/** Splits at dots. One that divides nothing is text, as in `types..png` and `hosts.example.com.`. */
function plainSegments(text: string): Segment[] {
  const labels = text.split('.')
  return (labels.includes('') ? text.split(/(?<=[^.])\.(?!$)/) : labels).filter(Boolean).map(plainSegment)
}

/** Splits `shop.paths[/a.b].size` into its parts. Brackets may hold balanced brackets. */
export function parseKey(key: string): Segment[] {
  const lastClose = key.lastIndexOf(']')
  if (lastClose === -1) return plainSegments(key)
  const pairs = pairBrackets(key, '[', ']')
  const runs: Segment[][] = []
  let start = 0
  for (let open = key.indexOf('['); open !== -1 && open < lastClose; open = key.indexOf('[', start)) {
    const close = pairs.get(open) ?? key.indexOf(']', open)
    runs.push(plainSegments(key.slice(start, key[open - 1] === '.' ? open - 1 : open)))
    runs.push([{ label: key.slice(open + 1, close), bracketed: true }])
    start = close + (key[close + 1] === '.' ? 2 : 1)
  }
  return [...runs.flat(), ...plainSegments(key.slice(start))]
}

/** A variable's name without the prefix that the application's variables have. */
export const unprefixed = (name: string, prefix = ''): string =>
  name.slice(0, prefix.length).toUpperCase() === prefix ? name.slice(prefix.length) : name

/** Splits a variable's name, such as `SHOP_MAX_ITEMS`, into its words. */
export const parseVariable = (name: string, prefix: string | undefined): Segment[] =>
  unprefixed(name, prefix).toLowerCase().split(/[_.]/).filter(Boolean).map(plainSegment)

export const isUpperCase = (name: string): boolean => name === name.toUpperCase() && name !== name.toLowerCase()

/** The spelling by which relaxed names match: no case, dashes, underscores or stray dots. */
export const relaxed = (name: string): string => name.toLowerCase().replace(/[-_.]/g, '')

/** The spelling by which a part of a key matches. */
export const uniform = ({ label, bracketed }: Segment): string => (bracketed ? label : relaxed(label))

/** `maxItems`, `max_items` and `MAX-ITEMS` all give `max-items`. */
export const kebab = (name: string): string =>
  name
    .replace(/([a-z\d])([A-Z])|([A-Z])(?=[A-Z][a-z])/g, '$1$3-$2')
    .replace(/(?<=[^_])_(?=[^_])/g, '-')
    .toLowerCase()

/** A field as messages spell it. One letter keeps its case, as `-v` and `-V` differ. */
export const nameOfField = (field: string): string => (field.length === 1 ? field : kebab(field))

export const isIndex = (label: string): boolean => /^(?:0|[1-9]\d*)$/.test(label)

export const joinKey = (prefix: string, rest: string): string =>
  prefix === '' || rest.startsWith('[') ? prefix + rest : `${prefix}.${rest}`

export const appendSegment = (prefix: string, { label, bracketed }: Segment): string =>
  joinKey(prefix, bracketed ? `[${label}]` : label)
