/** Finds the members of a map. A member's name may hold dots, so the codec of the values decides where it ends. */
import { appendSegment, isIndex, type Segment } from '../properties/names.js'
import { type Branch, type Entry, holdersOf, type Place } from '../properties/source.js'

/** One member of a bound map. */
interface MapMember {
  /** Its name in the result. */
  readonly name: string
  /** Its full property key. */
  readonly key: string
  readonly place: Place
}

/** The branches that spell a member's name. */
type Path = readonly Branch[]

/** How far a member's name reaches: one part, up to a list, or all the way to a value, as in `logging.level.a.b`. */
export type Reach = 'segment' | 'list' | 'value'

/** A list starts at 0 or has brackets, so the 1 of a name such as `eu-west.1` is no index. */
const holdsList = ({ children }: Branch): boolean =>
  [...(children?.values() ?? [])].some(({ label, bracketed }) => label === '0' || (bracketed && isIndex(label)))

/** The paths below a branch that may spell a member's name. */
function* pathsBelow(branch: Branch, reach: Reach, above: Path = []): Generator<Path> {
  for (const child of branch.children?.values() ?? []) {
    const path = [...above, child]
    const endsInList = reach === 'list' && holdsList(child)
    if (reach === 'segment' || endsInList || child.entry !== undefined) yield path
    if (reach !== 'segment' && !endsInList) yield* pathsBelow(child, reach, path)
  }
}

/** Steps down by one part of a name. The exact spelling comes first, so that `a-b` and `aB` can be two members. */
const follow = (place: Place, segment: Segment): Place =>
  holdersOf(place, segment).flatMap((branch) => branch.exact(segment) ?? branch.matching(segment))

/** What the codec of a map's values says about where a name ends. */
export interface Layout {
  readonly reach: Reach
  /** For values with known fields, whether a place sets any of them. */
  readonly setsField: ((place: Place) => boolean) | undefined
  readonly hasSecretValues: (key: string) => boolean
}

/** Extends a name until a field of the value follows it, as `port` follows `eu.shop.example`. */
function extendToField(path: Path, place: Place, setsField: (place: Place) => boolean): Path[] {
  if (setsField(path.reduce(follow, place))) return [path]
  const children = [...(path.at(-1)!.children?.values() ?? [])].filter(
    ({ label, bracketed }) => !bracketed || !isIndex(label),
  )
  return children.flatMap((child) => extendToField([...path, child], place, setsField))
}

/** The text of a name of several parts. Brackets inside it, as in `/blog/[slug]/edit`, are part of that text. */
function nameOf(path: Path): string {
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

const variablesAt = (place: Place): Place => place.filter(({ source }) => source.traits.variables)

/** The members that only variables name. A variable cannot spell dashes or case, so it goes to a `named` member if it can. */
function pathsOfVariables(key: string, place: Place, layout: Layout, named: readonly MapMember[]): Path[] {
  const { reach, hasSecretValues } = layout
  function entriesOf(branch: Branch): Entry[] {
    if (reach !== 'value') return branch.entries()
    return [branch.entry ?? (hasSecretValues(key) ? branch.children?.get('file')?.entry : undefined) ?? []].flat()
  }
  function withoutFileSuffix(path: Path): Path {
    const owner = path.slice(0, -1)
    const namesFile =
      owner.length > 0 && path.at(-1)!.label === 'file' && hasSecretValues(owner.reduce(appendSegment, key))
    return namesFile ? owner : path
  }
  const claimed = new Set(named.flatMap((member) => variablesAt(member.place).flatMap(entriesOf)))
  return variablesAt(place)
    .flatMap((branch) => [...pathsBelow(branch, reach)].map(withoutFileSuffix))
    .filter((path) => !entriesOf(path.at(-1)!).every((entry) => claimed.has(entry)))
}

/** The members of the map at a place, merged across sources. */
export function membersOf(key: string, place: Place, layout: Layout): MapMember[] {
  const { reach, setsField } = layout
  const members = new Map<string, MapMember>()
  function add(path: Path): void {
    const name = path.length === 1 ? path[0]!.label : nameOf(path)
    if (members.has(name)) return
    const parts: readonly Segment[] = setsField && path.length > 1 ? [{ label: name, bracketed: true }] : path
    members.set(name, { name, key: parts.reduce(appendSegment, key), place: path.reduce(follow, place) })
  }

  for (const branch of place.filter(({ source }) => !source.traits.variables)) {
    for (const path of pathsBelow(branch, reach)) {
      const longer = setsField === undefined ? [] : extendToField(path, place, setsField)
      for (const each of longer.length > 0 ? longer : [path]) add(each)
    }
  }
  pathsOfVariables(key, place, layout, [...members.values()]).forEach(add)
  return [...members.values()]
}
