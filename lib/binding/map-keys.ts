import { appendSegment, isIndex, type Segment } from '../properties/names.js'
import { type Branch, holdersOf, type Place } from '../properties/source.js'

/** One member of a bound map. */
export interface MapMember {
  /** Its name in the result. */
  readonly name: string
  /** Its full property key. */
  readonly key: string
  readonly place: Place
}

/** How far a member's name reaches: one part, up to a list, or all the way to a value, as in `logging.level.a.b`. */
export type Reach = 'segment' | 'list' | 'value'

/** The 1 of a name such as `eu-west.1` is no index. */
const holdsList = ({ children }: Branch): boolean =>
  [...(children?.values() ?? [])].some(({ label, bracketed }) => label === '0' || (bracketed && isIndex(label)))

export function* pathsBelow(branch: Branch, reach: Reach, trail: readonly Branch[] = []): Generator<readonly Branch[]> {
  for (const child of branch.children?.values() ?? []) {
    const path = [...trail, child]
    const endsInList = reach === 'list' && holdsList(child)
    if (reach === 'segment' || endsInList || child.entry !== undefined) yield path
    if (reach !== 'segment' && !endsInList) yield* pathsBelow(child, reach, path)
  }
}

/** Names that differ only in case or dashes stay apart where one source spells both. */
const follow = (place: Place, segment: Segment): Place =>
  holdersOf(place, segment).flatMap((branch) => branch.exact(segment) ?? branch.matching(segment))

/** What the codec of a map's values says about where a name ends. */
export interface Layout {
  readonly reach: Reach
  /** For values with known fields, whether a place sets any of them. */
  readonly isValue: ((place: Place) => boolean) | undefined
  readonly hasSecretValues: (key: string) => boolean
}

/** A name that has no field below it goes on until one comes, as `eu.shop.example` does before `port`. */
function lengthened(path: readonly Branch[], place: Place, isValue: (place: Place) => boolean): (readonly Branch[])[] {
  if (isValue(path.reduce(follow, place))) return [path]
  const children = [...(path.at(-1)!.children?.values() ?? [])].filter(
    ({ label, bracketed }) => !bracketed || !isIndex(label),
  )
  return children.flatMap((child) => lengthened([...path, child], place, isValue))
}

/** The text of a name of several parts. Brackets inside it, as in `/blog/[slug]/edit`, are part of that text. */
function nameOf(path: readonly Branch[]): string {
  const written = path.at(-1)!.entries()[0]?.key ?? ''
  const isText = ({ label, bracketed }: Segment): boolean => bracketed && !isIndex(label) && !label.includes('.')
  const spelt = (segment: Segment): string => (isText(segment) ? `[${segment.label}]` : segment.label)
  return path.reduce((name, segment, index) => {
    const previous = path[index - 1]
    if (previous === undefined) {
      const next = path[1]
      return next && written.includes(`[${segment.label}]${next.label}`) ? spelt(segment) : segment.label
    }
    const isJoined = (isText(previous) || isText(segment)) && written.includes(spelt(previous) + spelt(segment))
    return isJoined ? name + spelt(segment) : `${name}.${segment.label}`
  }, '')
}

/** The branches that spell a member's name. */
export type Path = readonly Branch[]

/** Gives the names that variables add to the members which other sources have named. */
export type VariablePaths = (key: string, place: Place, layout: Layout, named: readonly MapMember[]) => Path[]

/** The members of the map at a place, merged across sources. */
export function membersOf(key: string, place: Place, layout: Layout, variablePaths?: VariablePaths): MapMember[] {
  const { reach, isValue } = layout
  const members = new Map<string, MapMember>()
  function add(path: Path): void {
    const name = path.length === 1 ? path[0]!.label : nameOf(path)
    if (members.has(name)) return
    const parts: readonly Segment[] = isValue && path.length > 1 ? [{ label: name, bracketed: true }] : path
    members.set(name, { name, key: parts.reduce(appendSegment, key), place: path.reduce(follow, place) })
  }

  for (const branch of place.filter(({ source }) => !source.traits.variables)) {
    for (const path of pathsBelow(branch, reach)) {
      const longer = isValue === undefined ? [] : lengthened(path, place, isValue)
      for (const each of longer.length > 0 ? longer : [path]) add(each)
    }
  }
  variablePaths?.(key, place, layout, [...members.values()]).forEach(add)
  return [...members.values()]
}
