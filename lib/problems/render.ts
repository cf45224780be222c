import type { BadValue, Call, Problem, Subject } from './problem.js'
import { count, formatMilliseconds, messageOf, oneLine, quote } from './text.js'

const MAX_LISTED_NAMES = 100
const MAX_SHOWN_TEXT = 200

const placed = ({ name, module }: Subject): string => oneLine(`${name} (module ${module})`)

function list(items: readonly string[], separator: string): string {
  if (items.length <= MAX_LISTED_NAMES) return items.join(separator)
  const half = MAX_LISTED_NAMES / 2
  return [...items.slice(0, half), `(${items.length - 2 * half} more)`, ...items.slice(-half)].join(separator)
}

const route = (chain: readonly Subject[], ...rest: string[]): string =>
  list([...chain.map(placed), ...rest.map(oneLine)], ' -> ')

/** The calls that are no hooks. */
const CALLS: Readonly<Record<string, string>> = {
  factory: 'the factory of',
  defer: 'a deferred clean-up of',
  request: 'a request handler of',
  transaction: 'a transaction of',
  query: 'a query of',
  afterCommit: 'an afterCommit call of',
  withScope: 'the withScope work of',
  'scope.run': 'the scope.run work of',
  'scope.waitUntil': 'a promise given to scope.waitUntil by',
}

/** The calls that a close waits for, and that may be tempted to close. */
const CALLS_OF_A_CLOSE = /^(?:stop|destroy|defer|handle)$/

/** Names a call of user code, such as "the init hook of 'pool' (module db)". */
export function describeCall({ bean, module, hook, role }: Partial<Call>): string {
  if (bean === undefined) return 'start-up'
  if (role !== undefined) return `the ${role} ${quote(bean)}`
  const owner = `${quote(bean)} (module ${oneLine(module ?? '')})`
  return `${CALLS[hook ?? ''] ?? `the ${hook} hook of`} ${owner}`
}

const sentence = (text: string): string => text.charAt(0).toUpperCase() + text.slice(1)

export const variableFor = (key: string): string =>
  key
    .replace(/^[^.[]*[a-z][^.[]*/, (field) => field.replace(/(?<=[a-z\d])(?=[A-Z])/g, '_'))
    .replace(/[-.[\]_]+/g, '_')
    .replace(/_$/, '')
    .toUpperCase()

export function howToSet(key: string, prefix = '', takesArguments = true): string {
  const variable = `as the variable ${prefix}${variableFor(key)}`
  return `Set it in a config file${takesArguments ? `, ${variable} or with --${key}=…` : ` or ${variable}`}.`
}

/** What is wrong with a value, to follow its key. */
export function describeValue({ expected, found, origin, reason }: BadValue): string {
  const where = origin === undefined ? '' : ` (${origin})`
  if (reason !== undefined) return `${reason}${where}`
  if (found === undefined) return `must be ${expected}, but is not set`
  const shown = found.length > MAX_SHOWN_TEXT ? `${found.slice(0, MAX_SHOWN_TEXT)}…` : found
  return `must be ${expected}, but is ${JSON.stringify(shown)}${where}`
}

function linesOf(problem: Problem): (string | false)[] {
  switch (problem._tag) {
    case 'MissingDependency': {
      const key = quote(problem.key)
      const add = problem.keyKind === 'token' ? `add a module that provides ${key}` : `list ${key} in a module's beans`
      return [
        `No bean provides ${key}.`,
        `Needed by: ${route(problem.chain, problem.key)}`,
        problem.alsoNeededBy.length > 0 && `Also needed by: ${list(problem.alsoNeededBy.map(placed), ', ')}`,
        ...problem.skipped.map(({ name, reason }) => oneLine(`${name} would provide it, but ${reason}.`)),
        problem.nearest !== undefined && `Did you mean ${quote(problem.nearest)}?`,
        `${problem.remedy === undefined ? sentence(add) : `${oneLine(problem.remedy)}, or ${add}`}.`,
      ]
    }
    case 'AmbiguousDependency':
      return [
        `${quote(problem.key)} is ambiguous: it has ${problem.candidates.length} ` +
          `${problem.allPrimary ? 'primary providers' : 'providers'}: ${list(problem.candidates.map(placed), ', ')}.`,
        `Needed by: ${route(problem.chain, problem.key)}`,
        problem.allPrimary
          ? 'Keep primary: true on only one of them.'
          : 'Mark one primary: true or the others fallback: true, depend on one bean directly, or take all(token).',
      ]
    case 'KeyClash':
      return [
        `Two different keys are named ${quote(problem.key)}. Keys match by identity, not by name.`,
        `Needed by: ${route(problem.chain, problem.key)}`,
        `${placed(problem.other)} provides the other one.`,
        problem.lacksProvides
          ? 'One is a token and the other a bean. Give the bean provides: with that token.'
          : 'Create the key once and import it in both places. If it comes from a package, check for two installed copies.',
      ]
    case 'CircularDependency':
      return [
        `Circular dependency: ${list(problem.path.map(oneLine), ' -> ')}`,
        `Beans in the ring: ${list(problem.chain.map(placed), ', ')}`,
        'Move what they share into a new bean, or wrap one link in provider(key) and use it after start-up.',
      ]
    case 'CaptiveDependency':
      return [
        `${quote(problem.bean)} outlives every scope, but needs the scoped bean ${quote(problem.path.at(-1) ?? '')}.`,
        `Captive dependency: ${route(problem.chain)}`,
        `${problem.isBean ? "Give it scope: 'scoped', or let" : 'Let'} it depend on builtins.scopes and open a scope for each use.`,
      ]
    case 'DuplicateName': {
      const [first, second] = problem.modules.map((module) => `module ${oneLine(module)}`)
      const [kind = 'descriptor', other = kind] = problem.kinds ?? []
      const holders =
        kind === other
          ? `two different ${kind}s have it, in ${first} and ${second}`
          : `the ${kind} in ${first} and the ${other} in ${second} both have it`
      return [
        `Duplicate name ${quote(problem.bean)}: ${holders}.`,
        problem.canOverride
          ? 'Rename one, use .override(key, value) in a test, or set app.main.allow-bean-definition-overriding=true.'
          : 'Rename one. Beans, runners, listeners and post processors share one set of names.',
      ]
    }
    case 'InvalidDefinition': {
      const { bean, module, reason } = problem
      const inModule = module === undefined ? '' : ` (module ${module})`
      return [oneLine(bean === undefined ? reason : `${quote(bean)}${inModule} ${reason}`)]
    }
    case 'UnusedOverride':
      return [
        `The override of ${quote(problem.key)} matches nothing: no module defines or needs that key.`,
        problem.nearest === problem.key
          ? 'Two different keys have that name, and keys match by identity.'
          : problem.nearest !== undefined && `Did you mean ${quote(problem.nearest)}?`,
        'Remove the override, or pass the key that the application uses.',
      ]
    case 'BadSetting': {
      const isUnset = problem.found === undefined && problem.reason === undefined
      const remedy = problem.remedy ?? howToSet(problem.key)
      return [oneLine(`${problem.key} ${describeValue(problem)}.${isUnset ? ` ${remedy}` : ''}`)]
    }
    case 'BadArgument':
      return [oneLine(`${problem.argument} ${problem.reason}`)]
    case 'BadConfig':
      return [oneLine(`${problem.origin}: ${problem.reason}`)]
    case 'HookFailed': {
      const [first, ...more] = messageOf(problem.cause).split(/\r?\n/).map(oneLine)
      const { path = [] } = problem
      const subject = sentence(describeCall(problem))
      return [
        // An add-on's own error, such as that of a worker's crash, names its subject already.
        problem.role !== undefined && first?.startsWith(subject) ? first : `${subject} failed: ${first}`,
        ...more,
        path.length > 1 && `Needed by: ${list(path.map(oneLine), ' -> ')}`,
      ]
    }
    case 'Timeout':
      return [
        `${sentence(describeCall(problem))} timed out after ${problem.milliseconds} ms` +
          `${problem.milliseconds >= 1000 ? ` (${formatMilliseconds(problem.milliseconds)})` : ''}.`,
        problem.left !== undefined &&
          (problem.limit === 'app.lifecycle.shutdown-timeout'
            ? `That limit is for the whole close, and its last quarter is kept for destroy hooks. This call had at most ${problem.left} ms of it.`
            : `That limit is for its whole phase, and ${problem.role === undefined ? 'the hooks before it' : 'what stopped before it'} left it ${problem.left} ms.`),
        `Find what it waits for and let tools.signal end the wait, or raise ${problem.limit}.`,
        problem.limit === 'app.lifecycle.stop-timeout' &&
          problem.role === undefined &&
          CALLS_OF_A_CLOSE.test(problem.hook ?? '') &&
          'A hook that awaits context.close() waits for itself: call builtins.shutdown there.',
      ]
    case 'Stalled':
      return [
        `${sentence(describeCall(problem))} can never finish: it waits for a promise that nothing is left to settle.`,
        'Look for a callback that is never called, or a provider that resolves a bean which needs this one.',
      ]
    case 'Aborted':
      return [
        `Start-up was aborted by ${problem.by}${problem.bean === undefined ? '' : ` during ${describeCall(problem)}`}.`,
        problem.cause !== undefined && `Reason: ${oneLine(messageOf(problem.cause))}`,
      ]
  }
}

/** One problem in words, as a report gives it. */
export const describeProblem = (problem: Problem): string =>
  linesOf(problem)
    .filter((line) => line !== false)
    .join('\n')

/** The one place where problems become prose. */
export function renderProblems(headline: string, problems: readonly Problem[]): string {
  const entries = problems.map((problem, index) => {
    const label = `${index + 1}. `
    return label + describeProblem(problem).replaceAll('\n', `\n${' '.repeat(label.length)}`)
  })
  return [`${oneLine(headline)}: ${count(problems.length, 'problem')}`, ...entries].join('\n\n')
}
