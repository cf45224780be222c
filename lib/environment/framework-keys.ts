import * as E from 'fp-ts/lib/Either.js'
import type { Type } from 'io-ts'
import { Fault } from '../problems/errors.js'
import type { Problem } from '../problems/problem.js'
import { bindIfSet } from '../binding/binder.js'
import { same, textCodec } from '../binding/codecs.js'
import { parseBoolean, parseDuration } from '../binding/conversions.js'
import { badSettings } from './environment.js'
import type { Lookup } from '../properties/lookup.js'
import { parseKey, type Segment } from '../properties/names.js'
import { descend } from '../properties/source.js'

type Codec<A> = Type<A, A, unknown>

const leaf = <A>(expected: string, is: (value: unknown) => value is A, parse: (text: string) => unknown): Codec<A> =>
  textCodec({ name: expected, expected, is, parse, encode: same })

const text = leaf('text', (value) => typeof value === 'string', same)
const name = leaf(
  'a name',
  (value) => typeof value === 'string',
  (value) => value.trim() || undefined,
)
const flag = Object.assign(
  leaf('true or false', (value) => typeof value === 'boolean', parseBoolean),
  { json: { type: 'boolean' } },
)
const limit = leaf(
  'a duration above 0, such as 500ms or 30s',
  (value): value is number => typeof value === 'number' && value > 0,
  parseDuration,
)

const oneOf = <const Choice extends string>(...choices: Choice[]): Codec<Choice> =>
  Object.assign(
    leaf(
      `one of ${choices.join(', ')}`,
      (value): value is Choice => choices.some((choice) => choice === value),
      // YAML 1.1 and the tools that follow it turn `off` into `false`.
      (value) => (parseBoolean(value) === false ? 'off' : value.trim().toLowerCase()),
    ),
    { json: { enum: choices } },
  )

/** The binder has checked each item by the time that it decodes one of these. */
const container = <A>(layout: object): Codec<A> =>
  Object.assign(
    leaf('a group', (value): value is A => typeof value === 'object', same),
    layout,
  )
const listOf = <A>(type: Codec<A>): Codec<A[]> => container({ _tag: 'ArrayType', type })
const mapOf = <A>(codomain: Codec<A>): Codec<Record<string, A>> =>
  container({
    _tag: 'DictionaryType',
    codomain,
    validate: (input: object) =>
      E.right(
        Object.fromEntries(Object.entries(input).map(([name, item]) => [name, E.toUnion(codomain.decode(item))])),
      ),
  })

/** Every property that runnerbean itself reads. */
export const FRAMEWORK_KEYS = {
  'app.application.name': name,
  'app.application.json': text,
  'app.profiles.active': listOf(text),
  'app.profiles.default': listOf(text),
  'app.profiles.include': listOf(text),
  'app.profiles.group': mapOf(listOf(text)),
  'app.config.name': listOf(text),
  'app.config.location': listOf(text),
  'app.config.additional-location': listOf(text),
  'app.config.import': listOf(text),
  'app.config.on-not-found': oneOf('fail', 'ignore'),
  'app.config.activate.on-profile': listOf(text),
  'app.autoconfigure.exclude': listOf(text),
  'app.main.allow-bean-definition-overriding': flag,
  'app.main.lazy-initialization': flag,
  'app.main.concurrent': flag,
  'app.main.keep-alive': flag,
  'app.main.signals': listOf(text),
  'app.main.unhandled-rejections': oneOf('close', 'log'),
  'app.main.generate-code': flag,
  'app.main.banner-mode': oneOf('console', 'log', 'off'),
  'app.main.log-startup-info': flag,
  'app.banner.location': name,
  'app.lifecycle.startup-timeout': limit,
  'app.lifecycle.stop-timeout': limit,
  'app.lifecycle.shutdown-timeout': limit,
  'app.workers.enabled': flag,
  'app.inspect': oneOf('beans', 'conditions', 'config', 'graph', 'check', 'schema'),
  'app.inspect.format': oneOf('text', 'json'),
  'app.startup.report': name,
  'logging.level': mapOf(oneOf('trace', 'debug', 'info', 'warn', 'error', 'fatal', 'silent', 'off')),
  'logging.format': oneOf('text', 'json'),
}

export type FrameworkKey = keyof typeof FRAMEWORK_KEYS
export type FrameworkValue<Key extends FrameworkKey> = (typeof FRAMEWORK_KEYS)[Key]['_A']

const SEGMENTS = new Map<FrameworkKey, readonly Segment[]>()

/** Reads a framework key. A bad value is added to `problems` and read as unset; without that list, it is thrown. */
export function readKey<Key extends FrameworkKey>(
  lookup: Lookup,
  key: Key,
  problems?: Problem[],
): FrameworkValue<Key> | undefined {
  if (lookup.sources.length === 0) return undefined
  if (!SEGMENTS.has(key)) SEGMENTS.set(key, parseKey(key))
  let place = lookup.root
  for (const segment of SEGMENTS.get(key)!) {
    place = descend(place, segment)
    // Most keys are not set, and this is all that they cost.
    if (place.length === 0) return undefined
  }
  const bound = bindIfSet(lookup, { codec: FRAMEWORK_KEYS[key], key, place })
  if (E.isRight(bound)) return bound.right as FrameworkValue<Key> | undefined
  if (problems === undefined) throw new Fault(badSettings(bound.left))
  problems.push(...badSettings(bound.left))
  return undefined
}

export type ListKey = { [Key in FrameworkKey]: FrameworkValue<Key> extends string[] ? Key : never }[FrameworkKey]

export const tidy = (names: readonly string[] | undefined): string[] =>
  (names ?? []).map((item) => item.trim()).filter((item) => item !== '')

export const readNames = (lookup: Lookup, key: ListKey, problems?: Problem[]): string[] =>
  tidy(readKey(lookup, key, problems))
