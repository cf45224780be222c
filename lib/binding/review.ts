/** Checks a finished value: warns of properties that had no effect, and finds what transforms made of its secrets. */
import { HiddenText } from '../properties/secret.js'
import { parseBoolean } from './conversions.js'
import { accepts, alternativesOf, isFallback, literalsOf, shapeOf } from './shape.js'
import { readLeaf } from './readings.js'
import type { Entry } from '../properties/source.js'
import { type Binder, type Bound, isBound, type Leaf, leavesOf, type ResultIfSet } from './results.js'

const MAX_DEPTH = 20

/** The texts and other single values in an output. */
export function valuesIn(output: unknown, found = new Set<unknown>(), depth = 0): Set<unknown> {
  if (found.has(output) || depth > MAX_DEPTH) return found
  found.add(output)
  if (typeof output !== 'object' || output === null) return found
  if (output instanceof HiddenText) return found.add(output.reveal())
  if (ArrayBuffer.isView(output)) return found.add(String(output))
  const parts = output instanceof Map || output instanceof Set ? output.values() : Object.values(output)
  for (const part of 'href' in output ? [output.href] : parts) valuesIn(part, found, depth + 1)
  return found
}

/** Warns that a value had no effect, unless it is empty or a default. */
export function warnOfIgnored({ lookup, defaults }: Binder, { entry, text, part }: Leaf, cause: string): void {
  if (text.trim() === '' || entry.origin === defaults?.name) return
  lookup.usage.warn(`${part.target?.key} (${entry.origin}) has no effect, as ${cause}. Correct or remove it.`)
}

/** Warns of the values that belong to a union's losing member, or to a group that was replaced by a fallback. */
function warnOfDropped(binder: Binder, result: ResultIfSet): void {
  const wholeOf = ({ entry }: Leaf): Entry => entry.partOf ?? entry
  if (result?.memberResults !== undefined && result.memberResults.length > 1) {
    const kept = new Set(leavesOf(result).map(wholeOf))
    for (const leaf of result.memberResults.flatMap((member) => (member.parts ? leavesOf(member) : []))) {
      // A config file often holds the keys of every member, for a profile to choose from by the tag.
      const isExpected = result.isTagged && leaf.part.target?.place[0]?.source.traits.file
      if (!kept.has(wholeOf(leaf)) && !isExpected) warnOfIgnored(binder, leaf, 'another member of its union was chosen')
    }
  }
  if (isBound(result) && result.parts !== undefined && isFallback(result.target.codec, result.output)) {
    for (const leaf of leavesOf(result))
      warnOfIgnored(binder, leaf, "its group is refused, and the codec's fallback is used")
  }
  for (const [, part] of result?.parts ?? []) warnOfDropped(binder, part)
}

/** In a union of a boolean and text, `off` may stay text, which an `if` then takes for true. */
function warnOfFalseAsText({ lookup, defaults }: Binder, { entry, text, part, inOutput }: Leaf): void {
  const value = inOutput === undefined ? part.input : inOutput.value
  if (typeof value !== 'string' || parseBoolean(value) !== false || entry.origin === defaults?.name) return
  const { codec, key } = part.target!
  const members = alternativesOf(codec).filter((member) => shapeOf(member).kind === 'scalar')
  if (!members.some((member) => accepts(member, false)) || literalsOf(codec).includes(text)) return
  const remedy =
    readLeaf(codec, { ...entry, typed: undefined }, 'false') === false
      ? 'Write false, with no quotes, to switch it off.'
      : 'Put the boolean before the text in its union, or narrow the text so that it refuses this value.'
  const shown = JSON.stringify(lookup.printable(entry, text))
  lookup.usage.warn(`${key} (${entry.origin}) stays the text ${shown}, which counts as true. ${remedy}`)
}

/** Marks as secret each new text at a secret's path in the output, and each piece of a secret elsewhere in it. */
function markDerivedSecrets({ lookup: { usage } }: Binder, result: Bound, leaves: readonly Leaf[]): void {
  const secrets = leaves.filter(({ entry }) => usage.boundSecrets.has(entry))
  if (secrets.length === 0) return
  const given = new Set([...leaves.map(({ text }) => text), ...usage.boundSecrets.values()])
  const newTextsIn = (output: unknown): string[] =>
    [...valuesIn(output)].filter((value) => typeof value === 'string').filter((text) => !given.has(text))
  const pieces = newTextsIn(result.output).flatMap((text) => text.split(/\r?\n/).filter((line) => line.length > 5))
  for (const { entry, text: whole, inOutput } of secrets) {
    for (const text of [...newTextsIn(inOutput?.value), ...pieces.filter((piece) => whole.includes(piece))]) {
      usage.boundSecrets.set({ ...entry, text }, text)
    }
  }
}

export function review(binder: Binder, result: Bound): void {
  warnOfDropped(binder, result)
  const leaves = leavesOf(result, { value: result.output })
  for (const leaf of leaves) warnOfFalseAsText(binder, leaf)
  if (binder.lookup.usage.boundSecrets.size > 0) markDerivedSecrets(binder, result, leaves)
}
