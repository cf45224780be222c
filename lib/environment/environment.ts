import * as E from 'fp-ts/lib/Either.js'
import { pipe } from 'fp-ts/lib/function.js'
import type { Decoder } from 'io-ts'
import type { Environment } from '../descriptors/contracts/environment.js'
import { refuse } from '../descriptors/fields.js'
import { isCodec } from '../descriptors/schemas.js'
import { problemsOf, StartupError } from '../problems/errors.js'
import type { BadValue, Problem, Problems } from '../problems/problem.js'
import { quote } from '../problems/text.js'
import { bindValue } from '../binding/binder.js'
import { Lookup } from '../properties/lookup.js'
import { MAX_REMEMBERED_NAMES, type Usage } from '../properties/usage.js'
import { Unresolvable } from '../properties/placeholders.js'
import { evaluateProfiles, profilesIn } from '../properties/profile-expression.js'
import { withRemedy } from '../properties/remedy.js'
import type { AnyCodec } from '../binding/shape.js'
import { type Entry, placeOf, Source } from '../properties/source.js'

export interface Profiles {
  readonly active: readonly string[]
  /** The active profiles, or the default ones when there are none. */
  readonly inForce: readonly string[]
}

const badSetting = (fault: () => BadValue): Problem => ({ _tag: 'BadSetting', ...fault() })

/** A failed binding always has a fault. */
export const badSettings = (faults: readonly (() => BadValue)[]): Problems =>
  faults.map(badSetting) as readonly Problem[] as Problems

function resolveIn(lookup: Lookup, key: string, find: () => Entry | undefined): string | undefined {
  let entry: Entry | undefined
  try {
    entry = find()
    return entry && lookup.resolve(entry)
  } catch (caught) {
    if (!(caught instanceof Unresolvable)) throw caught
    const reason = entry === undefined ? caught.reason : lookup.explain(entry, caught)
    const problem: Problem = { _tag: 'BadSetting', key, expected: 'text', reason, origin: entry?.origin }
    throw new StartupError(`Cannot read ${quote(key)}`, [problem])
  }
}

/** The one implementation of `Environment`. Its sources are private, so that logging it shows no value. */
export class LayeredEnvironment implements Environment {
  #lookup: Lookup
  readonly activeProfiles: readonly string[]

  constructor(
    sources: readonly Source[],
    readonly profiles: Profiles,
    usage?: Usage,
  ) {
    this.#lookup = new Lookup(Object.freeze([...sources]), usage)
    this.activeProfiles = Object.freeze([...profiles.active])
  }

  get lookup(): Lookup {
    return this.#lookup
  }

  get sources(): readonly Source[] {
    return this.#lookup.sources
  }

  /** Puts a parent's sources below these. */
  above(parent: LayeredEnvironment | undefined): LayeredEnvironment {
    if (parent === undefined) return this
    const joined = this.withSources([...this.sources, ...parent.sources])
    joined.lookup.inherit(parent.lookup.usage)
    return joined
  }

  withSources(sources: readonly Source[]): LayeredEnvironment {
    return new LayeredEnvironment(sources, this.profiles, this.#lookup.usage)
  }

  /** Sets a property that is known only once the application runs, such as the port that a server got. */
  announce(key: string, text: string, origin: string): void {
    const source = new Source(`announced ${key}`, [{ key, text, origin, literal: true }])
    const others = this.sources.filter(({ name }) => name !== source.name)
    this.#lookup = new Lookup(Object.freeze([source, ...others]), this.#lookup.usage)
  }

  get(key: string): string | undefined {
    return resolveIn(this.#lookup, key, () => this.#lookup.find(key))
  }

  origin(key: string): string | undefined {
    return this.#lookup.find(key)?.origin
  }

  resolvePlaceholders(text: string): string {
    const entry: Entry = { key: 'the text', text, origin: 'resolvePlaceholders()' }
    // A lookup of its own keeps one-off texts out of the caches.
    return resolveIn(new Lookup(this.sources, this.#lookup.usage), entry.key, () => entry) ?? ''
  }

  bind<T>(prefix: string, codec: Decoder<never, T>): E.Either<StartupError, T> {
    if (!isCodec(codec))
      refuse('environment.bind', prefix, 'the codec must be an io-ts codec. Bind a schema with settings().')
    const { usage, root } = this.#lookup
    const isRecorded = usage.known.size < MAX_REMEMBERED_NAMES || placeOf(root, prefix).length > 0
    return pipe(
      bindValue(isRecorded ? this.#lookup : new Lookup(this.sources), prefix, codec as AnyCodec),
      E.bimap(
        (faults) => new StartupError(`Cannot bind ${quote(prefix)}`, badSettings(faults)),
        (value) => value as T,
      ),
    )
  }

  matchesProfiles(expression: string): boolean {
    const outcome = evaluateProfiles(expression, this.profiles.inForce)
    const { profilesAsked } = this.#lookup.usage
    if (profilesAsked.size < MAX_REMEMBERED_NAMES) for (const name of profilesIn(expression)) profilesAsked.add(name)
    if (E.isRight(outcome)) return outcome.right
    throw new StartupError('Cannot match profiles', [{ _tag: 'InvalidDefinition', reason: outcome.left }])
  }
}

/** A problem for each of the keys that has no value, or one that cannot be resolved. */
export function missingProperties(environment: LayeredEnvironment, keys: readonly string[]): Problem[] {
  return keys.flatMap((key): readonly Problem[] => {
    try {
      return environment.get(key) === undefined
        ? [{ _tag: 'BadSetting', ...withRemedy(environment.lookup, { key, expected: 'given a value' }) }]
        : []
    } catch (caught) {
      return problemsOf(caught)
    }
  })
}
