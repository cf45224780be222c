/** What only the finished value shows: the values that a union or a fallback dropped, and what became of the secrets. */
import { maskOf } from '../properties/masking.js'
import { HiddenText } from '../properties/secret.js'
import { isFallback } from './shape.js'
import type { Entry } from '../properties/source.js'
import { type Binder, type BindingPolicy, type Bound, isBound, type Leaf, leavesOf, type Outcome } from './outcome.js'

const DEEPEST = 20

/** The texts and other single values in an output. */
export function valuesIn(output: unknown, found = new Set<unknown>(), depth = 0): Set<unknown> {
  if (found.has(output) || depth > DEEPEST) return found
  found.add(output)
  if (typeof output !== 'object' || output === null) return found
  if (output instanceof HiddenText) return found.add(output.reveal())
  if (ArrayBuffer.isView(output)) return found.add(String(output))
  const parts = output instanceof Map || output instanceof Set ? output.values() : Object.values(output)
  for (const part of 'href' in output ? [output.href] : parts) valuesIn(part, found, depth + 1)
  return found
}

/** A bean's own defaults are nobody's mistake. */
export function warnOfIdle({ lookup, defaults }: Binder, { entry, text, part }: Leaf, cause: string): void {
  if (text.trim() === '' || entry.origin === defaults?.name) return
  lookup.usage.warn(`${part.target?.key} (${entry.origin}) has no effect, as ${cause}. Correct or remove it.`)
}

function warnOfDropped(binder: Binder, outcome: Outcome): void {
  const wholeOf = ({ entry }: Leaf): Entry => entry.partOf ?? entry
  if (outcome?.rivals !== undefined && outcome.rivals.length > 1) {
    const kept = new Set(leavesOf(outcome).map(wholeOf))
    for (const leaf of outcome.rivals.flatMap((rival) => (rival.parts ? leavesOf(rival) : []))) {
      // A config file often holds the keys of every member, for a profile to choose from by the tag.
      const isSpare = outcome.isTagged && leaf.part.target?.place[0]?.source.traits.file
      if (!kept.has(wholeOf(leaf)) && !isSpare) warnOfIdle(binder, leaf, 'another member of its union was chosen')
    }
  }
  if (isBound(outcome) && outcome.parts !== undefined && isFallback(outcome.target.codec, outcome.output)) {
    for (const leaf of leavesOf(outcome))
      warnOfIdle(binder, leaf, "its group is refused, and the codec's fallback is used")
  }
  for (const [, part] of outcome?.parts ?? []) warnOfDropped(binder, part)
}

/** The texts at a secret's own path are secret, and so is a piece of it that a transform has put elsewhere. */
function markProducts({ lookup: { usage } }: Binder, outcome: Bound): void {
  const leaves = leavesOf(outcome, { value: outcome.output })
  const secrets = leaves.filter(({ entry }) => usage.boundSecrets.has(entry))
  if (secrets.length === 0) return
  const given = new Set([...leaves.map(({ text }) => text), ...usage.boundSecrets.values()])
  const made = (output: unknown): string[] =>
    [...valuesIn(output)].filter((value) => typeof value === 'string').filter((text) => !given.has(text))
  const pieces = made(outcome.output).flatMap((text) => text.split(/\r?\n/).filter((line) => line.length > 5))
  for (const { entry, text: whole, result } of secrets) {
    for (const text of [...made(result?.value), ...pieces.filter((piece) => whole.includes(piece))]) {
      usage.boundSecrets.set({ ...entry, text }, text)
    }
  }
}

function review(binder: Binder, outcome: Bound): void {
  warnOfDropped(binder, outcome)
  if (binder.lookup.usage.boundSecrets.size > 0) markProducts(binder, outcome)
}

/** What an application and a settings bean add to the policy of a container's properties. */
export const SETTINGS_POLICY: BindingPolicy = { maskOf, review }
