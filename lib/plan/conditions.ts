import * as E from 'fp-ts/lib/Either.js'
import type { Condition, ConditionTest } from '../descriptors/conditions.js'
import type { Key } from '../descriptors/keys.js'
import { parseBoolean } from '../binding/conversions.js'
import type { LayeredEnvironment } from '../environment/environment.js'
import { evaluateProfiles } from '../properties/profile-expression.js'
import { fault, invalidDefinition, problemsOf } from '../problems/errors.js'
import { callOf, type Problems, type Subject } from '../problems/problem.js'
import { fieldOf, quote } from '../problems/text.js'

/** What conditions may ask about. */
export interface Facts {
  readonly environment: LayeredEnvironment
  /** `stack` tells which file is asking. */
  readonly isInstalled: (packageName: string, stack?: string) => boolean
  /** The name of a bean declared so far that provides the key. */
  readonly providerOf: (key: Key) => string | undefined
}

export interface Verdict {
  readonly matched: boolean
  readonly reason: string
  /** What would make it hold. */
  readonly remedy?: string
}

function decideProperty(test: ConditionTest & { on: 'property' }, environment: LayeredEnvironment): Verdict {
  const { key, havingValue, matchIfMissing } = test
  const remedy = havingValue === undefined ? `Set ${key}` : `Set ${key}=${havingValue}`
  const value = environment.get(key)
  const entry = environment.lookup.find(key)
  if (value === undefined || entry === undefined) {
    return { matched: matchIfMissing, reason: `property ${quote(key)} is not set`, remedy }
  }
  const property = `property ${quote(key)} (${entry.origin})`
  // The value itself stays out of the reason: a settings bean may yet declare it secret.
  if (havingValue === undefined) {
    const matched = parseBoolean(value) !== false
    return { matched, reason: `${property} is ${matched ? 'set' : 'false'}`, remedy: `Set ${key}=true` }
  }
  const wanted = havingValue.toLowerCase()
  const matched =
    wanted === 'false' ? parseBoolean(value) === false : (entry.flag ? 'true' : value.toLowerCase()) === wanted
  return { matched, reason: `${property} is ${matched ? '' : 'not '}${quote(havingValue)}`, remedy }
}

function decideOrThrow({ test, description }: Condition, subject: Subject, facts: Facts): Verdict {
  const invalid = (reason: string): never => {
    throw invalidDefinition(subject, reason)
  }
  switch (test.on) {
    case 'profile': {
      const { inForce } = facts.environment.profiles
      const outcome = evaluateProfiles(test.expression, inForce)
      if (E.isLeft(outcome)) return invalid(`has a bad condition: ${outcome.left}`)
      const reason = `the profiles [${inForce.join(', ')}] ${outcome.right ? '' : 'do not '}match ${quote(test.expression)}`
      return { matched: outcome.right, reason, remedy: 'Change app.profiles.active' }
    }
    case 'property':
      return decideProperty(test, facts.environment)
    case 'bean': {
      const provider = facts.providerOf(test.key)
      const reason = `${provider === undefined ? 'no bean declared earlier' : provider} provides ${quote(test.key.name)}`
      return { matched: (provider !== undefined) === test.present, reason }
    }
    case 'package': {
      const matched = facts.isInstalled(test.name, test.stack)
      const reason = `package ${quote(test.name)} is ${matched ? '' : 'not '}installed`
      return { matched, reason, remedy: `Install ${test.name}` }
    }
    case 'predicate': {
      let answer: unknown
      try {
        answer = test.predicate(facts.environment)
      } catch (cause) {
        throw fault({ _tag: 'HookFailed', ...callOf(subject, 'condition'), cause })
      }
      if (typeof fieldOf(answer, 'then') === 'function') {
        Promise.resolve(answer).catch(() => undefined)
        return invalid('has a condition that returns a promise. Fetch what it needs in an environment processor.')
      }
      return { matched: Boolean(answer), reason: `${quote(description)} is ${Boolean(answer)}` }
    }
  }
}

/** Decides one condition. The Left holds the faults of one that cannot be decided. */
export const decide = (condition: Condition, subject: Subject, facts: Facts): E.Either<Problems, Verdict> =>
  E.tryCatch(() => decideOrThrow(condition, subject, facts), problemsOf)
