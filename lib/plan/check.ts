/** The last step of planning. It gathers every problem and warning, as data, into the finished plan. */
import * as E from 'fp-ts/lib/Either.js'
import { NO_ARGUMENTS } from '../arguments/parse.js'
import type { ConditionOutcome } from '../descriptors/contracts/plan.js'
import { problemsOf } from '../problems/errors.js'
import { isNonEmpty, type Problems } from '../problems/problem.js'
import { oneLine, quote } from '../problems/text.js'
import { bindSettings } from './bind-settings.js'
import type { Blueprint, Layout } from './blueprint.js'
import { replyTo } from './command.js'
import type { Definitions } from './definitions.js'
import { diagnose } from './diagnose.js'
import type { Node } from './node.js'
import type { Registry } from './registry.js'
import type { Sorted } from './sort.js'

/** Warns of each post processor that can never see a bean that its `for` names. */
function blindProcessors({ skipped }: Definitions, { postProcessors, registry, sorted }: Layout): string[] {
  function whyUnseen(target: Node, processor: Node): string | undefined {
    if (target.depth !== processor.depth) return 'it belongs to a parent context. List the post processor there'
    if (target.form === 'input' || target.form === 'builtin') return 'no factory makes it. Wrap it in a bean'
    if (!target.eager || target.form === 'given' || sorted.indexOf(target) > sorted.indexOf(processor)) return undefined
    return 'it is built first, for this post processor or an earlier one. Lower its order, or wrap that dependency in provider()'
  }
  return postProcessors.flatMap((processor) => {
    const key = processor.descriptor.for
    if (key === undefined) return []
    const warning = (name: string, why: string): string =>
      oneLine(
        `The post processor ${quote(processor.name)} (module ${processor.module}) never sees ${quote(name)}: ${why}.`,
      )
    const targets = registry.all(key)
    const isListed = targets.length > 0 || skipped.some(({ bean }) => bean === key || bean.provides === key)
    if (!isListed) return warning(key.name, 'no bean provides it. List one, or give the post processor when: onBean(…)')
    return targets.flatMap((target) => {
      const why = whyUnseen(target, processor)
      return why === undefined ? [] : warning(target.name, why)
    })
  })
}

const fallbackOutcomes = ({ dropped }: Registry): ConditionOutcome[] =>
  [...dropped].map(([{ name, module, bean }, winner]) => {
    const reason = `${winner.name} provides ${quote(bean?.provides?.name ?? '')}`
    return { name, kind: 'bean', module, condition: 'fallback', matched: false, reason }
  })

function finish(sorted: Sorted): Blueprint {
  const { picked, links, layout } = sorted
  const { request, definitions, commandLine, command, noCommand } = picked
  const { name, invocation } = request
  const settings = bindSettings(sorted)
  const options = commandLine?.decode(name, settings.environment.lookup)
  const badOptions = invocation?.isCheck ? [] : (options?.problems ?? [])
  return {
    name,
    environment: settings.environment,
    ...layout,
    observers: definitions.observers,
    currentUser: links.currentUser,
    isJob: command?.descriptor.command?.isJob === true,
    hasOnly: command?.descriptor.command?.only !== undefined,
    args: commandLine?.args ?? invocation?.args ?? NO_ARGUMENTS,
    typedArgs: options?.args,
    claimedOptions: options?.claimed,
    reply: invocation && replyTo(name, invocation, commandLine),
    conditions: [...definitions.conditions, ...fallbackOutcomes(layout.registry)],
    warnings: [...settings.warnings, ...blindProcessors(definitions, layout), ...(options?.warnings ?? [])],
    // Until there is a command, nobody can say which settings and beans matter.
    problems: noCommand
      ? [noCommand]
      : [...badOptions, ...definitions.problems, ...diagnose(sorted), ...settings.problems],
  }
}

/** Binds the settings and the options, and checks the wiring. The Left is for a declaration that cannot even be read. */
export const check = (sorted: Sorted): E.Either<Problems, Blueprint> => E.tryCatch(() => finish(sorted), problemsOf)

/** Lets only a sound plan pass. */
export const approve = (blueprint: Blueprint): E.Either<Problems, Blueprint> =>
  isNonEmpty(blueprint.problems) ? E.left(blueprint.problems) : E.right(blueprint)
